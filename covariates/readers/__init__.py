"""The agencies' own text formats, told apart by content."""

import gzip
import zlib
from collections.abc import Collection
from os import PathLike
from pathlib import Path

from covariates.errors import SeriesError
from covariates.readers import ghcn, indices, ndbc
from covariates.series import ALL_YEAR, Observations

_FORMATS = (
    (indices.is_psl, indices.read_psl),
    (ndbc.is_ndbc, ndbc.read_ndbc),
    (ghcn.is_ghcn, ghcn.read_ghcn),
    (indices.is_cpc, indices.read_cpc),
)


def read_native(path: str | PathLike[str], column: str | None = None) -> list[Observations] | None:
    r"""Read a climate file in the text format in which its agency serves it.

    The formats are the indices of NOAA's Physical Sciences Laboratory (PSL) and Climate Prediction
    Center (CPC), the standard meteorological files of the National Data Buoy Center (NDBC), and
    GHCN-Daily's `.dly` and by-station files. They are told apart by their contents. Codes for
    missing values become NaN, as do GHCN values that failed a quality check; the days that GHCN
    marks as missing are left out. Readings that NDBC gives twice for one time are averaged.

    Parameters
    ----------
    path
        The file, plain or gzipped.
    column
        For NDBC, the column to read, such as "WTMP" or "ATMP". For GHCN-Daily, the element: "TMAX",
        "TMIN", "TAVG", "TOBS", "PRCP", "SNOW" or "SNWD". For an index file of several series, a
        column such as "NINO3.4 ANOM", or a word of a block's title such as "standardized".

    Returns
    -------
    series : list of Observations, or None
        One for each station in the file. GHCN values are in degC or mm, and NDBC times in UTC.
        The result is None for any other kind of file, such as a table with a header: read that
        with pandas, and build `Observations` from it.

    Raises
    ------
    SeriesError
        If the file cannot be read, a line is cut short or malformed, or `column` does not suit it.

    See Also
    --------
    join : Make one record of several yearly files.

    Examples
    --------
    A synthetic index in PSL's format has its first and last years, a row for each year, and then
    the code for a missing value:

    >>> from pathlib import Path
    >>> import covariates
    >>> text = "2020 2020\n2020 1.5 -99.9 0.5 0 0 0 0 0 0 0 0 0\n-99.9\n"
    >>> _ = Path("index.txt").write_text(text)
    >>> [index] = covariates.read_native("index.txt")
    >>> index.step, index.values.head(3).tolist()
    ('month', [1.5, nan, 0.5])
    """
    path = Path(path)
    return read_lines(path.name, lines_of(read_text(path)), column)


def read_lines(
    name: str, lines: list[str], column: str | None, months: Collection[int] = ALL_YEAR
) -> list[Observations] | None:
    """As `read_native`, but other months than `months` may be flawed, and may be left out."""
    for recognises, read in _FORMATS:
        if lines and recognises(lines):
            return read(name, lines, column, months)
    return None


def read_text(path: Path) -> str:
    """The text of a file, plain or gzipped."""
    try:
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise SeriesError(f"{path}: cannot be read ({reason}).") from error
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    return text.replace("\N{MINUS SIGN}", "-").rstrip("\x1a")


def lines_of(text: str) -> list[str]:
    """The lines that are not blank."""
    return [line for line in text.splitlines() if line.strip()]
