"""The tables of NOAA's National Centers for Environmental Information, old and new."""

import re

import pandas as pd

from covariates.readers.ghcn import (
    MISSING_CODE,
    STORED_UNITS,
    is_in_standard_units,
    is_in_tenths,
    unusable,
)
from habitat.errors import InputError
from habitat.sections.common.climate.flags import (
    find_like,
    labels,
    letters,
    numbers_except,
    rough_numbers,
    set_aside,
)
from habitat.tables import Table

_GSOD_CODES = (
    dict.fromkeys(("TEMP", "DEWP", "MAX", "MIN", "SLP"), 9999.9)
    | dict.fromkeys(("STP", "VISIB", "WDSP", "MXSPD", "GUST", "SNDP"), 999.9)
    | {"PRCP": 99.99}
)
_GSOD_UNITS = dict.fromkeys(("TEMP", "DEWP", "MAX", "MIN"), "degF") | {"PRCP": "in", "SNDP": "in"}
_LCD_COLUMN = re.compile("(?i)hourly|daily|monthly")
_OLD_FLAG = re.compile(r"(MEASUREMENTFLAG|QUALITYFLAG|SOURCEFLAG|TIMEOFOBSERVATION)\d*")
_ENOUGH_DAYS = 30


def is_ncei(table: Table) -> bool:
    """Whether it has NCEI's columns of flags, or its stations and elements."""
    keys = list(map(letters, table.columns))
    if _is_gsod(table) or _is_lcd(table) or any(key.endswith("ATTRIBUTES") for key in keys):
        return True
    if not table.find("STATION"):
        return False
    stations = pd.Series(labels(table, "STATION").unique(), dtype=str)
    if any(map(table.find, STORED_UNITS)):
        return "QUALITYFLAG" in keys or bool(
            stations.str.fullmatch(r"(GHCND:)?[A-Z]{2}\w{9}").all()
        )
    return bool(stations.str.startswith("GHCND:").all())


def _is_gsod(table: Table) -> bool:
    return all(map(table.find, ("STATION", "FRSHTT")))


def _is_lcd(table: Table) -> bool:
    return bool(find_like(table, "REPORT_TYPE", "REPORTTPYE")) and any(
        map(_LCD_COLUMN.match, table.columns)
    )


def summary_step(table: Table, column: str) -> str | None:
    """The step of a summary that stands among the hours of Local Climatological Data."""
    start = _LCD_COLUMN.match(column) if _is_lcd(table) else None
    return {"daily": "day", "monthly": "month"}.get(start[0].lower()) if start else None


def read_values(table: Table, column: str, step: str) -> "pd.Series[float]":
    """A column's numbers, without the codes for a missing one and those that failed a check."""
    if _is_lcd(table):
        return _lcd_values(table, column)
    values = table.numbers(column)
    if _is_gsod(table):
        return _gsod_values(table, column, values)
    values = _without_codes(values, column)
    flagged = _flagged(table, column, step == "month")
    return set_aside(table, column, values, flagged, "have a quality flag or are incomplete totals")


def _without_codes(values: "pd.Series[float]", column: str) -> "pd.Series[float]":
    """Old exports wrote 9999 too, which among the daily elements only a depth of snow can be."""
    may_be_real = column.upper() not in STORED_UNITS or column.upper() == "SNWD"
    return values.mask((values if may_be_real else -values.abs()) == MISSING_CODE)


def _flagged(table: Table, column: str, monthly: bool) -> "pd.Series[bool]":
    if header := find_like(table, f"{column}_ATTRIBUTES", "ATTRIBUTES"):
        return unusable(table.text(header), column, monthly)
    # Old exports follow every element with the same four headers, so only position tells.
    start = table.columns.index(table.find(column) or column) + 1
    for position, header in enumerate(table.columns[start:], start):
        if not (flag := _OLD_FLAG.fullmatch(letters(header))):
            break
        if flag[1] == "QUALITYFLAG":
            return table.text_at(position).fillna("").astype(str).str.fullmatch("[A-Za-z]")
    return pd.Series(False, table.rows)


def _gsod_values(table: Table, column: str, values: "pd.Series[float]") -> "pd.Series[float]":
    is_code = (values == _GSOD_CODES.get(column.upper())) | (values == _GSOD_CODES["TEMP"])
    values = set_aside(table, column, values, is_code, "are the code for a missing one")
    if column.upper() == "STP" and (values < 100).any():
        raise InputError(
            f"{table.place(column)}: the summary of the day leaves out the thousands of a "
            'station\'s pressure. Write column = "SLP".'
        )
    if column.upper() == "PRCP" and (header := find_like(table, "PRCP_ATTRIBUTES")):
        is_partial = labels(table, header).isin(["H", "I"])
        return set_aside(table, column, values, is_partial, "are zeros for want of a report")
    return values


def _lcd_values(table: Table, column: str) -> "pd.Series[float]":
    text = labels(table, column)
    is_suspect, is_trace = text.str.fullmatch(r"(T|[-+\d.]+)s"), text == "T"
    values = numbers_except(table, column, is_suspect | is_trace | text.isin(["*", "M"]))
    if is_trace.any():
        table.note(f"{table.place(column)}: T, a trace, was read as 0 ({is_trace.sum():,} rows).")
    filled = values.mask(is_trace | is_suspect, 0)
    return set_aside(table, column, filled, is_suspect, 'are marked "s" as suspect')


def served_units(whole: Table, column: str) -> str | None:
    """The units of a column that is used as it is written, where the format settles them."""
    if _is_gsod(whole):
        return _GSOD_UNITS.get(column.upper())
    if _is_lcd(whole) and re.search("(?i)(bulb|point)temp", column):
        values = rough_numbers(whole, column).dropna()
        return "degF" if len(values) >= _ENOUGH_DAYS and (values % 1 == 0).all() else None
    return None


def stored_units(whole: Table, column: str) -> str | None:
    """The units from which a daily element must be converted, judged by all months' rows."""
    stored = STORED_UNITS.get(column.upper())
    if stored is None or _is_gsod(whole):
        return None
    elements = pd.DataFrame(
        {
            key: _without_codes(rough_numbers(whole, key), key).mask(_flagged(whole, key, False))
            for key in STORED_UNITS
            if whole.find(key)
        }
    )
    if is_in_tenths(elements):
        whole.note(f"{whole.place(column)}: read as GHCN-Daily stores it, in {stored}.")
        return stored
    if stored == "degC/10" and not (elements[column.upper()] % 1 > 0).any():
        if is_in_standard_units(elements):
            whole.note(f"{whole.place(column)}: converted from degF, since the rain is in inches.")
            return "degF"
        raise InputError(
            f"{whole.place(column)}: NCEI serves whole numbers both in degF and in tenths of a "
            'degree. Write units = "degF", "degC/10" or "degC".'
        )
    has_degrees = elements.columns.isin(["TMAX", "TMIN"]).any()
    if column.upper() == "PRCP" and has_degrees and is_in_standard_units(elements):
        whole.note(
            f"{whole.place(column)}: it seems to be in inches, and is used as written. "
            'To convert it, write units = "in".'
        )
    else:
        whole.note(f"{whole.place(column)}: its units are not stated, so it is used as written.")
    return None
