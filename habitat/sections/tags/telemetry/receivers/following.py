"""Each released fish followed through its detections, to its records and its row of fates."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.population.telemetry.fates import (
    End,
    Rules,
    Stay,
    Track,
    records_of,
    rested_and_moved,
    stays_of,
    still_end,
)
from habitat.sections.tags.telemetry.receivers.matching import day_numbers

_DATES = ["released", "watched_from", "watched_to", "last_heard", "date"]


class Followed(NamedTuple):
    """The model's `records`, the table of `fates`, and how many fish rested and then moved on."""

    records: pd.DataFrame
    fates: pd.DataFrame
    resters: int


def follow(
    releases: pd.DataFrame, heard: pd.DataFrame, stations: Array, rules: Rules, margin: int
) -> Followed:
    """`heard` is sorted by `owner` and time, and has the columns of a Track. The `releases` have
    the day numbers `listened`, their site's last, and `audible`, their tag's last.

    Each watch ends `margin` days before those, so that every end within it can be recognised.
    """
    whole = Track(*(heard[name].to_numpy() for name in Track._fields))
    bounds = np.searchsorted(heard["owner"], np.arange(len(releases) + 1))
    again = releases["date"].groupby(releases["fish"].where(releases["is_named"])).shift(-1)
    days = {"released": releases["date"], "known": releases["fate_date"], "again": again}
    numbered = releases.assign(**{name: day_numbers(each) for name, each in days.items()})
    records, fates, resters = list[tuple[Any, ...]](), [], 0
    for position, fish in enumerate(numbered.to_dict("records")):
        if not fish["is_kept"]:
            continue
        track = whole.where(slice(*bounds[position : position + 2]))
        resters += rested_and_moved(track, rules.still_days)
        end, first = _end(fish, track, rules), int(fish["released"]) + rules.settle_days
        stays = stays_of(track, first, int(fish["audible"]), end, rules.away_days)
        close = int(min(fish["audible"] - margin, fish["again"]))
        is_early = close < fish["listened"] - margin
        own = [each for stay in stays if (each := records_of(stay, close, is_early=is_early))]
        records += _rows(position, fish["site"], own)
        fates.append(
            _description(fish, track, stations, own, close) | _fate(stays, end, track, close)
        )
    table = pd.DataFrame(fates)
    table["counted"] &= table["stays"] > 0
    for name in _DATES:
        table[name] = pd.to_datetime(table[name].astype(float), unit="D").dt.strftime("%Y-%m-%d")
    frame = pd.DataFrame(records, columns=["stay", "site", "date", "state"])
    frame["date"] = pd.to_datetime(frame["date"].astype(int), unit="D")
    return Followed(frame.sort_values("date", kind="stable"), table, resters)


def _end(fish: dict[Any, Any], track: Track, rules: Rules) -> End | None:
    if pd.isna(fish["fate"]):
        return still_end(track, rules.still_days)
    return None if fish["fate"] == "alive" else End(fish["fate"], int(fish["known"]), "known")


def _rows(
    position: int, site: str, stays: list[list[tuple[int, str]]]
) -> Iterator[tuple[str, str, int, str]]:
    for number, records in enumerate(stays):
        yield from ((f"{position} {number}", site, *each) for each in records)


def _description(
    fish: dict[Any, Any],
    track: Track,
    stations: Array,
    stays: list[list[tuple[int, str]]],
    close: int,
) -> dict[str, Any]:
    is_heard = bool(len(track.day))
    last_day, last_state = stays[-1][-1] if stays else (np.nan, "")
    return {
        "fish": fish["fish"],
        "transmitter": " ".join(map(str, fish["codes"])),
        "site": fish["site"],
        "released": fish["released"],
        "detections": len(track.day),
        "last_heard": track.day[-1] if is_heard else np.nan,
        "last_station": stations[track.station[-1]] if is_heard else "",
        "watched_from": stays[0][0][0] if stays else np.nan,
        "watched_to": close if last_state == "alive" else last_day,
        "stays": len(stays),
    }


def _fate(stays: list[Stay], end: End | None, track: Track, close: int) -> dict[str, Any]:
    """What ended the last stay, or else what is known of a fish that had none."""
    last = stays[-1].end if stays else end
    if last:
        # An end on the day of entry comes before the fish is at risk.
        counted = bool(stays) and stays[-1].days[0] < last.day <= close
    elif stays:
        day, counted = int(stays[-1].days[-1]), stays[-1].days[0] < close
        last = End("alive", day, "heard") if day > close else End("silent", day, "silence")
    else:
        rule = "not heard inside after settling" if len(track.day) else "never heard"
        return {"fate": "unknown", "date": np.nan, "rule": rule, "counted": False}
    return {"fate": last.state, "date": last.day, "rule": last.rule, "counted": bool(counted)}
