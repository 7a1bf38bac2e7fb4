"""The agencies' own text formats, told apart by content."""

import gzip
import zlib
from os import PathLike
from pathlib import Path

from covariates.errors import SeriesError
from covariates.readers import ghcn, indices, ndbc
from covariates.series import Observations

_FORMATS = (
    (indices.is_psl, indices.read_psl),
    (indices.is_cpc, indices.read_cpc),
    (ndbc.is_ndbc, ndbc.read_ndbc),
    (ghcn.is_ghcn, ghcn.read_ghcn),
)


def read_native(path: str | PathLike[str], column: str | None = None) -> list[Observations] | None:
    """A PSL, CPC, NDBC or GHCN-Daily file, plain or gzipped: a series for each of its stations.

    `column` chooses an NDBC column or a GHCN element. The result is None for any other kind of
    file, such as a table with a header.
    """
    path = Path(path)
    lines = _lines(path)
    for recognises, read in _FORMATS:
        if lines and recognises(lines):
            return read(path.name, lines, column)
    return None


def _lines(path: Path) -> list[str]:
    try:
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise SeriesError(f"{path}: cannot be read ({reason}).") from error
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    text = text.replace("\N{MINUS SIGN}", "-").rstrip("\x1a")
    return [line for line in text.splitlines() if line.strip()]
