"""A covariate's files, as a series for each station or as values that are annual already."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from itertools import combinations
from pathlib import Path

import pandas as pd

from covariates import Observations, download_index, join
from covariates.metrics import check_celsius
from covariates.readers import ghcn, indices, lines_of, ndbc, read_lines, read_text
from covariates.readers.index_blocks import is_summary
from covariates.series import conflicts_in, with_repeats_averaged, within_months, without_repeats
from grids.paths import matching_names
from habitat.errors import InputError
from habitat.sections.common.climate.keys import TABLE_KEYS, CovariateSection
from habitat.sections.common.climate.mixtures import FEW_REPEATS, Kinds
from habitat.sections.common.climate.table_series import check_same_units, table_series
from habitat.sections.common.climate.tables import open_table
from habitat.sections.common.context import RunContext
from habitat.storage.inputs import reading_inputs
from habitat.tables import month_number

_MOST_STATIONS = 100


def read_files(
    name: str, section: CovariateSection, context: RunContext
) -> "list[Observations] | pd.Series[float]":
    """A series for each station; or, from tables that give only years, the values by year.

    Only the months of the section's season have values, and a flaw in any other stops nothing.
    """
    kinds: Kinds = {}
    found = [_read(path, name, section, context, kinds) for path in _paths(section, context)]
    undated = [each for each in found if isinstance(each, pd.Series)]
    if len(undated) == len(found):
        return pd.concat(undated)
    if undated:
        raise InputError(f'Only some files of "{name}" are annual. Declare them apart.')
    pieces = [piece for each in found if isinstance(each, list) for piece in each]
    if section.metric == "survey_mean":
        return [join(pieces)]
    stations, names = defaultdict(list), {piece.station for piece in pieces} - {""}
    for piece in pieces:
        # NDBC's files of recent months start with the station, in names of several forms.
        named = (each for each in sorted(names) if piece.label.lower().startswith(each))
        station = piece.station or next(named, "")
        stations[station].append(replace(piece, station=station))
    return [_joined(parts) for parts in stations.values()]


def _read(
    path: Path, name: str, section: CovariateSection, context: RunContext, kinds: Kinds
) -> "list[Observations] | pd.Series[float]":
    with reading_inputs(path):
        text = read_text(path)
    if native := _native(path, lines_of(text), section):
        return native
    source = open_table(path, text, section)
    series = table_series(source, name, kinds)
    context.add_notes(source.table.notes)
    context.add_cautions(source.table.cautions)
    return series


def _joined(pieces: list[Observations]) -> Observations:
    """One station's record. Readings that overlap are averaged, but days and months must agree."""
    series = join(pieces)
    if (apart := conflicts_in(series.values)).empty:
        return series
    is_few = len(apart) <= FEW_REPEATS * series.values.dropna().index.nunique()
    is_one_station = series.station and all(conflicts_in(each.values).empty for each in pieces)
    if series.step == "instant" and (is_few or is_one_station):
        return with_repeats_averaged(series)
    holders = [each for each in pieces if apart.index[0] in each.values.dropna().index]
    for piece in holders:
        without_repeats(piece.label, piece.values)
    when = apart.index[0]
    first, second = next(
        pair
        for pair in combinations(holders, 2)
        if pair[0].values[[when]].max() != pair[1].values[[when]].max()
    )
    raise InputError(
        f"{first.label} and {second.label} have different values for "
        f"{str(when).removesuffix(' 00:00:00')}, and the files disagree at {len(apart):,} times in "
        "all. If one is a revision, give only that. If they are two series, declare them apart."
    )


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


def _native(path: Path, lines: list[str], section: CovariateSection) -> list[Observations]:
    """The series of a file in an agency's own format; none if it is to be read as a table."""
    if not lines or _is_for_the_table_reader(lines, section):
        return []
    stray = section.given(*TABLE_KEYS)
    if ghcn.is_ghcn(lines) and [key.lower() for key in section.keep] == ["station"]:
        [stations] = section.keep.values()
        lines = _of_stations(path, lines, list(map(str, stations)))
        stray.remove("keep")
    names: list[str | None] = [*section.column] or [None]
    columns = [read_lines(path.name, lines, name, section.season) or [] for name in names]
    if not columns[0]:
        return []
    if stray:
        raise InputError(
            f"{path.name} is in an agency's own format, which needs no {stray[0]}. Remove that."
        )
    if section.missing and (ndbc.is_ndbc(lines) or ghcn.is_ghcn(lines)):
        raise InputError(
            f"{path.name} has its agency's own codes, so needs no missing. Remove that."
        )
    if len(columns[0]) > _MOST_STATIONS and not section.keep:
        raise InputError(
            f"{path.name} holds {len(columns[0]):,} stations. Choose one or several, such as: "
            f'keep = {{ station = "{columns[0][0].station}" }}'
        )
    if len({tuple(each.station for each in column) for column in columns}) > 1:
        raise InputError(f"{path.name}: not every station has all of {', '.join(section.column)}.")
    return [
        _mean_of([_as_asked(each, section) for each in station])
        for station in zip(*columns, strict=True)
    ]


def _is_for_the_table_reader(lines: list[str], section: CovariateSection) -> bool:
    """An index under a title is a table too, and is read as one if the keys treat it so."""
    names_column = any(month_number(each) or is_summary(each) for each in section.column)
    has_keys = section.given(*TABLE_KEYS) or names_column
    return bool(has_keys) and indices.is_also_a_table(lines)


def _of_stations(path: Path, lines: list[str], stations: list[str]) -> list[str]:
    kept = []
    for station in stations:
        if not (own := [line for line in lines if line.lstrip('"')[:11] == station.upper()]):
            raise InputError(
                f'{path.name}: keep asks for the station "{station}", which no row has.'
            )
        kept += own
    return kept


def _as_asked(series: Observations, section: CovariateSection) -> Observations:
    codes = pd.to_numeric(pd.Series(section.missing, dtype=object), errors="coerce").dropna()
    if series.units is None and section.needs_celsius:
        check_celsius(series.label, series.values[~series.values.isin(codes)])
    series = within_months(series, section.season)
    if count := (is_code := series.values.isin(codes)).sum():
        series = series.with_note(f"a code listed in missing stands for {count:,} of the values.")
    return replace(series, values=series.values.mask(is_code))


def _mean_of(columns: list[Observations]) -> Observations:
    first = columns[0]
    if len(columns) == 1:
        return first
    check_same_units(first.label, [each.units for each in columns])
    values = pd.concat(
        [without_repeats(each.label, each.values) for each in columns], axis=1, sort=True
    )
    notes = tuple(note for each in columns for note in each.notes)
    label = " and ".join(each.label for each in columns)
    return replace(first, label=label, values=values.mean(axis=1, skipna=False), notes=notes)
