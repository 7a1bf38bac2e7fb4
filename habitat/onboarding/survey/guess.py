"""All that can be guessed of a survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from habitat.onboarding.common.toml_lines import Entry
from habitat.onboarding.survey.catches import Catches, guess_catches
from habitat.onboarding.survey.codes import find_missing_codes
from habitat.onboarding.survey.dates import Calendar, guess_calendar
from habitat.onboarding.survey.effort import guess_effort, read_as_effort
from habitat.onboarding.survey.files import SurveyFiles, with_codes
from habitat.onboarding.survey.layout import Layout, guess_layout
from habitat.onboarding.survey.measurements import Measurement, guess_covariates
from habitat.onboarding.survey.profile import Profile
from habitat.onboarding.survey.spelling import among
from habitat.onboarding.survey.subsets import guess_subsets
from habitat.surveys.positions.choice import position_headers
from habitat.tables import Table


@dataclass(frozen=True, eq=False)
class SurveyGuess:
    """Which of a survey's columns seem to be what, and the numeric ones left `unused`.

    `hauls` are the rows that `keep` leaves. `doubts` are what the user must check, and `codes`
    the numbers that were taken for missing values, each with a column that has it.
    """

    files: SurveyFiles
    layout: Layout
    hauls: Profile
    keep: list[Entry]
    covariates: dict[str, Measurement]
    effort: Measurement
    calendar: Calendar
    catches: Catches
    unused: list[str]
    doubts: list[str]
    codes: dict[float, str]

    @property
    def table(self) -> Table:
        return self.hauls.table

    @property
    def tow_of_row(self) -> "pd.Series[int]":
        return self.layout.tow_of_row[self.table.rows]


def guess_survey(files: SurveyFiles, species: Sequence[str] = ()) -> SurveyGuess:
    """Guess the tows, their conditions and, unless some `species` are asked for, the species."""
    survey = _guess(files, species)
    measured = {**survey.covariates, "effort": survey.effort}
    in_use = [*(files.key.hauls if files.key else survey.layout.key_of_catches), "year"]
    in_use += [str(each.value) for each in (*survey.catches.entries, *survey.calendar.entries)]
    in_use += [each.header for each in survey.catches.species if files.catches is None]
    in_use = among(in_use, survey.hauls.headers)
    if codes := find_missing_codes(survey.hauls, measured, in_use, survey.doubts):
        survey = replace(_guess(with_codes(files, list(codes), species), species), codes=codes)
        find_missing_codes(survey.hauls, survey.covariates, in_use, survey.doubts)
    return survey


def _guess(files: SurveyFiles, species: Sequence[str]) -> SurveyGuess:
    doubts: list[str] = []
    layout, form = guess_layout(files, species, doubts), files.standard
    subsets, whole = guess_subsets(layout, doubts), layout.hauls
    hauls = whole if subsets.kept.all() else Profile(whole.table.subset(subsets.kept))
    # In a long table, "WT" or "size" may be of the fish and not of the water.
    of_tows = [each for each in hauls.numeric if whole.varying(each, layout.tow_of_haul) <= 0.05]
    of_tows = [each for each in of_tows if each not in species]
    covariates = guess_covariates(hauls.table, of_tows, form.columns if form else None)
    if form and form.effort:
        effort = read_as_effort(hauls, form.effort, [form.effort])
    else:
        effort = guess_effort(hauls, of_tows, doubts)
    calendar = guess_calendar(hauls, form.columns if form else {}, doubts)
    taken = {header for each in (*covariates.values(), effort) for header in each.headers}
    catches = guess_catches(layout, taken | position_headers(hauls.table), species, doubts)
    known = [*taken, *(each.name for each in catches.species), *(e.value for e in catches.entries)]
    unused = [header for header in hauls.numeric if header not in known]
    return SurveyGuess(
        files,
        layout,
        hauls,
        subsets.entries,
        covariates,
        effort,
        calendar,
        catches,
        unused,
        doubts,
        {},
    )
