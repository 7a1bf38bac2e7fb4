"""The files of [telemetry.detections], as one table of times, codes and stations."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from grids.paths import matching_names
from habitat.arrays import Array
from habitat.errors import InputError, suggestion
from habitat.sections.common.columns import declared_columns
from habitat.sections.tags.telemetry.keys import DetectionsSection
from habitat.sections.tags.telemetry.receivers.codes import Code, parse_code
from habitat.sections.tags.telemetry.receivers.exports import read_export
from habitat.sections.tags.telemetry.receivers.headers import (
    DETECTIONS,
    all_spellings,
    check_has,
    find_headers,
    known_headers,
)
from habitat.sections.tags.telemetry.receivers.times import (
    date_header,
    joined_times,
    local_days,
    says_zone,
    utc_times,
)
from habitat.surveys import Column
from habitat.surveys.columns import require_header
from habitat.tables import Table, read_table
from habitat.tables.archives import open_archive
from habitat.tables.decoding import read_bytes
from habitat.tables.reading import table_from_frame, tables_in
from habitat.tables.sheet import name_key

_DATE = "date of the time of day"
"""A key among the headers that no name in `keep` or `columns` would have."""


class Detections(NamedTuple):
    """`rows` has the `second` and the local `day` since 1970, and positions in `codes` (`code`)
    and in `places` (`place`). Each place has a `station` and a `receiver`; either may be empty.
    Of the rows `read`, `dropped` counts those left out, by reason.
    """

    rows: pd.DataFrame
    codes: list[Code]
    places: pd.DataFrame
    read: int
    dropped: Counter[str]


def read_detections(section: DetectionsSection, notes: list[str]) -> Detections:
    """Each file is reduced to numbers before the next is read."""
    declared = declared_columns(section.columns, [*DETECTIONS, *section.keep])
    if converted := [name for name, each in declared.items() if each.units]:
        raise InputError(f"{converted[0]} has no units. Remove them.")
    codes, places = dict[tuple[str, ...], int](), dict[tuple[str, ...], int]()
    parts, dropped, read = [], Counter[str](), 0
    values: dict[str, set[str]] = {name: set() for name in section.keep}
    for path in _paths(section):
        for whole in _tables(path, section, declared, notes):
            read += len(whole)
            headers = _headers(whole, declared, notes)
            table = _kept(whole, headers, section, values, dropped)
            if len(table):
                parts.append(_numbered(table, headers, section.time_zone, codes, places))
            notes += table.notes
    _check_kept(section, values)
    if not parts:
        raise InputError("The files of detections hold no detection. Check path and keep.")
    return Detections(
        pd.concat(parts, ignore_index=True),
        [parse_code(*each) for each in codes],
        pd.DataFrame(list(places), columns=["station", "receiver"], dtype=object),
        read,
        dropped,
    )


def _paths(section: DetectionsSection) -> list[Path]:
    paths: list[Path] = []
    for pattern in section.path:
        is_name = Path(pattern).exists()
        matches = [pattern] if is_name else sorted(matching_names(pattern, recursive=False))
        if not matches:
            raise InputError(f"{pattern}: there is no such file.")
        if is_name and Path(pattern).is_dir():
            name = Path(pattern).name
            raise InputError(f'{pattern} is a folder. Name its files, as in "{name}/*.csv".')
        paths += map(Path, matches)
    return list(dict.fromkeys(paths))


def _tables(
    path: Path, section: DetectionsSection, declared: Mapping[str, Column], notes: list[str]
) -> Iterator[Table]:
    """A zip or a workbook may hold a table for each receiver."""
    if path.suffix.casefold() in (".vrl", ".vdat"):
        raise InputError(f"{path.name} is a receiver's own log. Export it as CSV from Fathom.")
    expected, written = [*all_spellings(DETECTIONS, declared), *section.keep], section.table_format
    names = [] if section.sheet else tables_in(path)
    archive = None if section.sheet else open_archive(path)
    if archive and not names:
        names = [name for name in archive.names if name.casefold().endswith(".csv")]
    sheets: list[str | None] = [*names] or [section.sheet]
    for name in sheets:
        shown = path.with_name(f"{path.name}, {Path(name).name}") if archive and name else path
        content = archive.read(name) if archive and name else b"" if name else read_bytes(path)
        export = read_export(content, shown, expected, section.encoding, notes)
        del content
        if export is not None:
            if len(export):
                yield table_from_frame(export, shown, [], written)
            else:
                notes.append(f"{shown.name} holds no detections.")
        elif archive and name and name.casefold().endswith(".txt"):
            notes.append(f"{shown.name} is not read. If it holds detections, name it in sheet.")
        else:
            table = read_table(path, expected=expected, table_format=replace(written, sheet=name))
            has = {*known_headers(table.columns, DETECTIONS)}
            has |= {name for name, each in declared.items() if table.find(each.name)}
            if len(names) < 2 or {"time", "transmitter"} <= has:
                yield table
            else:
                notes.append(
                    f'{path.name}: "{name}" has no times and transmitters, and is not read.'
                )


def _headers(table: Table, declared: Mapping[str, Column], notes: list[str]) -> dict[str, str]:
    headers = find_headers(table, DETECTIONS, declared)
    for names in (["time"], ["transmitter"], ["station", "receiver"]):
        check_has(table, headers, *names)
    if date := date_header(table, headers["time"]):
        headers[_DATE] = date
    if not says_zone(headers["time"]) and not says_zone(date or ""):
        notes.append(f'Times in the column "{headers["time"]}" are taken to be UTC, unless marked.')
    return headers


def _kept(
    table: Table,
    headers: Mapping[str, str],
    section: DetectionsSection,
    values: Mapping[str, set[str]],
    dropped: Counter[str],
) -> Table:
    """The rows that are detections, and that `keep` asks for. `values` gathers what it met."""

    def without(unwanted: "pd.Series[bool]", reason: str) -> Table:
        if not unwanted.any():
            return table
        dropped[reason] += int(unwanted.sum())
        return table.subset(~unwanted)

    def among(cells: "pd.Series[Any]", wanted: set[str]) -> "pd.Series[bool]":
        return cells.isin([each for each in cells.dropna().unique() if name_key(each) in wanted])

    if "receiver" in headers:
        table = without(among(table.text(headers["receiver"]), {"release"}), "OTN's release rows")
    for name, wanted in section.keep.items():
        cells = table.text(headers.get(name) or require_header(table, name, {}))
        values[name].update(cells.dropna().unique())
        passes = among(cells, {name_key(str(each)) for each in wanted})
        table = without(~passes, f"{name} not in keep")
    for name in ("time", "transmitter"):
        table = without(table.text(headers[name]).isna(), f"no {name}")
    places = [table.text(headers[name]) for name in ("station", "receiver") if name in headers]
    return without(pd.concat(places, axis="columns").isna().all(axis="columns"), "no station")


def _check_kept(section: DetectionsSection, values: Mapping[str, set[str]]) -> None:
    for name, wanted in section.keep.items():
        for each in map(str, wanted):
            if name_key(each) not in set(map(name_key, values[name])):
                raise InputError(
                    f'keep asks for the {name} "{each}", which no detection has. '
                    + suggestion(each, sorted(values[name]))
                )


def _numbered(
    table: Table,
    headers: Mapping[str, str],
    zone: str,
    codes: dict[tuple[str, ...], int],
    places: dict[tuple[str, ...], int],
) -> pd.DataFrame:
    if _DATE in headers:
        times = joined_times(table, headers[_DATE], headers["time"], zone)
    else:
        times = utc_times(table, headers["time"], zone)
    if times.isna().any() or (len(times) > 1 and (times == times.dt.normalize()).all()):
        row = times.isna().idxmax()
        raise InputError(
            f"{table.place(headers['time'])}, row {row}: a detection needs its date and its time "
            "of day, like 2021-06-24 13:05:09."
        )
    return pd.DataFrame(
        {
            "second": times.to_numpy("datetime64[s]").astype(np.int64),
            "day": local_days(times, zone).to_numpy("datetime64[D]").astype(np.int32),
            "code": _positions(table, headers, ("transmitter", "code_space"), codes),
            "place": _positions(table, headers, ("station", "receiver"), places),
        }
    )


def _positions(
    table: Table,
    headers: Mapping[str, str],
    names: tuple[str, str],
    known: dict[tuple[str, ...], int],
) -> Array:
    """Each row's pair of cells as its position among those `known`, which gains the new ones."""
    (one, firsts), (two, seconds) = (
        pd.factorize(
            table.text(headers[name]).fillna("") if name in headers else pd.Series("", table.rows)
        )
        for name in names
    )
    own, pairs = pd.factorize(one * len(seconds) + two)
    cells = [(firsts[each // len(seconds)], seconds[each % len(seconds)]) for each in pairs]
    return np.array([known.setdefault(each, len(known)) for each in cells], np.int32)[own]
