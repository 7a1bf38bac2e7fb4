"""Darwin Core's tables without a meta.xml, known by their headers: flat downloads among them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from habitat.surveys.standards.darwin_core.metafile import Dataset, check_widths, split
from habitat.surveys.standards.files import File
from habitat.surveys.standards.records import Records, stacked

_OF_OCCURRENCES = (
    "occurrenceID",
    "occurrenceStatus",
    "basisOfRecord",
    "gbifID",
    "individualCount",
    "organismQuantity",
)
_OF_EVENTS = ("eventDate", "decimalLatitude", "parentEventID")
_EXPECTED = ("scientificName", "eventID", "measurementValue", *_OF_OCCURRENCES, *_OF_EVENTS)


def read_loose(files: Sequence[File]) -> Dataset | None:
    """The tables among `files`, or None unless they give occurrences and their place or time."""
    marks = [term.lower() for term in _OF_OCCURRENCES]
    if not any(file.mentions(["scientificname"]) and file.mentions(marks) for file in files):
        return None
    kinds: dict[str | None, list[Records]] = {}
    used = set()
    for file in files:
        for records in _tables(file):
            kinds.setdefault(kind := _kind(records), []).append(records)
            used |= {file.path} if kind else set()
    if "occurrence" not in kinds or used != {file.path for file in files}:
        return None
    found = {kind: stacked(parts) for kind, parts in kinds.items() if kind}
    occurrences, events, measurements = found["occurrence"], *map(found.get, ("event", "measure"))
    if events is None:
        is_placed = occurrences.header("eventDate") or occurrences.header("decimalLatitude")
        is_flat = len(kinds["occurrence"]) == len(found) == 1
        return Dataset(occurrences, None, measurements, is_flat) if is_placed else None
    if not occurrences.header("eventID", "id"):
        return None
    return Dataset(_linked(occurrences), events, measurements and _linked(measurements))


def _tables(file: File) -> Iterator[Records]:
    if not file.mentions(["scientificname", "eventid", "measurementvalue"]):
        return
    header = file.start.partition("\n")[0]
    if "\t" not in header or '"' in header or "gbifID" not in header:
        yield from file.tables(_EXPECTED)
        return
    # GBIF encloses no cell in quotes, so any that it writes are part of the text.
    notes: list[str] = []
    cells, widths = split(file.text(notes), file.shown, "\t", "")
    rows = np.flatnonzero((cells != "").any(axis=1))[1:]
    check_widths(file.shown, widths, rows, widths[0], widths[0])
    if len(rows):
        headers = cells[0].tolist()
        records = Records.of_cells(
            file.shown, headers, (rows + 1).tolist(), cells[rows], ",", file.table_format
        )
        yield replace(records, notes=notes + records.notes)


def _kind(records: Records) -> str | None:
    """Only the terms' own spelling counts, since a survey may well have a scientific_name."""
    headers = {header.lower() for header in records.frame.columns}
    if "measurementvalue" in headers:
        return None if "scientificname" in headers else "measure"
    if "scientificname" in headers:
        return "occurrence" if headers & {term.lower() for term in _OF_OCCURRENCES} else None
    is_event = "eventid" in headers and headers & {term.lower() for term in _OF_EVENTS}
    return "event" if is_event else None


def _linked(records: Records) -> Records:
    """In an extension's file, the column `id` names the core's event."""
    events = records.text("eventID").fillna(records.text("id"))
    header = records.header("eventID") or "eventID"
    return replace(records, frame=records.frame.assign(**{header: events}))
