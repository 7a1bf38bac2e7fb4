"""run.json: what was run, on what, and what was left out."""

import json
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

RECORD = "run.json"
FORMAT_VERSION = 3

_LIBRARIES = (
    "estuary-habitat",
    "dask",
    "netCDF4",
    "numba",
    "numpy",
    "pandas",
    "pygam",
    "scipy",
    "xarray",
)


def now() -> str:
    """The time in UTC, as ISO 8601."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions() -> dict[str, Any]:
    """The format version, and the versions of the software."""
    software = {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    return {"format_version": FORMAT_VERSION, "versions": software}


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    """Write `record` as JSON."""
    path.write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
