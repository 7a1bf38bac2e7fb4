"""The tables in a file of any kind, told apart by content."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from habitat.errors import InputError
from habitat.tables.archives import ZIP_SIGNATURES, Archive, as_archive
from habitat.tables.decoding import check_not_foreign, decode
from habitat.tables.delimited import read_delimited, score_text
from habitat.tables.layout import find_layout, sample_rows
from habitat.tables.numbers import DecimalClues, marks_shown
from habitat.tables.packing import unpack
from habitat.tables.settings import TableFormat
from habitat.tables.sheet import NoTableError, Sheet, check_size, excerpt
from habitat.tables.stored import StoredTable, is_about_the_data, label, listed, named
from habitat.tables.table import Table
from habitat.tables.workbook import read_workbook, score_sheet, sheets_in

R_SIGNATURE = re.compile(
    rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"
)
PARQUET_SIGNATURE = re.compile(rb"PAR[1E][\x00-\x1f]")

_APPLE_DOUBLE = b"\x00\x05\x16\x07"
_OWNER_FILE_BYTES = 512
_TABLE_NAME = re.compile(
    r"(?is).*\.(csv|tsv|txt|tab|dat|psv|rdb|xls[xm]|rds|rda|rdata|parquet|parq|pq)(\.(gz|bz2|xz))?"
)
_UNREAD_NAME = re.compile(r"(?is).*\.(zip|7z|rar|tar|tgz|tar\.\w+|xls|xlsb|ods|mdb|accdb)")
_OTHER_NAME = re.compile(
    r"(?is).*\.(pdf|docx?|rtf|md|html?|xml|(geo)?json|ya?ml|r|py|png|jpe?g|tiff?|nc|kml|gpkg"
    r"|shp|shx|dbf|prj|cpg|sb[nx]|qix|bin|rdf|rels|vml|iwa)|mimetype|(.*/)?\.[^/]*"
)


def stored_tables(
    content: bytes, path: Path, sheet: str | None, notes: list[str]
) -> list[StoredTable]:
    """The tables in the unpacked `content`. What `sheet` rules out in a zip is not opened."""
    if archive := as_archive(content, path):
        return _zipped_tables(archive, sheet, notes)
    if content.startswith(ZIP_SIGNATURES):
        return [
            StoredTable(
                title,
                partial(score_sheet, content, path, title),
                partial(workbook_table, content, path, title),
            )
            for title in sheets_in(content, path)
        ]
    if R_SIGNATURE.match(content):
        from habitat.tables.r_data import r_tables

        return r_tables(content, path)
    if PARQUET_SIGNATURE.match(content):
        from habitat.tables.parquet import parquet_table

        return [parquet_table(content, path)]
    _check_not_companion(path.name, content)
    return [StoredTable("", partial(score_text, content), partial(text_table, content, path))]


def workbook_table(
    content: bytes,
    path: Path,
    title: str | None,
    expected: Sequence[str],
    table_format: TableFormat,
    notes: list[str],
) -> Table:
    """The table on the sheet `title`, or else on that with the most `expected` column names."""
    if table_format.encoding is not None:
        raise InputError(f"{path.name} is a workbook, which needs no encoding. Remove that.")
    sheet = read_workbook(content, path, expected, replace(table_format, sheet=title), notes)
    return _table_in(sheet, expected, table_format, notes)


def text_table(
    content: bytes, path: Path, expected: Sequence[str], table_format: TableFormat, notes: list[str]
) -> Table:
    """The table in the delimited text `content`."""
    text = decode(content, path, table_format.encoding, notes)
    return _table_in(read_delimited(text, path, expected, notes), expected, table_format, notes)


def _table_in(
    sheet: Sheet, expected: Sequence[str], table_format: TableFormat, notes: list[str]
) -> Table:
    layout = find_layout(sheet, expected, notes)
    rows = np.arange(len(layout.rows))
    shown = marks_shown(layout.cells[sample_rows(rows)].ravel())
    clues = DecimalClues(table_format.decimal, shown, sheet.delimiter)
    return Table(sheet.path, layout, table_format, clues, rows, notes)


def _zipped_tables(archive: Archive, sheet: str | None, notes: list[str]) -> list[StoredTable]:
    tables: list[StoredTable] = []
    refusals, size = {}, 0
    for name in _wanted_files(archive, sheet, notes):
        place = label(archive.path, name)
        content = unpack(archive.read(name), place)
        # Files that are packed once more count at their full size.
        check_size(archive.path, size=(size := size + len(content)))
        try:
            inner = _unzipped_tables(content, place)
        except NoTableError as error:
            refusals[name] = error
            continue
        for table in inner:
            is_named = table.name and (inner[1:] or sheet)
            tables.append(replace(table, name=f"{name}/{table.name}" if is_named else name))
    if not tables:
        raise next(iter(refusals.values()))
    if refusals:
        notes.append(f"{archive.path.name}: found no table in {listed(list(refusals))}.")
    return tables


def _unzipped_tables(content: bytes, path: Path) -> list[StoredTable]:
    check_not_foreign(content, path)
    if as_archive(content, path):
        raise NoTableError(f"{path.name} is a zip in a zip. Unpack it, and give the inner one.")
    return stored_tables(content, path, None, [])


def _wanted_files(archive: Archive, sheet: str | None, notes: list[str]) -> list[str]:
    """The files that `sheet` could mean, or else those that are named as tables are."""
    names = archive.names
    if sheet is not None:
        holders = [name for name in names if sheet.casefold().startswith(f"{name.casefold()}/")]
        meant = holders or named(sheet, [(name, name) for name in names])
        if tables := [name for name in meant if not _OTHER_NAME.fullmatch(name) or name == sheet]:
            return tables
    unread = [name for name in names if _UNREAD_NAME.fullmatch(name)]
    data = [name for name in names if name not in unread and not is_about_the_data(name)]
    tests: list[Callable[[str], object]] = [
        _TABLE_NAME.fullmatch,
        lambda name: not _OTHER_NAME.fullmatch(name),
    ]
    wanted = next(filter(None, (list(filter(test, data)) for test in tests)), [])
    if not wanted:
        held = f", but only {listed(list(map(excerpt, names)))}" if names else ""
        raise InputError(
            f"{archive.path.name} is a zip archive, or a spreadsheet other than .xlsx, that holds "
            f"no table that can be read{held}. Unpack it, or save the table as CSV or .xlsx."
        )
    if unread and sheet is None:
        notes.append(f"{archive.path.name}: did not look inside {listed(unread)}.")
    return wanted


def _check_not_companion(name: str, content: bytes) -> None:
    """Refuse what macOS and Excel put beside a table, under nearly the table's name."""
    if name.startswith("._") and content.startswith(_APPLE_DOUBLE):
        raise InputError(f"{name} holds only macOS's details of a file. Give {name[2:]} itself.")
    if name.startswith("~$") and len(content) <= _OWNER_FILE_BYTES and b"\n" not in content[1:]:
        raise InputError(f"{name} only marks a workbook as open in Excel. Give that workbook.")
