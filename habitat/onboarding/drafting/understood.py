"""What a run would find on reading a draft's survey: its tows, years, species and zeros."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from covariates.series import year_ranges
from habitat.errors import InputError
from habitat.onboarding.common.text import Row
from habitat.onboarding.common.toml_lines import BLANK, as_toml
from habitat.onboarding.drafting.survey_sections import SurveyDraft
from habitat.sections.niches.keys import SpeciesSection, SurveySection
from habitat.sections.niches.tows import read_tows
from habitat.surveys import Survey
from niche_models.formula.parsing import parse_formula

_MOST_LOST = 0.25


@dataclass(frozen=True)
class Understood:
    """The `rows` to show, with the reader's `doubts` and `notes`, or the `error` that stops it."""

    rows: list[Row] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    error: str = ""


def read_draft(draft: SurveyDraft, folder: Path) -> Understood:
    """Read the survey by the draft's own text, with the run's own reader."""
    sections = [*draft.survey, *draft.species]
    if any(entry.mark == BLANK for each in sections if each.enabled for entry in each.entries):
        return Understood([("tows", "not known until the study is completed")])
    study = tomllib.loads(as_toml("", sections))
    section = SurveySection.model_validate(study["survey"], context={"folder": folder})
    species = {name: SpeciesSection(**keys) for name, keys in study["species"].items()}
    try:
        survey = read_tows(section, species)
    except InputError as error:
        return Understood([("tows", "not known, as they cannot be read")], error=str(error))
    rows, doubts = list(_survey_rows(survey, draft.species_found, len(species))), []
    for name, each in species.items():
        formula = parse_formula(each.formula)
        needed = [formula.response, *formula.variables, *["effort"] * ("effort" in survey.tows)]
        catch = survey.tows[needed].dropna()[formula.response]
        rows.append((f"  {name}", _describe_catch(catch)))
        if len(catch) < (1 - _MOST_LOST) * len(survey.tows):
            doubts.append(_lost_tows(survey.tows[needed], formula.response))
    notes = [each for each in survey.notes if each not in survey.cautions]
    return Understood(rows, [*survey.cautions, *doubts], notes)


def _survey_rows(survey: Survey, found: int, modelled: int) -> Iterator[Row]:
    tows = survey.tows
    read = f", from {survey.rows_read:,} rows" * (survey.rows_read != len(tows))
    yield "tows", f"{len(tows):,}{read}"
    years = set(tows["year"].dropna().astype(int)) if "year" in tows else set()
    yield "years", year_ranges(years) if years else "not given"
    yield "species", f"{found:,}" + f", of which {modelled:,} are switched on" * (modelled < found)


def _describe_catch(catch: "pd.Series[float]") -> str:
    if catch.empty:
        return "no usable tow"
    total = f"{catch.sum():,.2f}".removesuffix(".00")
    return f"{len(catch):,} usable tows, {(catch == 0).mean():.0%} zeros, total catch {total}"


def _lost_tows(tows: pd.DataFrame, response: str) -> str:
    gaps = tows.isna().sum()
    name = str(gaps.idxmax())
    lacking = f"the catch of {name}" if name == response else name
    return f"{gaps.max():,} of the {len(tows):,} tows lack {lacking}, and are not fitted."
