"""Many files' records as one sorted sequence of days."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median_low
from typing import Any, NamedTuple

import cftime
import numpy as np
from numpy.typing import NDArray

from grids.errors import GridError, check_alike
from grids.time.axis import TimeAxis, TimeStep, is_monthly, is_yearly
from grids.time.calendars import REAL_CALENDAR, Stamp


class Record(NamedTuple):
    path: Path
    number: int


class Date(NamedTuple):
    year: int
    month: int
    day: int

    def __str__(self) -> str:
        return f"{self.year:04}-{self.month:02}-{self.day:02}"


@dataclass(frozen=True)
class Season:
    """The months and years that are wanted. None means all."""

    months: Collection[int] | None
    years: Collection[int] | None

    def __post_init__(self) -> None:
        if self.months is not None and not set(self.months) <= set(range(1, 13)):
            raise GridError(f"months must be numbers from 1 to 12, not {list(self.months)}.")

    def __contains__(self, stamp: Stamp) -> bool:
        return (self.months is None or stamp.month in self.months) and (
            self.years is None or stamp.year in self.years
        )

    def __str__(self) -> str:
        parts = {"months": self.months, "years": self.years}
        return ", ".join(f"{key} {sorted(part)}" for key, part in parts.items() if part is not None)


@dataclass(frozen=True)
class Timeline:
    """The records of each day (or month) of the season, all in time order."""

    step: TimeStep
    calendar: str
    records: dict[Date, list[Record]]

    def coordinate(self) -> NDArray[Any]:
        """The time coordinate: datetime64 in the real calendar, and cftime in a model's."""
        if self.calendar != REAL_CALENDAR:
            days = [cftime.datetime(*date, calendar=self.calendar) for date in self.records]
            # xarray recognises only the calendar-specific classes, which num2date returns.
            units = "days since 2000-01-01"
            return np.asarray(cftime.num2date(cftime.date2num(days, units), units, self.calendar))
        fits = all(1678 <= date.year <= 2261 for date in self.records)
        return np.array(list(map(str, self.records)), "datetime64[ns]" if fits else "datetime64[s]")


def build_timeline(axes: Mapping[Path, TimeAxis], season: Season, notes: list[str]) -> Timeline:
    """The files' records in the season, grouped by day or month.

    Of two records with one stamp, that of the file that starts later (then by name) is kept.
    """
    notes.extend(f"{path} has no records." for path, axis in axes.items() if not axis.stamps)
    axes = {path: axis for path, axis in axes.items() if axis.stamps}
    if not axes:
        raise GridError(f"The grid files hold no records. {notes[-1]}")
    check_alike({path: f"the calendar {axis.stamps[0].calendar}" for path, axis in axes.items()})
    latest: dict[Stamp, Record] = {}
    for path in sorted(axes, key=lambda path: (min(axes[path].stamps), path.name, path)):
        latest |= {stamp: Record(path, number) for number, stamp in enumerate(axes[path].stamps)}
    stamps = sorted(latest)
    step = _time_step(axes, stamps, season, notes)
    _check_one_field_a_step(axes, latest, step)
    chosen = _select(stamps, step, season)
    _note_absent("months", season.months, {stamp.month for stamp in chosen}, notes)
    spanned = season.years or range(stamps[0].year, stamps[-1].year + 1)
    _note_absent("years", spanned, {stamp.year for stamp in chosen}, notes)
    total = sum(stamp in season for axis in axes.values() for stamp in axis.stamps)
    if repeated := total - len(chosen):
        notes.append(f"Repeated time stamps: {repeated}. The later file's record is used for each.")
    records: dict[Date, list[Record]] = {}
    for stamp in chosen:
        date = Date(stamp.year, 1 if step == "year" else stamp.month, 1)
        date = date._replace(day=stamp.day) if step == "day" else date
        records.setdefault(date, []).append(latest[stamp])
    _note_uneven_days(records, notes)
    return Timeline(step, stamps[0].calendar, records)


def _check_one_field_a_step(
    axes: Mapping[Path, TimeAxis], latest: Mapping[Stamp, Record], step: TimeStep
) -> None:
    if step == "static" and len(axes) > 1:
        first, second, *_ = axes
        raise GridError(f"{first} and {second.name} both have no time. Give one of them.")
    for earlier, later in pairwise(sorted(latest) if step == "year" else ()):
        if earlier.year == later.year:
            raise GridError(
                f"{latest[later].path}: its records span more than a month, and {later.year} has "
                "several. Give daily or monthly fields, or the same one season of each year."
            )


def _time_step(
    axes: Mapping[Path, TimeAxis], stamps: list[Stamp], season: Season, notes: list[str]
) -> TimeStep:
    # Whoever asks for months takes the stamps for dates, and so they stay days.
    if season.months is None and is_yearly(stamps) and not any(a.step for a in axes.values()):
        notes.append("The records are a year apart, and each is taken as the year of its stamp.")
        return "year"
    all_monthly = is_monthly(stamps)
    steps: dict[Path, TimeStep] = {}
    for path, axis in axes.items():
        monthly = all_monthly or (len(axis.stamps) > 2 and is_monthly(sorted(set(axis.stamps))))
        steps[path] = axis.step or ("month" if monthly else "day")
    check_alike({path: f"records by {step}" for path, step in steps.items()})
    step = next(iter(steps.values()))
    if step == "month" and not all(axis.step for axis in axes.values()):
        notes.append("The records are a month apart, and each is taken as the month of its stamp.")
    if step == "day" and len(stamps) > 1:
        gap = median_low((later - earlier).days for earlier, later in pairwise(stamps))
        if gap > 1:
            notes.append(f"The records are about {gap} days apart; each counts for one day.")
    return step


def _select(stamps: list[Stamp], step: TimeStep, season: Season) -> list[Stamp]:
    if step == "climatology" and season.years is not None:
        raise GridError("The grid is a climatology, which has no years. Remove years from [grid].")
    if step == "static" and season.years is not None:
        raise GridError("The grid has no time, and so no years. Remove years from [grid].")
    if step in ("year", "static") and season.months is not None:
        has = "one field a year" if step == "year" else "no time"
        raise GridError(f"The grid has {has}, and so no months. Remove months from [grid].")
    if chosen := [stamp for stamp in stamps if stamp in season]:
        return chosen
    first, last = (Date(stamp.year, stamp.month, stamp.day) for stamp in (stamps[0], stamps[-1]))
    span = "a climatology" if step == "climatology" else f"{first} to {last}"
    raise GridError(
        f"No day of the grid files is in the season ({season}). "
        f"They cover {span}, in months {sorted({stamp.month for stamp in stamps})}."
    )


def _note_absent(
    kind: str, asked: Collection[int] | None, present: set[int], notes: list[str]
) -> None:
    if absent := sorted(set(() if asked is None else asked) - present):
        notes.append(f"The grid files have nothing in the season for {kind} {absent}.")


def _note_uneven_days(records: Mapping[Date, list[Record]], notes: list[str]) -> None:
    usual = Counter(map(len, records.values())).most_common(1)[0][0]
    if uneven := [date for date, day in records.items() if len(day) != usual]:
        notes.append(
            f"Time steps that are not the mean of the usual {usual} records: {len(uneven)} "
            f"(the first is {uneven[0]}, with {len(records[uneven[0]])})."
        )
