"""Long tables, whose one column of values may hold several parameters, units, depths or sites."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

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
_LAYER = re.compile(r"(?i)surf(ace)?|top|mid(dle|water)?|bot(tom)?|shallow|deep")
_MEANS_OF_SAMPLING = re.compile(
    r"(GEAR|NET|MESH|VESSEL|SHIP|BOAT|SURVEY|SONDE|TIDE|DIEL|DAYNIGHT|PERIOD|HABITAT)"
    r"(ID|NO|NAME|CODE|TYPE|SIZE|STAGE)?"
)
_TO_AVERAGE = "To average several all the same, list them there."
_MOST_LEVELS = 200
_LEAST_VISITS = 5
_ENOUGH_FOR_A_SPREAD = 30

Kinds = dict[str, tuple[str, str]]
"""For each header that names a parameter or a unit, the one that a file had, and that file."""


def several_series(
    table: Table, header: str, levels: list[str], why: str, otherwise: str = _TO_AVERAGE
) -> InputError:
    """The error for a column that tells series apart, with the `keep` that chooses one."""
    advice = _advice({header: levels[0]}, otherwise)
    return InputError(f"{table.place(header)} {why}: {_listed(levels)}. {advice}")


def _caution_of_pooling(table: Table, header: str, levels: list[str], why: str) -> None:
    advice = _advice({header: levels[0]}, "If you mean to average them, list them there.")
    table.caution(
        f"{table.place(header)} {why}, which are averaged together: {_listed(levels)}. "
        + advice.replace("\n", ". ")
    )


def _is_layer(table: Table, header: str) -> bool:
    """Whether it names layers of the water, by its header or by its labels."""
    text, key = table.text(header), letters(header)
    if key == "LAYER":
        return not _names_parameters(text, key)
    levels = text.dropna().unique()
    return len(levels) > 1 and all(map(_LAYER.fullmatch, levels))


def _listed(levels: list[str]) -> str:
    return ", ".join(levels[:12]) + ", ..." * (len(levels) > 12)


def _advice(keep: dict[str, str], otherwise: str = _TO_AVERAGE) -> str:
    keys = [key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else f'"{key}"' for key in keep]
    pairs = ", ".join(f'{key} = "{value}"' for key, value in zip(keys, keep.values(), strict=True))
    return f"Choose one, such as: keep = {{ {pairs} }}\n{otherwise}"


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
    """Refuse values of several parameters or units, here or with those `seen` in other files.

    Several layers of one parameter may be meant, and get a caution.
    """
    table = table.subset(table.text(column).notna())
    is_long = letters(column) in map(letters, VALUE_HEADERS)
    headers = [
        header
        for header in _other_headers(table, [column, *chosen])
        if _KIND.fullmatch(letters(header))
        or (is_long and _KIND_BESIDE_A_VALUE.fullmatch(letters(header)))
    ]
    levels = {header: _distinct(_levels(table, header), str.casefold) for header in headers}
    mixed = [header for header in headers if levels[header][1:]]
    if not all(_is_layer(table, header) for header in mixed):
        raise _mixed_kinds(table, mixed, levels)
    for header in mixed:
        _caution_of_pooling(table, header, levels.pop(header), "has several layers")
    if (units := unit_header(table, column)) and units not in chosen:
        found = _distinct(_levels(table, units), unit_key)
        # In a wide table, a unit may as well be a sampling unit.
        if is_long or headers or any(map(_UNIT.fullmatch, found)):
            if found[1:]:
                raise several_series(table, units, found, "has several units")
            levels[units] = found
    for header in filter(levels.get, levels):
        _check_as_in_other_files(table, header, levels[header][0], seen)


def _distinct(levels: list[str], key: Callable[[str], str]) -> list[str]:
    keys = list(map(key, levels))
    return [levels[keys.index(each)] for each in dict.fromkeys(keys)]


def _mixed_kinds(table: Table, mixed: list[str], levels: dict[str, list[str]]) -> InputError:
    """One error for all the columns, whose `keep` is that of the commonest series."""
    cells = pd.concat([table.text(header) for header in mixed], axis=1).dropna()
    rows = Counter(cells.itertuples(index=False, name=None))
    example = rows.most_common(1)[0][0] if rows else [levels[header][0] for header in mixed]
    named = " ".join(
        f'The column "{header}" does too: {_listed(levels[header])}.' for header in mixed[1:]
    )
    return InputError(
        f"{table.place(mixed[0])} names several series: {_listed(levels[mixed[0]])}. "
        + f"{named} " * bool(named)
        + _advice(dict(zip(mixed, example, strict=True)))
    )


def _check_as_in_other_files(table: Table, header: str, level: str, seen: Kinds) -> None:
    other, name = seen.setdefault(letters(header), (level, table.path.name))
    if unit_key(other).lstrip("0") == unit_key(level).lstrip("0"):
        return
    found = f'{table.place(header)} has "{level}", but {name} has "{other}"'
    if letters(header) != "LAYER" or _names_parameters(pd.Series([level, other]), "LAYER"):
        raise InputError(f"{found}, so the files are not parts of one record. Declare them apart.")
    table.caution(f"{found}. The layers are averaged together. If not meant, declare them apart.")


def over_listed_layers(
    table: Table, values: "pd.Series[float]", keys: "list[pd.Series[Any]]", chosen: Collection[str]
) -> "pd.Series[float]":
    """`values`, each replaced by the mean of the layers or depths that `keep` lists.

    Rows are of one time and station if they agree in the `keys`.
    """
    layers = [
        table.text(header)
        for header in chosen
        if (_DEPTH.fullmatch(letters(header)) or _is_layer(table, header))
        and table.text(header).nunique() > 1
    ]
    if not layers or (values.groupby([*keys, *layers]).nunique() > 1).any():
        return values
    is_repeat = pd.concat([*keys, *layers, values], axis=1, ignore_index=True).duplicated()
    table.note(
        f"{table.place(str(values.name))}: at each time, the layers or depths in keep that have a "
        "value are averaged."
    )
    return values.mask(is_repeat).groupby(keys).transform("mean")


def check_repeats(
    table: Table, values: "pd.Series[float]", times: pd.Index, skipped: Collection[str]
) -> None:
    """Where a regular record has different values for one time, name the column that says why."""
    known = values.notna().to_numpy()
    table, times = table.subset(known), times[known]
    is_repeat = times.isin(conflicts_in(values[known].set_axis(times)).index)
    if not is_repeat.any():
        return
    table, times = table.subset(is_repeat), times[is_repeat]
    headers = [each for each in _other_headers(table, skipped) if _tells_apart(table, each, times)]
    if headers:
        best = min(headers, key=lambda header: table.text(header).nunique())
        why = f"tells apart different values for {str(times.min()).removesuffix(' 00:00:00')}"
        otherwise = 'If the rows are samples to be averaged, write: metric = "survey_mean"'
        raise several_series(table, best, _levels(table, best), why, otherwise)


def _tells_apart(table: Table, header: str, times: pd.Index) -> bool:
    """Whether it labels the rows of each time. A measurement differs too, but seldom recurs."""
    text, key = table.text(header), letters(header)
    if _TIME.fullmatch(key) or (text.groupby(times).nunique() > 1).mean() <= 0.9:
        return False
    is_label = _DEPTH.fullmatch(key) or _PLACE.fullmatch(key)
    is_number = rough_numbers(table, header).notna().any()
    return bool(is_label or not is_number or 3 * text.nunique() <= len(text))


def check_alike_samples(
    table: Table, values: "pd.Series[float]", times: pd.Index, skipped: Collection[str]
) -> None:
    """Refuse samples among which some column, whatever its header, parts unlike things.

    Replicates differ by chance alone. Parameters differ in the same way at every visit. So do
    layers and gears, but a mean over those may be meant, and gets a caution.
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
    headers = [
        header
        for header in _other_headers(table, [*skipped, *places])
        if not _TIME.fullmatch(letters(header)) and table.text(header).nunique() > 1
    ]
    is_placed = bool(places) and is_dated
    pooled = [
        header
        for header in headers
        if (
            not has_layer and _has_profiles(table, header, visits, is_placed)
            if _DEPTH.fullmatch(letters(header))
            else _parts_samples_of_one_thing(table, header, values, visits)
        )
    ]
    # A column that only follows those, as a bottle's number follows the depth, parts nothing more.
    visits = _visits(table, days, [*places, *pooled])
    for header in headers:
        text, key = table.text(header), letters(header)
        if header in pooled or _DEPTH.fullmatch(key) or text.nunique() > _MOST_LEVELS:
            continue
        if _names_parameters(text, key) or _differ_at_each_visit(values, text, visits):
            raise several_series(table, header, _levels(table, header), "parts unlike values")


def _parts_samples_of_one_thing(
    table: Table, header: str, values: "pd.Series[float]", visits: "pd.Series[int]"
) -> bool:
    """Whether it names layers, or ways of sampling by which the values differ. If so, caution."""
    text, key = table.text(header), letters(header)
    if _is_layer(table, header):
        if len(layers := _distinct(_levels(table, header), str.casefold)) > 1:
            _caution_of_pooling(table, header, layers, "has several layers")
        return True
    is_means = _MEANS_OF_SAMPLING.fullmatch(key) and not _names_parameters(text, key)
    if is_means and text.nunique() <= _MOST_LEVELS and _differ_at_each_visit(values, text, visits):
        _caution_of_pooling(table, header, _levels(table, header), "parts unlike samples")
        return True
    return False


def _visits(table: Table, days: pd.Index, places: list[str]) -> "pd.Series[int]":
    """A number for each row, which is the same for rows of one day and place."""
    keys = [pd.Series(days, table.rows), *(table.text(each).fillna("") for each in places)]
    return keys[0].groupby(keys).ngroup()


def _has_profiles(table: Table, header: str, visits: "pd.Series[int]", is_placed: bool) -> bool:
    """Caution of profiles. Unlike tows, they start from the same depth, or span the column."""
    depths = rough_numbers(table, header).abs().groupby(visits).agg(["min", "max"]).dropna()
    if (profiles := depths[depths["max"] > depths["min"]]).empty:
        return False
    has_one_top = profiles["min"].value_counts(normalize=True).iloc[0] >= 0.8
    spans_column = is_placed and (profiles["max"] >= 3 * profiles["min"]).mean() >= 0.5
    if 2 * len(profiles) >= len(depths) and (has_one_top or spans_column):
        _caution_of_pooling(table, header, _levels(table, header), "has several depths at a visit")
        return True
    if is_placed:
        table.note(
            f"{table.place(header)}: {len(profiles):,} visits have several depths, and each counts."
        )
    return False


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
