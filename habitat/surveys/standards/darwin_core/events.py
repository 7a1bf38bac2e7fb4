"""Which events are tows, and what each inherits from its station and cruise."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.surveys.catches import USUAL_HEADERS
from habitat.surveys.standards.darwin_core.effort_units import scale_of
from habitat.surveys.standards.records import Records, groups, lenient_numbers, listed, squeezed

_FEW_KINDS = 5
_DEEPEST = 30
_KIND_TERMS = ("eventType", "type", "samplingProtocol", "sampleSizeUnit")
_TOW = r"(?i)\b(?:tow|haul|trawl|set|seine)\b"
_PART = r"(?i)sub-?\s?sampl"
_NO_TOW = r"(?i)(?<![a-z])(?:ctd|xbt|niskin|rosette|cruise|expedition)(?![a-z])"
_SAMPLE = ("eventDate", "year", "month", "day", "eventTime", "decimalLatitude", "decimalLongitude")
_OF_A_SAMPLE = (
    *("fieldNumber", "samplingProtocol", "minimumDepthInMeters", "maximumDepthInMeters", "depth"),
    *("sampleSizeValue", "locationID"),
)
_OF_ORGANISMS = (
    "id gbifID occurrenceID catalogNumber recordNumber occurrenceStatus individualCount "
    "organismQuantity organismQuantityType scientificName species sex lifeStage taxonKey "
    "speciesKey aphiaID speciesid vernacularName"
)


@dataclass(frozen=True)
class Tows:
    """`tows` has a row for each tow, and `of_occurrence` the row of each occurrence's tow.

    `sources` pairs each `tow` with each `event` whose measurements may be its own. Its `distance`
    is 0 for the tow, 1 for its parts, and more for its station and cruise. `is_part` marks the
    occurrences that belong to a part of their tow.
    """

    tows: Records
    names: "pd.Series[Any]"
    of_occurrence: "pd.Series[int]"
    is_part: "pd.Series[bool]"
    sources: pd.DataFrame


def tows_of_events(events: Records, occurrences: Records) -> Tows:
    """The events that have occurrences, and those like them that have none."""
    events = _one_row_each(events)
    ids = events.text("eventID")
    row_of = pd.Series(ids.index, ids)
    theirs = occurrences.text("eventID").map(row_of)
    if theirs.isna().all():
        raise InputError(
            f"{occurrences.path.name}: no occurrence has the eventID of an event in "
            f"{events.path.name}. Check that the files belong together."
        )
    occurrences.report(theirs.isna(), "occurrence", "left out, for there is no such event.")
    theirs = theirs.dropna().astype(int)
    parent = events.text("parentEventID").map(row_of)
    parent = parent.mask(parent == parent.index)
    ancestors = _ancestors(events, parent)
    whole = replace(events, frame=_inherited(events.frame, ancestors))

    holds = pd.Series(ids.index.isin(theirs), ids.index)
    is_part = _is_part(events, whole, parent, holds)
    owner = ids.index.to_series()
    for above in ancestors:
        owner = owner.astype(float).mask(owner.map(is_part), above).astype(int)
    is_tow = pd.Series(ids.index.isin(owner[theirs.unique()]), ids.index)
    holds_tows = ids.index.isin(pd.concat([each[is_tow] for each in [parent, *ancestors]]))
    events.report(
        is_tow & holds_tows,
        "event",
        "left out with the occurrences that it lists itself, as a station or cruise above tows.",
    )
    is_tow &= ~holds_tows
    level = sum((each.notna().astype(int) for each in ancestors), pd.Series(0, ids.index))
    is_below = sum((each.isin(ids.index[is_tow]) for each in ancestors), is_part.astype(int)) > 0
    is_bare = ~(is_tow | is_below | holds_tows)
    is_empty = is_bare & _is_like(whole, events, level, is_tow)
    is_empty &= ~ids.index.isin(parent[is_empty])
    events.report(is_empty, "event", "taken as a tow that caught nothing, having no occurrence.")
    events.report(
        ~(is_tow | is_empty | is_below),
        "event",
        "not a tow, but a cruise, station or other sample.",
    )
    is_tow |= is_empty

    of_occurrence = theirs.map(owner)
    of_occurrence = of_occurrence[of_occurrence.map(is_tow)]
    tows = whole.subset(is_tow)
    stated = _shared_columns(occurrences, of_occurrence, (*_SAMPLE, *_OF_A_SAMPLE))
    stated = stated.rename(columns=lambda header: tows.header(header) or header)
    frame = tows.frame.combine_first(stated)[list(dict.fromkeys([*tows.frame, *stated]))]
    return Tows(
        replace(tows, frame=frame.astype(object)),
        ids[is_tow],
        of_occurrence,
        (theirs != theirs.map(owner))[of_occurrence.index],
        _sources(ids, is_tow, ancestors),
    )


def _one_row_each(events: Records) -> Records:
    events = events.without(events.text("eventID").isna(), "event", "for it has no eventID.")
    events = events.without(events.frame.duplicated(), "event", "as a copy of an earlier one.")
    ids = events.text("eventID")
    if (repeats := ids.duplicated()).any():
        row = ids.index[repeats][0]
        raise InputError(
            f"{events.path.name}, rows {(ids == ids[row]).idxmax()} and {row}: two different "
            f'events have the eventID "{ids[row]}". Give each its own, or remove one.'
        )
    return events


def _ancestors(events: Records, parent: "pd.Series[float]") -> list["pd.Series[float]"]:
    """Each event's parent, grandparent and so on, as rows."""
    ancestors, above = [], parent
    while above.notna().any():
        ancestors.append(above)
        if len(ancestors) > _DEEPEST:
            raise InputError(
                f"{events.path.name}, row {above.notna().idxmax()}: the event's parents go round "
                "in a circle. Correct parentEventID."
            )
        above = above.map(parent)
    return ancestors


def _inherited(frame: pd.DataFrame, ancestors: list["pd.Series[float]"]) -> pd.DataFrame:
    whole = frame
    for above in ancestors:
        whole = whole.where(whole.notna(), frame.reindex(above).set_axis(frame.index))
    return whole.astype(object)


def _says(records: Records, terms: tuple[str, ...], pattern: str) -> "pd.Series[bool]":
    found = [records.text(term).fillna("").astype(str).str.contains(pattern) for term in terms]
    return pd.concat(found, axis="columns").any(axis="columns")


def _is_part(
    events: Records, whole: Records, parent: "pd.Series[float]", holds: "pd.Series[bool]"
) -> "pd.Series[bool]":
    """Whether each event is only part of its parent's catch, at the same time and place."""

    def of_parent(values: "pd.Series[bool]") -> "pd.Series[bool]":
        return parent.isin(values.index[values])

    sample = groups(*(whole.text(term) for term in _SAMPLE))
    is_same = (parent.map(sample) == sample) & of_parent(whole.text("decimalLatitude").notna())
    kinds = ("eventType", "type", "eventRemarks")
    has_effort = events.text("sampleSizeValue").notna() | events.text("samplingEffort").notna()
    is_tow = _says(events, kinds[:2], _TOW)
    is_lesser = ~has_effort & of_parent(has_effort | is_tow | holds)
    is_lesser = (is_lesser | of_parent(holds & has_effort)) & ~is_tow
    return is_same & (is_lesser | _says(events, kinds, _PART))


def _is_like(
    whole: Records, events: Records, level: "pd.Series[int]", is_tow: "pd.Series[bool]"
) -> "pd.Series[bool]":
    """Whether each event is of the kind that the tows are, so far as the file says."""
    is_like, has_size = level.isin(level[is_tow]), events.text("sampleSizeValue").notna()
    for term in _KIND_TERMS:
        kind = whole.text(term).fillna("").astype(str).str.casefold()
        if term == "sampleSizeUnit":
            kind = kind.map({unit: scale_of(unit)[0] for unit in kind.unique()})
        # A term that nearly every tow words otherwise is a remark, not a kind.
        if kind[is_tow].nunique() <= max(_FEW_KINDS, is_tow.sum() / 2):
            may_be_blank = has_size | (term == "sampleSizeUnit")
            is_like &= kind.isin(kind[is_tow]) | ((kind == "") & may_be_blank)
    for term in ("eventID", "eventRemarks"):
        is_other = _says(events, (term,), _NO_TOW)
        is_like &= ~is_other | bool(is_other[is_tow].any())
    return is_like


def _sources(
    ids: "pd.Series[Any]", is_tow: "pd.Series[bool]", ancestors: list["pd.Series[float]"]
) -> pd.DataFrame:
    rows = ids.index[is_tow]
    pairs = [pd.DataFrame({"tow": rows, "event": ids[rows].to_numpy(), "distance": 0})]
    for step, above in enumerate(ancestors):
        below = above[above.isin(rows)].astype(int)
        pairs.append(pd.DataFrame({"tow": below, "event": ids[below.index], "distance": 1}))
        own = above[rows].dropna().astype(int)
        pairs.append(pd.DataFrame({"tow": own.index, "event": own.map(ids), "distance": step + 2}))
    return pd.concat(pairs, ignore_index=True)


def datasets_of(records: Records) -> "pd.Series[Any]":
    """The dataset that GBIF or OBIS took each row from. The term datasetID may name a cruise."""
    return records.text("dataset_id" if "dataset_id" in records.frame else "datasetKey")


def tows_of_occurrences(occurrences: Records) -> Tows:
    """The samples in a table of occurrences alone: those of one eventID, time and place."""
    is_placed = lenient_numbers(occurrences.text("decimalLatitude")).notna()
    is_placed |= occurrences.text("eventDate", "year").fillna("").astype(str).str.match(r"\d")
    is_record = is_placed | occurrences.text("scientificName").notna()
    occurrences = occurrences.without(~is_record, "row", "for it has no species, place or date.")
    ids = occurrences.text("eventID", *USUAL_HEADERS["tow"])
    dataset = datasets_of(occurrences)
    event = groups(dataset, ids)

    def stated(term: str) -> "pd.Series[Any]":
        cells = occurrences.text(term)
        if term.startswith("decimal"):
            cells = lenient_numbers(cells)
        is_filled = cells.isna() & ids.notna()
        return pd.Series(
            np.where(is_filled, cells.groupby(event).transform("first"), cells), cells.index, object
        )

    place = groups(dataset, *map(stated, _SAMPLE))
    sample = groups(place, *map(stated, _OF_A_SAMPLE))
    species = occurrences.text("scientificName")
    if ids.dropna().is_unique and (species.groupby(sample).nunique() > 1).mean() > 0.5:
        ids = ids.where(ids.isna())
    tow = groups(place, ids, sample.where(ids.isna()))
    is_split = (tow.groupby(event).transform("nunique") > 1) & ids.notna()
    remark = "one eventID has several times or places, each of which was taken as a tow."
    occurrences.report(is_split, "occurrence", remark)
    terms = listed(term for term in (*_SAMPLE, *_OF_A_SAMPLE) if occurrences.filled(term))
    remark = f"no eventID tells the tow, so those alike in {terms} were taken as one."
    occurrences.report(ids.isna(), "occurrence", remark)

    rows = occurrences.frame.index.to_series().groupby(tow).transform("first")
    excluded = set(map(squeezed, _OF_ORGANISMS.split()))
    terms_of_tows = [h for h in occurrences.frame.columns if squeezed(h) not in excluded]
    frame = _shared_columns(occurrences, rows, tuple(terms_of_tows))
    own = ids[frame.index]
    is_name = own.notna() & ~own.duplicated(keep=False)
    names = own.where(is_name, "row " + frame.index.to_series().astype(str))
    sources = pd.DataFrame({"tow": frame.index, "event": own, "distance": 0}).dropna()
    return Tows(replace(occurrences, frame=frame), names, rows, rows < 0, sources)


def _shared_columns(
    occurrences: Records, tow: "pd.Series[int]", terms: tuple[str, ...]
) -> pd.DataFrame:
    """Those of the `terms` on which the occurrences of each tow agree. Any discord is left out."""
    needed = set(map(squeezed, (*_SAMPLE, *_OF_A_SAMPLE)))
    columns = {}
    for header in dict.fromkeys(filter(None, map(occurrences.filled, terms))):
        cells = occurrences.frame[header][tow.index]
        by_tow = cells.groupby(tow)
        differs = by_tow.nunique() > 1
        if differs.any() and (numbers := lenient_numbers(cells)).count() == cells.count():
            differs = numbers.groupby(tow).nunique() > 1
        if not differs.any() or squeezed(header) in needed:
            columns[header] = by_tow.first().astype(object).mask(differs)
            remark = f"the rows of one tow differ in {header}, which was left empty."
            occurrences.report(tow.map(differs), "occurrence", remark)
    return pd.DataFrame(columns, pd.Index(sorted(tow.unique()), name="row"))
