"""The field's standard forms of survey data, each read as a table of hauls and one of catches."""

from pathlib import Path

from habitat.surveys.standards.datras import read_datras
from habitat.surveys.standards.files import files_at
from habitat.surveys.survey_tables import SurveyTables
from habitat.tables import TableFormat

_DETECT = TableFormat()


def read_standard(
    path: Path,
    catches: Path | None,
    table_format: TableFormat,
    catches_format: TableFormat = _DETECT,
) -> SurveyTables | None:
    """The tables of files in a standard form, or None if they are in none."""
    files = files_at(path, table_format)
    if catches is not None and (catches, catches_format) != (path, table_format):
        files += files_at(catches, catches_format)
    return read_datras(files)
