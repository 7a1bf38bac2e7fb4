"""The series of a [drivers] section, and which of them and of the covariates can be used."""

from pathlib import Path

import pandas as pd

from covariates.factors.standardising import why_unusable
from covariates.series import year_ranges
from habitat.errors import InputError
from habitat.sections.common.climate.tables import check_missing_codes
from habitat.sections.common.context import RunContext
from habitat.sections.drivers.keys import DriversSection
from habitat.surveys.plausibility import NumericColumn, find_codes, raise_if_codes
from habitat.tables import Table, read_table

_TIME_COLUMNS = ("year", "time")
_VALUE_COLUMNS = {"catch_curve": "z", "abundance_index": "index"}
_MOST_YEARS_LOST = 0.25


def read_series(section: DriversSection, context: RunContext) -> dict[str, pd.DataFrame]:
    """For each analysis by name, a column for each series, indexed by whole time steps."""
    if isinstance(section.series, Path):
        return {section.series.stem: _from_file(section.series, section, context)}
    if section.series == "usage":
        usage = _earlier_table(context, "usage", "a [usage] section")
        return {str(name): _by_species(rows, "usage") for name, rows in usage.groupby("estuary")}
    if section.series in _VALUE_COLUMNS:
        rows = _earlier_table(context, section.series, f"a [{section.series}] section")
        if rows["year"].isna().any():
            raise InputError(f'[drivers] series is "{section.series}", but that has no years.')
        labels = rows.filter(["species", "data_set"]).fillna("").agg(" ".join, axis="columns")
        named = rows.assign(species=labels.str.strip())
        series = _by_species(named, _VALUE_COLUMNS[section.series])
        # A year with no catch has an index of 0, which the user has no table to blank.
        if section.standardise == "log":
            series = positive_values(series, section.series, context)
        return {section.series: series}
    index = _earlier_table(context, "annual_hsi", "a [grid] and [species]")
    if index["year"].isna().any():
        if context.record["grid"]["time_step"] == "climatology":
            raise InputError('[drivers] series is "habitat", but a climatology has no years.')
        raise InputError(
            '[drivers] series is "habitat", but the grid has no time, so the index of '
            f"{index.loc[index['year'].isna(), 'species'].iloc[0]} has no years. "
            "Give a grid with years, or other series."
        )
    return {"habitat": _by_species(index[index["scenario"] == "baseline"], "hsi")}


def positive_values(series: pd.DataFrame, analysis: str, context: RunContext) -> pd.DataFrame:
    """With a gap, and a caution, for each value that has no logarithm."""
    for name, values in series.items():
        if len(years := values.index[values <= 0]):
            lacking = f'"{name}" has no logarithm in {year_ranges(years)}'
            context.add_cautions([f"Drivers ({analysis}): {lacking}, which is treated as a gap."])
    return series.where(series > 0)


def usable_columns(table: pd.DataFrame, kind: str, cautions: list[str]) -> pd.DataFrame:
    """The columns that can enter a model. Each that cannot gets a caution."""
    reasons = {name: reason for name in table if (reason := why_unusable(table[name]))}
    cautions += [f'the {kind} "{name}" {why}. It was left out.' for name, why in reasons.items()]
    return table.drop(columns=list(reasons))


def on_common_years(
    series: pd.DataFrame, covariates: pd.DataFrame, cautions: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables over the years that every covariate has, since AICc compares like with like.

    A covariate that would cost too many years is left out instead.
    """
    series = series.dropna(how="all")
    covariates = usable_columns(covariates.reindex(series.index), "covariate", cautions)
    complete = pd.Series(True, series.index)
    for name in covariates.count().sort_values(ascending=False, kind="stable").index:
        present = covariates[name].notna()
        lacking = f'the covariate "{name}" has no value in {_listed(series.index[~present])}'
        if (~(complete & present)).mean() > _MOST_YEARS_LOST:
            cautions.append(f"{lacking}. It was left out, to keep those years.")
            covariates = covariates.drop(columns=name)
        elif not present.all():
            cautions.append(f"{lacking}. Every model treats that as a gap in all the series.")
            complete &= present
    return series[complete], usable_columns(covariates[complete], "covariate", cautions)


def _listed(years: "pd.Index[int]") -> str:
    more = f" and {len(years) - 6} more years" if len(years) > 6 else ""
    return ", ".join(map(str, years[:6])) + more


def _earlier_table(context: RunContext, name: str, needs: str) -> pd.DataFrame:
    if name not in context.tables or context.tables[name].empty:
        raise InputError(
            f"[drivers] has no series to analyse: it needs results from {needs}. "
            'Add that, or name a table: series = "series.csv"'
        )
    return context.tables[name]


def _by_species(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    wide = rows.astype({"year": int}).pivot(index="year", columns="species", values=column)
    return wide.rename_axis(columns=None).astype(float)


def _from_file(path: Path, section: DriversSection, context: RunContext) -> pd.DataFrame:
    expected = [*([section.time] if section.time else _TIME_COLUMNS), *(section.columns or [])]
    table = read_table(path, expected=expected, table_format=section.table_format)
    time = section.time or next(filter(None, map(table.find, _TIME_COLUMNS)), None)
    if time is None:
        raise InputError(
            f'{path.name} has no column "year" or "time". Name the column of years or time steps '
            f'in [drivers], such as: time = "{table.columns[0]}"'
        )
    steps = _steps(table, time, section)
    names = section.columns or _other_columns(table, time)
    series = pd.DataFrame(
        {name: _numbers(table, name, section) for name in names}, index=table.rows
    )
    context.add_notes(table.notes)
    return series.set_axis(steps).sort_index()


def _numbers(table: Table, name: str, section: DriversSection) -> "pd.Series[float]":
    values = table.numbers(name)
    if not section.has_no_codes:
        reading = NumericColumn(table, "series", name, values, values)
        raise_if_codes(reading, find_codes(reading))
        check_missing_codes(table, name, values)
    return values


def _other_columns(table: Table, time: str) -> list[str]:
    time_columns = {table.find(name) for name in (time, *_TIME_COLUMNS, "month")}
    names = [name for name in table.columns if name and name not in time_columns]
    table.note(
        f'{table.path.name}: time is "{time}", and the series are {", ".join(names) or "none"}. '
        "To choose others, set columns in [drivers]."
    )
    return names


def _steps(table: Table, name: str, section: DriversSection) -> "pd.Index[int]":
    steps = _numbers(table, name, section)
    for wrong, problem in (
        (~(steps % 1 == 0), "is not a whole number. Number the years or time steps one by one"),
        (steps.duplicated(), "repeats a time. Give one row for each, and a column for each series"),
    ):
        if wrong.any():
            raise InputError(f"{table.place(name)}: row {wrong.idxmax()} {problem}.")
    return pd.Index(steps.astype(int), name="year")
