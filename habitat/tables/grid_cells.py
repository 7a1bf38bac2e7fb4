"""A table of cells, however it was saved, in the form that `grids.open_bottom` takes."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from grids.paths import find_files, fingerprint
from grids.reading.prediction.columns import ORIGIN, SUFFIXES, Origin, is_table
from habitat.errors import InputError
from habitat.tables.reading import read_table
from habitat.tables.table import Table

_Path = str | PathLike[str]

_EXPECTED = ("x", "y", "longitude", "latitude", "lon", "lat", "depth", "area", "year")
_SETTING = re.compile(r"\b(decimal|missing|encoding|sheet) = ")


def grid_source(paths: _Path | Iterable[_Path]) -> list[_Path] | pd.DataFrame:
    """What to give `open_bottom`: the table that `paths` name, or else the paths themselves."""
    given = [paths] if isinstance(paths, str | PathLike) else list(paths)
    # A model's ten thousand files are not listed an extra time.
    if not any(Path(path).suffix.lower() in SUFFIXES for path in given):
        return given
    path, *others = find_files(given)
    if others or not is_table(path):
        return given
    known = fingerprint(path)
    try:
        table = read_table(path, expected=_EXPECTED)
    except InputError as error:
        raise InputError(_without_settings(error)) from error
    problems: dict[str, str] = {}
    names = [name for name in table.columns if name]
    cells = pd.DataFrame({name: _column(table, name, problems) for name in names}, table.rows)
    units = {name: table.units(name) for name in names if name not in problems}
    cells.attrs[ORIGIN] = Origin(path, known, tuple(table.notes), problems, units)
    return cells


def _column(table: Table, name: str, problems: dict[str, str]) -> "pd.Series[Any]":
    """A fault in a column matters only if the column is used."""
    try:
        return table.values(name)
    except InputError as error:
        problems[name] = _without_settings(error)
        return pd.Series(0.0, table.rows)


def _without_settings(error: InputError) -> str:
    remark = (
        " A table of cells takes no such setting: save it as CSV in UTF-8, with commas between "
        "the columns, decimal points, and empty cells for missing values."
    )
    return str(error) + remark * bool(_SETTING.search(str(error)))
