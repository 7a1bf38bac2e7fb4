"""Values that already have a type, spelt as the text that gives them back exactly."""

import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.tables.layout import Layout
from habitat.tables.sheet import Text, check_size, trim


def layout_of(frame: pd.DataFrame, path: Path) -> Layout:
    """The cells of `frame`, whose index holds the rows' numbers. No row is a title or a total."""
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
    is_narrow = values.dtype.kind == "f" and values.dtype.itemsize < 8
    listed = list(values) if is_narrow else distinct.tolist()
    lookup = np.array([*map(_spell, listed), ""], dtype=object)
    return lookup[codes], any(isinstance(value, str) for value in listed)


def _spell(value: object) -> str:
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, float | np.floating):
        return str(value + 0).removesuffix(".0")  # Adding zero takes the sign from -0.0.
    if isinstance(value, datetime.datetime):
        local = value.replace(tzinfo=None)
        return local.isoformat(sep=" ", timespec="seconds").removesuffix(" 00:00:00")
    if isinstance(value, Decimal):
        text = f"{value:f}"
        return text.rstrip("0").removesuffix(".") if "." in text else text
    return str(value)
