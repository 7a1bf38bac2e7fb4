"""The rows of a long table, gathered into tows."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
from pandas.api.types import is_float_dtype

from grids.geometry.longitudes import wrapped
from habitat.errors import InputError
from habitat.surveys.columns import Columns, find_header
from habitat.surveys.tow_keys import (
    Key,
    as_key,
    check_not_shortened,
    first_rows,
    key_place,
    read_key,
    tow_name,
)
from habitat.tables import Table


def identify_tows(table: Table, headers: str | Sequence[str]) -> "pd.Series[int]":
    """For each row, the first file row of its tow, which one column or several name."""
    key = as_key(headers)
    check_not_shortened(table, key)
    parts = read_key(table, key)
    for n, header in enumerate(key):
        is_blank = parts[n] == ""
        # A part that only some tows have is harmless, unless the row could be of another tow.
        if len(key) > 1 and is_blank.any():
            rest = parts.drop(columns=n)
            siblings = first_rows(rest)
            is_blank &= siblings.isin(siblings[~is_blank]) | (rest == "").all(axis="columns")
        if is_blank.any():
            raise InputError(
                f"{table.place(header)}, row {is_blank.idxmax()}: the tow is not named. "
                "A long table needs it in every row."
            )
    return first_rows(parts)


def one_row_per_tow(
    variables: pd.DataFrame, table: Table, key: Key, tow_of_row: "pd.Series[int]"
) -> pd.DataFrame:
    """Each tow's variables, which may be written on any or all of its rows."""
    for name, values in variables.items():
        _check_rows_agree(values, str(name), table, key, tow_of_row)
    return variables.groupby(tow_of_row, sort=False).first().rename_axis("row")


def check_one_date_per_tow(
    table: Table, key: Key, tow_of_row: "pd.Series[int]", columns: Columns
) -> None:
    """Tow numbers that start again on each cruise would merge different tows; dates reveal it."""
    dates = None
    with suppress(InputError):
        if date := find_header(table, "date", columns):
            dates = table.text(date)
            if (dates.groupby(tow_of_row).nunique() > 1).any():
                dates = table.dates(date).dt.strftime("%Y-%m-%d")
    if dates is not None:
        _check_rows_agree(dates, "date", table, key, tow_of_row)


def _check_rows_agree(
    values: "pd.Series[Any]", name: str, table: Table, key: Key, tow_of_row: "pd.Series[int]"
) -> None:
    stated = values.dropna()
    their_tows = tow_of_row[stated.index]
    same = stated
    if name == "longitude" and is_float_dtype(stated):
        same = pd.Series(wrapped(stated), stated.index)
    differs = same != same.groupby(their_tows).transform("first")
    if differs.any():
        row = differs.index[differs][0]
        first = their_tows.index[their_tows == their_tows[row]][0]
        raise InputError(
            f"{key_place(table, key)}: tow {tow_name(table, key, row)} has {name} {stated[first]} "
            f"in row {first} but {stated[row]} in row {row}. Correct one or, if these are "
            "different tows, give each a name of its own, or name all the columns that tell them "
            'apart in [survey.columns]: tow = ["NAME", "NAME"]'
        )
