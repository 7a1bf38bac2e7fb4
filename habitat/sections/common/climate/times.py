"""When each row of a table of covariates was observed."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Literal

import pandas as pd

from covariates.series import Step, stamps
from habitat.errors import InputError
from habitat.sections.common.climate.flags import find_like, labels, rough_numbers
from habitat.tables import Table, month_number

Times = tuple[pd.Index, Step | Literal["year"]]
"""A time for each row. With the step "year" they are whole numbers, and else they are dates."""

TIME_HEADERS = ("date", "datetime", "timestamp", "time", "t")
AGENCY_TIME_HEADERS = (
    *("SampleDate", "ActivityStartDate", "Activity_StartDate", "DateTimeStamp", "sample_dt"),
    *("time (UTC)", "Date Time", "year_nu"),
)
_PART_HEADERS = (("year", "month"), ("year_nu", "month_nu"), ("yr", "mon"))
_YEAR_FIRST = re.compile(r"(?:1[89]|2[01])\d\d(?:[-/.](\d\d?)(?=[-/.]|$)|(\d\d)(?=\d\d|$))")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d\d")
_DATE = re.compile(r"\d+[-/]\d+[-/]|\d+\.\d+\.|(?:1[89]|20)\d{6}$")
_YEARS = (1500, 2500)
_CLOCK_LIMITS = {"hour": 24, "minute": 59}


def row_times(table: Table, time_column: str | None) -> Times:
    """From `time_column`, or from year, month and day, or from a date, or the first column."""
    if time_column:
        return _from_column(table, time_column)
    has_parts = table.find("year") and table.find("month")
    if has_parts and table.find("day"):
        clock = list(filter(table.find, ("hour", "minute"))) if table.find("hour") else []
        return _days_or_instants(_from_parts(table, ["year", "month", "day", *clock]))
    is_annual = table.find("year") and not has_parts and table.text("year").is_unique
    if table.find("date") and not is_annual:
        return _from_column(table, "date")
    if has_parts:
        return _from_parts(table, ["year", "month"]), "month"
    header = next(filter(None, map(table.find, ("year", *TIME_HEADERS))), None)
    if header is None and (parts := _part_headers(table)) and not table.find("day"):
        for part in parts:
            _check_no_blanks(table, part)
        frame = pd.DataFrame({"year": table.numbers(parts[0]), "month": table.numbers(parts[1])})
        return stamps(table.path.name, frame), "month"
    # Beside a date, a column called time may hold only the time of day.
    if header is None or labels(table, header).str.fullmatch(r"(\d\d?:\d\d.*)?").all():
        header = find_like(table, *AGENCY_TIME_HEADERS) or header
    if header is None:
        header = table.columns[0]
        if not table.text(header).is_unique:
            raise InputError(
                f"{table.path.name} has no column called year, date or time. Give time_column, "
                "or, if this is an agency's text file, use it unedited."
            )
        table.note(f"{table.place(header)}: taken as the time. If it is not, give time_column.")
    return _from_column(table, header)


def is_of_other_month(date: str, months: Collection[int]) -> bool:
    """Whether a date, be it a possible one or not, can only be of a month not among `months`."""
    found = _YEAR_FIRST.match(date) or _YEAR_LAST.match(date)
    readings = {int(each) for each in found.groups() if each} if found else set()
    readings |= {month_number(word) or 0 for word in re.findall("[A-Za-z]+", date)}
    readings &= set(range(1, 13))
    return bool(readings) and readings.isdisjoint(months)


def without_other_times(
    table: Table, time_column: str | None, months: Collection[int], years: Collection[object]
) -> Table:
    """The rows that may be of `months`, and of `years` if any are given, by their looks alone."""
    dated = time_column or find_like(table, *TIME_HEADERS[:3], *AGENCY_TIME_HEADERS, "time", "t")
    if not time_column and (parts := _part_headers(table)):
        named = labels(table, parts[1]).map(month_number).astype(float)
        month, year = named.fillna(rough_numbers(table, parts[1])), labels(table, parts[0])
        is_other = month.isin(set(range(1, 13)) - set(months))
    else:
        dates = labels(table, dated or table.find("year") or table.columns[0])
        is_other = dates.isin([each for each in dates.unique() if is_of_other_month(each, months)])
        year = dates.str.extract(r"(?<!\d)((?:1[89]|20)\d\d)")[0].fillna("")
    if years:
        is_other |= year.str.fullmatch(r"\d{4}") & ~year.isin([str(each) for each in years])
    return table.subset(~is_other)


def without_ragged_lines(text: str, months: Collection[int]) -> str | None:
    """Delimited text in which other months' lines of the wrong width are blank, if it has any."""
    if "\x00" in text:
        return None
    delimiter = max("\t;|,", key=text.count)
    lines = text.splitlines()
    rows = [
        re.sub('"[^"]*"', lambda cell: cell[0].strip('"').replace(delimiter, " "), line).split(
            delimiter
        )
        for line in lines
    ]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    header = next((row for row in rows if len(row) == width), [])
    has_parts = tuple(name.strip().lower() for name in header[:2]) in _PART_HEADERS
    mended = list(lines)
    for at, row in enumerate(rows):
        if len(row) != width:
            cells = ["-".join(row[:3])] if has_parts else map(str.strip, row)
            date = next(filter(_DATE.match, cells), "")
            mended[at] = "" if is_of_other_month(date, months) else lines[at]
    return "\n".join([*mended, ""]) if mended != lines else None


def _part_headers(table: Table) -> tuple[str, str] | None:
    return next((pair for pair in _PART_HEADERS if all(map(table.find, pair))), None)


def _from_parts(table: Table, names: list[str]) -> pd.DatetimeIndex:
    parts = {name: _months(table) if name == "month" else table.numbers(name) for name in names}
    for name in names:
        _check_no_blanks(table, name)
        if limit := _CLOCK_LIMITS.get(name):
            remedy = "Give 12:30 as 12 in a column hour and 30 in a column minute."
            _check_range(table, name, parts[name], (0, limit), remedy)
    return stamps(table.path.name, pd.DataFrame(parts))


def _months(table: Table) -> "pd.Series[float]":
    named = table.text("month").fillna("").map(month_number)
    return named.astype(float) if named.notna().all() else table.numbers("month")


def _check_no_blanks(table: Table, header: str) -> None:
    if (blank := table.text(header).isna()).any():
        raise InputError(
            f"{table.place(header)}, row {blank.idxmax()}: the value has no time. Fill it in, "
            "or remove the row."
        )


def _check_range(
    table: Table, header: str, numbers: "pd.Series[float]", limits: tuple[int, int], remedy: str
) -> None:
    if (outside := ~numbers.between(*limits)).any():
        raise InputError(
            f"{table.place(header)}, row {outside.idxmax()}: {numbers[outside].iloc[0]:g} is not "
            f"from {limits[0]} to {limits[1]}. {remedy}"
        )


def _from_column(table: Table, header: str) -> Times:
    _check_no_blanks(table, header)
    text = table.text(header).astype(str)
    if text.str.fullmatch(r"\d{4}-\d\d|(1[89]|20)\d\d(0[1-9]|1[0-2])").all():
        parts = pd.DataFrame({"year": text.str[:4], "month": text.str[-2:]}).astype(int)
        _check_not_seasons(table, header, parts)
        return stamps(table.place(header), parts), "month"
    if text.str.fullmatch(r"-?\d{1,4}([.,]\d+)?").mean() > 0.5:
        return _from_numbers(table, header)
    return _from_dates(table, header)


def _check_not_seasons(table: Table, header: str, parts: pd.DataFrame) -> None:
    if len(parts) > 1 and (parts["month"] == (parts["year"] + 1) % 100).all():
        first = table.text(header).iloc[0]
        raise InputError(
            f'{table.place(header)}: "{first}" and the rest look like seasons that span two years. '
            "Give each the one year that it stands for, such as the later."
        )


def _from_numbers(table: Table, header: str) -> Times:
    numbers = table.numbers(header)
    are_years = numbers.between(*_YEARS).mean() > 0.5
    limits = _YEARS if are_years else (-99_999, 99_999)
    _check_range(table, header, numbers, limits, "Correct it, or remove the row.")
    if (numbers % 1 == 0).all():
        name = "year" if are_years or header.casefold() == "year" else header
        return pd.Index(numbers.astype("int64"), name=name), "year"
    months = (numbers % 1 * 100).round(6)
    if not (are_years and months.isin(range(1, 13)).all()):
        raise InputError(
            f"{table.place(header)} holds neither whole years nor year.month, in which 1993.01 "
            "is January and 1993.1 October. Give the table columns for year and month."
        )
    table.note(f"{table.place(header)}: read as year.month, so .01 is January and .1 October.")
    parts = pd.DataFrame({"year": numbers // 1, "month": months})
    return stamps(table.place(header), parts), "month"


def _from_dates(table: Table, header: str) -> Times:
    days, step = _days_or_instants(_with_clock(table, pd.DatetimeIndex(table.dates(header))))
    if step == "instant":
        return days, step
    is_regular = days.is_month_start.all() or days.is_month_end.all()
    months = days.to_period("M").to_timestamp()
    is_mid_month = days.day.isin([14, 15, 16, 17]).all() and months.nunique() == days.nunique()
    if is_regular or is_mid_month:
        table.note(f"{table.place(header)}: each date was taken to stand for its whole month.")
        return months, "month"
    return days, "day"


def _with_clock(table: Table, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Hourly records may have the time of day in a column of its own."""
    if not table.find("time") or len(days) < 4 * days.nunique() or (days != days.normalize()).any():
        return days
    clock = labels(table, "time").str.extract(r"^([01]?\d|2[0-3]):([0-5]\d)(?::\d\d)?$")
    if clock.isna().any(axis=None):
        return days
    minutes = 60 * clock[0].astype(int) + clock[1].astype(int)
    return days + pd.to_timedelta(minutes.to_numpy(), unit="min")


def _days_or_instants(times: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, Step]:
    days = times.normalize()
    return (times, "instant") if times.nunique() > days.nunique() else (days, "day")
