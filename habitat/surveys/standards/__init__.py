"""The field's standard forms of survey data, each read as a table of hauls and one of catches."""

from dataclasses import replace
from pathlib import Path

from habitat.surveys.standards.darwin_core import read_darwin_core
from habitat.surveys.standards.darwin_core.metafile import METAFILE, is_metafile
from habitat.surveys.standards.datras import read_datras
from habitat.surveys.standards.files import File, files_at
from habitat.surveys.survey_tables import SurveyTables
from habitat.tables import Table, TableFormat

_DETECT = TableFormat()


def read_standard(
    path: Path,
    catches: Path | None,
    table_format: TableFormat,
    catches_format: TableFormat = _DETECT,
) -> SurveyTables | None:
    """The tables of files in a standard form, or None if they are in none."""
    files = files_at(archive_or_file(path), table_format)
    if catches is not None and (catches, catches_format) != (path, table_format):
        files += files_at(catches, catches_format)
    if (tables := read_darwin_core(files) or read_datras(files)) is None:
        return None
    second = tables.catches and _at(tables.catches, catches or path)
    return replace(tables, hauls=_at(tables.hauls, path), catches=second)


def archive_or_file(path: Path) -> Path:
    """`path`, or its meta.xml if it is the folder of an unpacked Darwin Core archive."""
    return path / METAFILE if is_metafile(File(path / METAFILE, _DETECT)) else path


def _at(table: Table, path: Path) -> Table:
    """The table's own path is only a name for messages, such as that of a file in a zip."""
    return replace(table, path=path, _name=table.name)
