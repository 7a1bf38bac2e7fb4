"""The HH and HL records in DATRAS's files, under headers or without them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.surveys.standards.datras.fields import ALIASES, KNOWN, ORDER
from habitat.surveys.standards.files import File
from habitat.surveys.standards.records import Records, squeezed
from habitat.tables.cells import match_codes
from habitat.tables.delimited import read_delimited
from habitat.tables.sheet import Sheet, describe_rows, excerpt

_START = re.compile(r'(?i)[ "]*(record_? ?(?:type|header)|HH|HL|CA|LT)[ "]*([,;\t|])')
_HAUL_NUMBER = ("haulno", "haulnumber", "haul_no", "haul_number")
_OF_CATCHES = (
    *("totalno", "totalnumber", "total_no", "hlnoatlngt", "numberatlength", "hl_no_at_lngt"),
    *("catcatchwgt", "speciescategory", "cpue_number_per_hour"),
)
_EXPECTED = ("RecordType", "RecordHeader", "HaulNo", "HaulNumber", "Year", "HaulDur", "TotalNo")
_MISSING = -9
_SHORTEST_UNHEADED = 20


@dataclass
class _Block:
    """The lines of one type of record under one header."""

    header: str | None
    lines: list[str] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)


def may_hold_catches(file: File) -> bool:
    """Whether DATRAS's catches could be in a file, judged without parsing it."""
    if _is_exchange(file):
        return bool(re.search(rb'[\r\n][ "]*HL[ "]*[,;\t|]', b"\n" + _bytes(file), re.IGNORECASE))
    return file.mentions(_HAUL_NUMBER) and file.mentions(_OF_CATCHES)


def holds_only_hauls(file: File) -> bool:
    """Whether a file without HL records is of HH's as they are served, with no catch added."""
    header, _, rest = file.start.partition("\n")
    fields = {ALIASES.get(each, each) for each in map(squeezed, re.split(r'[,;\t|"]', header))}
    return _is_exchange(file) and {"haulval", "haulno"} <= fields <= KNOWN and "HH" in rest[:4]


def records_in(file: File) -> Iterator[Records]:
    """The file's tables that may be DATRAS's, with -9 made missing."""
    if _is_exchange(file):
        found = _exchange_records(file)
    elif file.mentions(_HAUL_NUMBER):
        found = (part for table in file.tables(_EXPECTED) for part in _under_own_headers(table))
    else:
        return
    for records in found:
        yield _without_codes(replace(records, aliases=ALIASES))


def _bytes(file: File) -> bytes:
    return file.content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")


def _is_exchange(file: File) -> bool:
    lines = file.start.splitlines()
    first = next((found for line in lines[:20] if (found := _START.match(line))), None)
    if first is None:
        return False
    if len(first[1]) > 2:
        return file.mentions(_HAUL_NUMBER)
    # The first line may be a header that starts otherwise, or records of commercial trips.
    line = next(filter(str.strip, lines))
    is_long = line.count(first[2]) >= _SHORTEST_UNHEADED
    return line == first.string and is_long and first[1].upper() in ORDER


def _exchange_records(file: File) -> Iterator[Records]:
    notes: list[str] = []
    blocks = _blocks(file, notes)
    for kind, block in blocks:
        if block.header is None:
            notes.append(f"{file.shown.name} has no headers: its fields were named by their order.")
        records = _read_block(file, kind, block, notes)
        yield replace(records, notes=[*notes, *records.notes])


def _blocks(file: File, notes: list[str]) -> list[tuple[str, _Block]]:
    text = file.text(notes)
    blocks: dict[tuple[str, str | None], _Block] = {}
    header, width, skipped = None, 0, []
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for row, line in enumerate(lines, start=1):
        if not (found := _START.match(line)):
            if width and len(re.findall(r"[,;\t|]+", line)) > width / 2 and line[0] != "#":
                raise InputError(
                    f"{file.shown.name}, row {row}: {excerpt(line)} does not start with HH, HL or "
                    "CA. Correct that row, or download the file again."
                )
            skipped += [row] * bool(line.strip(' ,;\t|"'))
        elif len(kind := found[1].upper()) > 2:
            header, width = line, len(re.findall(r"[,;\t|]+", line))
        elif kind in ORDER:
            width = width or _SHORTEST_UNHEADED
            if (block := blocks.get((kind, header))) is None:
                block = blocks[kind, header] = _Block(header)
            block.lines.append(line)
            block.rows.append(row)
    if skipped:
        notes.append(f"{file.shown.name}: skipped {describe_rows(skipped)}, as no record.")
    if _START.match(lines[-1]):
        notes.append(
            f"{file.shown.name} ends without a line break. Check that row {len(lines)} is not cut "
            "off."
        )
    return [(kind, block) for (kind, _), block in blocks.items()]


def _read_block(file: File, kind: str, block: _Block, notes: list[str]) -> Records:
    text = "\n".join([block.header or block.lines[0], *block.lines, ""])
    sheet = read_delimited(text, file.shown, _EXPECTED, [])
    if len(sheet.cells) != len(block.lines) + 1:
        raise InputError(
            f'{file.shown.name}: a stray quote (") joins {kind} records. Remove the quote.'
        )
    if block.header is None:
        headers = _headers_by_order(file, kind, sheet, block.rows)
    else:
        headers = sheet.cells[0, : 1 + np.flatnonzero(sheet.cells[0] != "")[-1]].tolist()
        _check_widths(file, kind, sheet, len(headers), block.rows, notes)
    cells = sheet.cells[1:, : len(headers)]
    return Records.of_cells(
        file.shown, headers, block.rows, cells, sheet.delimiter, file.table_format
    )


def _headers_by_order(file: File, kind: str, sheet: Sheet, rows: Sequence[int]) -> list[str]:
    headers = list(ORDER[kind])
    if not sheet.cells[1, 1].isdigit():
        headers.insert(1, "Survey")
    if (short := np.flatnonzero(sheet.widths[1:] < len(headers))).size:
        raise InputError(
            f"{file.shown.name}, row {rows[short[0]]}: this {kind} record has "
            f"{sheet.widths[1 + short[0]]} fields, and DATRAS's have at least {len(headers)}. "
            "Put a row of headers above each type of record, or download the file again."
        )
    return headers


def _check_widths(
    file: File, kind: str, sheet: Sheet, width: int, rows: Sequence[int], notes: list[str]
) -> None:
    """DATRAS has served headers that name more fields than its records have."""
    widths = np.minimum(sheet.widths[1:], width)
    usual = int(np.bincount(widths).argmax())
    is_wrong = (widths != usual) | (sheet.cells[1:, width:] != "").any(axis=1)
    is_wrong |= usual < min(width, len(ORDER[kind]))
    if is_wrong.any():
        first = int(is_wrong.argmax())
        raise InputError(
            f"{file.shown.name}, row {rows[first]}: this {kind} record has "
            f"{sheet.widths[1 + first]} fields, but the header above it has {width}. "
            "Correct the row or, if the file is cut off, download it again."
        )
    if usual < width:
        notes.append(
            f"{file.shown.name}: the {kind} records have {usual} fields and their header has "
            f"{width}. The last columns were taken as empty."
        )


def _under_own_headers(records: Records) -> Iterator[Records]:
    """An exchange file that was saved as a workbook has further headers among its rows."""
    frame = records.frame
    is_header = frame.iloc[:, 0].isin(["RecordType", "RecordHeader"])
    for _, block in frame.groupby(is_header.cumsum()):
        if is_header[block.index[0]]:
            headers = block.iloc[0].dropna()
            block = block.iloc[1:][headers.index].set_axis(headers.tolist(), axis="columns")
        yield replace(records, frame=block)


def _without_codes(records: Records) -> Records:
    """9 degrees west is a real longitude, unless the latitude beside it is missing."""
    cells = records.frame.to_numpy(dtype=object, copy=True)
    for column in cells.T:
        codes, distinct = pd.factorize(column)
        column[np.array([*match_codes(distinct.tolist(), [_MISSING]), False])[codes]] = np.nan
    frame = pd.DataFrame(cells, records.frame.index, records.frame.columns, dtype=object)
    for end in ("Shoot", "Haul"):
        if longitude := records.header(f"{end}Long"):
            latitude = records.header(f"{end}Lat")
            is_real = frame[latitude].notna() if latitude else np.ones(len(frame), bool)
            frame[longitude] = records.frame[longitude].where(is_real, frame[longitude])
    return replace(records, frame=frame)
