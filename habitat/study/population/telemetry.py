"""Running [telemetry]."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from habitat.errors import InputError, suggestion, within
from habitat.population.estimation import Fit
from habitat.population.histories import CENSORED, STATES, Histories
from habitat.population.telemetry import Thermal, estimate_tables, fit_telemetry
from habitat.report.estimates import plot_estimates
from habitat.study.account import Account, Chapter, Plot
from habitat.study.population.fits import choose, doubts, overview
from habitat.study.population.rows import Rows, rows_of
from habitat.study.population.schema import DataSection
from habitat.study.population.tags_schema import TelemetrySection

_STAGE = "Fitting telemetry"
_MOST_DAYS = 20 * 366
_LONG_SILENCE_DAYS = 31
_NAMES = {"M": "Natural mortality", "F": "Fishing mortality", "E": "Emigration"}
_METHODS = (
    "Telemetry was fitted by a multistate model with staggered entry, by maximum likelihood, with "
    "unseen harvests summed out. It takes every natural death and emigration to be seen."
)


def run_telemetry(section: TelemetrySection, account: Account) -> None:
    """Fit a model for each form of M, and report the one with the lowest AIC."""
    histories = _read_histories(section, account)
    thermal = (
        _read_thermal(section.temperature, histories, account) if section.temperature else None
    )
    forms = list(dict.fromkeys(section.mortality_by)) or ["temperature" if thermal else "constant"]
    others = {
        "F": section.fishing_by,
        "E": section.emigration_by,
        "detection": section.detection_by,
    }
    fits: dict[str, Fit] = {}
    thermals: dict[str, Thermal | None] = {
        form: thermal if form == "temperature" else None for form in forms
    }
    for form in forms:
        account.progress(_STAGE, len(fits), len(forms))
        groups = {name: _groups(histories, by) for name, by in {"M": form, **others}.items()}
        fits[form] = fit_telemetry(histories, groups, thermals[form], section.starts, section.seed)
    account.progress(_STAGE, len(fits), len(forms))
    with within("telemetry"):
        chosen, models = choose(fits)
    tables = estimate_tables(fits[chosen], histories, thermals[chosen]) | {
        "telemetry_models": models
    }
    account.add_tables(tables)
    account.caution([f"Telemetry: {each}" for each in doubts(fits, chosen, section.starts)])
    findings = list(_findings(histories, tables))
    account.chapters.append(Chapter("Telemetry", findings, list(_plots(tables)), _METHODS))


def _groups(histories: Histories, by: str) -> list[str]:
    return list(histories.dates.strftime({"step": "%Y-%m-%d", "month": "%Y-%m"}.get(by, "all")))


def _read_histories(section: TelemetrySection, account: Account) -> Histories:
    with rows_of(section, "telemetry", ["fish", "date", "state", "site"], account) as rows:
        words = {state: [state] for state in (*STATES, CENSORED)} | dict(section.states.items())
        columns = {
            "fish": rows.labels("fish"),
            "date": rows.dates("date"),
            "state": rows.meanings("state", words, "states"),
        }
        records = rows.complete(
            columns
            | {"site": rows.labels("site") if rows.has("site") else pd.Series("", rows.index)}
        )
        records = records.assign(ends=records["state"] != "alive").sort_values(
            ["date", "ends"], kind="stable"
        )
        last_days = _last_days(rows, records, section.last_date)
        records = _in_order(rows, records[records.index.isin(rows.index)])
        # A fish that comes back after emigrating enters anew.
        is_first = records.groupby("fish")["ends"].shift(fill_value=True)
        records["stay"] = (
            records["fish"] + " " + is_first.groupby(records["fish"]).cumsum().astype(str)
        )
        entered = records.groupby("stay")["date"].transform("first")
        is_brief = (
            (records["ends"] & (records["date"] == entered))
            .groupby(records["stay"])
            .transform("any")
        )
        rows.drop(is_brief, "a stay that ends on its first day, before it is at risk")
        return Histories.of(records[~is_brief], section.step_days, last_days)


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
        last[site] = pd.Timestamp(day)
    if days := [
        f"{site} {day:%Y-%m-%d}".strip() for site, day in last.items() if site not in (given or {})
    ]:
        rows.note(
            f"the watch is taken to end with the last record ({', '.join(days)}). "
            "If not, set last_date."
        )
    rows.drop(records["date"] > records["site"].map(last), "after last_date")
    if (last.max() - records["date"].min()).days > _MOST_DAYS:
        raise InputError(
            f"{rows.name} runs from {records['date'].min():%Y} to {last.max():%Y}. Check its dates."
        )
    return last


def _in_order(rows: Rows, records: pd.DataFrame) -> pd.DataFrame:
    """A receiver goes on hearing a dead fish, but no dead fish is alive again."""
    rows.refuse(
        "state",
        ~records["fish"].duplicated() & records["ends"],
        'is a fish\'s first record. Add its release, as "alive".',
    )
    before = records.groupby("fish")["state"].shift()
    is_repeat = records["ends"] & (records["state"] == before)
    rows.drop(is_repeat, "an end that is already recorded")
    rows.refuse(
        "state",
        before.isin(["dead", "harvested"]) & ~is_repeat,
        "comes after that fish's death. Correct one of the two.",
    )
    is_away = records["ends"] & before.isin(["emigrated", CENSORED])
    rows.drop(is_away, "an end after the fish had left the study")
    moved = (before == "alive") & (records["site"] != records.groupby("fish")["site"].shift())
    rows.refuse(
        "fish", moved, 'changes site. Add a record of it as "emigrated" or "censored" first.'
    )
    return records[~(is_repeat | is_away)]


def _read_thermal(section: DataSection, histories: Histories, account: Account) -> Thermal:
    """Daily means, by site if the table has sites."""
    with rows_of(
        section, "telemetry.temperature", ["date", "temperature", "site"], account
    ) as rows:
        has_sites = rows.has("site") and histories.sites != [""]
        columns = {"date": rows.dates("date"), "temperature": rows.variable("temperature")}
        table = rows.complete(
            columns | {"site": rows.labels("site") if has_sites else pd.Series("", rows.index)}
        )
        means = table.pivot_table("temperature", "date", "site")
        sites, is_needed = histories.sites, histories.fish_days() > 0
        by_day = means.reindex(
            index=histories.days, columns=sites if has_sites else [""] * len(sites)
        )
        daily = by_day.to_numpy().reshape(is_needed.shape)
        if len(gaps := np.argwhere((is_needed & np.isnan(daily)).reshape(by_day.shape))):
            first = f"{histories.days[gaps[0, 0]]:%Y-%m-%d} {sites[gaps[0, 1]]}".strip()
            raise InputError(
                f"{rows.name} has no temperature on {len(gaps):,} of the days with fish at risk, "
                f"the first being {first}. Fill them in."
            )
        return Thermal(np.where(is_needed, daily, np.nan))


def _findings(histories: Histories, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    counts, models = histories.counts(), tables["telemetry_models"]
    yield (
        f"In {histories.seen.shape[1]:,} stays, {counts['dead'].sum():,} fish died naturally and "
        f"{counts['emigrated'].sum():,} emigrated."
    )
    if len(models) > 1:
        yield (
            f'AIC chose mortality_by = "{models["model"][0]}", with weight '
            f"{models['weight'][0]:.2f}."
        )
    for quantity, rows in tables["telemetry_rates"].groupby("quantity", sort=False):
        subject = (
            f"{_NAMES[str(quantity)]} a day"
            if quantity in _NAMES
            else "The chance of detection in a step"
        )
        yield f"{subject} is {overview(rows)}."
    if len(slope := tables["telemetry_parameters"].query("quantity == 'slope'")):
        yield f"Each degree warmer changes the logit of daily M by {overview(slope)}."


def _plots(tables: Mapping[str, pd.DataFrame]) -> Iterator[Plot]:
    rates = tables["telemetry_rates"]
    names = {key: f"{name} a day" for key, name in _NAMES.items()} | {
        "detection": "Chance of detection"
    }
    rates = rates.assign(date=pd.to_datetime(rates["date"]), quantity=rates["quantity"].map(names))
    yield Plot(
        "telemetry_rates",
        "Each step's rates, with 95% intervals. A hollow dot is at a bound, as when no fish died.",
        partial(plot_estimates, rates, "Telemetry", "date", "", ["quantity"]),
    )
    if "telemetry_temperature" in tables:
        yield Plot(
            "telemetry_temperature",
            "Natural mortality on a day of each mean temperature, with its 95% interval.",
            partial(
                plot_estimates,
                tables["telemetry_temperature"],
                "Natural mortality and temperature",
                "temperature",
                "M a day",
            ),
        )
