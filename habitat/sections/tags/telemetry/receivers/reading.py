"""From the releases and the detections to the model's histories."""

from collections import Counter
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.errors import InputError, suggestion, within
from habitat.population.telemetry.fates import Rules, is_lone
from habitat.population.telemetry.histories import Histories
from habitat.population.telemetry.searches import ENDS, IntervalFrom
from habitat.sections.common.context import RunContext
from habitat.sections.tags.telemetry.keys import DetectionsSection, TelemetrySection
from habitat.sections.tags.telemetry.reading import MOST_DAYS
from habitat.sections.tags.telemetry.receivers import cautions
from habitat.sections.tags.telemetry.receivers.detections import Detections, read_detections
from habitat.sections.tags.telemetry.receivers.following import follow
from habitat.sections.tags.telemetry.receivers.matching import (
    day_numbers,
    gates_among,
    near_misses,
    owners,
    stations_of,
)
from habitat.sections.tags.telemetry.receivers.releases import read_releases

_PLACE = "telemetry.detections"


class Inferred(NamedTuple):
    """The `histories`, each fish's row of `fates`, and why M or E cannot be stated, if so."""

    histories: Histories
    fates: pd.DataFrame
    doubts: dict[str, str]

    @property
    def unseen(self) -> list[str]:
        """The rates that no rule and no known fate could have shown, and so are no estimates."""
        return [name for name, doubt in self.doubts.items() if doubt != cautions.RESIDENTS]


def infer_histories(
    section: TelemetrySection, keys: DetectionsSection, context: RunContext
) -> Inferred:
    """Apply the rules of `keys`, and report what they left out and what hangs on them."""
    releases, notes = read_releases(section, keys.time_zone, context), list[str]()
    rules = Rules(keys.settle_days, int(keys.still_days), keys.away_days)
    margin = max(rules.still_days, rules.away_days if keys.gates else 0)
    with within(_PLACE):
        detections = read_detections(keys, notes)
        context.add_notes(notes)
        names, heard = _by_fish(detections, releases, keys, section.path.name)
        listening = _listening_days(heard)
        heard = _true_detections(heard, keys, detections.dropped, releases)
        _check_heard(heard, releases, detections)
    with within("telemetry"):
        listened = _last_days(section.last_date, releases, heard, listening, context)
        releases["listened"] = releases["site"].map(listened).fillna(listened.max())
        releases["audible"] = np.minimum(releases["listened"], day_numbers(releases["battery"]))
        for name, reason in {"listened": "last_date", "audible": "the battery's end"}.items():
            is_late = heard["day"].to_numpy() > releases[name].to_numpy()[heard["owner"]]
            heard = _without(heard, is_late, f"after {reason}", detections.dropped)
        records, fates, resters = follow(releases, heard, names, rules, margin)
        _report(keys, detections, len(heard), margin, context)
        _check_followed(records, fates, margin)
        closes = pd.to_datetime(listened[records["site"].unique()] - margin, unit="D").sort_index()
        _check_span(records, closes)
    exact: dict[str, IntervalFrom] = dict.fromkeys(ENDS, "day_before")
    given = {str(state): each for state, each in section.interval_from.items()}
    histories = Histories.of(records, section.step_days, closes, exact | given)
    codes = [code for each in releases.loc[releases["is_kept"], "codes"] for code in each]
    found = [
        *cautions.of_fates(fates, keys, resters),
        *cautions.of_releases(releases, near_misses(detections, codes)),
        *cautions.of_listening(listening, heard, names, histories, margin),
        *cautions.of_lone(detections.dropped, len(heard), keys),
        *cautions.of_dating(section, fates),
    ]
    context.add_cautions([f"Telemetry: {each}" for each in found])
    return Inferred(histories, fates, cautions.doubts(fates, keys, resters))


def _by_fish(
    detections: Detections, releases: pd.DataFrame, keys: DetectionsSection, name: str
) -> tuple[Array, pd.DataFrame]:
    """The stations' names, and every detection with its `owner`, `station` and `is_gate`."""
    stations, place = stations_of(detections.places), detections.rows["place"].to_numpy()
    names, numbers = np.unique(stations, return_inverse=True)
    if keys.still_days and len(names) < 2:
        raise InputError(
            f"Only {names[0]} heard anything, so no fish could be seen to move. Give the files of "
            "all the receivers, or set still_days = false."
        )
    return names, detections.rows.assign(
        owner=owners(detections, releases, name, detections.dropped),
        station=numbers[place],
        is_gate=gates_among(detections.places, stations, keys.gates)[place],
    )


def _listening_days(heard: pd.DataFrame) -> pd.DataFrame:
    """The days on which each station heard any tag twice, and so was surely listening."""
    distinct = heard.drop_duplicates(["station", "second"])
    counts = distinct.groupby(["station", "day"]).size()
    return (counts[counts > 1] if (counts > 1).any() else counts).reset_index()[["station", "day"]]


def _without(
    heard: pd.DataFrame, unwanted: Array, reason: str, dropped: Counter[str]
) -> pd.DataFrame:
    dropped[reason] += int(unwanted.sum())
    return heard[~unwanted]


def _true_detections(
    heard: pd.DataFrame, keys: DetectionsSection, dropped: Counter[str], releases: pd.DataFrame
) -> pd.DataFrame:
    """Repeats go first, or a false detection that was downloaded twice would vouch for itself."""
    heard = heard[heard["owner"] >= 0]
    is_other = ~releases["is_kept"].to_numpy()[heard["owner"]]
    heard = _without(heard, is_other, "fish that keep leaves out", dropped)
    heard = heard.sort_values(["owner", "station", "second"])
    is_repeat = heard.duplicated(["owner", "second", "station"]).to_numpy()
    heard = _without(heard, is_repeat, "repeats of another row", dropped)
    pair = heard.groupby(["owner", "station"]).ngroup().to_numpy()
    is_firm = ~is_lone(pair, heard["second"].to_numpy(), keys.lone_minutes)
    heard = heard.assign(is_firm=is_firm | (not keys.lone_minutes))
    heard = heard.sort_values(["owner", "second", "station"])
    if keys.lone_minutes:
        lone = is_lone(heard["owner"].to_numpy(), heard["second"].to_numpy(), keys.lone_minutes)
        heard = _without(heard, lone, cautions.LONE, dropped)
    return heard


def _check_heard(heard: pd.DataFrame, releases: pd.DataFrame, detections: Detections) -> None:
    if heard.empty:
        remedy = (
            f"The releases have codes such as {releases['codes'].iloc[0][0]}, and the detections "
            f"such as {detections.codes[0]}. Check the codes and the dates."
        )
        if detections.dropped[cautions.LONE]:
            remedy = "If the detections were thinned before, set lone_minutes = false."
        raise InputError(f"No detection is left ({_counted(detections.dropped)}). {remedy}")


def _last_days(
    given: date | dict[str, date] | None,
    releases: pd.DataFrame,
    heard: pd.DataFrame,
    listening: pd.DataFrame,
    context: RunContext,
) -> "pd.Series[Any]":
    """By site, the last day of listening: as `given`, or the last of any station that it uses."""
    used = heard[["owner", "station"]].drop_duplicates()
    ends = used["station"].map(listening.groupby("station")["day"].max())
    last = ends.groupby(releases["site"].to_numpy()[used["owner"]]).max()
    last = last.fillna(listening["day"].max())
    named = dict.fromkeys(last.index, given) if isinstance(given, date) else given or {}
    for site, day in named.items():
        if site not in (sites := set(releases["site"])):
            raise InputError(f'last_date names "{site}". {suggestion(site, sorted(sites))}')
        number = (day - date(1970, 1, 1)).days
        context.add_cautions(cautions.of_last_date(site, day, number - last.get(site, number)))
        last[site] = number
    guessed = pd.to_datetime(last.drop(list(named)), unit="D")
    if days := [f"{site} {day:%Y-%m-%d}".strip() for site, day in guessed.items()]:
        note = f"Listening is taken to end with the last detections of any tag ({', '.join(days)})."
        context.add_notes([f"{note} If not, set last_date."])
    return last


def _counted(dropped: Counter[str]) -> str:
    return "; ".join(f"{reason}: {count:,}" for reason, count in dropped.items() if count)


def _report(
    keys: DetectionsSection, detections: Detections, used: int, margin: int, context: RunContext
) -> None:
    settings = ", ".join(
        f"{name} = {str(getattr(keys, name)).lower()}"
        for name in ("lone_minutes", "settle_days", "still_days", "away_days")
        if keys.gates or name != "away_days"
    )
    left_out = f" Left out were {_counted(detections.dropped)}." * (used < detections.read)
    watch = f" Each watch ends {margin} days before the listening or the battery does."
    context.add_notes(
        [
            f"Of {detections.read:,} rows of detections, {used:,} are used.{left_out}",
            f"Fates follow the rules {settings}, with dates in {keys.time_zone}."
            + watch * bool(margin),
        ]
    )
    context.note_table(_PLACE, detections.read, {})
    context.record["tables_read"][_PLACE]["dropped_counts"] = dict(+detections.dropped)


def _check_followed(records: pd.DataFrame, fates: pd.DataFrame, margin: int) -> None:
    if records.empty:
        rules = _counted(Counter(fates["rule"]))
        raise InputError(
            f"No fish was heard alive inside the gates between settle_days after its release and "
            f"{margin} days before the listening or its battery ended ({rules}). Shorten "
            "settle_days or still_days, or check the dates."
        )


def _check_span(records: pd.DataFrame, closes: "pd.Series[Any]") -> None:
    if (closes.max() - records["date"].min()).days > MOST_DAYS:
        raise InputError(
            f"The detections run from {records['date'].min():%Y} to {closes.max():%Y}. Check the "
            "receivers' clocks, and set last_date."
        )
