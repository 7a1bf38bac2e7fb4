"""A table of cells, and which of its columns give the position, the area and the time."""

import calendar
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from grids.errors import GridError
from grids.paths import Fingerprint, fingerprint
from grids.reading.prediction.names import words
from grids.storage import Floats
from grids.storage.signatures import NETCDF_SIGNATURES

SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".rds", ".rda", ".rdata", ".parquet"),
    *(".gz", ".bz2", ".xz", ".zip"),
)
# The key, in a DataFrame's attrs, of its Origin.
ORIGIN = "table_of_cells"

_LENGTH = r"( (?P<units>k?m|(kilo)?met(er|re)s|ft|feet))?"
_DEGREES = r"( (dd|deg(rees)?( ?[en](ast|orth)?)?|[en]|wgs84))?"
_MIDDLE = r"((cell|mid|cent(er|re|roid)|decimal) ?)?"
# In each list, a column that fits an earlier pattern is preferred.
_ROLES = {
    "x": [
        rf"x{_LENGTH}",
        rf"(utm ?|{_MIDDLE})(x|eastings?)( ?(utm|coord))?{_LENGTH}",
        rf"(utm ?e|e(?= k?m)){_LENGTH}",
    ],
    "y": [
        rf"y{_LENGTH}",
        rf"(utm ?|{_MIDDLE})(y|northings?)( ?(utm|coord))?{_LENGTH}",
        rf"(utm ?n|n(?= k?m)){_LENGTH}",
    ],
    "longitude": [rf"{_MIDDLE}(lon|long|lng|longitude){_DEGREES}"],
    "latitude": [rf"{_MIDDLE}(lat|latitude){_DEGREES}"],
    "year": ["year", "yr|survey year"],
    "month": ["month"],
    "area": [
        r"area in survey( (?P<units>.+))?",
        r"((cell|grid) ?)?area ?(?P<units>(sq(uare)? ?)?(k?m|nmi?|mi|ft) ?[2²]?|ha|hectares)",
        r"((cell|grid) ?)?area",
        r"shape area|(?P<units>km2)",
    ],
}
_MONTHS = {calendar.month_abbr[number].lower(): number for number in range(1, 13)}


@dataclass(frozen=True)
class Origin:
    """The file that a DataFrame was read from, whose row numbers are its index.

    `problems` says why some columns are not numbers, and `units` holds any row of units.
    """

    path: Path
    known: Fingerprint | None = None
    notes: tuple[str, ...] = ()
    problems: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)


class Columns:
    """A table with `roles`: the names of the columns that are no covariates, by what they give."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.origin: Origin = table.attrs.get(ORIGIN) or Origin(Path("the table of cells"))
        self.table = table.rename(columns=lambda name: str(name).strip()).dropna(how="all")
        self.table.attrs = {}
        if (repeated := self.table.columns[self.table.columns.duplicated()]).size:
            raise self.error(f'several columns are called "{repeated[0]}". Rename all but one.')
        if self.table.empty:
            raise self.error("it has no rows. Give a row for each cell.")
        self.roles = {
            role: name for role in _ROLES if (name := self._find(role, self.table.columns))
        }

    def has(self, *roles: str) -> bool:
        """Whether there is a column for each of `roles`."""
        return set(roles) <= set(self.roles)

    def units(self, role: str) -> str:
        """The units that the name of a role's column states, or a row of units."""
        name = self.roles[role]
        matches = filter(None, (re.fullmatch(each, " ".join(words(name))) for each in _ROLES[role]))
        return next(matches).groupdict().get("units") or self.origin.units.get(name, "")

    def is_text(self, name: str) -> bool:
        """Whether a column has values, none of which is a number."""
        column = self.table[name].dropna()
        return bool(len(column)) and bool(
            pd.to_numeric(column.astype(object), errors="coerce").isna().all()
        )

    def numbers(self, name: str) -> Floats:
        """A column as float64, with NaN where it is empty."""
        if name in self.origin.problems:
            raise GridError(self.origin.problems[name])
        column = self.table[name].astype(object)
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        if (odd := column.notna().to_numpy() & ~np.isfinite(numbers)).any():
            raise self.row_error(name, int(odd.argmax()), "is not a number. Correct it.")
        return numbers

    def complete(self, role: str) -> Floats:
        """The column of a role, in which no row may be empty."""
        name = self.roles[role]
        if role == "month" and self.is_text(name):
            short = self.table[name].astype(str).str.strip().str.lower().str[:3]
            numbers: Floats = np.asarray(short.map(_MONTHS), float)
        else:
            numbers = self.numbers(name)
        if np.isnan(numbers).any():
            remedy = f"is no {role}. Fill it in, or remove the row."
            raise self.row_error(name, int(np.isnan(numbers).argmax()), remedy)
        return numbers

    def error(self, problem: str) -> GridError:
        """An error that names the table."""
        return GridError(f"{self.origin.path}: {problem}")

    def row_error(self, name: str, position: int, problem: str) -> GridError:
        """An error about one value."""
        value = self.table[name].iloc[position]
        shown = "an empty cell" if pd.isna(value) else f'"{value}"'
        return self.error(
            f'in column "{name}", row {self.table.index[position]}, {shown} {problem}'
        )

    def _find(self, role: str, names: Iterable[str]) -> str | None:
        for pattern in _ROLES[role]:
            found = [name for name in names if re.fullmatch(pattern, " ".join(words(name)))]
            # An area may be a region's name, and R calls a column of row numbers X.
            found = [name for name in found if role != "area" or not self.is_text(name)]
            if len(found) > 1:
                found = [name for name in found if not self._numbers_rows(name)] or found
            if len(found) > 1:
                raise self.error(f"{role} could be any of {', '.join(found)}. Keep one of them.")
            if found:
                return found[0]
        return None

    def _numbers_rows(self, name: str) -> bool:
        return self.table[name].tolist() == list(range(1, len(self.table) + 1))


def is_table(path: Path) -> bool:
    """Whether a file is named as a table is, and is not netCDF under such a name."""
    is_packed_grid = {".nc", ".zarr"} & set(path.suffixes[-2:])
    if path.suffix.lower() not in SUFFIXES or is_packed_grid or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return file.read(4) not in NETCDF_SIGNATURES
    except OSError as error:
        raise GridError(f"{path}: cannot be read ({error.strerror}).") from error


def read_plain_csv(path: Path) -> pd.DataFrame:
    """A table in UTF-8, with commas between its columns and its header in the first row."""
    known = fingerprint(path)
    try:
        # Read as a header, a repeated name would be changed, and a longer row would shift the rest.
        rows = pd.read_csv(
            path, header=None, dtype=str, skip_blank_lines=False, skipinitialspace=True
        )
    except (ValueError, OSError, EOFError) as error:
        raise GridError(
            f"{path}: cannot be read as a plain CSV file ({str(error).strip()}). "
            "Read it yourself, and give the DataFrame."
        ) from error
    table = rows.iloc[1:].set_axis(rows.iloc[0], axis="columns").set_axis(rows.index[1:] + 1)
    table = table.loc[:, table.columns.notna()]
    table.attrs[ORIGIN] = Origin(path, known)
    return table
