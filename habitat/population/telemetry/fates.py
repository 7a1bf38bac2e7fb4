"""The rules that turn one fish's detections at fixed receivers into its stays and its fate.

Days are whole numbers on any one calendar.
"""

from typing import NamedTuple

import numpy as np

from habitat.arrays import Array

UNSURE_MULTIPLE = 3
"""A tag that is heard only now and then must keep to one place for so many times `still_days`."""
_TOGETHER_SECONDS = 300


class Rules(NamedTuple):
    """As the keys of [telemetry.detections]. With `still_days` 0, no death is inferred."""

    settle_days: int
    still_days: int
    away_days: int


class Track(NamedTuple):
    """A fish's detections in order of time. Stations are numbered.

    A detection `is_firm` unless it is lone at its own station, which is too little to show a move.
    """

    second: Array
    day: Array
    station: Array
    is_gate: Array
    is_firm: Array

    def where(self, chosen: Array | slice) -> "Track":
        return Track(*(each[chosen] for each in self))


class End(NamedTuple):
    """How and on which day a stay ended, and the name of the rule that says so."""

    state: str
    day: int
    rule: str


class Stay(NamedTuple):
    """The `days` on which a fish was heard alive, of which the first is its entry."""

    days: Array
    end: End | None


def is_lone(fish: Array, second: Array, minutes: float) -> Array:
    """Of detections sorted by fish and time, those with no other of that fish within `minutes`."""
    is_near = (np.diff(fish) == 0) & (np.diff(second) <= 60 * minutes)
    return np.asarray(~(np.append(is_near, False) | np.append(False, is_near))[: len(fish)])


def still_end(track: Track, still_days: int) -> End | None:
    """The death of a fish whose tag came to rest, or the censoring of one whose tag may have."""
    track = track.where(track.is_firm)
    if not still_days or not len(track.day):
        return None
    elsewhere = np.flatnonzero(~np.isin(track.station, _last_place(track, still_days)))
    days = np.unique(track.day[elsewhere[-1] + 1 if len(elsewhere) else 0 :])
    if (start := _steady_from(days, still_days)) is not None:
        return End("dead", start + 1, "still")
    if len(days) and days[-1] - days[0] >= UNSURE_MULTIPLE * still_days:
        return End("censored", int(days[0]), "perhaps still")
    return None


def rested_and_moved(track: Track, still_days: int) -> bool:
    """Whether the rule of stillness would have taken this fish for dead, had it not moved on."""
    track = track.where(track.is_firm)
    if not still_days or not len(track.day):
        return False
    moves = np.flatnonzero(np.diff(track.station)) + 1
    starts = np.append(0, moves)[:-1]
    is_long = track.day[moves - 1] - track.day[starts] >= still_days
    last = still_end(track, still_days)
    return any(
        _steady_from(np.unique(track.day[start:stop]), still_days) is not None
        for start, stop in zip(starts[is_long], moves[is_long], strict=True)
        if last is None or track.day[stop - 1] <= last.day
    )


def _last_place(track: Track, still_days: int) -> Array:
    """The station that heard most of the tag's last days, and those whose ranges overlap there.

    A tag that lies between two receivers would otherwise seem to swim to and fro for ever.
    """
    last = track.where(track.day >= track.day[-1] - still_days)
    counts = np.bincount(last.station)
    times = last.second[last.station == counts.argmax()]
    after = np.searchsorted(times, last.second).clip(max=len(times) - 1)
    nearest = np.minimum(*(np.abs(times[i] - last.second) for i in (after, (after - 1).clip(0))))
    return np.flatnonzero(2 * np.bincount(last.station, nearest <= _TOGETHER_SECONDS) > counts)


def _steady_from(days: Array, still_days: int) -> int | None:
    """The first day of the first long stretch in which `days` are at least half of all days."""
    # Days heard less days unheard, from any origin: a stretch lasts until it falls below its start.
    lead = 2 * np.arange(len(days)) - days
    start = 0
    for index, day in enumerate(days):
        if lead[index] < lead[start]:
            start = index
        elif day - days[start] >= still_days:
            return int(days[start])
    return None


def stays_of(track: Track, first_day: int, last_day: int, end: End | None, away: int) -> list[Stay]:
    """The stays from `first_day` on, of a fish that could be heard up to `last_day` or its `end`.

    A stay starts with a detection inside the gates. It is cut by a silence of `away` days that
    starts at a gate.
    """
    if end:
        last_day = end.day
        track = track.where(track.day < end.day + (end.state == "censored"))
    track = track.where(track.day >= first_day)
    inside = np.flatnonzero(~track.is_gate)
    exits = np.flatnonzero(track.is_gate & (np.diff(track.day, append=last_day) >= away))
    stays, position = [], 0
    while len(later := inside[np.searchsorted(inside, position) :]):
        start = later[0]
        if not len(next_exits := exits[exits > start]):
            stays.append(Stay(np.unique(track.day[start:]), end))
            break
        position = next_exits[0] + 1
        days = np.unique(track.day[start:position])
        stays.append(Stay(days[: max(len(days) - 1, 1)], End("emigrated", int(days[-1]), "gate")))
    return stays


def records_of(stay: Stay, close: int, *, is_early: bool) -> list[tuple[int, str]]:
    """The days and states of a stay whose watch ends on the day `close`; none if never at risk.

    The watch `is_early` if it ends before that of the site.
    """
    records = [(int(day), "alive") for day in stay.days if day <= close]
    if stay.end and stay.end.day <= close:
        records.append((stay.end.day, stay.end.state))
        close = stay.end.day
    elif is_early:
        records.append((close, "censored"))
    return records if stay.days[0] < close else []
