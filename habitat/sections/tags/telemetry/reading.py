"""The tables of [telemetry]: the fish's records, and the daily temperatures."""

from collections.abc import Collection
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from habitat.errors import InputError, suggestion
from habitat.population.telemetry.fitting import Temperatures
from habitat.population.telemetry.histories import CENSORED, STATES, Histories
from habitat.population.telemetry.searches import ENDS
from habitat.sections.common.context import RunContext
from habitat.sections.common.keys import DataSection
from habitat.sections.common.rows import Rows, rows_of
from habitat.sections.tags.telemetry.keys import TelemetrySection

MOST_DAYS = 20 * 366
_LONG_SILENCE_DAYS = 31
_OF_RECEIVERS = ("transmitter", "tagname", "transmitter_id", "tag_id_code", "full id")
_INTERVALS = {
    "last_search": "the days since the site's search before",
    "last_detection": "the days since that fish was last heard",
    "day_before": "the day of its record",
}


def read_histories(section: TelemetrySection, context: RunContext) -> Histories:
    """The records, checked and cut into stays."""
    with rows_of(section, "telemetry", ["fish", "date", "state", "site", "count"], context) as rows:
        if not rows.has("state") and any(map(rows.has, _OF_RECEIVERS)):
            raise InputError(
                f"{rows.name} seems to hold receivers' detections or releases. Give the releases "
                "as path, and the detections as detections.path."
            )
        words = {state: [state] for state in (*STATES, CENSORED)} | dict(section.states.items())
        columns = {
            "fish": rows.labels("fish"),
            "date": rows.dates("date"),
            "state": rows.meanings("state", words, "states"),
            "site": rows.labels("site") if rows.has("site") else pd.Series("", rows.index),
        }
        records = rows.complete(columns)
        records = records.assign(count=_counts(rows, records["fish"], section)).loc[rows.index]
        records = records.assign(ends=records["state"] != "alive")
        records = records.sort_values(["date", "ends"], kind="stable")
        last_days = _last_days(rows, records, section.last_date)
        records = _in_order(rows, records[records.index.isin(rows.index)])
        # A fish that comes back after emigrating enters anew.
        is_first = records.groupby("fish")["ends"].shift(fill_value=True)
        number = is_first.groupby(records["fish"]).cumsum()
        records["stay"] = records["fish"] + " " + number.astype(str)
        entered = records.groupby("stay")["date"].transform("first")
        ends_at_once = records["ends"] & (records["date"] == entered)
        is_brief = ends_at_once.groupby(records["stay"]).transform("any")
        rows.drop(is_brief, "a stay that ends on its first day, before it is at risk")
        records = rows.expand(records[~is_brief], records["count"])
        records["stay"] += " " + records.groupby(level=0).cumcount().astype(str)
        given = {str(state): each for state, each in section.interval_from.items()}
        histories = Histories.of(records, section.step_days, last_days, given)
        if not histories.fish_days().any():
            raise InputError(
                f"{rows.name} follows no fish past its release. Add the later records."
            )
        _note_intervals(rows, histories, given)
        return histories


def _counts(rows: Rows, fish: "pd.Series[Any]", section: TelemetrySection) -> "pd.Series[float]":
    """How many fish share each history. Receivers' files count pings, which vary within a fish."""
    if not rows.has_counts:
        return rows.counts()
    written = rows.labels("count")
    differs = written.notna() & (written != written.groupby(fish).transform("first"))
    if differs.any() and "count" not in section.columns:
        rows.note(
            'the column "count" varies within a fish, so is no number of fish, and is not used.'
        )
        return pd.Series(1.0, rows.index)
    problem = "differs from an earlier row of that fish. count is how many fish share a history."
    rows.refuse("count", differs, problem)
    return rows.fish_counts(rows.counts().groupby(fish).transform("first"))


def _note_intervals(rows: Rows, histories: Histories, given: Collection[str]) -> None:
    for state in ENDS:
        if state not in given and (histories.stays["state"] == state).any():
            guess = histories.intervals[state]
            rows.note(
                f'a record of "{state}" is charged to {_INTERVALS[guess]}. If that is wrong, '
                f'change interval_from.{state} = "{guess}"'
            )


def _last_days(
    rows: Rows, records: pd.DataFrame, given: date | dict[str, date] | None
) -> "pd.Series[Any]":
    last = records.groupby("site")["date"].max()
    if isinstance(given, date):
        if len(last) > 1 and (pd.Timestamp(given) - last.min()).days > _LONG_SILENCE_DAYS:
            raise InputError(
                f"The records of {last.idxmin()} end long before last_date, so its fish would seem "
                f'harvested. Give a date for each site: last_date = {{ "{last.idxmin()}" = ... }}'
            )
        given = dict.fromkeys(last.index, given)
    for site, day in (given or {}).items():
        if site not in last:
            raise InputError(f'last_date names "{site}". {suggestion(site, last.index)}')
        if (silence := (pd.Timestamp(day) - last[site]).days) > _LONG_SILENCE_DAYS:
            rows.note(
                f"last_date ({f'{site} {day}'.strip()}) is {silence:,} days after the last record, "
                "so every fish still at large seems to have been harvested. Check that date."
            )
        last[site] = pd.Timestamp(day)
    guessed = last.drop(list(given or {}))
    if days := [f"{site} {day:%Y-%m-%d}".strip() for site, day in guessed.items()]:
        rows.note(
            f"the watch is taken to end with the last record ({', '.join(days)}). "
            "If not, set last_date."
        )
    rows.drop(records["date"] > records["site"].map(last), "after last_date")
    if (last.max() - records["date"].min()).days > MOST_DAYS:
        raise InputError(
            f"{rows.name} runs from {records['date'].min():%Y} to {last.max():%Y}. Check its dates."
        )
    return last


def _in_order(rows: Rows, records: pd.DataFrame) -> pd.DataFrame:
    """A receiver goes on hearing a dead fish, but no dead fish is alive again."""
    problem = 'is a fish\'s first record. Add its release, as "alive".'
    rows.refuse("state", ~records["fish"].duplicated() & records["ends"], problem)
    before = records.groupby("fish")["state"].shift()
    is_repeat = records["ends"] & (records["state"] == before)
    rows.drop(is_repeat, "an end that is already recorded")
    problem = "comes after that fish's death. Correct one of the two."
    rows.refuse("state", before.isin(["dead", "harvested"]) & ~is_repeat, problem)
    is_away = records["ends"] & before.isin(["emigrated", CENSORED])
    rows.drop(is_away, "an end after the fish had left the study")
    moved = (before == "alive") & (records["site"] != records.groupby("fish")["site"].shift())
    problem = 'changes site. Add a record of it as "emigrated" or "censored" first.'
    rows.refuse("fish", moved, problem)
    return records[~(is_repeat | is_away)]


def read_temperatures(
    section: DataSection, histories: Histories, context: RunContext
) -> Temperatures:
    """Daily means, by site if the table has sites."""
    names = ["date", "temperature", "site"]
    with rows_of(section, "telemetry.temperature", names, context) as rows:
        has_sites = rows.has("site") and histories.sites != [""]
        sites, is_needed = histories.sites, histories.fish_days() > 0
        days = histories.days[np.flatnonzero(is_needed.any(axis=2))]
        if not (is_unused := ~rows.dates("date").isin(days)).all():
            rows.drop(is_unused, "a day with no fish at risk")
        columns = {"date": rows.dates("date"), "temperature": rows.variable("temperature")}
        if not has_sites and rows.has("site"):
            _check_one_site(rows, columns["date"])
        columns["site"] = rows.labels("site") if has_sites else pd.Series("", rows.index)
        means = rows.complete(columns).pivot_table("temperature", "date", "site")
        by_day = means.reindex(histories.days, columns=sites if has_sites else [""] * len(sites))
        daily = by_day.to_numpy().reshape(is_needed.shape)
        if len(gaps := np.argwhere((is_needed & np.isnan(daily)).reshape(by_day.shape))):
            first = f"{histories.days[gaps[0, 0]]:%Y-%m-%d} {sites[gaps[0, 1]]}".strip()
            raise InputError(
                f"{rows.name} has no temperature on {len(gaps):,} of the days with fish at risk, "
                f"the first being {first}. Fill them in."
            )
        return Temperatures(np.where(is_needed, daily, np.nan))


def _check_one_site(rows: Rows, dates: "pd.Series[Any]") -> None:
    """The mean of several sites is the temperature that no fish met."""
    sites = rows.labels("site")
    if (sites.groupby(dates).nunique() > 1).any():
        names = sorted(sites.dropna().unique())
        raise InputError(
            f"{rows.name} has the temperatures of {len(names)} sites, but the fish have no site. "
            f'Give them a column site, or choose one: temperature.keep = {{ site = "{names[0]}" }}'
        )
