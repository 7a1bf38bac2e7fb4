"""The tables that an archive's meta.xml describes."""

import csv
import io
import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.storage.inputs import read_input
from habitat.surveys.standards.files import File
from habitat.surveys.standards.records import Records, stacked
from habitat.tables.decoding import decode
from habitat.tables.sheet import Positions, Text, excerpt, gather

METAFILE = "meta.xml"

_ESCAPES = {"\\t": "\t", "\\n": "\n", "\\r": "\r"}
_LINK = "link"
_MAX_METAFILE_BYTES = 10_000_000


@dataclass(frozen=True)
class Dataset:
    """Occurrences name their events by eventID. Measurements name theirs, or an occurrenceID."""

    occurrences: Records
    events: Records | None = None
    measurements: Records | None = None
    is_flat: bool = False


def is_metafile(file: File) -> bool:
    """Whether a file is the XML that describes an archive."""
    start = file.start.lstrip()
    return (
        start.startswith("<")
        and bool(re.search(r"<(\w+:)?archive\b", start))
        and "rowType" in start
    )


def metafile_of(files: Sequence[File]) -> File | None:
    """The meta.xml that lies beside two loose files, if it names both."""
    paths = {file.path for file in files}
    if len(files) != 2 or len(paths) != 2 or len({path.parent for path in paths}) != 1:
        return None
    meta = File(files[0].path.with_name(METAFILE), files[0].table_format)
    if meta.path.is_symlink() or not is_metafile(meta):
        return None
    named = {
        Path((each.text or "").strip()).name for each in _parse(meta).iterfind(".//{*}location")
    }
    return meta if {path.name for path in paths} <= named else None


def read_archive(meta: File) -> Dataset:
    """The events, occurrences and measurements, under the names of their terms."""
    root = _parse(meta)
    core = root.find("{*}core")
    if core is None or _kind(core) not in ("event", "occurrence"):
        raise InputError(
            f"{meta.shown.name}: the archive's core is not of events or occurrences, so it holds "
            "no survey. Download the dataset of sampling events."
        )
    records = _read_entity(meta, core)
    extensions = root.findall("{*}extension")

    def extension(kind: str) -> Records | None:
        found = [_read_entity(meta, each) for each in extensions if _kind(each) == kind]
        return stacked(found) if found else None

    measurements = extension("measurement")
    if _kind(core) == "occurrence":
        if measurements:
            ids = records.text(_LINK, "occurrenceID")
            measurements = _with(measurements, "occurrenceID", measurements.text(_LINK))
            records = _with(records, "occurrenceID", ids)
        return Dataset(_unlinked(records), None, measurements)
    if (occurrences := extension("occurrence")) is None:
        raise InputError(
            f"{meta.shown.name}: the archive has events but no occurrences, so no catch. "
            "Download the whole dataset."
        )
    names = records.text("eventID").fillna(records.text(_LINK))
    by_id = names.groupby(records.text(_LINK, "eventID")).first()

    def linked(part: Records) -> Records:
        link = part.text(_LINK, "eventID")
        return _unlinked(_with(part, "eventID", link.map(by_id).astype(object).fillna(link)))

    events = _unlinked(_with(records, "eventID", names))
    return Dataset(linked(occurrences), events, measurements and linked(measurements))


def _with(records: Records, term: str, values: "pd.Series[str]") -> Records:
    return replace(records, frame=records.frame.assign(**{records.header(term) or term: values}))


def _unlinked(records: Records) -> Records:
    return replace(records, frame=records.frame.drop(columns=_LINK, errors="ignore"))


def _parse(meta: File) -> ElementTree.Element:
    """A document type is refused before any of it is read, for it alone can define entities."""

    def refuse(*_: object) -> None:
        raise InputError(f"{meta.shown.name} has a DOCTYPE, which no archive needs. Remove it.")

    content = meta.content if meta.member else read_input(meta.path)
    if len(content) > _MAX_METAFILE_BYTES:
        raise InputError(f"{meta.shown.name} is too large to describe an archive. Check the file.")
    scanner = expat.ParserCreate()
    scanner.StartDoctypeDeclHandler = refuse
    try:
        scanner.Parse(content.lstrip(), True)
        return ElementTree.fromstring(content.lstrip())
    except InputError:
        raise
    except (expat.ExpatError, ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(
            f"{meta.shown.name} is not sound XML ({error}). Download the archive again."
        ) from error


def _term(uri: str) -> str:
    return re.split(r"[/#:]", uri.strip().rstrip("/"))[-1]


def _kind(entity: ElementTree.Element) -> str:
    kind = _term(entity.get("rowType", "")).lower()
    if kind.endswith("measurementorfact"):
        return "measurement"
    return "occurrence" if kind in ("simpledarwinrecord", "darwinrecord") else kind


def _read_entity(meta: File, entity: ElementTree.Element) -> Records:
    locations = [(each.text or "").strip() for each in entity.findall("{*}files/{*}location")]
    if not locations:
        raise InputError(f"{meta.shown.name} names no file of {_kind(entity)}s. Add its location.")
    return stacked([_read_file(meta, entity, _locate(meta, each)) for each in locations])


def _locate(meta: File, location: str) -> File:
    """Only files in the archive's own folder are read, and nothing is fetched."""
    name = posixpath.normpath(location.replace("\\", "/"))
    if not (":" in name or name.startswith("/") or ".." in name.split("/")):
        if meta.archive and meta.member:
            wanted = posixpath.join(posixpath.dirname(meta.member), name).casefold()
            for member in meta.archive.names:
                if member.casefold() == wanted:
                    return replace(meta, member=member)
        else:
            path, folder = meta.path.parent / name, meta.path.parent.resolve()
            if path.is_file() and path.resolve().is_relative_to(folder):
                return replace(meta, path=path)
    raise InputError(
        f"{meta.shown.name} names {excerpt(location)}, which is not a file in its folder. "
        "Give the whole archive, as it was downloaded."
    )


def _read_file(meta: File, entity: ElementTree.Element, file: File) -> Records:
    notes: list[str] = []
    encoding = file.table_format.encoding or entity.get("encoding", "UTF-8")
    # Archives often declare UTF-8 by default, so that claim is checked.
    is_default = file.table_format.encoding is None and encoding.upper() in ("UTF-8", "UTF8", "")
    text = decode(file.content, file.shown, None if is_default else encoding, notes)
    delimiter = _unescaped(entity.get("fieldsTerminatedBy", ","))
    ending = _unescaped(entity.get("linesTerminatedBy", "\n"))
    quote = _unescaped(entity.get("fieldsEnclosedBy", '"'))
    if len(delimiter) != 1 or len(quote) > 1 or delimiter in f"\r\n{quote}":
        raise InputError(
            f"{meta.shown.name}: fieldsTerminatedBy and fieldsEnclosedBy must each be one "
            "character. Correct them."
        )
    cells, widths = split(text.replace(ending.strip() or "\n", "\n"), file.shown, delimiter, quote)
    skipped = _whole_number(meta, entity.get("ignoreHeaderLines") or "0")
    rows = np.flatnonzero((cells != "").any(axis=1))
    rows = rows[rows >= skipped]
    fields = _fields(meta, entity)
    needed = 1 + max((index for index, _ in fields.values() if index is not None), default=0)
    check_widths(
        file.shown, widths, rows, needed, widths[skipped - 1] if skipped and len(rows) else 0
    )
    picked = np.empty((len(rows), len(fields)), dtype=object)
    for column, (index, default) in zip(picked.T, fields.values(), strict=True):
        column[:] = cells[rows, index] if index is not None and len(rows) else ""
        column[column == ""] = default
    records = Records.of_cells(
        file.shown, list(fields), (rows + 1).tolist(), picked, ",", file.table_format
    )
    return _with_iso_dates(replace(records, notes=notes + records.notes), entity.get("dateFormat"))


def _unescaped(text: str) -> str:
    return re.sub(r"\\+[tnr]", lambda found: _ESCAPES[found[0][-2:]], text)


def _whole_number(meta: File, text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,6}", text.strip()):
        raise InputError(f"{meta.shown.name}: {excerpt(text)} must be a whole number. Correct it.")
    return int(text)


def _fields(meta: File, entity: ElementTree.Element) -> dict[str, tuple[int | None, str]]:
    """For each term, its column and its default."""
    fields: dict[str, tuple[int | None, str]] = {}
    for element in entity:
        tag = element.tag.rpartition("}")[2].lower()
        name = _LINK if tag in ("id", "coreid") else _term(element.get("term", ""))
        if name and name not in fields:
            index = element.get("index")
            column = _whole_number(meta, index) if index else None
            fields[name] = column, element.get("default", "").strip()
    if not fields:
        raise InputError(f"{meta.shown.name} names no fields of {_kind(entity)}s. Add them.")
    return fields


def split(text: str, path: Path, delimiter: str, quote: str) -> tuple[Text, Positions]:
    """The cells of each row, and their number. Without a `quote`, that mark is plain text."""
    if quote:
        return gather(_quoted_rows(text, path, delimiter, quote), path)
    lines = text.split("\n" if "\n" in text else "\r")
    return gather((line.split(delimiter) for line in lines), path)


def _quoted_rows(text: str, path: Path, delimiter: str, quote: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8")
    reader = csv.reader(lines, delimiter=delimiter, quotechar=quote, strict=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(
            f"{path.name}, line {reader.line_num}: a cell does not end where it should. "
            f"Look for a stray {quote}, or correct fieldsEnclosedBy in meta.xml."
        ) from error


def check_widths(path: Path, widths: Positions, rows: Positions, needed: int, header: int) -> None:
    """A row with a cell too few or too many has its values under the wrong terms."""
    if not len(rows):
        return
    widest = max(header, int(np.bincount(widths[rows]).argmax()), needed)
    if len(wrong := rows[(widths[rows] < needed) | (widths[rows] > widest)]):
        count = widths[wrong[0]]
        raise InputError(
            f"{path.name}, row {wrong[0] + 1}: there are {count} cells, and should be "
            f"{needed if count < needed else widest}. Correct the row or, if the file is cut off, "
            "download it again."
        )


def _with_iso_dates(records: Records, written: str | None) -> Records:
    if not written or not re.fullmatch(r"(DD[-/.]?MM|MM[-/.]?DD)[-/.]?YYYY", written):
        return records
    pattern = written.replace("DD", "%d").replace("MM", "%m").replace("YYYY", "%Y")
    cells = records.text("eventDate")
    dates = pd.to_datetime(cells, format=pattern, errors="coerce").dt.strftime("%Y-%m-%d")
    return _with(records, "eventDate", dates.astype(object).fillna(cells))
