"""All that can be guessed of a survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from habitat.onboarding.common.text import listing
from habitat.onboarding.common.toml_lines import Entry, guess
from habitat.onboarding.survey.catch_headers import is_catch_header
from habitat.onboarding.survey.catches import Catches, guess_catches
from habitat.onboarding.survey.codes import find_missing_codes
from habitat.onboarding.survey.dates import Calendar, guess_calendar
from habitat.onboarding.survey.effort import guess_effort, read_as_effort
from habitat.onboarding.survey.files import SurveyFiles, with_codes
from habitat.onboarding.survey.headers import is_rate
from habitat.onboarding.survey.layout import Layout, guess_layout
from habitat.onboarding.survey.measurements import Measurement, guess_covariates
from habitat.onboarding.survey.profile import Profile
from habitat.onboarding.survey.rates import is_divided_by
from habitat.onboarding.survey.spelling import among, quoted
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
    in_use += [*(each.key for each in survey.keep), *position_headers(survey.table)]
    in_use = among(in_use, survey.hauls.headers)
    codes = find_missing_codes(survey.hauls, measured, in_use, survey.doubts)
    # A standard form reads its catches with the same codes.
    if codes := {code: each for code, each in codes.items() if code < 0 or not files.standard}:
        survey = replace(_guess(with_codes(files, list(codes), species), species), codes=codes)
        find_missing_codes(survey.hauls, survey.covariates, in_use, survey.doubts)
        seen = listing(f'{code} in "{header}"' for code, header in codes.items())
        survey.doubts.append(f"These cannot have been measured, and are read as missing: {seen}.")
    return survey


def _guess(files: SurveyFiles, species: Sequence[str]) -> SurveyGuess:
    doubts: list[str] = []
    layout, form = guess_layout(files, species, doubts), files.standard
    doubts += _unread_measurements(files)
    subsets, whole = guess_subsets(layout, doubts), layout.hauls
    hauls = whole if subsets.kept.all() else Profile(whole.table.subset(subsets.kept))
    # In a long table, "WT" or "size" may be of the fish and not of the water.
    of_tows = [each for each in hauls.numeric if whole.varying(each, layout.tow_of_haul) <= 0.05]
    of_tows = [each for each in of_tows if each not in species and not _is_weight(hauls, each)]
    covariates = guess_covariates(hauls.table, of_tows, form.columns if form else None)
    if form and form.effort:
        effort = read_as_effort(hauls, form.effort, [form.effort])
    elif form:
        reason = f"These {form.form} records have no effort that applies to their catch."
        effort = Measurement(guess("effort", "COLUMN", reason, enabled=False), [])
    else:
        effort = guess_effort(hauls, of_tows, doubts)
    calendar = guess_calendar(hauls, form.columns if form else {}, doubts)
    taken = {header for each in (*covariates.values(), effort) for header in each.headers}
    places = position_headers(hauls.table)
    catches = guess_catches(layout, taken | places, species, doubts)
    catches = _with_rates(catches, effort, layout, doubts)
    known = [*taken, *(each.name for each in catches.species), *(e.value for e in catches.entries)]
    known += [each.value for each in (*calendar.entries, *filter(None, [layout.tow]))]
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


def _unread_measurements(files: SurveyFiles) -> list[str]:
    """Darwin Core keeps conditions, effort and even catches in a third table."""
    return [
        f"The measurements in {each.name} are not read, as a study takes two files. To use them, "
        "put all the tables in one zip, and give that."
        for each in files.others
        if files.standard and among(["measurementType"], each.profile.headers)
    ]


def _with_rates(
    catches: Catches, effort: Measurement, layout: Layout, doubts: list[str]
) -> Catches:
    """Mark the columns whose values show that they are per unit of effort."""
    plain = [each for each in catches.species if not each.is_rate]
    if effort.values is None:
        rates = [each for each in layout.catches.numeric if is_catch_header(each) and is_rate(each)]
        if plain and rates and not effort.entry.enabled:
            doubts.append(f"No effort was found. If the tows differ in it, model {quoted(rates)}.")
        return catches
    of_tows = effort.values.groupby(layout.tow_of_row).first()
    commonest = {each.header: each for each in reversed(plain)}
    rates = [name for name, each in commonest.items() if is_divided_by(each.amounts, of_tows)]
    if rates:
        doubts.append(
            f"By its values, {quoted(rates[:5])} is per unit of effort, so gets no offset."
        )
        # A rare species has too few catches to show it, but is in the same units as the rest.
        rates += [each.header for each in plain if (each.amounts.dropna() % 1 != 0).any()]
    marked = [
        replace(each, is_rate=each.is_rate or each.header in rates) for each in catches.species
    ]
    return replace(catches, species=marked)


def _is_weight(profile: Profile, header: str) -> bool:
    """A column "WT" is the water's temperature, unless it is often zero."""
    return bool(among(["wt"], [header]) and (profile.numbers(header) == 0).mean() > 0.1)
