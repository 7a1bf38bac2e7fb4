"""From a survey's one or two files to its tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from habitat.errors import InputError
from habitat.surveys.standards import read_standard
from habitat.surveys.survey_tables import SurveyTables
from habitat.tables import TableFormat, read_table

__all__ = ["SurveyFiles", "SurveyTables", "open_survey"]

_DETECT = TableFormat()


@dataclass(frozen=True)
class SurveyFiles:
    """Where a survey is and how it is written. `catches_tow` is the second table's own key."""

    path: Path
    table_format: TableFormat = _DETECT
    catches: Path | None = None
    catches_format: TableFormat = _DETECT
    catches_tow: tuple[str, ...] = ()


def open_survey(
    path: str | PathLike[str],
    catches: str | PathLike[str] | None = None,
    *,
    expected: Sequence[str] = (),
    expected_of_catches: Sequence[str] | None = None,
    table_format: TableFormat = _DETECT,
    catches_format: TableFormat = _DETECT,
    tow: Sequence[str] = (),
) -> SurveyTables:
    """The tables of a standard form, or else the plain tables in the files.

    `expected` are headers that the caller hopes for, which help to find a sheet and a header. They
    serve for the catches too, unless those have their own. `tow` is the key that a study gives.
    """
    second = None if catches is None else Path(catches)
    standard = read_standard(Path(path), second, table_format, catches_format)
    if standard and not standard.is_overruled_by(tow):
        return standard
    hauls = read_table(path, expected=expected, table_format=table_format)
    if second is None:
        return SurveyTables(hauls)
    hoped = expected if expected_of_catches is None else expected_of_catches
    table = read_table(second, expected=hoped, table_format=catches_format)
    if table.columns == hauls.columns and second.resolve() == Path(path).resolve():
        raise InputError(
            f"{second.name}: the same table was read as the hauls and as the catches. If the file "
            "holds both, name each one's sheet. If it has only one table, remove catches."
        )
    return SurveyTables(hauls, table)
