"""Young of the year, taken out of a table with a row for each tow, species and length or age."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.surveys import Survey
from habitat.surveys.age_length_key import AgeKey
from habitat.surveys.catches import is_named
from habitat.surveys.columns import Columns, name_in_file, require_header
from habitat.surveys.plausibility import NumericColumn, check_no_codes
from habitat.surveys.selection import SurveyRows
from habitat.tables import Table

BIN_MM = 5
Rule = Callable[[pd.DataFrame], "pd.Series[float]"]
"""From rows of fish (`measure`, `count`, `month`), the share of each that is young; else NaN."""


class Removal(NamedTuple):
    """Each tow's count of older fish (NaN if unknown), and totals of fish."""

    older: "pd.Series[float]"
    caught: float
    removed: float
    apportioned: float


def read_fish(rows: SurveyRows, survey: Survey, species: str, measure: str) -> pd.DataFrame:
    """Of the rows that `survey` kept, those with `species`: tow, count, month and the `measure`."""
    table, form, columns, tow = rows.catches, rows.form, rows.columns, rows.tow_of_catch
    if form is None:
        raise InputError(
            f"{table.path.name} has a column for {species}, but removing young of the year needs a "
            "row for each tow, species and length or age. Give such a table, or remove young."
        )
    table = table.subset(is_named(table, form.species, name_in_file(species, columns)))
    table = table.subset(table.numbers(form.catch) > 0)
    fish = pd.DataFrame({"tow": tow[table.rows], "count": table.numbers(form.catch)})
    fish["measure"] = _measures(table, measure, columns)
    fish["month"] = fish["tow"].map(survey.tows["month"]) if "month" in survey.tows else np.nan
    return fish


def read_aged(
    table: Table, species: str, columns: Columns, counts: "pd.Series[float]"
) -> pd.DataFrame:
    """The `length`, `age` and `count` of the rows of `species` that have all, and any fish."""
    header = require_header(table, "species", columns)
    table = table.subset(is_named(table, header, name_in_file(species, columns)))
    aged = pd.DataFrame({name: _measures(table, name, columns) for name in ("length", "age")})
    aged["count"] = counts[aged.index]
    if lacking := aged.isna().any(axis="columns").sum():
        table.note(
            f"{table.path.name}: left out {lacking:,} rows of {species} with no length, age or "
            "count."
        )
    return aged[aged["count"] > 0].dropna()


def by_age(fish: pd.DataFrame) -> "pd.Series[float]":
    """Fish under one year old are young."""
    return (fish["measure"] < 1).astype(float).where(fish["measure"].notna())


def by_cutoff(cutoffs: Mapping[int, float], fish: pd.DataFrame) -> "pd.Series[float]":
    """Fish shorter than their month's cut-off are young. In other months none are."""
    below = fish["month"].map(dict.fromkeys(range(1, 13), 0.0) | dict(cutoffs))
    if len(cutoffs) == 12 and len(set(cutoffs.values())) == 1:
        below = below.fillna(cutoffs[1])
    is_known = (fish["measure"].notna() & below.notna()) | (below == 0)
    return (fish["measure"] < below).astype(float).where(is_known)


def by_key(aged: pd.DataFrame, fish: pd.DataFrame) -> "pd.Series[float]":
    """The share of young among the `aged` fish of the same bin, or else of the nearest bin."""
    shares = AgeKey.from_aged_fish(aged, BIN_MM).shares(fish["measure"].dropna())
    return shares.reindex(columns=[0], fill_value=0.0)[0].reindex(fish.index)


def key_gaps(aged: pd.DataFrame, fish: pd.DataFrame) -> tuple[float, float]:
    """How many fish are in a bin with no aged fish; and the share beyond all the aged lengths."""
    measured = fish.dropna(subset="measure")
    bins, known = measured["measure"] // BIN_MM, aged["length"] // BIN_MM
    beyond = measured["count"][~bins.between(known.min(), known.max())].sum()
    return measured["count"][~bins.isin(known)].sum(), beyond / (measured["count"].sum() or 1)


def remove_young(catch: "pd.Series[float]", fish: pd.DataFrame, rule: Rule) -> Removal:
    """Each tow's `catch` less its young. Unmeasured fish are split as the tow's measured ones."""
    young = rule(fish)
    measured = fish["count"].where(young.notna(), 0).groupby(fish["tow"]).sum()
    kept = (fish["count"] * (1 - young)).groupby(fish["tow"]).sum()
    older = catch * (kept / measured).reindex(catch.index, fill_value=1.0)
    known = older.notna()
    caught = catch[known].sum()
    apportioned = caught - measured.reindex(catch.index[known]).sum()
    return Removal(older.round(6), caught, caught - older.sum(), apportioned)


def monthly_cutoffs(entries: Sequence[tuple[float, Sequence[int] | None]]) -> dict[int, float]:
    """The cut-off of each month, from entries of a length and its months (None for all)."""
    cutoffs: dict[int, float] = {}
    for below, months in entries:
        for month in months or range(1, 13):
            if cutoffs.setdefault(month, below) != below:
                raise InputError(
                    f"month {month} has two cut-offs, {cutoffs[month]:g} and {below:g}. "
                    "Give each cut-off its own species or months."
                )
    return cutoffs


def _measures(table: Table, name: str, columns: Columns) -> "pd.Series[float]":
    header = require_header(table, name, columns)
    values = table.numbers(header)
    if (wrong := (values < 0) | np.isinf(values)).any():
        value = values[wrong].iloc[0]
        raise InputError(
            f"{table.place(header)}, row {wrong.idxmax()}: {value:g} is no length or age. "
            f"If it stands for a missing value, set missing = [{value:g}]."
        )
    check_no_codes(NumericColumn(table, "measure", header, values, values))
    return values
