"""The rows that a study's `months` and `keep` leave."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from grids.geometry.longitudes import wrapped
from habitat.errors import InputError, suggestion
from habitat.surveys.columns import Columns, find_header, require_header
from habitat.surveys.tow_keys import Key, first_rows, key_place, read_key, tow_name
from habitat.surveys.variables import CALENDAR, read_variable
from habitat.tables import Table, month_number
from habitat.tables.sheet import name_key

Keep = Mapping[str, Sequence[str | float]]


def filter_rows(
    table: Table, columns: Columns, months: Sequence[int] | None, keep: Keep, tow: Key | None
) -> tuple[Table, dict[str, list[int]]]:
    """The rows that pass, and those that do not by reason. `tow` is a long table's key."""
    whole = table
    dropped: dict[str, list[int]] = {}

    def apply(passes: "pd.Series[bool]", reason: str) -> Table:
        if not passes.all():
            dropped[reason] = passes.index[~passes].tolist()
        if not passes.any():
            counts = "; ".join(f"{why}: {len(rows):,}" for why, rows in dropped.items())
            raise InputError(f"{table.name}: no rows are left ({counts}). Widen months or keep.")
        return table.subset(passes)

    # Dates come last, so that a bad one does no harm in a row that is dropped anyway.
    for name in sorted(keep, key=CALENDAR.__contains__):
        if name in CALENDAR:
            passes = match_calendar(table, name, keep[name], columns, tow)
        else:
            passes = match_column(whole, name, keep[name], columns)[table.rows]
            _check_whole_tows(table, passes, name, tow)
        table = apply(passes, f"{name} not in keep")
    if months is not None:
        check_months(months)
        table = apply(read_calendar(table, "month", columns, tow).notna(), "month missing")
        table = apply(
            read_calendar(table, "month", columns, tow).isin(months), "month not in months"
        )
    return table, dropped


def check_months(months: Sequence[int]) -> None:
    """Refuse a number that is no month."""
    if wrong := [month for month in months if month not in range(1, 13)]:
        raise InputError(f"months holds {wrong[0]}, but months run from 1 to 12.")


def read_calendar(table: Table, name: str, columns: Columns, tow: Key | None) -> "pd.Series[float]":
    """The year or month of each row, which any row of its `tow` may give."""
    values = read_variable(table, name, columns)
    if tow is None:
        return values
    values = values.fillna(values.groupby(_tows(table, tow)).transform("first"))
    _check_whole_tows(table, values, name, tow)
    return values


def match_calendar(
    table: Table, name: str, wanted: Sequence[str | float], columns: Columns, tow: Key | None
) -> "pd.Series[bool]":
    """Whether each row is of a `wanted` year or month."""
    values = read_calendar(table, name, columns, tow)
    passes = pd.Series(False, index=table.rows)
    for value in wanted:
        text = str(value).strip()
        matches = values == (month_number(text) or pd.to_numeric(text, errors="coerce"))
        if not matches.any():
            present = [f"{number:g}" for number in sorted(values.dropna().unique())]
            source = find_header(table, name, columns) or require_header(table, "date", columns)
            raise InputError(
                f"{table.place(source)}: keep asks for the {name} {value}, which no remaining "
                f"row has. Choose from: {', '.join(present)}."
            )
        passes |= matches
    return passes


def match_column(
    table: Table, name: str, wanted: Sequence[str | float], columns: Columns
) -> "pd.Series[bool]":
    """Whether each row holds a `wanted` value."""
    header = require_header(table, name, columns)
    text = table.text(header)
    cells = text.dropna().unique().tolist()
    keys = text.map({cell: name_key(cell) for cell in cells})
    passes = pd.Series(False, index=table.rows)
    for value in wanted:
        if isinstance(value, str | bool):
            matches = keys == name_key(str(value))
        elif name == "longitude":
            matches = pd.Series(wrapped(_numbers(table, header)) == wrapped(value), table.rows)
        else:
            matches = _numbers(table, header) == value
        if not matches.any():
            raise InputError(
                f'{table.place(header)}: keep asks for "{value}", which no row holds. '
                f"{suggestion(str(value), cells)}"
            )
        passes |= matches
    return passes


def _numbers(table: Table, header: str) -> "pd.Series[float]":
    """The column's numbers, with NaN for any labels among them, such as station 12A."""
    is_numeric = table.text(header).fillna("").astype(str).str.fullmatch(r"[-+]?[.,]?\d[\d.,]*")
    return table.subset(is_numeric).numbers(header).reindex(table.rows)


def _check_whole_tows(table: Table, values: "pd.Series[Any]", name: str, tow: Key | None) -> None:
    """Keeping only some rows of a tow by what describes all of it would lose part of its catch."""
    if tow is None:
        return
    split = values.groupby(_tows(table, tow)).transform("nunique") > 1
    if split.any():
        row = split.index[split][0]
        raise InputError(
            f"{key_place(table, tow)}, row {row}: {name} differs between the rows of tow "
            f"{tow_name(table, tow, row)}, but it chooses whole tows. Give each tow a name of its "
            f"own and one {name}. To count part of a catch, call its column sex or stage."
        )


def _tows(table: Table, tow: Key) -> "pd.Series[float]":
    """A number for each row's tow; NaN if it has no name."""
    parts = read_key(table, tow)
    return first_rows(parts).astype(float).where((parts != "").any(axis="columns"))
