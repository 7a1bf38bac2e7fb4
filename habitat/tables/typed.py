"""Values that already have a type, spelt as the text that gives them back exactly."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.tables.dates import needs_order
from habitat.tables.layout import Layout
from habitat.tables.numbers import DecimalClues, is_number
from habitat.tables.settings import TableFormat
from habitat.tables.sheet import Text, check_size, trim
from habitat.tables.stored import listed
from habitat.tables.table import Table

_DETECT = TableFormat()


@dataclass(frozen=True)
class TypedColumn:
    """A column of an R or Parquet file. It has no `values` if it has no single one for each row.

    `remark` is a guess that was made in reading it, which is reported if the column is used.
    """

    name: str
    values: Any = None
    units: str = ""
    remark: str = ""


def table_from_frame(
    frame: pd.DataFrame, path: Path, notes: list[str], table_format: TableFormat = _DETECT
) -> Table:
    """A Table of the values in `frame`, whose index holds the rows' numbers in the file `path`.

    No row is taken for a title or a total. The Table adds its own notes to `notes`.
    `table_format` gives codes for missing values, and says how to read the columns of text.
    """
    return _table(_layout(frame, path), path, table_format, notes)


def table_from_columns(
    columns: Sequence[TypedColumn], path: Path, table_format: TableFormat, notes: list[str]
) -> Table:
    """A Table of a file's own columns, with its rows counted from 1."""
    kept = [column for column in columns if column.values is not None]
    if left_out := [f'"{column.name}"' for column in columns if column.values is None]:
        if not kept:
            raise InputError(
                f"{path.name} has no column of plain values, but only {listed(left_out)}. "
                "Save a table that has one number, date or text in each cell."
            )
        notes.append(
            f"{path.name}: left out {listed(left_out)}, since only numbers, dates and text are "
            "read, and no geometries or lists. To use those, save their parts as columns."
        )
    frame = pd.DataFrame({place: _series(each.values) for place, each in enumerate(kept)})
    frame = frame.set_axis([column.name for column in kept], axis="columns")
    layout = replace(
        _layout(frame.set_axis(frame.index + 1), path),
        units=[column.units for column in kept],
        remarks={place: each.remark for place, each in enumerate(kept) if each.remark},
    )
    _check_settings_apply(layout, path, table_format)
    return _table(layout, path, table_format, notes)


def clock_times(seconds: Any) -> list[str | None]:
    """Seconds since midnight as times of day."""
    return [
        f"{each // 3600:02.0f}:{each // 60 % 60:02.0f}:{each % 60 // 1:02.0f}"
        if np.isfinite(each)
        else None
        for each in seconds
    ]


def _series(values: Any) -> "pd.Series[Any]":
    """Text stays as Python's strings, which share their memory, whatever pandas would prefer."""
    return pd.Series(values, dtype=getattr(values, "dtype", object))


def _table(layout: Layout, path: Path, table_format: TableFormat, notes: list[str]) -> Table:
    clues = DecimalClues(table_format.decimal, frozenset(), None)
    return Table(path, layout, table_format, clues, np.arange(len(layout.rows)), notes)


def _layout(frame: pd.DataFrame, path: Path) -> Layout:
    if frame.empty:
        raise InputError(f"{path.name} has no rows of data.")
    check_size(path, rows=len(frame), cells=frame.size)
    cells = np.empty(frame.shape, dtype=object, order="F")
    typed = set()
    for position, (_, column) in enumerate(frame.items()):
        cells[:, position], has_text = _spelt(column)
        if not has_text:
            typed.add(position)
    headers = [trim(str(name)) for name in frame.columns]
    rows = frame.index.to_numpy(dtype=np.intp)
    return Layout(headers, [""] * len(headers), rows, cells, frozenset(typed))


def _spelt(column: "pd.Series[Any]") -> tuple[Text, bool]:
    """A column's cells, and whether any of them was text already."""
    codes, distinct = pd.factorize(column)
    values = np.asarray(distinct)
    # As a Python float, the float32 nearest to 0.1 would be spelt 0.10000000149011612.
    is_kept = values.dtype.kind == "M" or values.dtype == np.float32
    each = list(values) if is_kept else distinct.tolist()
    lookup = np.array([*map(_spell, each), ""], dtype=object)
    return lookup[codes], any(isinstance(value, str) for value in each)


def _spell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0") if value else "0"
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        value = np.datetime64(value.replace(tzinfo=None))
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[s]")).replace("T", " ").removesuffix(" 00:00:00")
    if isinstance(value, Decimal):
        text = f"{value:f}"
        return text.rstrip("0").removesuffix(".") if "." in text else text
    return str(value)


def _check_settings_apply(layout: Layout, path: Path, table_format: TableFormat) -> None:
    """A decimal mark or an order of dates can only concern what is stored as text."""
    if table_format.decimal and not any(
        is_number(cell) and ("," in cell or "." in cell) for cell in _texts(layout)
    ):
        raise InputError(
            f"{path.name} stores its numbers as numbers, which have no decimal mark. "
            "Remove decimal."
        )
    if table_format.date_order and not any(map(needs_order, _texts(layout))):
        raise InputError(
            f"{path.name} has no dates that are stored as text like 4/6/2001. Remove date_order."
        )


def _texts(layout: Layout) -> Iterator[str]:
    for position, column in enumerate(layout.cells.T):
        if position not in layout.typed:
            yield from set(column)
