"""Receivers keep UTC, and people keep local dates."""

import re
from contextlib import suppress
from typing import Any

import pandas as pd

from habitat.tables import Table

_OFFSET = r"([+-])(\d\d?):?(\d\d)?"
_STAMPED = rf":\d\d(?:[.,]\d+)? ?(?:UTC|GMT)?{_OFFSET}$"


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
