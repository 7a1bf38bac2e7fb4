"""Numbers and text as dates: epochs, calendars and the ways in which files misspell them."""

import re
import warnings
from datetime import timedelta
from typing import Any, TypeAlias

import cftime
import numpy as np

from grids.storage import File, Floats, Header

Stamp: TypeAlias = Any  # cftime.datetime, which ships no types

REAL_CALENDAR = "proleptic_gregorian"

# Patterns for a calendar's letters and digits alone.
# ROMS's "proleptic_julian" counts Julian days, and its dates are Gregorian.
_CALENDARS = {
    "standard": "standard|gregorian",
    REAL_CALENDAR: "prolepticgregorian|gregorianproleptic|prolepticjulian|proleptic"
    "|3652425days(ineveryyear)?",
    "noleap": "noleap(years?)?|3650?(d|days?(ineveryyear)?)?",
    "all_leap": "allleap|366(d|days?)?",
    "360_day": "3600?(d|days?(ineveryyear)?)?(30daysin(each|every)month)?|thirtydaymonths",
    "julian": "julian|36525days(ineveryyear)?",
}
_CF_SYNONYMS = ("gregorian", "365_day", "366_day")
_UNITS = re.compile(
    r"(?P<step>\w+) since (?P<year>-?\d{1,4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"
    r"(?:(?: ?T|[ _:-])(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d+)?)\.?)?)?)?"
    r" ?(?:Z|UTC?|GMT)?"
    r"(?: ?(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?| 0?0(?::?00)?)?"
    r"(?: (?![ap]\.?m\b)(?P<remark>\D+))?",
    re.IGNORECASE | re.ASCII,
)
_MONTHS_IN = {"month": 1, "months": 1, "year": 12, "years": 12}
_HALF_SECOND = timedelta(milliseconds=500)


def decode(file: File, header: Header, values: Floats, notes: list[str]) -> tuple[Stamp, ...]:
    """`values` as dates in UTC, by the units and calendar of `header`."""
    if not np.isfinite(values).all():
        raise file.error(f'"{header.name}" has missing values. The file may be unfinished.')
    units = _normalised_units(file, header, notes)
    stated = stated_calendar(header)
    if (calendar := calendar_name(stated, notes)) is None:
        raise file.error(
            f'"{header.name}" has the calendar "{stated}", which is unknown. State which of '
            f'{", ".join(_CALENDARS)} it is, as calendar = "noleap" in [grid].'
        )
    try:
        with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):
            stamps = tuple(map(_rounded_to_seconds, _dates(values, units, calendar, notes)))
    except (ValueError, OverflowError, TypeError) as error:
        raise file.error(
            f'"{header.name}" cannot be read as "{units}" in the calendar "{calendar}": {error}'
        ) from error
    if calendar == "julian" and any(stamp.year == 0 for stamp in stamps):
        raise file.error(
            f'"{header.name}" has dates in the year 0, which the calendar "{stated}" lacks. '
            "Count its time from the year 1 or later, or leave out the first year."
        )
    if any(stamp.year < 0 for stamp in stamps):
        raise file.error(
            f'"{header.name}" holds {values.min():g} {units}, which is before the year 0. '
            "Check its units, and whether that stands for a missing value."
        )
    return stamps


def is_decodable(units: str) -> bool:
    """Whether `units` give a step and an epoch in a form that can be read."""
    return bool(_UNITS.fullmatch(_with_whole_date(units)))


def stated_calendar(header: Header) -> str:
    return header.text("calendar") or header.text("calendar_type")


def parse_stamp(text: str, calendar: str) -> Stamp:
    """A date such as "2024-05-23T01:00:00.000000". Raises ValueError for any other text."""
    *fields, seconds = re.split("[-/T :]", text.removesuffix("Z"))
    year, month, day, hour, minute = map(int, fields)
    stamp = cftime.datetime(year, month, day, hour, minute, calendar=calendar)
    return _rounded_to_seconds(stamp + timedelta(seconds=float(seconds)))


def _dates(values: Floats, units: str, calendar: str, notes: list[str]) -> Any:
    step, _, epoch = units.partition(" since ")
    if epoch.startswith("0-") and calendar in ("standard", "julian"):
        notes.append("Time is counted from the year 0, which is taken as the year before 1.")
        calendar = REAL_CALENDAR if calendar == "standard" else calendar
    zero = {"has_year_zero": True} if epoch.startswith("0-") else {}
    if step not in _MONTHS_IN:
        return cftime.num2date(values, units, calendar, **zero)
    if calendar != "360_day":
        notes.append(f'"{step} since" is taken to count whole {step.rstrip("s")}s of the calendar.')
    start = cftime.num2date(0, f"days since {epoch}", calendar, **zero)
    # A decimal year in 32 bits, or to three places, misses the turn of a month by a little.
    months = values * _MONTHS_IN[step]
    months = np.where(abs(months - months.round()) < 0.01, months.round(), months)
    return [_months_later(start, count) for count in months.tolist()]


def _months_later(start: Stamp, count: float) -> Stamp:
    whole, part = divmod(count, 1)
    years, month = divmod(start.month - 1 + int(whole), 12)
    first = start.replace(year=start.year + years, month=month + 1, day=1)
    days = min(start.day, first.daysinmonth) - 1 + part * first.daysinmonth
    return first + timedelta(days=days)


def _with_whole_date(units: str) -> str:
    """Months and years are often counted from a date that has no day, or no month."""
    units = " ".join(units.split())
    if re.fullmatch(r"(?i)(month|year)s? since \d{1,4}(-\d\d?)?", units):
        return units + "-1" * (2 - units.count("-"))
    return units


def _normalised_units(file: File, header: Header, notes: list[str]) -> str:
    """The units written out in full, since cftime silently drops what it cannot parse."""
    stated = " ".join(header.text("units").split())
    match = _UNITS.fullmatch(_with_whole_date(stated))
    if match is None:
        raise file.error(
            f'"{header.name}" cannot be read as "{stated}". Write its units like '
            '"days since 2000-01-31 18:00:00", with any time zone like " -05:00" after that. '
            'Or state the date, as epoch = "2000-01-31" in [grid].'
        )
    if match["remark"] and match["remark"].strip("()").upper() not in ("UTC", "GMT"):
        notes.append(
            f'"{match["remark"]}" in the units of "{header.name}" is ignored. If it is a time '
            'zone, write it like "-05:00".'
        )
    parts = match.groupdict("0") | {"year": str(int(match["year"]))}
    zone = " {sign}{hours:0>2}:{minutes:0>2}" if match["sign"] else ""
    epoch = "{year}-{month}-{day} {hour:0>2}:{minute:0>2}:{second:0>2}"
    return f"{match['step'].lower()} since {(epoch + zone).format_map(parts)}"


def calendar_name(stated: str, notes: list[str]) -> str | None:
    """CF's name for a calendar, or None if it is unknown."""
    letters = re.sub("[^a-z0-9]", "", stated.lower()) or "standard"
    for calendar, pattern in _CALENDARS.items():
        if re.fullmatch(pattern, letters):
            if stated.lower() not in ("", calendar, *_CF_SYNONYMS):
                notes.append(f'The calendar "{stated}" is read as {calendar}.')
            return calendar
    return None


def _rounded_to_seconds(stamp: Stamp) -> Stamp:
    """The nearest second, so that rounding error cannot move midnight into the day before."""
    if stamp.microsecond:
        stamp += _HALF_SECOND
    calendar = REAL_CALENDAR if stamp.calendar == "standard" else stamp.calendar
    fields = stamp.year, stamp.month, stamp.day, stamp.hour, stamp.minute, stamp.second
    return cftime.datetime(*fields, calendar=calendar)
