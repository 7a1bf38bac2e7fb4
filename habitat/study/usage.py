"""The [usage] section: each estuary against the coast, for each species."""

from collections.abc import Collection
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from habitat.errors import InputError, suggestion, within
from habitat.study.account import Account, Chapter, Plot
from habitat.study.regions import Regions, dropped_regions
from habitat.study.usage_schema import KeySection, UsageSection, UsageSurveySection
from habitat.surveys import Column, Survey, read_survey
from habitat.surveys.filters import filter_rows
from habitat.tables import read_table
from habitat.usage import estimate_usage, findings, usage_trend, young
from habitat.usage.findings import Series
from habitat.usage.tows import Tows

_STAGE = "Pairing tows"
_SURVEY_COLUMNS = ("date", "year", "month", "latitude", "longitude", "tow", "species", "catch")
_KEY_COLUMNS = ("date", "year", "month", "species", "length", "age")
_CAPTIONS = {
    "usage": "Usage in {}: the estuary's share of the catch in paired tows, with 95% intervals. "
    "The line is the trend, dashed if its slope could be zero. Open points are rough, and a cross "
    "marks a year with no estimate. Only changes have meaning, as the gears differ.",
    "usage_resamples": "How usage in {} varies with the pairing: the median, the middle half and "
    "the middle 95% of the resamples. This spread is only a part of the uncertainty.",
}


def run_usage(section: UsageSection, account: Account) -> pd.DataFrame:
    """Stage the usage tables and add their chapter. Returns the table `usage`."""
    account.record["usage"] = {"seed": section.seed, "resamples": section.resamples, "surveys": {}}
    coast = _read(section.coast, "coast", section.species, account)
    estuaries = {
        name: _read(each, f"estuaries.{name}", section.species, account)
        for name, each in section.estuaries.items()
    }
    results, wanted = list[Series](), list(product(estuaries, section.species))
    for estuary, species in wanted:
        account.progress(_STAGE, len(results), len(wanted))
        with within(f"usage.estuaries.{estuary}"):
            usage = estimate_usage(
                estuaries[estuary][species],
                coast[species],
                resamples=section.resamples,
                seed=section.seed,
                names=(estuary, species),
            )
        results.append(series := Series(estuary, species, usage, usage_trend(usage.table)))
        _say(account, findings.unpaired_years(series), findings.cautions(series))
    account.progress(_STAGE, len(results), len(wanted))
    account.record["usage"]["series"] = list(map(_describe, results))
    account.add_tables(tables := _tables(results))
    account.chapters.append(_chapter(section, results))
    return tables["usage"]


def _say(account: Account, notes: list[str], cautions: list[str]) -> None:
    account.announce(notes)
    account.caution(cautions)


def _read(
    section: UsageSurveySection, name: str, species: list[str], account: Account
) -> dict[str, pd.DataFrame]:
    """Each species' tows in one survey, ready to pair."""
    notes: list[str] = []
    with within(f"usage.{name}"):
        survey = _read_survey(section, species)
        account.keep(*survey.notes)
        regions = Regions.of(section.regions, survey, notes) if section.regions else None
        tows = {each: _start(section, name, survey, each) for each in species}
        _remove_young(section, survey, tows, account)
        for each in tows.values():
            each.round_counts()
            if regions:
                _screen(each, regions)
    notes += [f"{len(rows):,} rows were left out ({why})." for why, rows in survey.dropped.items()]
    account.announce([f"{section.path.name} ({name}): {note}" for note in notes])
    for each in tows.values():
        _say(account, each.notes, each.cautions)
    paths = [section.path, section.regions.path if section.regions else None]
    account.inputs += [path for path in paths if path and path not in account.inputs]
    account.record["usage"]["surveys"][name] = {
        "read": survey.rows_read,
        "tows": len(survey.tows),
        "dropped_rows": survey.dropped,
        "species": {key: each.record | {"used": len(each.table)} for key, each in tows.items()},
    }
    return {key: each.table for key, each in tows.items()}


def _columns(section: UsageSurveySection | KeySection, used: Collection[str]) -> dict[str, Column]:
    known = sorted({*used, *section.keep})
    if unused := sorted(section.columns.keys() - set(known)):
        raise InputError(
            f'[survey.columns] has the key "{unused[0]}", which nothing uses. '
            f"{suggestion(unused[0], known)} Otherwise remove it."
        )
    return {name: Column(each.name, each.units) for name, each in section.columns.items()}


def _read_survey(section: UsageSurveySection, species: list[str]) -> Survey:
    region = section.regions.column if section.regions else None
    labels = list(filter(None, (section.station, region)))
    measure = (section.young.age or section.young.length) if section.young else None
    is_monthly = section.young and any(each.months for each in section.young.cutoffs)
    return read_survey(
        section.path,
        species=species,
        covariates=["year", "month"] if is_monthly else ["year"],
        labels=labels,
        columns=_columns(section, [*_SURVEY_COLUMNS, *species, *labels, *filter(None, [measure])]),
        months=section.months,
        keep=section.keep,
        table_format=section.table_format,
    )


def _start(section: UsageSurveySection, name: str, survey: Survey, species: str) -> Tows:
    sources = {"year": "year", "station": section.station, "catch": species}
    table = pd.DataFrame({ours: survey.tows[each] for ours, each in sources.items() if each})
    tows = Tows(f"{section.path.name} ({name}), {species}", table)
    tows.drop_incomplete()
    if not section.round_counts:
        tows.refuse_fractions()
    if section.station and not 1 < tows.table["station"].nunique() < len(tows.table):
        raise InputError(
            f'{section.path.name}, column "{section.station}": a station effect needs several '
            "stations that are visited again. Remove station, or name another column."
        )
    return tows


def _remove_young(
    section: UsageSurveySection, survey: Survey, tows: dict[str, Tows], account: Account
) -> None:
    if (rule := section.young) is None:
        return
    measure, columns = rule.age or rule.length or "", _columns(section, section.columns)
    expected = [measure, *(each.name for each in columns.values())]
    table = read_table(section.path, expected=expected, table_format=section.table_format)
    aged = _read_key(rule.key, list(tows), account) if rule.key else None
    for species, each in tows.items():
        fish = young.read_fish(table, survey, species, measure, columns)
        if aged:
            each.remove_by_key(fish, aged[species])
        elif rule.cutoffs:
            own = [(c.below, c.months) for c in rule.cutoffs if species in (c.species or [species])]
            each.remove_by_cutoffs(fish, young.monthly_cutoffs(own))
        else:
            each.remove_young(fish, young.by_age)
    account.announce(table.notes)


def _read_key(section: KeySection, species: list[str], account: Account) -> dict[str, pd.DataFrame]:
    try:
        columns = _columns(section, [*_KEY_COLUMNS, *species])
        expected = ["length", "age", *(each.name for each in columns.values())]
        whole = read_table(section.path, expected=expected, table_format=section.table_format)
        table, dropped = filter_rows(whole, columns, section.months, section.keep, None)
        aged = {each: young.read_aged(table, each, columns) for each in species}
    except InputError as error:
        raise InputError(str(error).replace("[survey", "[survey.young.key")) from error
    for reason, rows in dropped.items():
        table.note(f"{section.path.name}: {len(rows):,} aged fish were left out ({reason}).")
    account.announce(table.notes)
    account.inputs += [] if section.path in account.inputs else [section.path]
    return aged


def _screen(tows: Tows, regions: Regions) -> None:
    own = Regions(regions.section, regions.of_tow[tows.table.index])
    dropped = dropped_regions(own.screen(tows.table, "catch")[1])
    tows.record["uninformative_regions"] = dropped
    tows.drop(own.of_tow.isin(dropped), f"uninformative region: {', '.join(dropped)}")


def _describe(series: Series) -> dict[str, Any]:
    return {
        "estuary": series.estuary,
        "species": series.species,
        "estuary_only_years": series.usage.estuary_only_years,
        "coast_only_years": series.usage.coast_only_years,
        "unconverged_fits": int((~series.usage.fits["converged"]).sum()),
    }


def _tables(results: list[Series]) -> dict[str, pd.DataFrame]:
    years = {(each.estuary, each.species): each.usage.table for each in results}
    usage = pd.concat(years, names=["estuary", "species"]).reset_index(["estuary", "species"])
    trends = pd.DataFrame(
        {"estuary": each.estuary, "species": each.species} | each.trend._asdict()
        for each in results
    )
    return {"usage": usage.reset_index(drop=True), "usage_trends": trends.drop(columns="line")}


def _draw(kind: str, results: list[Series]) -> Any:
    from habitat.report.usage import plot_resamples, plot_usage

    return plot_usage(results) if kind == "usage" else plot_resamples(results)


def _chapter(section: UsageSection, results: list[Series]) -> Chapter:
    plots = [
        Plot(
            f"{kind}_{number}",
            caption.format(estuary),
            partial(_draw, kind, [each for each in results if each.estuary == estuary]),
        )
        for number, estuary in enumerate(section.estuaries, 1)
        for kind, caption in _CAPTIONS.items()
    ]
    surveys = [section.coast, *section.estuaries.values()]
    methods = findings.methods(
        section.resamples,
        section.seed,
        young=any(each.young for each in surveys),
        regions=any(each.regions for each in surveys),
        stations=any(each.station for each in surveys),
    )
    return Chapter("Relative estuarine usage", list(map(findings.finding, results)), plots, methods)
