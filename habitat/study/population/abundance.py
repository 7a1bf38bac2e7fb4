"""Running [abundance_index]."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from habitat.errors import InputError, within
from habitat.population.abundance import standardise
from habitat.report.estimates import plot_estimates
from habitat.study.account import Account, Chapter, Plot
from habitat.study.columns import declared_columns
from habitat.study.population.life_schema import AbundanceSection
from habitat.surveys import read_survey
from niche_models import ModelError

_MANY_ZEROS = 0.1
_OF_A_SURVEY = ("date", "year", "month", "tow", "species", "catch")
_METHODS = {
    "lognormal": (
        "The abundance index is from a linear model of the log of catch per unit "
        "effort, without the zeros."
    ),
    "negative_binomial": (
        "The abundance index is from a negative binomial model of catch, with log "
        "effort as an offset."
    ),
}


def run_abundance(section: AbundanceSection, account: Account) -> None:
    """A model for each species and data set."""
    with within("abundance_index"):
        tows = _read(section, account)
        sets = tows.groupby(section.by) if section.by else [(None, tows)]
        parts = [
            _index(rows, species, name, section, account)
            for name, rows in sets
            for species in section.species
        ]
    table = pd.concat(parts, ignore_index=True)
    account.add_tables({"abundance_index": table})
    draw = partial(
        plot_estimates,
        table.rename(columns={"index": "estimate"}),
        "Abundance index",
        "year",
        "Catch per unit effort",
        ["species", "data_set"],
    )
    plot = Plot("abundance_index", "Standardised catch per unit effort, with 95% intervals.", draw)
    methods = f"{_METHODS[section.method]} Its factors are {', '.join(['year', *section.factors])}."
    account.chapters.append(Chapter("Abundance", list(_findings(table)), [plot], methods))


def _read(section: AbundanceSection, account: Account) -> pd.DataFrame:
    labels = [*section.factors, *filter(None, [section.by])]
    known = [*_OF_A_SURVEY, *section.species, *labels, *section.keep]
    survey = read_survey(
        section.path,
        species=section.species,
        covariates=["year"],
        labels=labels,
        columns=declared_columns(section.columns, known),
        effort=section.effort,
        months=section.months,
        keep=section.keep,
        table_format=section.table_format,
    )
    tows = survey.tows if section.effort else survey.tows.assign(effort=1.0)
    dropped = dict(survey.dropped)
    for name in ("year", "effort", *labels):
        if len(lacking := tows.index[tows[name].isna()]):
            dropped[f"no {name}"], tows = lacking.tolist(), tows.drop(lacking)
    account.keep(*survey.notes)
    account.announce(
        [
            f"{section.path.name}: left out {len(rows):,} rows for [abundance_index]: {why}."
            for why, rows in dropped.items()
        ]
    )
    account.note_table("abundance_index", section.path, survey.rows_read, dropped)
    return tows


def _index(
    tows: pd.DataFrame, species: str, data_set: object, section: AbundanceSection, account: Account
) -> pd.DataFrame:
    about = f"Abundance of {species}" + (f" in {data_set}" if section.by else "")
    rows = tows[["year", "effort", *section.factors]].assign(catch=tows[species]).dropna()
    try:
        table, notes = standardise(rows, section.factors, section.method)
    except (ModelError, InputError) as error:
        raise InputError(f"{about}: {error}") from error
    notes += [f"{len(tows) - len(rows):,} rows have no catch recorded, and are left out."] * (
        len(rows) < len(tows)
    )
    account.announce([f"{about}: {each}" for each in notes])
    if section.method == "lognormal" and (zeros := (rows["catch"] == 0).mean()):
        remark = f"{about}: {zeros:.1%} of the catches are zero, and are left out."
        advice = f'{remark} That hides changes in how often it is caught; use "negative_binomial".'
        account.caution([advice]) if zeros > _MANY_ZEROS else account.announce([remark])
    table.insert(0, "data_set", data_set if section.by else None)  # type: ignore[arg-type]
    table.insert(0, "species", species)
    return table


def _findings(table: pd.DataFrame) -> Iterator[str]:
    for _, rows in table.dropna(subset="index").groupby(
        ["species", "data_set"], dropna=False, sort=False
    ):
        low, *_, high = rows.sort_values("scaled").to_dict("records")
        of = low["species"] + (f" in {low['data_set']}" if pd.notna(low["data_set"]) else "")
        yield (
            f"The index of {of} is lowest in {low['year']}, at {low['scaled']:.2f} times its "
            f"mean, and highest in {high['year']}, at {high['scaled']:.2f}."
        )
