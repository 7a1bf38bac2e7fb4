"""One file's time axis, decoded with its own units and calendar."""

import re
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from typing import Literal

import cftime

from grids.storage import File, Header
from grids.time.calendars import REAL_CALENDAR, Stamp, decode, with_epoch

TimeStep = Literal["day", "month", "climatology", "year", "static"]

CLIMATOLOGY_YEAR = 2001
# Stands for the dimension in a file whose one record has a scalar time, or none.
SCALAR_TIME = "(scalar time)"

_SHORTEST_MONTH, _LONGEST_MONTH = timedelta(days=27), timedelta(days=32)
_SHORTEST_YEAR, _LONGEST_YEAR = timedelta(days=355), timedelta(days=376)
# CROCO and UCLA-ROMS give time in such units, with no epoch.
_DURATION = re.compile(r"(sec|second|minute|hour|day)s?|s", re.IGNORECASE)
_TIME_NAMES = ("time", "ocean_time", "time_counter", "scrum_time")
_TIME_DIMENSION = re.compile(r".*time.*|t|dates?|days?|records?|seasons?", re.IGNORECASE)


@dataclass(frozen=True)
class TimeAxis:
    """A stamp for each record. `step` is None where the file does not declare it."""

    dimension: str
    stamps: tuple[Stamp, ...]
    step: TimeStep | None = None


def read_time(file: File, dimensions: set[str], notes: list[str]) -> TimeAxis:
    """The time axis that lies along one of `dimensions`, those of the file's fields."""
    months = next((name for name in dimensions if name.lower() in ("month", "months")), None)
    header = _find_time(file, dimensions)
    if header is None and months:
        return _month_axis(file, months)
    years = next((name for name in dimensions if name.lower() in ("year", "years")), None)
    if years and (header is None or header.dimensions != (years,)):
        return _year_axis(file, years, header)
    header = header or _find_unusual_time(file, dimensions, notes)
    if header is None:
        return _timeless_axis(file, dimensions)
    dimension = header.dimensions[0] if header.dimensions else SCALAR_TIME
    if "climatology" in header.attributes:
        return _climatology(file, dimension, _climatology_months(file, header, notes))
    stamps = decode(file, header, file.values(header.name), notes)
    spans = _bounds(file, header, "bounds", notes)
    if not spans:
        return TimeAxis(dimension, stamps)
    middles = tuple(start + (end - start) / 2 for start, end in spans)
    if any(end - start > _LONGEST_YEAR for start, end in spans):
        if len(spans) == 1:
            return static_axis(dimension)
        raise file.error("its records each span several years. Give a file with one of them.")
    if any(end - start > _LONGEST_MONTH for start, end in spans):
        return TimeAxis(dimension, middles, "year")
    if all(end - start >= _SHORTEST_MONTH for start, end in spans):
        # Some models stamp a month's mean on the first day of the next.
        return TimeAxis(dimension, middles, "month")
    if any(stamp.day != middle.day for stamp, middle in zip(stamps, middles, strict=True)):
        notes.append(
            "Records count for the day of their stamp, though their bounds lie on another."
        )
    return TimeAxis(dimension, stamps, "day")


def static_axis(dimension: str = SCALAR_TIME) -> TimeAxis:
    """The axis of a file that has no time: one record, with a nominal date."""
    return TimeAxis(dimension, (_new_year(CLIMATOLOGY_YEAR),), "static")


def yearly_axis(dimension: str, years: list[int]) -> TimeAxis:
    """The axis of a file that has one field for each of `years`."""
    return TimeAxis(dimension, tuple(map(_new_year, years)), "year")


def is_yearly(stamps: list[Stamp]) -> bool:
    """Whether sorted, distinct stamps fall at one time of the year, in different years."""
    pairs = list(pairwise(stamps))
    return bool(pairs) and all(
        later.year > earlier.year
        and abs(later.dayofyr - earlier.dayofyr) <= (_LONGEST_YEAR - _SHORTEST_YEAR).days / 2
        for earlier, later in pairs
    )


def is_monthly(stamps: list[Stamp]) -> bool:
    """Whether sorted, distinct stamps fall one to a month, some in consecutive months."""
    gaps = [later - earlier for earlier, later in pairwise(stamps)]
    months = {(stamp.year, stamp.month) for stamp in stamps}
    one_a_month = bool(gaps) and len(months) == len(stamps)
    return one_a_month and _SHORTEST_MONTH <= min(gaps) <= _LONGEST_MONTH


def _find_time(file: File, dimensions: set[str]) -> Header | None:
    found = [
        header
        for header in file.variables.values()
        if len(header.dimensions) == 1 and header.dimensions[0] in dimensions and header.has_epoch
    ]
    found = [header for header in found if header.dimensions == (header.name,)] or found
    found = [header for header in found if header.name in _TIME_NAMES] or found
    if len(found) > 1:
        names = ", ".join(header.name for header in found)
        raise file.error(f"there are several time axes ({names}). Give files with one.")
    return found[0] if found else None


def _find_unusual_time(file: File, dimensions: set[str], notes: list[str]) -> Header | None:
    """A time with no epoch in its units, or a scalar one. Other scalars are dates of the run."""
    named = [file.variables[name] for name in _TIME_NAMES if name in file.variables]
    for header in sorted(named, key=lambda header: -len(header.dimensions)):
        if len(header.dimensions) < 2 and set(header.dimensions) <= dimensions:
            if header.has_epoch:
                return header
            if _DURATION.fullmatch(header.text("units")):
                return with_epoch(file, header, notes)
    return None


def _timeless_axis(file: File, dimensions: set[str]) -> TimeAxis:
    along = sorted(filter(_TIME_DIMENSION.fullmatch, dimensions))
    if len(along) > 1 or any(file.sizes[name] != 1 for name in along):
        raise file.error(
            f'its fields lie along "{along[0]}", but there is no time axis with units such as '
            '"days since 2000-01-01", nor a "month" or "year" dimension. Add those units, or '
            "give a file with one record."
        )
    return static_axis(*along)


def _year_axis(file: File, dimension: str, time: Header | None) -> TimeAxis:
    if time:
        raise file.error(f'it has both "{dimension}" and "{time.name}". Give files with one.')
    years = file.values(dimension).tolist() if dimension in file.variables else []
    if not years or len(set(years)) < len(years) or not set(years) <= set(range(1, 10_000)):
        raise file.error(f'it needs a variable "{dimension}" of whole years, each given once.')
    return yearly_axis(dimension, list(map(int, years)))


def _new_year(year: int) -> Stamp:
    return cftime.datetime(year, 1, 1, calendar=REAL_CALENDAR)


def _month_axis(file: File, dimension: str) -> TimeAxis:
    if dimension in file.variables:
        return _climatology(file, dimension, file.values(dimension).tolist())
    if file.sizes[dimension] != 12:
        raise file.error(f'there is no variable "{dimension}" to say which months these are.')
    return _climatology(file, dimension, list(range(1, 13)))


def _climatology_months(file: File, header: Header, notes: list[str]) -> list[float]:
    for start, end in _bounds(file, header, "climatology", notes):
        if start.month != (end - timedelta(days=1)).month:
            raise file.error("its climatology is not by month. Give a monthly one.")
    return [stamp.month for stamp in decode(file, header, file.values(header.name), notes)]


def _climatology(file: File, dimension: str, months: list[float]) -> TimeAxis:
    if len(set(months)) < len(months) or not set(months) <= set(range(1, 13)):
        listed = ", ".join(f"{month:g}" for month in months[:13])
        raise file.error(f"a climatology's months must be 1 to 12, once each, not {listed}.")
    stamps = (
        cftime.datetime(CLIMATOLOGY_YEAR, int(month), 1, calendar=REAL_CALENDAR) for month in months
    )
    return TimeAxis(dimension, tuple(stamps), "climatology")


def _bounds(file: File, time: Header, key: str, notes: list[str]) -> list[tuple[Stamp, Stamp]]:
    """The start and end of each record, from the variable that the attribute `key` names."""
    bounds = file.variables.get(time.text(key))
    if bounds is None or bounds.dimensions[:-1] != time.dimensions:
        return []
    values = file.values(bounds.name)
    units = (bounds if bounds.has_epoch else time).text("units")
    header = Header(bounds.name, (), bounds.dtype, time.attributes | {"units": units})
    starts, ends = (decode(file, header, values[..., side].ravel(), notes) for side in (0, -1))
    return list(zip(starts, ends, strict=True))
