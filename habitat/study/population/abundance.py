"""Running [abundance_index]."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from habitat.errors import InputError, within
from habitat.findings import Finding
from habitat.population.abundance import Index, standardise
from habitat.report.estimates import plot_estimates
from habitat.study.account import Account, Chapter, Plot
from habitat.study.columns import declared_columns
from habitat.study.population import years
from habitat.study.population.life_schema import AbundanceSection
from habitat.study.population.statements import Statement, tabulate
from habitat.surveys import read_survey

_MANY_ZEROS = 0.1
_CODE = r"-99+([.,][09]+)?"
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
        indices = {
            (species, data_set): _index(rows, species, data_set, section, account)
            for data_set, rows in sets
            for species in section.species
        }
    parts, said = [], []
    for (species, data_set), index in indices.items():
        labels = {"species": species, "data_set": data_set}
        parts.append(pd.DataFrame(labels, index.table.index).join(index.table))
        name = _name(species, data_set)
        said += [each.labelled(**labels) for each in statements(index, name, len(indices))]
    table = pd.concat(parts, ignore_index=True)
    compared = tabulate(said, ["species", "data_set", *years.COLUMNS])
    compared = compared.astype({"year": "Int64", "against": "Int64"})
    account.add_tables({"abundance_index": table, "abundance_comparisons": compared})
    methods = f"{_METHODS[section.method]} Its factors are {', '.join(['year', *section.factors])}."
    findings = [each.sentence for each in said]
    account.chapters.append(Chapter("Abundance", findings, [_plot(table)], methods))


def _plot(table: pd.DataFrame) -> Plot:
    rows = table.assign(
        estimate=table["index"], lower=table["robust_lower"], upper=table["robust_upper"]
    )
    unit, by = "Catch per unit effort", ["species", "data_set"]
    caption = "Standardised catch per unit effort, with robust 95% intervals."
    caption += " A year with no catch is at 0." * bool((table["flag"] != "").any())
    draw = partial(plot_estimates, rows, "Abundance index", "year", unit, by)
    return Plot("abundance_index", caption, draw)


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
    for name in () if "missing" in section.model_fields_set and not section.missing else labels:
        if len(codes := tows.loc[tows[name].astype(str).str.fullmatch(_CODE), name]):
            raise InputError(
                f'{section.path.name}, {name}, row {codes.index[0]}: "{codes.iloc[0]}" looks like '
                "a code. If so, list it in missing. If the table has none, set missing = []."
            )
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


def _name(species: str, data_set: object) -> str:
    return species if data_set is None else f"{species} in {data_set}"


def _index(
    tows: pd.DataFrame, species: str, data_set: object, section: AbundanceSection, account: Account
) -> Index:
    about = f"Abundance of {_name(species, data_set)}"
    rows = tows[["year", "effort", *section.factors]].assign(catch=tows[species]).dropna()
    try:
        index = standardise(rows, section.factors, section.method)
    except InputError as error:
        raise InputError(f"{about}: {error}") from error
    unknown = [f"{len(tows) - len(rows):,} rows have no catch recorded, and are left out."]
    account.announce(
        [f"{about}: {each}" for each in index.notes + unknown * (len(rows) < len(tows))]
    )
    if section.method == "lognormal" and (zeros := (rows["catch"] == 0).mean()):
        remark = f"{about}: {zeros:.1%} of the catches are zero, and are left out."
        advice = f'{remark} That hides changes in how often it is caught; use "negative_binomial".'
        account.caution([advice]) if zeros > _MANY_ZEROS else account.announce([remark])
    if section.method != "lognormal" and (fractions := np.count_nonzero(rows["catch"] % 1)):
        account.caution(
            [
                f"{about}: {fractions:,} catches are not whole numbers. The negative binomial is "
                "for counts, and on weights or rates its results depend on their unit. Give counts "
                'and effort, or use method = "lognormal".'
            ]
        )
    return index


def statements(index: Index, name: str, count: int) -> Iterator[Statement]:
    """The years with no catch of `name`, and how the years differ. There are `count` indices."""
    table = index.table
    is_empty = (table["index"] == 0).to_numpy()
    for row in table[is_empty].to_dict("records"):
        fact = f"The index of {name} is 0 in {row['year']}, with no catch in {row['tows']:,} tows"
        yield Statement(
            Finding(0, row["robust_lower"], row["robust_upper"], None),
            fact,
            f"how scarce {name} was in {row['year']}, when its index is 0, with no catch in "
            f"{row['tows']:,} tows",
            {"quantity": "no catch", "year": row["year"]},
        )
    series = years.Yearly(f"the index of {name}", index.years, index.logs, index.is_empty)
    yield from years.yearly_statements(series, count, has_zeros=bool(is_empty.any()))
