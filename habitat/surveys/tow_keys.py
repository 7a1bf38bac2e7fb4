"""The column or columns that name a tow, and the spellings that two files may give one name."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import pandas as pd

from habitat.errors import InputError
from habitat.tables import Table
from habitat.tables.sheet import name_key

Key = tuple[str, ...]

_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?(e[+-]\d{1,2})?")
_SHORTENED = re.compile(r"\d[.,](\d+)[eE]\+(\d\d)")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")
_DATE = re.compile(r"\w+[-/. ]\w+,?[-/. ]\d+([ T].*)?|(19|20)\d\d[01]\d[0-3]\d")
# A spreadsheet shortens a number from twelve digits on, and keeps only fifteen of any.
_SHORTENED_FROM, _KEPT_DIGITS = 12, 15
_EXPORT_AGAIN = (
    "Use the file as it was downloaded or, in [survey.columns], name other columns that tell the "
    'tows apart: tow = ["NAME", "NAME"]'
)


def as_key(headers: str | Sequence[str]) -> Key:
    """One header or several."""
    return (headers,) if isinstance(headers, str) else tuple(headers)


def key_as_written(key: Key) -> str:
    """The key as a study file has it."""
    quoted = ", ".join(f'"{header}"' for header in key)
    return quoted if len(key) == 1 else f"[{quoted}]"


def key_place(table: Table, key: Key) -> str:
    """The start of a message about the key."""
    if len(key) == 1:
        return table.place(key[0])
    return f"{table.name}, columns {key_as_written(key)[1:-1]}"


def read_key(table: Table, key: Key) -> pd.DataFrame:
    """The key's parts as written, in columns 0, 1 and so on. A missing part is empty text."""
    return pd.DataFrame({n: table.text(header).fillna("") for n, header in enumerate(key)})


def tow_name(table: Table, key: Key, row: Any) -> str:
    """The name of the tow in `row`, in quotes."""
    return f'"{", ".join(read_key(table.subset(table.rows == row), key).iloc[0])}"'


def first_rows(parts: pd.DataFrame) -> "pd.Series[int]":
    """For each row, the first that has the same `parts`."""
    by = [parts[column] for column in parts]
    return parts.index.to_series().groupby(by, sort=False, dropna=False).transform("first")


def check_not_shortened(table: Table, key: Key) -> None:
    """Refuse ids such as 2.00303E+11, which would merge many tows into one."""
    for header in key:
        for row, cell in table.text(header).dropna().drop_duplicates().items():
            found = _SHORTENED.fullmatch(cell)
            if found and int(found[2]) >= max(_SHORTENED_FROM - 1, len(found[1]) + 4):
                raise InputError(
                    f'{table.place(header)}, row {row}: "{cell}" has lost its last digits, as long '
                    f"numbers do in a spreadsheet, and no longer names one tow. {_EXPORT_AGAIN}"
                )


def check_not_rounded(
    table: Table, key: Key, unmatched: pd.DataFrame, others: pd.DataFrame
) -> None:
    """Refuse long ids that match none of the `others` only because one file has rounded them."""
    for n, header in enumerate(key):
        known = {plain_spelling(cell) for cell in others[n].unique()}
        rounded = {each: cell for cell in known for each in _roundings(cell)}
        for row, cell in unmatched[n].drop_duplicates().items():
            plain = plain_spelling(cell)
            twins = [rounded.get(plain), *(each for each in _roundings(plain) if each in known)]
            if plain not in known and (twin := next(filter(None, twins), None)):
                raise InputError(
                    f'{table.place(header)}, row {row}: "{cell}" is "{twin}" among the hauls. One '
                    f"file has rounded ids that are too long for a number. {_EXPORT_AGAIN}"
                )


def plain_spelling(cell: str) -> str:
    """One spelling for 7, 7.0 and 007, for 9:30 and 09:30:00, and for any letter case."""
    text = name_key(cell)
    if _NUMBER.fullmatch(text):
        digits = f"{Decimal(text.replace(',', '.')):f}"
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    if clock := _CLOCK.fullmatch(text):
        return ":".join(f"{int(part or 0):02}" for part in clock.groups())
    return text


def comparable(
    first: Table, first_header: str, second: Table, second_header: str
) -> tuple["pd.Series[Any]", "pd.Series[Any]"]:
    """A column of each table, spelt so that the same value is the same text. Missing is empty."""
    sides = (first, first_header), (second, second_header)
    one, other = (_plain(table.text(header)) for table, header in sides)
    spellings = [set(each.unique()) - {""} for each in (one, other)]
    look_so = [all(_DATE.fullmatch(cell.upper()) for cell in cells) for cells in spellings]
    # Under such a header, one file may hold a spreadsheet's day numbers.
    are_dates = all(look_so) or (any(look_so) and "date" in first_header.casefold())
    if not (are_dates and all(spellings)) or spellings[1] <= spellings[0]:
        return one, other
    try:
        dates = [table.dates(header) for table, header in sides]
    except InputError:
        # Names such as 19-A-3 only look like dates.
        if re.search("date|time|day", first_header, re.IGNORECASE):
            raise
        return one, other
    have_times = all((each.dropna() != each.dropna().dt.normalize()).any() for each in dates)
    one, other = (each.dt.floor("min" if have_times else "D").astype(str) for each in dates)
    return one.where(dates[0].notna(), ""), other.where(dates[1].notna(), "")


def _plain(text: "pd.Series[Any]") -> "pd.Series[Any]":
    spellings = {cell: plain_spelling(cell) for cell in text.dropna().unique()}
    return text.map(spellings).astype(object).where(text.notna(), "")


def _roundings(cell: str) -> set[str]:
    """What a spreadsheet, R or a float would make of a long whole number."""
    if not (cell.isascii() and cell.isdigit() and _KEPT_DIGITS < len(cell) < 100):
        return set()
    number = float(cell)
    written = f"{number:.0f}", repr(number), *(f"{number:.{digits}g}" for digits in (15, 16, 17))
    return {*map(plain_spelling, written), cell[:_KEPT_DIGITS].ljust(len(cell), "0")}
