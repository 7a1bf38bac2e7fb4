"""Long tables, whose one column of values may hold several parameters, units, depths or sites."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from covariates.series import conflicts_in
from habitat.errors import InputError
from habitat.sections.common.climate.flags import letters, rough_numbers
from habitat.tables import Table

VALUE_HEADERS = ("Value", "MeasureValue", "ResultMeasureValue", "Result_Measure", "mean_va")
FEW_REPEATS = 0.02
"""The share of a record's times at which different readings are a slip, as when clocks go back."""

_KIND = re.compile(
    r"VAR|EPU|LAYER|(PARAM(ETER)?|VARIABLE|ANALYTE|(RESULT)?CHARACTERISTIC)(NAME|CODE|CD|ID)?"
    r"|STATISTICID|RESULTSAMPLEFRACTION(TEXT)?|ACTIVITYMEDIA(NAME)?"
)
_KIND_BESIDE_A_VALUE = re.compile("DATATYPE|ELEMENT|INDICATOR|STATISTIC")
_UNIT_WORDS = re.compile("UNITS?|UOM|CODE|NAME|OF|MEASURE(MENT)?|RESULT|VALUE")
_UNIT = re.compile(
    r"(?i)deg\.?(rees?)?[ _]?[cf]|°[cf]|celsius|fahrenheit|psu|ppt|pss|ntu|fnu|%.*|cfs"
    r"|[munµ]?(g|l|s|mol)/(l|kg|cm|m\^?[23])\b.*|(ft|m)\^?3/s"
)
_SAME_UNITS = {
    "degC": r"(DEG(REES?)?)?C(ELSIUS)?",
    "degF": r"(DEG(REES?)?)?F(AHRENHEIT)?",
    "psu": "PSU|PPT|PPTH|PSS|000",
    "pH": "NONE|SU|STDUNITS",
}
_PARAMETERS = re.compile(
    r"(?i)(?<![a-z])(?:w(?:ater)?_?)?(temp|sal(?=\b|_|in|t\b)|oxy|do\b|chl|ph\b|turb|secchi)"
)
_PLACE = re.compile(
    r".*(STATION|SITE|LOCATION|REGION|STRAT|TRANSECT|LATITUDE|LONGITUDE).*"
    r"|(STN?|STA|LOC|AREA|ZONE|TOW|HAUL|BUOY|GAU?GE|LAT|LONG?|RIVER|BAY)(ID|NO|NAME|CODE)?"
)
_TIME = re.compile(
    r".*(DATE|TIME(?!SERIES)|SEASON|CRUISE|MODIFIED).*|YEAR|MONTH|DAY|HOUR|MINUTE|QUARTER|TZCD"
)
_DEPTH = re.compile(r"(?!.*(TOTAL|BOTTOM|SECCHI|MAX|WATER|STATION|UNIT)).*DEPTH.*|Z|ZM")
_MOST_LEVELS = 200
_LEAST_VISITS = 5
_ENOUGH_FOR_A_SPREAD = 30

Kinds = dict[str, tuple[str, str]]
"""For each header that names a parameter or a unit, the one that a file had, and that file."""


def several_series(table: Table, header: str, levels: Iterable[object], why: str) -> InputError:
    """The error for a column that tells series apart, with the `keep` that chooses one."""
    names = list(map(str, levels))
    key = header if re.fullmatch(r"[A-Za-z0-9_-]+", header) else f'"{header}"'
    listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    return InputError(
        f"{table.place(header)} {why}: {listed}. Choose one, such as: "
        f'keep = {{ {key} = "{names[0]}" }}\n'
        "To average several all the same, list them there."
    )


def unit_key(text: str) -> str:
    """One spelling for each unit, so that "deg C" is "degC" and "mg/l" is "MG/L"."""
    key = letters(text.replace("%", "percent").replace("µ", "u"))
    return next((unit for unit, same in _SAME_UNITS.items() if re.fullmatch(same, key)), key)


def unit_header(table: Table, column: str) -> str | None:
    """The column that gives the unit of each value of `column`, and not that of another."""
    for header in _other_headers(table, [column]):
        subject = _UNIT_WORDS.sub("", key := letters(header))
        if re.search("UNIT|UOM", key) and (not subject or letters(column).startswith(subject)):
            return header
    return None


def check_one_kind(table: Table, column: str, chosen: Collection[str], seen: Kinds) -> None:
    """Refuse values of several parameters or units, here or with those `seen` in other files."""
    table = table.subset(table.text(column).notna())
    is_long = letters(column) in map(letters, VALUE_HEADERS)
    headers = [
        header
        for header in _other_headers(table, [column, *chosen])
        if _KIND.fullmatch(letters(header))
        or (is_long and _KIND_BESIDE_A_VALUE.fullmatch(letters(header)))
    ]
    for header in headers:
        _check_one_level(table, header, _levels(table, header), seen)
    if (units := unit_header(table, column)) and units not in chosen:
        levels = list({unit_key(each): each for each in _levels(table, units)[::-1]}.values())[::-1]
        # In a wide table, a unit may as well be a sampling unit.
        if is_long or headers or any(map(_UNIT.fullmatch, levels)):
            _check_one_level(table, units, levels, seen)


def _check_one_level(table: Table, header: str, levels: list[str], seen: Kinds) -> None:
    if len({each.casefold() for each in levels}) > 1:
        raise several_series(table, header, levels, "names several series")
    if levels:
        level, name = seen.setdefault(letters(header), (levels[0], table.path.name))
        if unit_key(level).lstrip("0") != unit_key(levels[0]).lstrip("0"):
            raise InputError(
                f'{table.place(header)} has "{levels[0]}", but {name} has "{level}", so the files '
                "are not parts of one record. Declare them apart."
            )


def check_repeats(
    table: Table, values: "pd.Series[float]", times: pd.Index, skipped: Collection[str]
) -> None:
    """Where a regular record has different values for one time, name the column that says why."""
    known = values.notna().to_numpy()
    table, times = table.subset(known), times[known]
    is_repeat = times.isin(conflicts_in(values[known].set_axis(times)).index)
    if not is_repeat.any():
        return
    table, times, candidates = table.subset(is_repeat), times[is_repeat], []
    for header in _other_headers(table, skipped):
        text = table.text(header)
        is_measured = rough_numbers(table, header).notna().any() and not (
            _DEPTH.fullmatch(key := letters(header)) or _PLACE.fullmatch(key) or key.endswith("ID")
        )
        if (text.groupby(times).nunique() > 1).mean() > 0.9 and not _TIME.fullmatch(
            letters(header)
        ):
            candidates.append((text.nunique(), is_measured, header))
    if candidates and (best := min(candidates, key=lambda each: each[:2]))[0] <= _MOST_LEVELS:
        error = several_series(
            table, best[2], _levels(table, best[2]), "tells apart different values for one time"
        )
        problem = str(error).splitlines()[0]
        raise InputError(
            f'{problem}\nIf the rows are samples to be averaged, write: metric = "survey_mean"'
        )


def check_alike_samples(
    table: Table, values: "pd.Series[float]", times: pd.Index, skipped: Collection[str]
) -> None:
    """Refuse samples among which some column, whatever its header, parts unlike things.

    Replicates differ by chance alone. Parameters and layers differ in the same way at every visit.
    """
    known = values.notna().to_numpy()
    table, values, times = table.subset(known), values[known], times[known]
    places = [header for header in _other_headers(table, ()) if _PLACE.fullmatch(letters(header))]
    is_dated = isinstance(times, pd.DatetimeIndex)
    days = times.normalize() if isinstance(times, pd.DatetimeIndex) else times
    visits = _visits(table, days, places)
    has_layer = any(re.search("DEPTH|LAYER", letters(header)) for header in map(str, skipped))
    units = unit_header(table, str(values.name))
    if units and len(set(map(unit_key, _levels(table, units)))) == 1:
        skipped = [*skipped, units]
    for header in _other_headers(table, [*skipped, *places]):
        if _TIME.fullmatch(key := letters(header)) or (text := table.text(header)).nunique() < 2:
            continue
        if _DEPTH.fullmatch(key):
            if not has_layer:
                _check_one_depth(table, header, visits, bool(places) and is_dated)
        elif text.nunique() <= _MOST_LEVELS and (
            _names_parameters(text, key) or _differ_at_each_visit(values, text, visits)
        ):
            raise several_series(table, header, _levels(table, header), "parts unlike values")


def _visits(table: Table, days: pd.Index, places: list[str]) -> "pd.Series[int]":
    """A number for each row, which is the same for rows of one day and place."""
    keys = [pd.Series(days, table.rows), *(table.text(each).fillna("") for each in places)]
    return keys[0].groupby(keys).ngroup()


def _check_one_depth(table: Table, header: str, visits: "pd.Series[int]", is_placed: bool) -> None:
    """Tows each have a depth too, but only profiles start from the same one, or span a column."""
    depths = rough_numbers(table, header).abs().groupby(visits).agg(["min", "max"]).dropna()
    if (profiles := depths[depths["max"] > depths["min"]]).empty:
        return
    has_one_top = profiles["min"].value_counts(normalize=True).iloc[0] >= 0.8
    spans_column = is_placed and (profiles["max"] >= 3 * profiles["min"]).mean() >= 0.5
    if 2 * len(profiles) >= len(depths) and (has_one_top or spans_column):
        raise several_series(table, header, _levels(table, header), "has several depths at a visit")
    if is_placed:
        table.note(
            f"{table.place(header)}: {len(profiles):,} visits have several depths, and each counts."
        )


def _names_parameters(text: "pd.Series[str]", header: str) -> bool:
    """Whether its labels are the names of different parameters, or different units."""
    levels = text.dropna().unique().tolist()
    if text.isna().mean() > 0.5 or re.search("UNIT|COMMENT|NOTE|REMARK|DETAIL", header):
        return False
    names = {found[1][:2].lower() for each in levels if (found := _PARAMETERS.search(each))}
    return len(names) > 1 or len({unit_key(each) for each in levels if _UNIT.fullmatch(each)}) > 1


def _differ_at_each_visit(
    values: "pd.Series[float]", text: "pd.Series[str]", visits: "pd.Series[int]"
) -> bool:
    cells = values.groupby([visits, text]).agg(["mean", "size"])
    commonest, *others = text.value_counts().index
    first = cells.xs(commonest, level=1)
    for level in others:
        second = cells.xs(level, level=1)
        pairs = pd.concat([first, second.add_suffix("2")], axis=1, join="inner")
        # A label that merely follows the value, such as "hypoxic", is not found once at each visit.
        pairs = pairs[pairs["size"] == pairs["size2"]]
        is_paired = len(pairs) >= max(_LEAST_VISITS, 0.6 * len(second))
        if is_paired and _are_unlike(pairs["mean"].to_numpy(), pairs["mean2"].to_numpy()):
            return True
    return False


def _are_unlike(first: NDArray[np.float64], second: NDArray[np.float64]) -> bool:
    """Whether paired values differ in level or in spread, both greatly and beyond chance."""
    gap, spread = abs(np.mean(first - second)), min(np.std(first), np.std(second))
    error = np.std(first - second, ddof=1) / np.sqrt(len(first))
    bar = 5 if len(first) >= _ENOUGH_FOR_A_SPREAD else 15
    narrow, wide = sorted(np.ptp(np.percentile(each, [25, 75])) for each in (first, second))
    is_wider = len(first) >= _ENOUGH_FOR_A_SPREAD and 0 < 5 * narrow < wide
    return bool(is_wider or (gap > bar * error and gap > max(spread / 2, abs(np.mean(first)) / 50)))


def _levels(table: Table, header: str) -> list[str]:
    """The column's labels, the commonest first."""
    return (
        table.text(header)
        .value_counts(sort=False)
        .sort_values(ascending=False, kind="stable")
        .index.tolist()
    )


def _other_headers(table: Table, skipped: Collection[str]) -> list[str]:
    """The headers that can be named in `keep`, less those `skipped`."""
    headers, unwanted = table.columns, set(map(letters, skipped))
    return [
        header
        for header in headers
        if header and headers.count(header) == 1 and letters(header) not in unwanted
    ]
