"""An eventDate, which may be an interval or only a month, as a date, a year and a month."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.surveys.standards.records import Records, lenient_numbers
from habitat.tables import TableFormat
from habitat.tables.reading import table_from_frame

_PARTS = ["year", "month", "day"]
_ISO = re.compile(r"(\d{4}(?:-\d\d?){0,2})(?:[T ][^/]*)?(?:/(?:([\d-]+)(?:[T ].*)?|T?\d\d:.*))?")


def calendar(tows: Records, table_format: TableFormat) -> pd.DataFrame:
    """The columns date, year and month, as far as each is known for any tow."""
    cells = tows.text("eventDate")
    parsed = {cell: _parts(cell) for cell in cells.dropna().unique()}
    known = {cell: parts for cell, parts in parsed.items() if parts is not None}
    lookup = pd.DataFrame(list(known.values()), pd.Index(list(known), dtype=object), _PARTS, float)
    parts = lookup.reindex(cells).set_axis(cells.index)
    if len(others := cells[cells.notna() & ~cells.isin(known)]):
        parts = parts.fillna(_other_dates(tows, others, table_format))
    parts = parts.fillna(pd.DataFrame({name: lenient_numbers(tows.text(name)) for name in _PARTS}))
    parts["date"] = pd.to_datetime(parts.dropna(), errors="coerce")
    remark = "eventDate gives no single day. Its year and month are used where it has only one."
    tows.report(cells.isin(known) & parts["date"].isna(), "tow", remark)
    return parts[["date", "year", "month"]].dropna(axis="columns", how="all")


def _parts(cell: str) -> list[float] | None:
    """What the two ends have in common. A tow that runs past midnight has its first day."""
    if not (found := _ISO.fullmatch(cell)):
        return None
    start = [int(part) for part in found[1].split("-")]
    end = [int(part) for part in (found[2] or found[1]).split("-") if part]
    if end and end[0] < 1000:
        end = start[: -len(end)] + end
    with suppress(ValueError, TypeError, OverflowError):
        if 0 <= (datetime.date(*end) - datetime.date(*start)).days <= 1:
            end = start
    shared = [float(part) for n, part in enumerate(start, start=1) if start[:n] == end[:n]]
    return [*shared, np.nan, np.nan, np.nan][:3]


def _other_dates(tows: Records, cells: "pd.Series[str]", table_format: TableFormat) -> pd.DataFrame:
    written = replace(table_format, missing=())
    table = table_from_frame(cells.to_frame("eventDate"), tows.path, tows.notes, written)
    try:
        dates = table.dates("eventDate").dt
    except InputError as error:
        tows.notes.append(f"Left out {len(cells):,} of the dates, which are not ISO's. {error}")
        return pd.DataFrame()
    return pd.DataFrame({"year": dates.year, "month": dates.month, "day": dates.day}, dtype=float)
