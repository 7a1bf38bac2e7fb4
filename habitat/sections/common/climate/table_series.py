"""From the rows of a table to a series for each station, or to values that are annual already."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from covariates import Observations, SeriesError
from covariates.series import conflicts_in
from habitat.errors import InputError
from habitat.sections.common.climate import ncei, usgs
from habitat.sections.common.climate.mixtures import (
    FEW_REPEATS,
    Kinds,
    check_alike_samples,
    check_one_kind,
    check_repeats,
    over_listed_layers,
)
from habitat.sections.common.climate.tables import (
    Source,
    asked_rows,
    by_station,
    column_values,
    month_columns,
    stations_of,
    value_columns,
)
from habitat.sections.common.climate.times import Times, row_times
from habitat.tables import Table


def table_series(
    source: Source, name: str, kinds: Kinds
) -> "list[Observations] | pd.Series[float]":
    """The covariate `name`. `kinds` are the parameters and units of its other files so far."""
    section = source.section
    if not (groups := _columns(source, name)):
        check_one_kind(source.table, source.table.columns[-1], source.chosen, kinds)
        return [month_columns(source)]
    headers = [header for group in groups for header in group]
    source = replace(source, table=_rows_of_the_series(source.table, headers))
    table, (times, step) = _timed_rows(source, headers[0])
    is_asked = np.full(len(table), True)
    if isinstance(times, pd.DatetimeIndex):
        is_asked = times.month.isin(section.season)
    asked = table.subset(is_asked)
    for header in headers:
        check_one_kind(asked, header, source.chosen, kinds)
    stations = stations_of(source, table)
    label = f"{table.path.name}, {' and '.join(headers)}"
    values, units = _mean_of_columns(source, asked, groups, step, label)
    values = values.reindex(table.rows).rename(headers[0])
    skipped = [*headers, *source.chosen, section.time_column or ""]
    if section.metric == "survey_mean":
        check_alike_samples(table, values, times, skipped)
    else:
        keys = [pd.Series(times, table.rows), stations]
        values = over_listed_layers(table, values, keys, source.chosen)
        _check_repeats_by_station(table, values, (times, step), stations, skipped)
    values = values.set_axis(times).rename(label)
    if step == "year":
        return values
    years = pd.Index(pd.DatetimeIndex(times).year, dtype="int64", name="year")
    if len(years) > 1 and years.is_unique and not section.given("metric", "months"):
        table.note(f"{label}: it has one row a year, which is taken as that year's value.")
        return values.set_axis(years)
    return by_station(Observations(label, values, step, units), stations)


def check_same_units(label: str, units: list[str | None]) -> None:
    """Refuse to average columns whose units are known to differ."""
    if len(set(units)) > 1:
        raise InputError(f"{label}: the columns differ in units, so they cannot be averaged.")


def _columns(source: Source, name: str) -> list[list[str]]:
    """The columns to average. Each may have several headers, one for each site."""
    table, section = source.table, source.section
    if usgs.is_usgs(table) and (
        groups := usgs.series_columns(table, section.column, source.descriptions)
    ):
        return groups
    return [[header] for header in value_columns(table, name, section)]


def _rows_of_the_series(table: Table, headers: list[str]) -> Table:
    """Without the other sites of an RDB file, or the hours between NCEI's daily summaries."""
    if not (usgs.is_usgs(table) or ncei.summary_step(table, headers[0])):
        return table
    has_value = pd.concat([table.text(each).notna() for each in headers], axis=1).any(axis=1)
    if not has_value.any():
        raise InputError(f"{table.place(headers[0])} has no values. Choose another column.")
    return table.subset(has_value)


def _timed_rows(source: Source, header: str) -> tuple[Table, Times]:
    table = source.table
    try:
        times, step = row_times(table, source.section.time_column)
    except (InputError, SeriesError):
        if not len(table := asked_rows(table, source.section)):
            raise
        times, step = row_times(table, source.section.time_column)
    if (is_stray := _stray_times((times, step), source.section.season)).any():
        table = table.subset(~is_stray)
        times, step = row_times(table, source.section.time_column)
    if isinstance(times, pd.DatetimeIndex) and (summary := ncei.summary_step(table, header)):
        if summary == "month":
            return table, (times.to_period("M").to_timestamp(), "month")
        return table, (times.normalize(), "day")
    return table, (times, step)


def _stray_times(timing: Times, months: tuple[int, ...]) -> NDArray[np.bool_]:
    """The few rows, all of other months, that alone make a record seem finer than it is."""
    times, step = timing
    none = np.full(len(times), False)
    if not isinstance(times, pd.DatetimeIndex) or step == "month":
        return none
    is_odd = times.day != 1 if step == "day" else times.normalize().duplicated(keep=False)
    is_few = is_odd.sum() <= max(2, FEW_REPEATS * len(times)) and 2 * is_odd.sum() < len(times)
    return is_odd if is_few and not times[is_odd].month.isin(months).any() else none


def _mean_of_columns(
    source: Source, asked: Table, groups: list[list[str]], step: str, label: str
) -> tuple["pd.Series[float]", str | None]:
    read = [[column_values(source, asked, each, step) for each in group] for group in groups]
    check_same_units(label, [units for group in read for _, units in group])
    columns = [pd.concat([each for each, _ in group], axis=1).mean(axis=1) for group in read]
    return pd.concat(columns, axis=1).mean(axis=1, skipna=False), read[0][0][1]


def _check_repeats_by_station(
    table: Table,
    values: "pd.Series[float]",
    timing: Times,
    stations: "pd.Series[str]",
    skipped: list[str],
) -> None:
    times, step = timing
    for station in stations.unique() if step != "year" else [None]:
        is_own = (stations == station).to_numpy() | (station is None)
        own = values[is_own].set_axis(times[is_own]).dropna()
        if len(conflicts_in(own)) > FEW_REPEATS * own.index.nunique() * (step == "instant"):
            check_repeats(table.subset(is_own), values[is_own], times[is_own], skipped)
