"""The species of each occurrence, and how much of it was caught."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.standards.darwin_core.events import Tows
from habitat.surveys.standards.darwin_core.measurements import Measure, words
from habitat.surveys.standards.records import Records, groups, lenient_numbers, listed

PRESENCE = "presence"

_BINOMIAL = r"[A-Z][a-z]+(?: \([A-Z][a-z]+\))? [a-z][a-z-]{2,}"
_AUTHOR = re.compile(rf"({_BINOMIAL}(?: [a-z]{{4,}})?) (?:\(.+\)|[^,]*[A-Z].*\d{{4}}|L\.)")
_ABSENT = ("absent", "absence", "not detected", "notdetected", "not present", "0", "false")
_AMOUNT = r"count|number|abundan|individuals|specimens|weight|mass\b|densit|cpue|catch|\bw?wt\b"
_OWN_COLUMN = r"\b(count|abundance|catch|biomass|weight|cpue|density|total number|number caught)\b"
_SUMMARY = r"\b(mean|average|median|(min|max)imum|^min|max|std|sd|dev\w*)\b"
_NO_CATCH = (
    rf"{_SUMMARY}|\b(sub ?-?sampl\w*|sample weight|measured|factor|gonad|liver|stomach|gutted"
    r"|otolith|vertebra\w*|eggs?|tag|id|code|category|class|age|length|width"
    r"|(individual|specimen|body|fish) (wet )?(weight|mass))\b"
)
_RATE = r"(\bper\b|/)(?! ?(tow|haul|trawl|sample|set|station))|[a-z]\^?-[123]\b|densit|[cnwb]pue"
_SHARE = r"relative|percent|%|proportion|cover|scale|reads|index|rank"
_SIZE = r"length|width"


class Kind(IntEnum):
    """What a quantity is, the best to fit first."""

    NUMBER = 0
    WEIGHT = 1
    RATE = 2
    OTHER = 3


def kind_of(description: str) -> Kind:
    """The kind of a quantity, by its name and unit."""
    text = words(description)
    if re.search(_SHARE, text):
        return Kind.OTHER
    if re.search(_RATE, text):
        return Kind.RATE
    if re.search(r"weight|mass\b|\b(kg|g|(kilo)?grams?|tonnes?|lbs?|pounds?)\b", text):
        return Kind.WEIGHT
    is_number = re.search(r"count|number|abundan|catch|\bind|specimen|organisms\b|\bn\b", text)
    return Kind.NUMBER if is_number else Kind.OTHER


def taxa(occurrences: Records) -> "pd.Series[Any]":
    """The accepted species where the download gives it, or else the name without its author."""
    names = occurrences.text("scientificName", "vernacularName")
    if names.isna().all():
        raise InputError(f"{occurrences.path.name} has no scientificName. Add that column.")
    bare = {name: m[1] for name in names.dropna().unique() if (m := _AUTHOR.fullmatch(name))}
    names = names.map(bare).astype(object).fillna(names)
    if occurrences.header("gbifID", "aphiaID", "speciesKey", "speciesid"):
        return occurrences.text("species").fillna(names)
    return names


def is_absent(occurrences: Records) -> "pd.Series[bool]":
    """Whether each occurrence says that the species was not there."""
    status = occurrences.text("occurrenceStatus").fillna("").astype(str).str.casefold()
    flag = occurrences.text("absence").fillna("").astype(str).str.casefold()
    return status.str.replace(r".*[/#]", "", regex=True).isin(_ABSENT) | (flag == "true")


def quantities(
    occurrences: Records, measures: Sequence[Measure]
) -> tuple[pd.DataFrame, dict[str, Kind]]:
    """A column for each type and unit of quantity, so that unlike ones are never summed."""
    columns, kinds = {}, {}
    if header := occurrences.filled("individualCount"):
        columns[header], kinds[header] = _numbers(occurrences, header), Kind.NUMBER
    if header := occurrences.filled("organismQuantity"):
        values = _numbers(occurrences, header)
        types = occurrences.text("organismQuantityType").fillna("no type").astype(str)
        stated = types[values > 0]
        spellings = stated.groupby(stated.str.casefold(), sort=False).first()
        for key, spelling in spellings.items():
            name = header if len(spellings) == 1 else f"{header} ({spelling})"
            columns[name] = values.where((types.str.casefold() == key) | (values == 0))
            kinds[name] = kind_of(spelling)
    for header in occurrences.frame.columns:
        is_catch = re.search(_OWN_COLUMN, words(header)) and not re.search(_NO_CATCH, words(header))
        if is_catch and header not in columns and occurrences.frame[header].notna().any():
            columns[header], kinds[header] = _numbers(occurrences, header), kind_of(header)
    for each in measures:
        if not re.search(_AMOUNT, each.words) or re.search(_NO_CATCH, each.words):
            continue
        kind, is_repeated = kind_of(each.header), each.values.index.duplicated()
        # Several weights of one occurrence are those of single fish, not of the catch.
        if kind == Kind.WEIGHT and is_repeated.any():
            continue
        if is_repeated.any():
            occurrences.notes.append(
                f'{occurrences.path.name}: summed the values of "{each.header}" where an '
                "occurrence has several."
            )
        columns[each.header], kinds[each.header] = each.values.groupby(level=0).sum(), kind
    return pd.DataFrame(columns, occurrences.frame.index), kinds


def _numbers(occurrences: Records, header: str) -> "pd.Series[float]":
    numbers = lenient_numbers(occurrences.frame[header])
    is_text = numbers.isna() & occurrences.frame[header].notna()
    examples = listed(occurrences.frame[header][is_text].unique()[:2])
    occurrences.report(is_text, "occurrence", f"{header} is no number ({examples}), so is missing.")
    return numbers


def counted_once(
    occurrences: Records,
    tows: Tows,
    species: "pd.Series[Any]",
    amounts: pd.DataFrame,
    kinds: dict[str, Kind],
    measures: Sequence[Measure],
) -> "pd.Series[bool]":
    """False for subsamples and measured fish that a record of the whole catch also counts."""
    rows = tows.of_occurrence.index
    catch, amounts = groups(tows.of_occurrence, species[rows]), amounts.loc[rows]
    sized = [
        each.values.index[~each.values.index.duplicated(keep=False)]
        for each in measures
        if re.search(_SIZE, each.words) and not re.search(_SUMMARY, each.words)
    ]
    numbers = [header for header, kind in kinds.items() if kind == Kind.NUMBER]
    count = amounts[numbers].max(axis="columns").astype(float)
    is_detail = tows.is_part | rows.isin([row for each in sized for row in each])
    is_total = ~is_detail & (amounts > 0).any(axis="columns")
    for term in ("sex", "lifeStage"):
        stated = occurrences.text(term)[rows]
        is_total &= stated.isna() | (stated.groupby(catch).transform("nunique") == 1)
    total = count.where(is_total).groupby(catch).transform("sum")
    # A count that is below the number of measured fish is of those that were not measured.
    is_rest = (total > 0) & (
        total < count.fillna(1).where(is_detail).groupby(catch).transform("sum")
    )
    is_counted = is_detail & is_total.groupby(catch).transform("any") & ~is_rest
    remark = "left out, as single fish or subsamples of a catch that another record gives in all."
    occurrences.report(is_counted, "occurrence", remark)
    return ~is_counted


def best_quantity(amounts: pd.DataFrame, kinds: dict[str, Kind]) -> str | None:
    """The quantity of the best kind, among those that nearly as many catches have as any."""
    counts = {header: int((amounts[header] > 0).sum()) for header in kinds}
    most = max(counts.values(), default=0)
    full = [header for header, count in counts.items() if count and count >= 0.8 * most]
    return min(full, key=kinds.__getitem__, default=None)
