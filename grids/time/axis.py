"""One file's time axis, decoded with its own units and calendar."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from statistics import median_low
from typing import Literal

import cftime

from grids.stated import Stated
from grids.storage import File, Header
from grids.time.calendars import REAL_CALENDAR, Stamp, decode
from grids.time.climatologies import climatology_months
from grids.time.epochs import completed, is_duration
from grids.time.spans import (
    DAY,
    LONGEST_MONTH,
    SEVERAL_DAYS,
    SHORTEST_MONTH,
    Span,
    find_spans,
    middle,
)

TimeStep = Literal["day", "month", "climatology", "year", "static"]

CLIMATOLOGY_YEAR = 2001
# Stands for the dimension in a file whose one record has a scalar time, or none.
SCALAR_TIME = "(scalar time)"

_LONGEST_YEAR = timedelta(days=376)
# How far the stamps of yearly fields may wander through the year, in days.
_YEARLY_DRIFT = 10
_TIME_NAMES = ("time", "ocean_time", "time_counter", "scrum_time")
_TIME_DIMENSION = re.compile(r".*time.*|t|dates?|days?|records?|seasons?", re.IGNORECASE)


@dataclass(frozen=True)
class TimeAxis:
    """A stamp for each record. `step` is None where the file does not declare it.

    `spans` are given only for means of several days. `is_counted` means that the stamps were
    counted from an epoch, in a calendar.
    """

    dimension: str
    stamps: tuple[Stamp, ...]
    step: TimeStep | None = None
    spans: tuple[Span, ...] = ()
    is_counted: bool = False


def read_time(
    file: File, dimensions: set[str], notes: list[str], stated: Stated | None = None
) -> TimeAxis:
    """The time axis that lies along one of `dimensions`, those of the file's fields."""
    header = _find_time(file, dimensions)
    months, years = (_counting(file, dimensions, unit) for unit in ("month", "year"))
    if years and (header is None or header.dimensions != (years,)):
        return _year_axis(file, years, header.name if header else months)
    if header is None and months:
        return _month_axis(file, months)
    header = header or _find_unusual_time(file, dimensions)
    if header is None:
        return _timeless_axis(file, dimensions)
    header = completed(file, header, stated or Stated(), notes)
    return replace(_dated_axis(file, header, notes), is_counted=True)


def _dated_axis(file: File, header: Header, notes: list[str]) -> TimeAxis:
    dimension = header.dimensions[0] if header.dimensions else SCALAR_TIME
    stamps = decode(file, header, file.values(header.name), notes)
    if "climatology" in header.attributes and stamps:
        months = climatology_months(file, header, stamps, notes)
        return _climatology(file, dimension, months) if months else static_axis(dimension)
    if spans := find_spans(file, header, stamps, notes):
        return _bounded_axis(file, dimension, stamps, spans, notes)
    unit = header.text("units").lower()
    is_by_month = unit.startswith("month") and len(stamps) == 1
    # A model with a calendar of its own may truly begin in the year 0.
    is_year_zero = stamps and not stamps[-1].year and stamps[0].calendar == REAL_CALENDAR
    is_nominal = is_year_zero and header.text("calendar") != REAL_CALENDAR
    if is_nominal and (is_by_month or is_monthly(sorted(set(stamps)))):
        notes.append("Months of the year 0 are taken as a climatology.")
        return _climatology(file, dimension, [stamp.month for stamp in stamps])
    if unit.startswith("year") and len(stamps) == 1:
        return TimeAxis(dimension, stamps, "year")
    return TimeAxis(dimension, stamps, "month" if is_by_month else None)


def _bounded_axis(
    file: File, dimension: str, stamps: tuple[Stamp, ...], spans: list[Span], notes: list[str]
) -> TimeAxis:
    """Means are dated by their bounds, since models stamp their start, middle or end."""
    middles, lengths = tuple(map(middle, spans)), [end - start for start, end in spans]
    if max(lengths) > _LONGEST_YEAR:
        if len(spans) == 1:
            return static_axis(dimension)
        raise file.error("its records each span several years. Give a file with one of them.")
    if max(lengths) > LONGEST_MONTH:
        return TimeAxis(dimension, middles, "year")
    # A run may begin or end in the middle of a month.
    if sum(length >= SHORTEST_MONTH for length in lengths) > len(lengths) / 2:
        return TimeAxis(dimension, middles, "month")
    pairs = zip(stamps, spans, strict=True)
    if not all(start - DAY < stamp < end + DAY for stamp, (start, end) in pairs):
        notes.append("The stamps lie outside their time bounds, so the bounds are not used.")
        return TimeAxis(dimension, stamps)
    if median_low(lengths) >= SEVERAL_DAYS:
        return TimeAxis(dimension, middles, "day", tuple(spans))
    both = zip(stamps, middles, strict=True)
    dated = tuple(stamp if stamp.day == centre.day else centre for stamp, centre in both)
    if dated != stamps:
        notes.append("Means that are stamped at their end are dated by their time bounds.")
    return TimeAxis(dimension, dated, "day")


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
        later.year > earlier.year and abs(later.dayofyr - earlier.dayofyr) <= _YEARLY_DRIFT
        for earlier, later in pairs
    )


def is_monthly(stamps: list[Stamp]) -> bool:
    """Whether sorted, distinct stamps fall one to a month, some in consecutive months."""
    gaps = [later - earlier for earlier, later in pairwise(stamps)]
    months = {(stamp.year, stamp.month) for stamp in stamps}
    one_a_month = bool(gaps) and len(months) == len(stamps)
    return one_a_month and SHORTEST_MONTH <= min(gaps) <= LONGEST_MONTH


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


def _counting(file: File, dimensions: set[str], unit: str) -> str | None:
    """The dimension that counts months or years, by its name or by its units."""
    words = (unit, f"{unit}s")
    for name in sorted(dimensions):
        units = file.variables[name].text("units") if name in file.variables else ""
        if name.lower() in words or (units.lower() in words and name.lower() in _TIME_NAMES):
            return name
    return None


def _find_unusual_time(file: File, dimensions: set[str]) -> Header | None:
    """A time with no epoch in its units, or a scalar one. Other scalars are dates of the run."""
    listed = " ".join(header.text("coordinates") for header in file.variables.values()).split()
    named = [
        header
        for name, header in file.variables.items()
        if name.lower() in _TIME_NAMES
        or (name in listed and header.text("standard_name") == "time")
        or (name in dimensions and _TIME_DIMENSION.fullmatch(name))
    ]
    named.sort(key=lambda header: (-len(header.dimensions), not header.has_epoch))
    for header in named:
        is_along = len(header.dimensions) < 2 and set(header.dimensions) <= dimensions
        if is_along and (header.has_epoch or is_duration(header)):
            return header
    return None


def _timeless_axis(file: File, dimensions: set[str]) -> TimeAxis:
    along = sorted(filter(_TIME_DIMENSION.fullmatch, dimensions))
    has_units = any(file.variables[name].text("units") for name in along if name in file.variables)
    if len(along) > 1 or has_units or any(file.sizes[name] != 1 for name in along):
        raise file.error(
            f'its fields lie along "{along[0]}", but there is no time axis with units such as '
            '"days since 2000-01-01", nor a "month" or "year" dimension. Add those units, or '
            "give a file with one field and no time."
        )
    return static_axis(*along)


def _year_axis(file: File, dimension: str, other: str | None) -> TimeAxis:
    if other:
        raise file.error(f'it has both "{dimension}" and "{other}". Give files with one time axis.')
    years = _numbers(file, dimension)
    if not years or len(set(years)) < len(years) or not set(years) <= set(range(1, 10_000)):
        raise file.error(f'it needs a variable "{dimension}" of whole years, each given once.')
    return yearly_axis(dimension, list(map(int, years)))


def _numbers(file: File, name: str) -> list[float]:
    if name in file.variables:
        return list(file.values(name).tolist())
    return [float(text) if text.isdecimal() else 0 for text in file.strings(name)]


def _new_year(year: int) -> Stamp:
    return cftime.datetime(year, 1, 1, calendar=REAL_CALENDAR)


def _month_axis(file: File, dimension: str) -> TimeAxis:
    if dimension in file.variables:
        return _climatology(file, dimension, file.values(dimension).tolist())
    if file.sizes[dimension] != 12:
        raise file.error(f'there is no variable "{dimension}" to say which months these are.')
    return _climatology(file, dimension, list(range(1, 13)))


def _climatology(file: File, dimension: str, months: list[float]) -> TimeAxis:
    if len(set(months)) < len(months) or not set(months) <= set(range(1, 13)):
        listed = ", ".join(f"{month:g}" for month in months[:13])
        raise file.error(f"a climatology's months must be 1 to 12, once each, not {listed}.")
    stamps = (
        cftime.datetime(CLIMATOLOGY_YEAR, int(month), 1, calendar=REAL_CALENDAR) for month in months
    )
    return TimeAxis(dimension, tuple(stamps), "climatology")
