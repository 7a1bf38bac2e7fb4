"""From a survey's one or two files to its tables."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from habitat.surveys.standards import read_standard
from habitat.surveys.survey_tables import SurveyTables
from habitat.tables import TableFormat, read_table

__all__ = ["SurveyTables", "open_survey"]

_DETECT = TableFormat()


def open_survey(
    path: str | PathLike[str],
    catches: str | PathLike[str] | None = None,
    *,
    expected: Sequence[str] = (),
    table_format: TableFormat = _DETECT,
    catches_format: TableFormat = _DETECT,
) -> SurveyTables:
    """The tables of a standard form, or else the plain tables in the files.

    `expected` are headers that the caller hopes for, which help to find a sheet and a header.
    """
    second = None if catches is None else Path(catches)
    if standard := read_standard(Path(path), second, table_format, catches_format):
        return standard
    hauls = read_table(path, expected=expected, table_format=table_format)
    if second is None:
        return SurveyTables(hauls)
    return SurveyTables(hauls, read_table(second, expected=expected, table_format=catches_format))
