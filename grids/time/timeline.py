"""Many files' records as one sorted sequence of days."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from statistics import median_low
from typing import Any, NamedTuple

import cftime
import numpy as np
from numpy.typing import NDArray

from grids.errors import GridError, check_alike
from grids.time.axis import TimeAxis, TimeStep, is_monthly, is_yearly
from grids.time.calendars import REAL_CALENDAR, Stamp
from grids.time.spans import days_of, is_midnight

_LEAST_DISTINCT_SHARE = 0.8


class Record(NamedTuple):
    path: Path
    number: int


# The variables that a file holds. Records of different kinds complete each other.
Kind = frozenset[str]


class Date(NamedTuple):
    year: int
    month: int
    day: int

    def __str__(self) -> str:
        return f"{self.year:04}-{self.month:02}-{self.day:02}"


class Repeat(NamedTuple):
    """Two records with one stamp."""

    date: Date
    kept: Record
    dropped: Record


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

    def meets(self, axis: TimeAxis) -> bool:
        """Whether any of a file's records may be wanted."""
        days = (day for span in axis.spans for day in days_of(span))
        return any(stamp in self for stamp in chain(axis.stamps, days))

    def __str__(self) -> str:
        parts = {"months": self.months, "years": self.years}
        return ", ".join(f"{key} {sorted(part)}" for key, part in parts.items() if part is not None)


@dataclass(frozen=True)
class Timeline:
    """The records of each day (or month) of the season, all in time order."""

    step: TimeStep
    calendar: str
    records: dict[Date, list[Record]]
    repeats: tuple[Repeat, ...] = ()

    def coordinate(self) -> NDArray[Any]:
        """The time coordinate: datetime64 in the real calendar, and cftime in a model's."""
        if self.calendar != REAL_CALENDAR:
            days = [cftime.datetime(*date, calendar=self.calendar) for date in self.records]
            # xarray recognises only the calendar-specific classes, which num2date returns.
            units = "days since 2000-01-01"
            return np.asarray(cftime.num2date(cftime.date2num(days, units), units, self.calendar))
        fits = all(1678 <= date.year <= 2261 for date in self.records)
        return np.array(list(map(str, self.records)), "datetime64[ns]" if fits else "datetime64[s]")


_Latest = dict[tuple[Stamp, Kind], Record]


def build_timeline(
    axes: Mapping[Path, TimeAxis], season: Season, notes: list[str], kinds: Mapping[Path, Kind]
) -> Timeline:
    """The files' records in the season, grouped by day, month or year.

    Of two records of one kind with one stamp, that of the file that starts later (then by name) is
    kept. `kinds` need not have the files that are out of the season.
    """
    notes.extend(f"{path} has no records." for path, axis in axes.items() if not axis.stamps)
    axes = {path: axis for path, axis in axes.items() if axis.stamps}
    if not axes:
        raise GridError(f"The grid files hold no records. {notes[-1]}")
    check_alike({path: f"the calendar {axis.stamps[0].calendar}" for path, axis in axes.items()})
    latest, dropped = _latest_records(axes, kinds)
    stamps = sorted({stamp for stamp, _ in latest})
    step = _time_step(axes, latest, season, notes)
    if step == "year":
        _check_one_a_year(latest)
    entries = _entries(latest, axes, notes)
    chosen = _select([stamp for stamp, _ in entries], step, season)
    _note_absent(
        "in the season for months", season.months, {stamp.month for stamp in chosen}, notes
    )
    spanned = season.years or range(stamps[0].year, stamps[-1].year + 1)
    kind = "for years" if step == "year" else "in the season for years"
    _note_absent(kind, spanned, {stamp.year for stamp in chosen}, notes)
    repeats = tuple(
        Repeat(_date(key[0], step), latest[key], record)
        for key, record in dropped
        if key[0] in season
    )
    if repeats:
        notes.append(
            f"Repeated time stamps: {len(repeats)}. The later file's record is used for each."
        )
    records: dict[Date, list[Record]] = {}
    for stamp, record in entries:
        if stamp in season:
            records.setdefault(_date(stamp, step), []).append(record)
    _note_uneven_days(records, notes)
    return Timeline(step, stamps[0].calendar, records, repeats)


def _latest_records(
    axes: Mapping[Path, TimeAxis], kinds: Mapping[Path, Kind]
) -> tuple[_Latest, list[tuple[tuple[Stamp, Kind], Record]]]:
    """The record that is kept for each stamp and kind, and those that are dropped."""
    latest: _Latest = {}
    dropped = []
    for path in sorted(axes, key=lambda path: (min(axes[path].stamps), path.name, path)):
        kind = kinds.get(path, Kind())
        for number, stamp in enumerate(axes[path].stamps):
            if earlier := latest.get(key := (stamp, kind)):
                dropped.append((key, earlier))
            latest[key] = Record(path, number)
    return latest, dropped


def _entries(
    latest: _Latest, axes: Mapping[Path, TimeAxis], notes: list[str]
) -> list[tuple[Stamp, Record]]:
    """The records in time order. A mean of several days is listed for each of them."""
    entries = [(stamp, record) for (stamp, _), record in latest.items()]
    if any(axis.spans for axis in axes.values()):
        days = []
        for (stamp, kind), record in latest.items():
            spans = axes[record.path].spans
            days += [
                (day, kind, record) for day in (days_of(spans[record.number]) if spans else [stamp])
            ]
        # A restart may shift the windows once, but running means share most of their days.
        if len({(day, kind) for day, kind, _ in days}) > _LEAST_DISTINCT_SHARE * len(days):
            notes.append("Each record is a mean of several days, and stands for all of them.")
            entries = [(day, record) for day, _, record in days]
        else:
            notes.append("The records are running means, and each counts for its middle day.")
    return sorted(entries, key=lambda entry: entry[0])


def _date(stamp: Stamp, step: TimeStep) -> Date:
    return Date(stamp.year, 1 if step == "year" else stamp.month, stamp.day if step == "day" else 1)


def _check_one_a_year(latest: _Latest) -> None:
    seen: dict[tuple[int, Kind], Record] = {}
    for (stamp, kind), record in latest.items():
        if seen.setdefault((stamp.year, kind), record) != record and kind:
            raise GridError(
                f"{record.path}: its records span more than a month, and {stamp.year} has "
                "several. Give daily or monthly fields, or the same one season of each year."
            )


def _one_a_step(latest: _Latest, step: TimeStep) -> list[Stamp]:
    """The sorted stamps, less those that are only another variable's stamp for the same step."""
    stamps = sorted({stamp for stamp, _ in latest})
    # The kind of a file that is out of the season is not known, and is empty.
    known = [(_date(stamp, step), kind) for stamp, kind in latest if kind]
    kinds = len({kind for _, kind in known})
    if kinds < 2 or len(set(known)) < len(known):
        return stamps
    counts = Counter(_date(stamp, step) for stamp in stamps)
    if max(counts.values()) > kinds:
        return stamps
    return list({_date(stamp, step): stamp for stamp in stamps}.values())


def _time_step(
    axes: Mapping[Path, TimeAxis], latest: _Latest, season: Season, notes: list[str]
) -> TimeStep:
    # Whoever asks for months takes the stamps for dates, and so they stay days.
    is_open = season.months is None and not any(axis.step for axis in axes.values())
    if is_open and is_yearly(_one_a_step(latest, "year")):
        notes.append("The records are a year apart, and each is taken as the year of its stamp.")
        return "year"
    all_monthly = is_monthly(stamps := _one_a_step(latest, "month"))
    steps: dict[Path, TimeStep] = {}
    for path, axis in axes.items():
        monthly = all_monthly or (len(axis.stamps) > 2 and is_monthly(sorted(set(axis.stamps))))
        steps[path] = axis.step or ("month" if monthly else "day")
    check_alike({path: f"records by {step}" for path, step in steps.items()})
    step = next(iter(steps.values()))
    if step == "month" and not all(axis.step for axis in axes.values()):
        notes.append("The records are a month apart, and each is taken as the month of its stamp.")
        if all(stamp.day == 1 and is_midnight(stamp) for stamp in stamps):
            notes.append(
                "The stamps are on the first of the month, with no time bounds. If the model "
                "stamps a mean at its end, as CESM does, each is a month late: keep the bounds."
            )
    if step == "day" and len(stamps) > 1 and not any(axis.spans for axis in axes.values()):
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
        notes.append(f"The grid files have nothing {kind} {absent}.")


def _note_uneven_days(records: Mapping[Date, list[Record]], notes: list[str]) -> None:
    usual = Counter(map(len, records.values())).most_common(1)[0][0]
    if uneven := [date for date, day in records.items() if len(day) != usual]:
        notes.append(
            f"Time steps that are not the mean of the usual {usual} records: {len(uneven)} "
            f"(the first is {uneven[0]}, with {len(records[uneven[0]])})."
        )
