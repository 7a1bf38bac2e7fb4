"""The field's standard forms of survey data."""

from pathlib import Path

from habitat.surveys.survey_tables import SurveyTables
from habitat.tables import TableFormat


def read_standard(
    path: Path, catches: Path | None, table_format: TableFormat
) -> SurveyTables | None:
    """The tables of a file in a standard form, or None if it is in none."""
    return None
