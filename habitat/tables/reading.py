"""From a path to a Table, whatever kind of file it is."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.tables.archives import ZIP_SIGNATURES, as_archive
from habitat.tables.decoding import decode, read_bytes
from habitat.tables.delimited import read_delimited
from habitat.tables.layout import find_layout, sample_rows
from habitat.tables.numbers import DecimalClues, marks_shown
from habitat.tables.settings import TableFormat
from habitat.tables.sheet import Sheet
from habitat.tables.table import Table
from habitat.tables.typed import layout_of
from habitat.tables.workbook import read_workbook, sheets_in

_DETECT = TableFormat()
_APPLE_DOUBLE = b"\x00\x05\x16\x07"
_OWNER_FILE_BYTES = 512


def read_table(
    path: str | PathLike[str], *, expected: Sequence[str] = (), table_format: TableFormat = _DETECT
) -> Table:
    """Read a CSV, TSV, gzip or .xlsx file, told apart by content.

    `expected` are column names that the caller hopes for. They help to find the sheet, the
    delimiter and the header; it is no error if they are absent.
    """
    notes: list[str] = []
    sheet = _read_sheet(Path(path), expected, table_format, notes)
    layout = find_layout(sheet, expected, notes)
    rows = np.arange(len(layout.rows))
    shown = marks_shown(layout.cells[sample_rows(rows)].ravel())
    clues = DecimalClues(table_format.decimal, shown, sheet.delimiter)
    return Table(sheet.path, layout, table_format, clues, rows, notes)


def tables_in(path: str | PathLike[str]) -> list[str]:
    """The names that `sheet` takes for a file of several tables; none for a file of one."""
    content = read_bytes(path := Path(path))
    if archive := as_archive(content, path):
        names = [name for name in archive.names if name.lower().endswith((".csv", ".tsv", ".txt"))]
    else:
        names = sheets_in(content, path) if content.startswith(ZIP_SIGNATURES) else []
    return names if len(names) > 1 else []


def table_from_frame(
    frame: pd.DataFrame, path: Path, notes: list[str], table_format: TableFormat = _DETECT
) -> Table:
    """A Table of the values in `frame`, whose index holds the rows' numbers in the file `path`.

    The Table adds its own notes to `notes`. `table_format` says how to read columns of text.
    """
    clues = DecimalClues(table_format.decimal, frozenset(), None)
    return Table(path, layout_of(frame, path), table_format, clues, np.arange(len(frame)), notes)


def _read_sheet(
    path: Path, expected: Sequence[str], table_format: TableFormat, notes: list[str]
) -> Sheet:
    content = read_bytes(path)
    _check_not_companion(path.name, content)
    if table_format.sheet is not None and (archive := as_archive(content, path)):
        content = archive.read(table_format.sheet)
        table_format = replace(table_format, sheet=None)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if table_format.encoding is not None:
            raise InputError(f"{path.name} is a workbook, which needs no encoding. Remove that.")
        return read_workbook(content, path, expected, table_format, notes)
    if table_format.sheet is not None:
        raise InputError(f"{path.name} is not a workbook and has no sheets. Remove sheet.")
    text = decode(content, path, table_format.encoding, notes)
    return read_delimited(text, path, expected, notes)


def _check_not_companion(name: str, content: bytes) -> None:
    """Refuse what macOS and Excel put beside a table, under nearly the table's name."""
    if name.startswith("._") and content.startswith(_APPLE_DOUBLE):
        raise InputError(f"{name} holds only macOS's details of a file. Give {name[2:]} itself.")
    if name.startswith("~$") and len(content) <= _OWNER_FILE_BYTES and b"\n" not in content[1:]:
        raise InputError(f"{name} only marks a workbook as open in Excel. Give that workbook.")
