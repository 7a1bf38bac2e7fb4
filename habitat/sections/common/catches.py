"""Codes for missing values among a survey's catches."""

from collections.abc import Sequence

from habitat.sections.common.rows import Rows
from habitat.sections.common.survey_keys import TowsSection
from habitat.surveys import Column
from habitat.surveys.catches import rows_of_species
from habitat.surveys.selection import SurveyRows


def check_catches_for_codes(rows: SurveyRows, section: TowsSection, species: Sequence[str]) -> None:
    """The survey reader lets a catch of 9999 pass, but one such tow would decide a year's mean."""
    trusted = section.has_no_codes or bool(section.catches and section.catches.has_no_codes)
    for name in species:
        own, header = rows_of_species(rows.catches, rows.form, name, rows.columns)
        Rows(own, {"count": Column(header)}, has_no_codes=trusted).count_column(
            "count", whole=False
        )
