"""The stretch of time that each record is a mean of, in the ways that models state it."""

from datetime import timedelta
from itertools import pairwise

import numpy as np

from grids.storage import File, Floats, Header
from grids.time.calendars import Stamp, decode

Span = tuple[Stamp, Stamp]

DAY = timedelta(days=1)
SHORTEST_MONTH, LONGEST_MONTH = timedelta(days=27), timedelta(days=32)
# A mean over less than this counts for one day.
SEVERAL_DAYS = timedelta(hours=36)

_BOUNDS_SUFFIXES = ("_bnds", "_bounds", "_bound")
_MOM_BOUNDS = ("average_T1", "average_T2")
# POP says in a global attribute that each mean ends at its stamp.
_POP_WORDS = "previous time coordinate"
_YEAR_DAYS = (365, 366)
_POP_PERIODS = {"day_1": DAY, "month_1": SHORTEST_MONTH, "year_1": 365 * DAY}


def find_spans(file: File, time: Header, stamps: tuple[Stamp, ...], notes: list[str]) -> list[Span]:
    """The start and end of each record, or nothing if the file does not say."""
    if spans := stated_spans(file, time, time.text("bounds"), notes):
        return spans
    for name in (time.name + suffix for suffix in _BOUNDS_SUFFIXES):
        if _hold(spans := stated_spans(file, time, name, notes), stamps):
            notes.append(f'"{name}" is taken as the bounds of "{time.name}".')
            return spans
    if _hold(spans := _mom_spans(file, time, notes), stamps):
        return spans
    spans = _roms_spans(file, stamps, notes) or _pop_spans(file, stamps, notes)
    if stamps and not spans and time.text("bounds"):
        notes.append(
            f'The bounds of "{time.name}", "{time.text("bounds")}", are not in the files, so each '
            "record is dated by its stamp. A mean that is stamped at its end is then a step late. "
            "Keep the bounds when cutting the files."
        )
    return spans


def stated_spans(file: File, time: Header, name: str, notes: list[str]) -> list[Span]:
    """The spans in the variable `name`, if it has the shape of bounds."""
    bounds = file.variables.get(name)
    if bounds is None or not bounds.dimensions:
        return []
    if bounds.dimensions[:-1] == time.dimensions:
        values = file.values(name)
    elif bounds.dimensions[1:] == time.dimensions:
        values = file.values(name).T
    else:
        return []
    sides = (values[..., side].ravel() for side in (0, -1))
    starts, ends = (_dates(file, time, bounds, side, notes) for side in sides)
    return [(min(pair), max(pair)) for pair in zip(starts, ends, strict=True)]


def middle(span: Span) -> Stamp:
    return span[0] + (span[1] - span[0]) / 2


def days_of(span: Span) -> list[Stamp]:
    """Noon of each day whose noon is in the span."""
    first = span[0].replace(hour=12, minute=0, second=0)
    noons = (first + number * DAY for number in range((span[1] - span[0]).days + 2))
    return [noon for noon in noons if span[0] <= noon < span[1]]


def is_midnight(stamp: Stamp) -> bool:
    return not (stamp.hour or stamp.minute or stamp.second)


def _dates(
    file: File, time: Header, bounds: Header, values: Floats, notes: list[str]
) -> tuple[Stamp, ...]:
    units = (bounds if bounds.has_epoch else time).text("units")
    header = Header(bounds.name, (), bounds.dtype, time.attributes | {"units": units})
    return decode(file, header, values, notes)


def _hold(spans: list[Span], stamps: tuple[Stamp, ...]) -> bool:
    """Bounds that nothing points to may be left over from before the records were resampled."""
    pairs = zip(spans, stamps, strict=False)
    return bool(spans) and all(start <= stamp <= end for (start, end), stamp in pairs)


def _mom_spans(file: File, time: Header, notes: list[str]) -> list[Span]:
    sides = [header for name in _MOM_BOUNDS if (header := file.variables.get(name))]
    if [side.dimensions for side in sides] != [time.dimensions] * 2:
        return []
    values = [file.values(side.name) for side in sides]
    if not np.isfinite(values).all():
        return []
    pairs = zip(sides, values, strict=True)
    starts, ends = (_dates(file, time, side, each, notes) for side, each in pairs)
    return list(zip(starts, ends, strict=True))


def _roms_spans(file: File, stamps: tuple[Stamp, ...], notes: list[str]) -> list[Span]:
    """ROMS stamps the middle of `nAVG` steps of `dt` seconds. Only several days' matter here."""
    gaps = [later - earlier for earlier, later in pairwise(stamps)]
    if not {"nAVG", "dt"} <= file.variables.keys() or min(gaps, default=2 * DAY) < SEVERAL_DAYS:
        return []
    if "average" not in str(file.attribute("type")).lower():
        return []
    seconds = float(file.values("nAVG")[0] * file.values("dt")[0])
    if not SEVERAL_DAYS.total_seconds() <= seconds < SHORTEST_MONTH.total_seconds():
        return []
    window = timedelta(seconds=round(seconds))
    # Files keep nAVG when their records are averaged further.
    if gaps and abs(min(gaps) - window) > DAY / 2:
        return []
    notes.append(f"By nAVG and dt, each record is a mean of {window / DAY:g} days about its stamp.")
    return [(stamp - window / 2, stamp + window / 2) for stamp in stamps]


def _pop_spans(file: File, stamps: tuple[Stamp, ...], notes: list[str]) -> list[Span]:
    if not stamps or not all(map(is_midnight, stamps)):
        return []
    if _POP_WORDS not in str(file.attribute("cell_methods")):
        return []
    period = _pop_period(file)
    shortest = min((later - earlier for earlier, later in pairwise(stamps)), default=period)
    # Stamps a year apart may also be those of monthly means that were averaged further.
    if period and period.days in _YEAR_DAYS and all(stamp.dayofyr == 1 for stamp in stamps):
        starts = [stamp.replace(year=stamp.year - 1) for stamp in stamps]
    elif shortest == DAY:
        starts = [stamp - DAY for stamp in stamps]
    elif (
        shortest
        and SHORTEST_MONTH <= shortest <= LONGEST_MONTH
        and all(stamp.day == 1 for stamp in stamps)
    ):
        starts = [(stamp - DAY).replace(day=1) for stamp in stamps]
    else:
        return []
    notes.append(
        "The files have no time bounds. Their attribute cell_methods says that each mean ends at "
        "its stamp, so it is dated in the step before."
    )
    return list(zip(starts, stamps, strict=True))


def _pop_period(file: File) -> timedelta | None:
    """About how long a mean POP wrote. CESM 2 names the period, and CESM 1 gives its seconds."""
    if period := _POP_PERIODS.get(str(file.attribute("time_period_freq"))):
        return period
    seconds = file.attribute("tavg_sum")
    is_known = isinstance(seconds, float | np.floating) and 0 < seconds < 1e9
    return round(seconds / DAY.total_seconds()) * DAY if is_known else None
