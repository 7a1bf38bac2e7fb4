"""Dates as people and spreadsheets spell them. Times are kept as written, without time zones."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta

from habitat.tables.cells import Cells
from habitat.tables.settings import DateOrder
from habitat.tables.sheet import excerpt

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME_OF_DAY = re.compile(
    r"(?i)(?:T|,? +|:)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?"
    r"\s?(?:([ap])\.? ?m\.?)? ?(?:Z|[A-Z]{3,4}|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})|(\d{4})[-/](\d{1,2})")
_COMPACT = re.compile(r"((?:1[89]|2[01])\d\d)(\d\d)(\d\d)(?:\.0|T?(\d\d)(\d\d)(\d\d)?Z?)?")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_NAMED_MONTH = [
    re.compile(pattern.replace("_", "[-/., ]*").replace("TH", "(?:st|nd|rd|th)?"), re.IGNORECASE)
    for pattern in (
        r"(?P<day>\d{1,2})TH_(?P<month>[a-z]+)_(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]+)_(?P<day>\d{1,2})TH\b_(?P<year>\d{4}|\d\d)",
        r"(?P<year>\d{4})_(?P<month>[a-z]+)_(?P<day>\d{1,2})",
        r"(?P<month>[a-z]+)_(?P<year>\d{4})",
    )
]
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_SHORT_YEAR = re.compile(r"(?!.*\d{4}).*[-/. a-zA-Z]\d\d")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first"}


def month_number(name: str) -> int | None:
    """6 for "Jun", "june" or "JUNE"; None for anything that is not an English month."""
    start = name.casefold().removesuffix(".")
    numbers = (number for number, month in enumerate(_MONTHS, 1) if month.startswith(start))
    return next(numbers, None) if len(start) >= 3 else None


def looks_like_date(cell: str) -> bool:
    """Whether `cell` is spelt like a date, be it a possible one or not."""
    day = _day_part(cell)
    return any(pattern.fullmatch(day) for pattern in (_YEAR_FIRST, _YEAR_LAST, *_NAMED_MONTH[:3]))


def needs_order(cell: str) -> bool:
    """Whether `cell` is a date that could start with its day or with its month."""
    return bool(_YEAR_LAST.fullmatch(_day_part(cell)))


def parse_dates(
    cells: Cells, order: DateOrder | None, whole_column: Callable[[], Cells], notes: list[str]
) -> list[datetime]:
    """Each distinct cell as a date. Rows filtered out of `whole_column` still show its order."""
    splits = [_split_time(cell) for cell in cells.distinct]
    # Each day is parsed once, and is blamed on the first cell that holds it.
    days = {day: cell for (day, _), cell in zip(splits[::-1], cells.distinct[::-1], strict=True)}
    if order is None and any(map(_YEAR_LAST.fullmatch, days)):
        order = _detect_order(whole_column(), notes)
    parsed = {}
    for day, cell in sorted(days.items()):
        try:
            parsed[day] = _parse_day(day, order)
        except ValueError as error:
            hint = f" with the {_ORDER_NAMES[order]}" if order and _YEAR_LAST.fullmatch(day) else ""
            raise cells.error(cell, f"is not a date{hint}. Write it like 2001-06-24.") from error
    for pattern, kind in [(_SERIAL, "an Excel day number"), (_SHORT_YEAR, "a two-digit year")]:
        if example := min(filter(pattern.fullmatch, days), default=None):
            remark = f"holds {kind}, and was read as {parsed[example]:%Y-%m-%d}."
            notes.append(cells.describe(days[example], remark))
    return [parsed[day] + time for day, time in splits]


def check_not_half_converted(cells: Cells) -> None:
    """Excel in the wrong locale swaps the dates that it can, and leaves the rest as text."""
    days = [(_day_part(cell), cell) for cell in cells.distinct]
    stored = [match for day, _ in days if (match := _YEAR_FIRST.fullmatch(day)) and match[3]]
    typed = [(match, cell) for day, cell in days if (match := _YEAR_LAST.fullmatch(day))]
    if (
        typed
        and all(max(int(match[1]), int(match[3])) > 12 for match, _ in typed)
        and all(int(match[3]) <= 12 for match in stored)
        and any(match[2] != match[3] for match in stored)
    ):
        raise cells.error(
            typed[0][1],
            "is text among Excel dates, so Excel has probably swapped day and month in the "
            "others. Check them against the source, and store the whole column in one way.",
        )


def check_not_counted_days(cells: Cells) -> None:
    """R and Parquet count days from 1970, so that their 2022 would pass for Excel's 1952."""
    today = (date.today() - date(1970, 1, 1)).days
    for cell in cells.distinct:
        if _SERIAL.fullmatch(cell) and float(cell) <= today:
            raise cells.error(
                cell,
                "is a number and not a date, and could count days from 1970 or from 1900. "
                "Save the column as dates, in R with as.Date.",
            )


def _day_part(cell: str) -> str:
    return _split_time(cell)[0]


def _split_time(cell: str) -> tuple[str, timedelta]:
    """The day and the time of day. An impossible time stays with the day, which then fails."""
    text = _WEEKDAY.sub("", cell)
    time = _TIME_OF_DAY.search(text)
    if time is None:
        return text, timedelta()
    hour, minute, second = int(time[1]), int(time[2]), int(time[3] or 0)
    half = (time[4] or "").lower()
    latest = {"a": (12, 59, 60), "p": (23, 59, 60), "": (24, 0, 0)}[half]
    if (hour, minute, second) > latest or minute > 59 or second > 60:
        return text, timedelta()
    if half:
        hour = hour % 12 + 12 * (half == "p")
    return text[: time.start()], timedelta(seconds=3600 * hour + 60 * minute + second)


def _detect_order(cells: Cells, notes: list[str]) -> DateOrder:
    found = {
        cell: (int(match[1]), int(match[3]), match[2])
        for cell in cells.distinct
        if (match := _YEAR_LAST.fullmatch(_day_part(cell)))
    }
    day_first = next((cell for cell, (one, two, _) in found.items() if two <= 12 < one <= 31), "")
    month_first = next((cell for cell, (one, two, _) in found.items() if one <= 12 < two <= 31), "")
    doubtful = next((cell for cell, (one, two, _) in found.items() if 12 >= one != two <= 12), "")
    if day_first and month_first:
        raise cells.error(
            day_first,
            f"has the day first, but {excerpt(month_first)} in row {cells.row_of(month_first)} "
            "has the month first. Write all dates like 2001-06-24.",
        )
    order: DateOrder = "mdy" if month_first else "dmy"
    if proof := day_first or month_first:
        notes.append(cells.describe(proof, f"shows that dates have the {_ORDER_NAMES[order]}."))
    elif doubtful and all(separator == "." for _, _, separator in found.values()):
        remedy = 'If that is wrong, set date_order = "mdy".'
        notes.append(cells.describe(doubtful, f"was read as day.month.year. {remedy}"))
    elif doubtful:
        raise cells.error(
            doubtful,
            "could have the day or the month first, and no other row settles it. For day first, "
            'set date_order = "dmy"; for month first, set date_order = "mdy".',
        )
    return order


def _parse_day(text: str, order: DateOrder | None) -> datetime:
    if match := _YEAR_FIRST.fullmatch(text):
        return datetime(int(match[1] or match[4]), int(match[2] or match[5]), int(match[3] or 1))
    if match := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        return datetime(year, month, day, hour, minute, second)
    if match := _YEAR_LAST.fullmatch(text):
        day, month = map(int, match.group(1, 3) if order == "dmy" else match.group(3, 1))
        return datetime(_full_year(match[4]), month, day)
    if _SERIAL.fullmatch(text):
        return _from_serial(float(text.replace(",", ".")))
    for pattern in _NAMED_MONTH:
        if match := pattern.fullmatch(text):
            day = int(match.groupdict().get("day", 1))
            return datetime(_full_year(match["year"]), month_number(match["month"]) or 0, day)
    raise ValueError(text)


def _full_year(digits: str) -> int:
    """Two digits mean the latest such year that is not in the future."""
    this_year = date.today().year
    return int(digits) if len(digits) == 4 else this_year - (this_year - int(digits)) % 100


def _from_serial(days: float) -> datetime:
    moment = _EXCEL_EPOCH + timedelta(seconds=round(days * 86_400))
    # Outside these years, five digits are more likely a yymmdd that has lost its leading zero.
    if not 1950 <= moment.year <= date.today().year:
        raise ValueError(days)
    return moment
