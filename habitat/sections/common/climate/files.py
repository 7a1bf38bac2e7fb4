"""A covariate's files, as a series for each station or as values that are annual already."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from covariates import Observations, download_index, join, read_native
from covariates.series import without_repeats
from grids.paths import matching_names
from habitat.errors import InputError
from habitat.sections.common.climate.keys import TABLE_KEYS, CovariateSection
from habitat.sections.common.climate.tables import (
    by_station,
    column_values,
    month_columns,
    open_table,
    value_columns,
)
from habitat.sections.common.climate.times import row_times
from habitat.sections.common.context import RunContext
from habitat.storage.inputs import (
    reading_inputs,
)


def read_files(
    name: str, section: CovariateSection, context: RunContext
) -> "list[Observations] | pd.Series[float]":
    """A series for each station; or, from tables that give only years, the values by year."""
    paths = _paths(section, context)
    found = [_native(path, section) or _table(path, name, section, context) for path in paths]
    undated = [each for each in found if isinstance(each, pd.Series)]
    if len(undated) == len(found):
        return pd.concat(undated)
    if undated:
        raise InputError(f'Only some files of "{name}" are annual. Declare them apart.')
    stations = defaultdict(list)
    for pieces in (each for each in found if isinstance(each, list)):
        for piece in pieces:
            stations["" if section.metric == "survey_mean" else piece.station].append(piece)
    return [join(pieces) for pieces in stations.values()]


def _paths(section: CovariateSection, context: RunContext) -> list[Path]:
    if section.download:
        path = download_index(section.download)
        day = date.fromtimestamp(path.stat().st_mtime)
        context.add_notes([f"{path} was downloaded on {day}. Delete it to fetch a newer one."])
        return [path]
    paths = []
    for pattern in section.path or ():
        is_name = Path(pattern).exists()
        matches = [pattern] if is_name else list(matching_names(pattern, recursive=False))
        if not matches:
            raise InputError(f"{pattern}: there is no such file.")
        paths += sorted(map(Path, matches))
    return list(dict.fromkeys(paths))


def _native(path: Path, section: CovariateSection) -> list[Observations]:
    names: list[str | None] = [*section.column] or [None]
    with reading_inputs(path):
        columns = [read_native(path, name) or [] for name in names]
    if not columns[0]:
        return []
    if stray := section.given("missing", *TABLE_KEYS):
        raise InputError(
            f"{path.name} is in an agency's own format, which needs no {stray[0]}. Remove that."
        )
    if len({tuple(each.station for each in column) for column in columns}) > 1:
        raise InputError(f"{path.name}: not every station has all of {', '.join(section.column)}.")
    return [_mean_of(list(station)) for station in zip(*columns, strict=True)]


def _mean_of(columns: list[Observations]) -> Observations:
    first = columns[0]
    if len(columns) == 1:
        return first
    _check_same_units(first.label, [each.units for each in columns])
    values = pd.concat(
        [without_repeats(each.label, each.values) for each in columns], axis=1, sort=True
    )
    notes = tuple(note for each in columns for note in each.notes)
    label = " and ".join(each.label for each in columns)
    return replace(first, label=label, values=values.mean(axis=1, skipna=False), notes=notes)


def _check_same_units(label: str, units: list[str | None]) -> None:
    if len(set(units)) > 1:
        raise InputError(f"{label}: the columns differ in units, so they cannot be averaged.")


def _table(
    path: Path, name: str, section: CovariateSection, context: RunContext
) -> "list[Observations] | pd.Series[float]":
    table = open_table(path, section)
    if not (headers := value_columns(table, name, section)):
        series = month_columns(table, section)
        context.add_notes(table.notes)
        return [series]
    times, step = row_times(table, section.time_column)
    columns = [column_values(table, header, step, section.units) for header in headers]
    label = f"{path.name}, {' and '.join(headers)}"
    _check_same_units(label, [units for _, units in columns])
    values = pd.concat([each for each, _ in columns], axis=1).mean(axis=1, skipna=False)
    values = values.set_axis(times).rename(label)
    context.add_notes(table.notes)
    if step == "year":
        return values
    years = pd.Index(pd.DatetimeIndex(times).year, dtype="int64", name="year")
    if len(years) > 1 and years.is_unique and not section.given("metric", "months"):
        context.add_notes([f"{label}: it has one row a year, which is taken as that year's value."])
        return values.set_axis(years)
    return by_station(table, Observations(label, values, step, columns[0][1]))
