"""Moments that are stored as seconds since 1970 in UTC, as the clock showed them on the spot."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DAY = 86_400

Moments = NDArray[np.datetime64]

_HOUR = 3600
_FIRST, _LAST = -62_135_596_800 + DAY, 253_402_300_799 - DAY
_OFFSET = re.compile(r"(?P<name>[A-Za-z]{3,})?(?P<sign>[-+])?(?P<hours>[01]?\d)(:(?P<part>\d\d))?")


def moments(seconds: NDArray[np.float64]) -> Moments:
    """Whole seconds as they are. Any beyond the calendar stay beyond it, and fail when read."""
    known = np.isfinite(seconds)
    # A time that was worked out from days can fall a hair short of its second.
    whole = np.floor(np.clip(np.where(known, seconds, 0), -1e14, 1e14) + 1e-4)
    return np.where(
        known, whole.astype(np.int64).astype("datetime64[s]"), np.datetime64("NaT", "s")
    )


def local_times(seconds: NDArray[np.float64], zone: str) -> tuple[Moments, str]:
    """The times in `zone`, and a remark if that is empty or unknown and so had to be guessed."""
    times = moments(seconds)
    if found := _find_zone(zone):
        usual = (seconds > _FIRST) & (seconds < _LAST)
        in_zone = pd.DatetimeIndex(times[usual]).tz_localize("UTC").tz_convert(found)
        times[usual] = in_zone.tz_localize(None).to_numpy()
        return times, ""
    problem = f'its time zone, "{zone}", is not known' if zone else "it names no time zone"
    if _are_eastern_midnights(seconds):
        return moments(np.ceil(seconds / DAY) * DAY), (
            f"{problem}. Its times are all midnight in a zone east of Greenwich, and were read as "
            "that zone's dates. If that is wrong, save the column with its zone."
        )
    return times, (
        f"{problem}, and was read as UTC. The local date may be a day off: to have it, save the "
        "column with its zone."
    )


def _find_zone(name: str) -> tzinfo | None:
    if name.upper() in ("UTC", "GMT", "Z"):
        return timezone(timedelta())
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["part"] or 0))
        # After a name, as in EST5 or UTC+8, POSIX counts the hours westwards.
        is_west = (match["sign"] == "-") != bool(match["name"])
        return timezone(-offset if is_west else offset)
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(name)
    return None


def _are_eastern_midnights(seconds: NDArray[np.float64]) -> bool:
    """Plain dates, made into times east of Greenwich, all fall on the day before in UTC."""
    distinct = np.unique(seconds[np.isfinite(seconds)])
    clock = np.unique(distinct % DAY)
    if len(distinct) < 3 or (clock % (_HOUR / 4)).any():
        return False
    # Summer time moves midnight by an hour, which in Britain and Portugal spans the day's end.
    if clock.tolist() == [0, 23 * _HOUR]:
        return True
    is_one_zone = len(clock) == 1 or np.diff(clock).tolist() == [_HOUR]
    return bool(is_one_zone and (clock[0] > 12 * _HOUR or clock.tolist() == [11 * _HOUR, DAY / 2]))
