"""A table's columns as variables: under our names, in our units, and checked."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
from pandas.api.types import is_float_dtype

from habitat.errors import InputError
from habitat.surveys.columns import Column, Columns, as_columns, find_header, require_header
from habitat.surveys.plausibility import (
    RANGES,
    NumericColumn,
    check_finite,
    check_no_codes,
    check_plausible,
)
from habitat.surveys.position_forms import AXES
from habitat.surveys.positions.choice import (
    choose_positions,
    note_unread_positions,
    position_columns,
    read_position,
)
from habitat.surveys.units import check_declared_units, to_our_units
from habitat.tables import Table, month_number
from habitat.tables.sheet import name_key

CALENDAR = ("year", "month")

_MONTH_NUMBERS = {
    spelling: number
    for number in range(1, 13)
    for spelling in (f"{number}", f"{number:02}", f"{number}.0", f"{number},0")
}


def read_covariates(
    table: Table,
    *,
    covariates: Sequence[str],
    labels: Sequence[str] = (),
    columns: Mapping[str, str | Column] | None = None,
    plausible: bool = True,
) -> pd.DataFrame:
    """One column for each name, in degC, mg/L and metres, indexed by file row.

    `covariates` are numbers or wholly labels. `labels` come back as text, unless they are
    covariates too. Without `plausible`, any finite value passes except codes such as -999.
    """
    mapping = as_columns(columns)
    for name, column in mapping.items():
        require_header(table, name, mapping)
        check_declared_units(table, name, column)
    variables = {name: read_variable(table, name, mapping, plausible) for name in covariates}
    for name in labels:
        if name not in variables:
            variables[name] = _read_label(table, name, mapping, plausible)
    return pd.DataFrame(variables, index=table.rows)


def read_variable(
    table: Table, name: str, columns: Columns, plausible: bool = True
) -> "pd.Series[Any]":
    """The variable `name`: numbers in our units, or text if the column holds only labels."""
    if name in CALENDAR and not find_header(table, name, columns):
        return _year_or_month_of_date(table, name, columns)
    if name in AXES:
        return read_position(table, name, columns, plausible)
    header = require_header(table, name, columns)
    if name == "date":
        return table.dates(header)
    if name == "month":
        return _read_months(table, header)
    written = table.numbers(header) if name in (*RANGES, "year") else table.values(header)
    if not is_float_dtype(written):
        _note_near_duplicates(table, header, written)
        return written
    units = columns[name].units if name in columns else None
    values = to_our_units(written, table, name, header, units)
    reading = NumericColumn(table, name, header, written, values, units)
    check_finite(reading)
    check_no_codes(reading)
    if plausible:
        check_plausible(reading)
    return values


def read_effort(table: Table, name: str, columns: Columns) -> "pd.Series[float]":
    """Effort in the file's own units. Its logarithm is the offset, so it must be positive."""
    header = require_header(table, name, columns)
    effort = table.numbers(header)
    reading = NumericColumn(table, "effort", header, effort, effort)
    check_finite(reading)
    check_no_codes(reading)
    if (effort <= 0).any():
        remedy = (
            "Effort must be positive. Correct such cells, or leave them empty to drop the tows."
        )
        raise reading.error(effort <= 0, "zero or negative", remedy)
    return effort


def read_place_and_time(table: Table, columns: Columns, known: Sequence[str]) -> pd.DataFrame:
    """Latitude, longitude, year and month, other than the `known`, as far as they read cleanly."""
    found = {}
    if not set(AXES) & {*known, *columns} and not choose_positions(table):
        note_unread_positions(table)
    for name in (*AXES, *CALENDAR):
        try:
            if name not in known and _has_place_or_time(table, name, columns):
                found[name] = read_variable(table, name, columns)
        except InputError as error:
            if name in AXES and name in columns and columns[name].units:
                raise
            reason = str(error).replace("\n", " ")
            report = table.caution if name in AXES else table.note
            report(f"Left out {name}, which nothing needs. {reason}")
    return pd.DataFrame(found, index=table.rows)


def _has_place_or_time(table: Table, name: str, columns: Columns) -> bool:
    if name in AXES:
        return name in position_columns(table, columns)
    return any(find_header(table, each, columns) for each in (name, "date"))


def _year_or_month_of_date(table: Table, name: str, columns: Columns) -> "pd.Series[float]":
    header = find_header(table, "date", columns)
    if header is None:
        likely = next((each for each in table.columns if "date" in each.casefold()), "NAME")
        raise InputError(
            f'{table.name} has no column "{name}", and no "date" to take it from. '
            f'In [survey.columns], write: date = "{likely}" or {name} = "NAME"'
        )
    dates = table.dates(header).dt
    return (dates.year if name == "year" else dates.month).astype("float64")


def _read_months(table: Table, header: str) -> "pd.Series[float]":
    text = table.text(header)
    cells = text.dropna().drop_duplicates()
    numbers = {cell: _MONTH_NUMBERS.get(cell) or month_number(cell) for cell in cells}
    for row, cell in cells.items():
        if numbers[cell] is None:
            raise InputError(
                f'{table.place(header)}, row {row}: "{cell}" is not a month. Write 1 to 12 or a '
                f'name such as Jun or, if it stands for a missing value, set missing = ["{cell}"].'
            )
    return text.map(numbers).astype("float64")


def _read_label(table: Table, name: str, columns: Columns, plausible: bool) -> "pd.Series[Any]":
    header = find_header(table, name, columns)
    has_units = name in columns and columns[name].units is not None
    if has_units or (name in CALENDAR and (header is None or _is_calendar(table, name, header))):
        # One level, whether the file says 6, 06, Jun or 2001-06-04.
        numbers = read_variable(table, name, columns, plausible)
        spellings = {number: f"{number:.15g}" for number in numbers.dropna().unique()}
        return numbers.map(spellings).astype(object)
    header = require_header(table, name, columns)
    text = table.text(header)
    _note_near_duplicates(table, header, text)
    return text


def _is_calendar(table: Table, name: str, header: str) -> bool:
    """Years such as "2001/02" are just labels."""
    with suppress(InputError):
        return name == "month" or bool(table.numbers(header).notna().any())
    return False


def _note_near_duplicates(table: Table, header: str, labels: "pd.Series[Any]") -> None:
    seen: dict[str, str] = {}
    for row, label in labels.dropna().drop_duplicates().items():
        first = seen.setdefault(name_key(label), label)
        if first != label:
            table.note(
                f'{table.place(header)}, row {row}: "{label}" and "{first}" are separate levels. '
                "If they are the same, spell them alike."
            )
            return
