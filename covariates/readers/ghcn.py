"""GHCN-Daily's .dly and by-station files, and the conventions of NCEI's tables."""

import re
import unicodedata
from collections.abc import Collection, Iterator

import pandas as pd

from covariates.errors import SeriesError
from covariates.readers.rows import bad_line, is_other_month
from covariates.series import Observations, stamps

MISSING_CODE = -9999
STORED_UNITS = dict.fromkeys(("TMAX", "TMIN", "TAVG", "TOBS"), "degC/10") | {
    "PRCP": "mm/10",
    "SNOW": "mm",
    "SNWD": "mm",
}
"""The units in which GHCN-Daily stores each element."""

_FIXED = re.compile(r"([A-Z]{2}[\w-]{9})(\d{4})(\d\d)([A-Z][A-Z\d]{3})(?=[ \d-]{5})")
_LONG = re.compile(r"([A-Z]{2}[\w-]{9}),(\d{4})(\d\d)(\d\d),(\w{4}),(-?\d{1,9}),[^,]?,([^,]?),")
_START = re.compile(r"[A-Z]{2}[\w-]{9},?\d{4}(\d\d)")
_LONG_HEADER = "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG"
_LARGEST_WHOLE_UNITS = {"degC/10": 135, "mm/10": 0}
_STRAY = 0.005

Row = tuple[str, int, int, int, int, bool]


def is_ghcn(lines: list[str]) -> bool:
    """Whether the first line starts with a station, a date and an element."""
    first = _with_commas(lines[0])
    return bool(_FIXED.match(first) or _LONG.match(first) or first.startswith(_LONG_HEADER))


def read_ghcn(
    name: str, lines: list[str], column: str | None, months: Collection[int]
) -> list[Observations]:
    """One element in degC or mm, without the values that failed a quality check."""
    element = (column or "").upper()
    if element not in STORED_UNITS:
        raise SeriesError(
            f"{name} is a GHCN-Daily file. Give column as one of: {', '.join(STORED_UNITS)}."
        )
    read = _fixed_rows if _FIXED.match(lines[0]) else _long_rows
    rows = [row for row in read(name, lines, element, months) if row[4] != MISSING_CODE]
    if not rows:
        raise SeriesError(
            f"{name} has no values of {element} in the months asked for. Choose another column."
        )
    frame = pd.DataFrame(rows, columns=["station", "year", "month", "day", "value", "failed"])
    frame.index = stamps(name, frame[["year", "month", "day"]])
    return [
        _station(f"{name}, {element}", str(station), part).converted(STORED_UNITS[element])
        for station, part in frame.groupby("station")
    ]


def unusable(attributes: "pd.Series[str]", element: str, monthly: bool) -> "pd.Series[bool]":
    """Where an _ATTRIBUTES column of NCEI's has a quality flag, or shows a partial total.

    A day's attributes are the measurement, quality and source flags. A month's start with the
    number of days that are missing.
    """
    flags = attributes.fillna("").astype(str).str.replace(" ", "")
    if not monthly:
        return flags.str.match(r"[^,]*,[^,]")
    is_total = element.upper() in ("PRCP", "SNOW", "EVAP", "CLDD", "HTDD")
    return flags.str.match(r"[^,]*,[^,]*,[^,]+,") | (flags.str.match("0*[1-9]") & is_total)


def is_in_tenths(elements: pd.DataFrame) -> bool:
    """Whether the columns of a daily NCEI table, named as in STORED_UNITS, are as stored.

    NCEI serves one layout in three sets of units. Only as stored is every number whole, with
    either some rain, or a temperature that is too high for degF. A stray value decides nothing.
    """
    return bool((elements % 1 > 0).sum().sum() <= _STRAY * elements.count().sum()) and any(
        _has_large_values(elements[name]) and (name != "PRCP" or elements[name].nunique() > 3)
        for name in elements.columns
    )


def is_in_standard_units(elements: pd.DataFrame) -> bool:
    """Whether they are in degF and inches: whole degrees beside rain in hundredths."""
    degrees = elements[[name for name in elements.columns if STORED_UNITS[name] == "degC/10"]]
    return bool(
        "PRCP" in elements
        and (elements["PRCP"].round(1) != elements["PRCP"])[elements["PRCP"].notna()].sum() > 2
        and not (degrees % 1 > 0).any(axis=None)
        and not any(_has_large_values(degrees[name]) for name in degrees.columns)
    )


def _has_large_values(values: "pd.Series[float]") -> bool:
    largest = _LARGEST_WHOLE_UNITS.get(STORED_UNITS[str(values.name)], float("inf"))
    return bool((values.abs() > largest).sum() > _STRAY * values.count())


def _station(label: str, station: str, rows: pd.DataFrame) -> Observations:
    values = rows["value"].astype(float).mask(rows["failed"])
    series = Observations(label, values, "day", station=station)
    if count := rows["failed"].sum():
        return series.with_note(
            f"{count:,} values at {station} have a quality flag and are not used."
        )
    return series


def _with_commas(line: str) -> str:
    plain = unicodedata.normalize("NFKC", line).upper()
    return re.sub("[;\t]", ",", re.sub('[" ]', "", plain))


def _is_of_other_month(line: str, months: Collection[int]) -> bool:
    start = _START.match(line)
    return bool(start and is_other_month(start[1], months))


def _fixed_rows(
    name: str, lines: list[str], element: str, months: Collection[int]
) -> Iterator[Row]:
    for line in lines:
        if _is_of_other_month(line, months):
            continue
        if not (head := _FIXED.match(line)):
            raise bad_line(name, line, "a station, a month and an element")
        for day in range(1, 32) if head[4] == element else ():
            cell = line[13 + 8 * day : 21 + 8 * day]
            if len(cell) < 5 or not re.fullmatch(r" *-?\d+", cell[:5]):
                raise bad_line(name, line, "31 days of eight characters each")
            yield head[1], int(head[2]), int(head[3]), day, int(cell[:5]), bool(cell[6:7].strip())


def _long_rows(name: str, lines: list[str], element: str, months: Collection[int]) -> Iterator[Row]:
    for line in map(_with_commas, lines):
        if _is_of_other_month(line, months):
            continue
        if not (row := _LONG.match(line)):
            if line.strip(",") and not line.startswith(_LONG_HEADER):
                raise bad_line(name, line, "a station, a date, an element, a value and flags")
        elif row[5] == element:
            yield row[1], int(row[2]), int(row[3]), int(row[4]), int(row[6]), bool(row[7].strip())
