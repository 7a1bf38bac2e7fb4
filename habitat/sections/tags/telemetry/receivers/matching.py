"""Which fish each detection belongs to, and at which station it was heard."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.errors import InputError, suggestion
from habitat.sections.tags.telemetry.receivers.codes import Code, by_number
from habitat.sections.tags.telemetry.receivers.detections import Detections
from habitat.tables.sheet import name_key

_UNLISTED, _EARLY = -1, -2


def day_numbers(dates: "pd.Series[pd.Timestamp]") -> Array:
    """Days since 1970, with infinity for no date."""
    return np.asarray((dates - pd.Timestamp(0)).dt.days.astype(float).fillna(np.inf))


def stations_of(places: pd.DataFrame) -> Array:
    """The station of each place. A row without one has its receiver's, if that has only one."""
    serial = places["receiver"].map(_serial)
    spelt = places["station"].groupby(places["station"].map(name_key)).transform("first")
    named = spelt[spelt != ""].groupby(serial)
    of_receiver = named.first()[named.nunique() == 1]
    spelling = places["receiver"].groupby(serial).transform("first")
    fallback = serial.map(of_receiver).astype(object).fillna(spelling)
    return spelt.where(spelt != "", fallback).to_numpy(object)


def gates_among(places: pd.DataFrame, stations: Array, gates: Sequence[str]) -> Array:
    """Which places are gates, by the name of their station or of their receiver."""
    is_gate = np.zeros(len(places), bool)
    names = [
        {name_key(station), name_key(receiver), _serial(receiver)} - {""}
        for station, receiver in zip(stations, places["receiver"], strict=True)
    ]
    for gate in gates:
        key = name_key(gate)
        matches = [key in own or any(fnmatchcase(each, key) for each in own) for own in names]
        if not any(matches):
            raise InputError(
                f'gates names "{gate}", which heard nothing. {suggestion(gate, sorted(stations))}'
            )
        is_gate |= matches
    if is_gate.all():
        raise InputError("gates names every station. Leave out those inside the study area.")
    return is_gate


def _serial(receiver: str) -> str:
    """VUE writes VR2W-109924 for what others call 109924."""
    model, _, number = name_key(receiver).rpartition("-")
    return number if model.startswith(("vr", "hr", "nextrak")) else name_key(receiver)


def owners(
    detections: Detections, releases: pd.DataFrame, name: str, dropped: Counter[str]
) -> Array:
    """Each detection's position in the `releases`, or a negative number if it is none of theirs.

    A code belongs to the last fish that was released with it. `name` is the releases' file.
    """
    code, day = (detections.rows[each].to_numpy() for each in ("code", "day"))
    users = _users(detections, releases, name)
    released, owner = day_numbers(releases["date"]), np.full(len(code), _UNLISTED)
    order = np.argsort(code, kind="stable")
    bounds = np.searchsorted(code[order], np.arange(len(detections.codes) + 1))
    for position, each in enumerate(detections.codes):
        if each in users:
            own = order[bounds[position] : bounds[position + 1]]
            latest = np.searchsorted(released[users[each]], day[own], side="right")
            owner[own] = np.append(_EARLY, users[each])[latest]
    strangers = {detections.codes[each] for each in np.unique(code[owner == _UNLISTED])}
    reason = f"codes that are not in the releases ({len(strangers):,} of them)"
    dropped[reason] += int((owner == _UNLISTED).sum())
    dropped["before the release"] += int((owner == _EARLY).sum())
    return owner


def _users(detections: Detections, releases: pd.DataFrame, name: str) -> dict[Code, list[int]]:
    """For each code that was heard, the positions of the releases that have it."""
    heard, counts = by_number(detections.codes), Counter[Code]()
    for code, count in zip(detections.codes, np.bincount(detections.rows["code"]), strict=True):
        counts[code] += int(count)
    users: dict[Code, list[int]] = {}
    for position, (row, codes) in enumerate(zip(releases["row"], releases["codes"], strict=True)):
        for code in codes:
            matches = [each for each in heard.get(code.number, []) if each.agrees_with(code)]
            fullest = max(matches, key=lambda each: (len(each.space), counts[each]), default=code)
            rivals = [each for each in matches if not each.agrees_with(fullest)]
            if rival := next((each for each in rivals if counts[each] > 1), None):
                raise InputError(
                    f"{name}, row {row}: the transmitter {code} could be {fullest} or {rival}, "
                    "which were both heard. Write it in full, or add a column code_space."
                )
            for each in matches:
                if each not in rivals and position not in users.setdefault(each, []):
                    users[each].append(position)
    for code, positions in users.items():
        own = releases.iloc[positions]
        if len(twins := own[own["date"].duplicated(keep=False)]):
            raise InputError(
                f"{name}, rows {twins['row'].iloc[0]} and {twins['row'].iloc[1]}: two fish have "
                f"the transmitter {code} on the same date. Correct one."
            )
    return users


def near_misses(detections: Detections, codes: Sequence[Code]) -> list[tuple[Code, Code]]:
    """Those of the `codes` that were never heard, each with a code that has the same number."""
    heard = by_number(detections.codes)
    return [
        (code, heard[code.number][0])
        for code in codes
        if code.number in heard and not any(map(code.agrees_with, heard[code.number]))
    ]
