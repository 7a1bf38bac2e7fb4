"""From a path to a Table, whatever kind of file it is."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from habitat.tables.archives import ZIP_SIGNATURES, as_archive
from habitat.tables.containers import stored_tables, workbook_table
from habitat.tables.decoding import read_bytes
from habitat.tables.settings import TableFormat
from habitat.tables.stored import choose, offered
from habitat.tables.table import Table
from habitat.tables.typed import table_from_frame

__all__ = ["read_table", "table_from_frame", "tables_in"]

_DETECT = TableFormat()


def read_table(
    path: str | PathLike[str], *, expected: Sequence[str] = (), table_format: TableFormat = _DETECT
) -> Table:
    """Read a text, .xlsx, R data or Parquet file, or one in a zip, told apart by content.

    `expected` are column names that the caller hopes for. They help to find the table among
    several, the delimiter and the header; it is no error if they are absent.
    """
    notes: list[str] = []
    content, sheet = read_bytes(path := Path(path)), table_format.sheet
    if content.startswith(ZIP_SIGNATURES) and as_archive(content, path) is None:
        return workbook_table(content, path, sheet, expected, table_format, notes)
    chosen = choose(stored_tables(content, path, sheet, notes), path, expected, sheet, notes)
    table = chosen.read(expected, table_format, notes)
    return replace(table, path=path, _name=table.name)


def tables_in(path: str | PathLike[str]) -> list[str]:
    """The names that `sheet` takes for a file of several tables; none for a file of one."""
    tables = offered(stored_tables(read_bytes(Path(path)), Path(path), None, []))
    return [table.name for table in tables] if tables[1:] else []
