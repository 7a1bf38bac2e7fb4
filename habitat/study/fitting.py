"""The [survey] and [species] sections: tows in, niche models out."""

from collections.abc import Mapping
from dataclasses import replace

from habitat.errors import InputError
from habitat.study.schema import SpeciesSection, SurveySection
from habitat.surveys import Column, Survey, read_survey
from niche_models import ModelError, NicheModel, fit_model
from niche_models.formula import Formula, parse_formula


def read_tows(section: SurveySection, species: Mapping[str, SpeciesSection]) -> Survey:
    """The survey, with every column that some formula needs."""
    formulas = {name: parse_formula(each.formula) for name, each in species.items()}
    labels = [name for each in formulas.values() for name in each.factors]
    covariates = [n for each in formulas.values() for n in each.variables if n not in each.factors]
    return read_survey(
        section.path,
        species=list(dict.fromkeys(each.response for each in formulas.values())),
        covariates=list(dict.fromkeys(covariates)),
        labels=list(dict.fromkeys(labels)),
        columns={name: Column(each.name, each.units) for name, each in section.columns.items()},
        effort=_effort_column(section.effort, formulas),
        months=section.months,
        keep=section.keep,
        table_format=section.table_format,
    )


def _effort_column(given: str | None, formulas: Mapping[str, Formula]) -> str | None:
    """The survey's effort, which an offset in a formula may repeat or, if all agree, replace."""
    offsets = {each.effort for each in formulas.values()}
    if given is None and len(offsets) == 1:
        return offsets.pop()
    for name, formula in formulas.items():
        if formula.effort and (given is None or formula.effort not in (given, "effort")):
            raise InputError(
                f'[species.{name}] has an offset of "{formula.effort}", but effort belongs to the '
                "whole survey. Remove the offset, and name the column as effort in [survey]."
            )
    return given


def reference_effort(section: SurveySection, survey: Survey, notes: list[str]) -> float | None:
    """The effort that suitability refers to: as given, or the median tow's, for all species."""
    if "effort" not in survey.tows:
        if section.reference_effort is not None:
            raise InputError('[survey] has a reference_effort but no effort = "COLUMN". Add it.')
        return None
    effort = survey.tows["effort"]
    if section.reference_effort is None:
        notes.append(f"Suitability is the catch at the median effort, {effort.median():g}.")
        return float(effort.median())
    if not effort.min() / 10 <= section.reference_effort <= effort.max() * 10 and effort.any():
        notes.append(
            f"reference_effort is {section.reference_effort:g}, and the tows' effort runs from "
            f"{effort.min():g} to {effort.max():g}. Check that the units are the same."
        )
    return section.reference_effort


def fit_species(
    name: str, section: SpeciesSection, survey: Survey, reference: float | None, notes: list[str]
) -> NicheModel:
    """The model of one species. Dropped rows and guesses are added to `notes`."""
    formula = replace(
        parse_formula(section.formula), effort=None if reference is None else "effort"
    )
    try:
        model = fit_model(
            formula,
            survey.tows,
            family=section.family,
            reference_effort=reference,
            knots=section.knots,
        )
    except ModelError as error:
        raise InputError(f"{survey.path.name}, [species.{name}]: {error}") from error
    if model.summary.dropped:
        counts = ", ".join(f"{column} {n:,}" for column, n in model.summary.missing.items())
        notes.append(
            f"{name}: {model.summary.dropped:,} of {len(survey.tows):,} tows lack a value and "
            f"were dropped ({counts})."
        )
    notes += [f"{name}: {note}" for note in model.summary.notes]
    return model
