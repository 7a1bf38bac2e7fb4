"""Receivers keep UTC, and people keep local dates."""

import re
from contextlib import suppress
from typing import Any

import pandas as pd

from habitat.errors import InputError
from habitat.tables import Table

_OFFSET = r"([+-])(\d\d?):?(\d\d)?"
_STAMPED = rf":\d\d(?:[.,]\d+)? ?(?:UTC|GMT)?{_OFFSET}$"
_CLOCK = r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?"
_DATE_HEADER = re.compile(r"(?i)date[ _.]*\(?((utc|gmt).*|local\)?)?")


def date_header(table: Table, header: str) -> str | None:
    """The one column of dates that goes with `header`, if that has only times of day."""
    cells = table.text(header).dropna()
    if cells.empty or not re.fullmatch(_CLOCK, str(cells.iloc[0])):
        return None
    if len(found := list(filter(_DATE_HEADER.fullmatch, table.columns))) != 1:
        raise InputError(
            f'{table.place(header)} has only times of day. Give one column "Date" beside it, or '
            "the date and the time in one cell, like 2021-06-24 13:05:09."
        )
    return found[0]


def joined_times(table: Table, date: str, time: str, zone: str) -> "pd.Series[Any]":
    """As `utc_times`, for dates and times of day in two columns. Either header may give a zone."""
    cells = table.text(time)
    if (is_bad := ~cells.str.fullmatch(_CLOCK, na=False)).any():
        row, cell = next(iter(cells[is_bad].items()))
        raise InputError(
            f'{table.place(time)}, row {row}: "{cell}" is not a time of day. '
            "Write it like 13:05:09."
        )
    clock = pd.to_timedelta(cells.where(cells.str.count(":") == 2, cells + ":00"))
    written = (table.dates(date).dt.normalize() + clock).dt.floor("s").dt.as_unit("s")
    return _from_header(written, time if says_zone(time) else date, zone)


def utc_times(table: Table, header: str, zone: str) -> "pd.Series[Any]":
    """A column of times in UTC. A cell's own offset comes first, then the header's, then UTC.

    A header that says "local" is in the `zone`.
    """
    cells = table.text(header)
    # Several times faster than Table.dates, for the millions of stamps that receivers write.
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d[T ][\d:.]+", str(cells.iloc[0])):
            times = pd.to_datetime(cells, format="ISO8601")
            if times.dtype.kind == "M" and times.dt.tz is None:
                return _from_header(times.dt.floor("s").dt.as_unit("s"), header, zone)
    written = table.dates(header)
    sign, hours, minutes = (each for _, each in cells.str.extract(_STAMPED).items())
    offset = 60 * hours.astype(float) + minutes.astype(float).fillna(0)
    stamped = written - pd.to_timedelta(offset.where(sign == "+", -offset), unit="min")
    return stamped.fillna(_from_header(written, header, zone)).dt.as_unit("s")


def says_zone(header: str) -> bool:
    """Whether the header, or the form that it belongs to, says which clock its times are by."""
    return bool(re.search("utc|gmt|local|^datecollected$", header.casefold()))


def local_days(times: "pd.Series[Any]", zone: str) -> "pd.Series[Any]":
    """The dates in the `zone` of `times` in UTC."""
    local = times.dt.tz_localize("UTC").dt.tz_convert(zone)
    return pd.Series(local.dt.tz_localize(None).dt.normalize())


def _from_header(times: "pd.Series[Any]", header: str, zone: str) -> "pd.Series[Any]":
    if found := re.search(rf"(?i)(?:UTC|GMT) ?{_OFFSET}", header):
        minutes = 60 * int(found[2]) + int(found[3] or 0)
        return times - pd.Timedelta(minutes=minutes if found[1] == "+" else -minutes)
    if "local" in header.casefold():
        is_summer = times.notna().to_numpy()
        local = times.dt.tz_localize(zone, ambiguous=is_summer, nonexistent="shift_forward")
        return pd.Series(local.dt.tz_convert("UTC").dt.tz_localize(None))
    return times
