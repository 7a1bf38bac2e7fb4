"""A first study of telemetry, where the tables are receivers' detections and not a survey."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import islice
from pathlib import Path

from grids.paths import is_clutter
from habitat.errors import InputError
from habitat.onboarding.common.text import listing
from habitat.onboarding.common.toml_lines import BLANK, Entry, Section, guess, to_complete
from habitat.onboarding.drafting.paths import grid_paths, relative
from habitat.sections.tags.telemetry.receivers.exports import is_export
from habitat.sections.tags.telemetry.receivers.headers import (
    DETECTIONS,
    RELEASES,
    all_spellings,
    header_key,
    known_headers,
)
from habitat.tables import TableFormat, read_table
from habitat.tables.archives import as_archive
from habitat.tables.decoding import read_bytes

_HEAD_BYTES = 65_536
_MEMBERS_TRIED = 3
_TEXT = (".csv", ".tsv", ".txt", ".gz")
_SUFFIXES = (*_TEXT, ".zip", ".xlsx", ".parquet", ".rds", ".rda", ".rdata")
_OF_TELEMETRY = re.compile(rb"(?i)transmitter|tag.?name|tag.id.code|field.?number|full.id")
_GATES = (
    "Name the stations at or beyond the exits of the study area. Without them, fish that leave "
    "count as harvested."
)


def draft_telemetry(
    tables: Sequence[Path], folder: Path, table_format: TableFormat
) -> list[Section] | None:
    """The sections of a study in `folder`, or None if none of the `tables` holds detections."""
    roles = {path: _roles(path, table_format) for path in tables}
    if not (detections := [path for path in tables if "detections" in roles[path]]):
        return None
    others = [path for path in tables if path not in detections and not is_clutter(path)]
    sheets = [path for path in others if _lists_releases(path, table_format)]
    unused = [path.name for path in others if path not in sheets]
    unread = f" Not read: {listing(unused)}." if unused else ""
    if len(sheets) > 1:
        raise InputError(f"Found releases in {listing(map(str, sheets))}. Give one such table.")
    extracts = [path for path in detections if "releases" in roles[path]]
    if sheets:
        releases = guess("path", relative(sheets[0], folder), "The releases.")
    elif extracts == detections[:1] == detections:
        reason = "The releases, as the detections list them. A tagging sheet would add batteries."
        releases = guess("path", relative(extracts[0], folder), reason)
    else:
        reason = "The table of releases, with each fish's transmitter and date."
        releases = to_complete("path", BLANK, reason)
    stated = [Entry(key, value) for key, value in asdict(table_format).items() if value]
    of_detections = [
        guess("path", grid_paths(detections, folder), f"What the receivers heard.{unread}"),
        guess("gates", ["STATION"], _GATES, enabled=False),
        guess("time_zone", "America/New_York", "Without it, days are those of UTC.", enabled=False),
        *(each for each in stated if each.key != "sheet"),
    ]
    return [
        Section(("telemetry",), [releases, *stated]),
        Section(("telemetry", "detections"), of_detections),
    ]


def _roles(path: Path, table_format: TableFormat) -> set[str]:
    """Whether a file holds "detections", and whether it has their "releases" too."""
    if path.suffix.casefold() not in _SUFFIXES:
        return set()
    with suppress(InputError):
        content = read_bytes(path)
        heads = [content[:_HEAD_BYTES]]
        if archive := as_archive(content, path):
            names = (name for name in archive.names if name.casefold().endswith(".csv"))
            heads = [archive.read(name)[:_HEAD_BYTES] for name in islice(names, _MEMBERS_TRIED)]
        if any(map(is_export, heads)):
            return {"detections"}
        # A survey is not read whole for this, unless its headers cannot be seen in its bytes.
        is_text = bool(archive) or path.suffix.casefold() in _TEXT
        if is_text and not any(_OF_TELEMETRY.search(each.replace(b"\0", b"")) for each in heads):
            return set()
        expected = all_spellings(DETECTIONS, {})
        table = read_table(path, expected=expected, table_format=table_format)
        found = known_headers(table.columns, DETECTIONS)
        is_named = _OF_TELEMETRY.search(found.get("transmitter", "").encode())
        # A table of releases may have a time and a station too, beside its date.
        is_stamped = header_key(found.get("time", "time")) != "time" or not table.find("date")
        if is_named and is_stamped and "time" in found and {"station", "receiver"} & {*found}:
            has_dates = "utcreleasedatetime" in map(header_key, table.columns)
            has_rows = "receiver" in found and (table.text(found["receiver"]) == "release").any()
            return {"detections", "releases"} if has_dates or has_rows else {"detections"}
    return set()


def _lists_releases(path: Path, table_format: TableFormat) -> bool:
    with suppress(InputError):
        table = read_table(path, expected=all_spellings(RELEASES, {}), table_format=table_format)
        return {"transmitter", "date"} <= {*known_headers(table.columns, RELEASES)}
    return False
