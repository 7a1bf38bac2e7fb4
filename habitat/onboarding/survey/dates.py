"""Guesses at the columns of the date, the year and the month."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from habitat.errors import InputError
from habitat.onboarding.common.toml_lines import Entry, guess
from habitat.onboarding.survey import headers
from habitat.onboarding.survey.profile import Profile
from habitat.onboarding.survey.spelling import matching, mentions, rank
from habitat.surveys.columns import Column, Columns, find_header
from habitat.surveys.variables import read_variable

_OF_TOW = "((est|gmt|utc|local|survey|sample|cruise|tow|haul|set|start|event|collection) )?"
_PARTS = {"year": f"^{_OF_TOW}(year|yr|yyyy)$", "month": f"^{_OF_TOW}(month|mo|mon)$"}
_AGREEMENT = 0.9


@dataclass(frozen=True)
class Calendar:
    """The `entries` for the tows' dates, their `months`, and `why_none` if they have none."""

    entries: list[Entry]
    months: set[int]
    why_none: str = ""


def guess_calendar(profile: Profile, stated: Columns, doubts: list[str]) -> Calendar:
    """A year and a month in columns of their own come first, and a date must agree with them."""
    table, columns = profile.table, {k: stated[k] for k in ("date", *_PARTS) if k in stated}
    entries, parts = [], {}
    try:
        for name in _PARTS:
            if found := _part(profile, name, columns):
                header, parts[name] = found
                if not find_header(table, name, columns):
                    columns[name] = Column(header)
                    entries.append(guess(name, header, "From its name and its cells."))
        if not find_header(table, "date", columns) and (date := _date(profile, parts, doubts)):
            columns["date"] = Column(date)
            entries.append(guess("date", date, "From its name and its cells."))
        months = read_variable(table, "month", columns)
    except InputError as error:
        return Calendar(entries, set(), str(error))
    return Calendar(entries, set(months.dropna().astype(int)))


def _part(profile: Profile, name: str, columns: Columns) -> tuple[str, "pd.Series[float]"] | None:
    own = find_header(profile.table, name, columns)
    for header in [own] if own else matching(_PARTS[name], profile.headers):
        with suppress(InputError):
            values = read_variable(profile.table, name, {name: Column(header)})
            if name == "month" or values.dropna().between(1800, 2200).all():
                return header, values
    return None


def _date(profile: Profile, parts: dict[str, "pd.Series[float]"], doubts: list[str]) -> str | None:
    """The day of the tow, and not that of its cruise or of a database's last change."""
    named = headers.date_candidates(profile.headers).headers
    found, errors = {}, []
    for header in dict.fromkeys([*named, *profile.dated]):
        is_clock = header in profile.numeric and not mentions("date", header)
        if headers.is_stamp(header) or is_clock:
            continue
        try:
            dates = profile.table.dates(header)
        except InputError as error:
            errors += [(header, str(error))] * (header in profile.dated)
            continue
        if dates.notna().any() and all(_agrees(dates, *each) for each in parts.items()):
            found[header] = dates.dt.normalize().nunique()
    if errors and not found and len(parts) < len(_PARTS):
        doubts.append(f"The dates cannot be read, so the tows have none. {errors[0][1]}")
    if not found:
        return None
    best = [each for each in found if found[each] >= 0.8 * max(found.values())]
    return min(best, key=lambda each: (-round(profile.filled(each), 1), -rank([r"\bend\b"], each)))


def _agrees(dates: "pd.Series[pd.Timestamp]", name: str, part: "pd.Series[float]") -> bool:
    stated = dates.notna() & part.notna()
    ours = dates.dt.year if name == "year" else dates.dt.month
    # A winter survey may bear the year in which it began.
    least = _AGREEMENT if name == "month" else 0.5
    return not stated.any() or bool((ours == part)[stated].mean() >= least)
