"""The CSV files of VUE and Fathom, which are no rectangles.

VUE leaves off the empty cells at the end of a row. A Fathom log mixes many kinds of record, each
with a header of its own.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator
from pathlib import Path

import pandas as pd

from habitat.errors import InputError
from habitat.sections.tags.telemetry.receivers.headers import header_key
from habitat.tables.decoding import decode
from habitat.tables.sheet import check_size

_VUE = re.compile(rb'(\xef\xbb\xbf)?"?Date and Time[^,;\t\r\n]*,"?Receiver"?,')
_FATHOM = re.compile(rb'(\xef\xbb\xbf)?"?VEMCO DATA LOG"?,')
_DETECTION_RECORDS = ("DET", "DET_SENS")


def is_export(content: bytes) -> bool:
    """Whether a file starts as those of VUE or Fathom do."""
    return bool(_VUE.match(content) or _FATHOM.match(content))


def read_export(
    content: bytes, path: Path, wanted: Collection[str], encoding: str | None, notes: list[str]
) -> pd.DataFrame | None:
    """The `wanted` columns of the detections, by row number. None for any other kind of file."""
    if not is_export(content):
        return None
    check_size(path, rows=content.count(b"\n"))
    keys = set(map(header_key, wanted))
    lines = io.TextIOWrapper(io.BytesIO(decode(content, path, encoding, notes).encode()), "utf-8")
    try:
        return (_vue if _VUE.match(content) else _fathom)(lines, keys)
    except (csv.Error, pd.errors.ParserError) as error:
        raise InputError(
            f"{path.name} has a cell that does not end where it should. Look for a stray quote "
            '("), or export the file again.'
        ) from error


def _vue(lines: io.TextIOWrapper, keys: Collection[str]) -> pd.DataFrame:
    cells = pd.read_csv(
        lines,
        usecols=lambda header: header_key(header) in keys,
        index_col=False,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
    ).fillna("")
    cells.index += 2
    first = cells.iloc[:, 0]
    # Files that were joined end to end repeat their header.
    is_header = first.isin([first.name, f"\ufeff{first.name}"])
    return cells[~is_header & (cells != "").any(axis="columns")]


def _fathom(lines: Iterator[str], keys: Collection[str]) -> pd.DataFrame:
    places: dict[str, dict[str, int]] = {}
    found: dict[str, dict[int, list[str]]] = {kind: {} for kind in _DETECTION_RECORDS}
    for row, record in enumerate(csv.reader(lines), start=1):
        kind = record[0] if record else ""
        if kind.endswith("_DESC"):
            own = {each: i for i, each in enumerate(record) if header_key(each) in keys}
            places[kind.removesuffix("_DESC")] = own
        elif kind in found and kind in places:
            found[kind][row] = [record[i] if i < len(record) else "" for i in places[kind].values()]
    kinds = [
        pd.DataFrame(list(rows.values()), list(rows), list(places[kind]), dtype=object)
        for kind, rows in found.items()
        if rows
    ]
    return pd.concat(kinds).fillna("").sort_index() if kinds else pd.DataFrame()
