"""A digest of the program itself, by which checkpoints and a cluster's workers are recognised."""

import hashlib
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

PACKAGES = ("covariates", "grids", "habitat", "niche_models")
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pygam", "netCDF4", "cftime")


@cache
def program_digest() -> str:
    """Of the source itself, since a version number may not change with it."""
    roots = [Path(import_module(name).__path__[0]) for name in PACKAGES]
    code = [path.read_bytes() for root in roots for path in sorted(root.rglob("*.py"))]
    # On Windows, git may check out the same source with other line endings.
    code = [each.replace(b"\r\n", b"\n") for each in code]
    versions = " ".join(map(version, _NUMERICAL_LIBRARIES)).encode()
    return hashlib.sha256(b"".join([*code, versions])).hexdigest()[:32]
