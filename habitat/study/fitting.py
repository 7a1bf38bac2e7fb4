"""The [survey] and [species] sections: tows in, niche models out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from grids.units import STANDARD_UNITS
from habitat.errors import InputError, suggestion
from habitat.study.schema import SpeciesSection, SurveySection, ValidationSection
from habitat.surveys import Column, Survey, read_survey
from niche_models import (
    NicheModel,
    check_model,
    cross_validate,
    fit_model,
    quantile_residuals,
    response_curves,
    select_model,
    term_table,
)
from niche_models.formula import Formula, parse_formula

_RESERVED = (
    *STANDARD_UNITS,
    "date",
    "year",
    "month",
    "latitude",
    "longitude",
    "tow",
    "species",
    "catch",
)


def read_tows(section: SurveySection, species: Mapping[str, SpeciesSection]) -> Survey:
    """The survey, with every column that some formula needs."""
    formulas = {name: parse_formula(each.formula) for name, each in species.items()}
    labels = [name for each in formulas.values() for name in each.factors]
    if regions := section.regions:
        labels += [regions.column] if regions.column else []
    covariates = [n for each in formulas.values() for n in each.variables if n not in each.factors]
    responses = [each.response for each in formulas.values()]
    _refuse_misspelt_columns(section, {*responses, *labels, *covariates, *section.keep})
    return read_survey(
        section.path,
        species=list(dict.fromkeys(responses)),
        covariates=list(dict.fromkeys(covariates)),
        labels=list(dict.fromkeys(labels)),
        columns={name: Column(each.name, each.units) for name, each in section.columns.items()},
        effort=_effort_column(section.effort, formulas),
        months=section.months,
        keep=section.keep,
        table_format=section.table_format,
    )


def _refuse_misspelt_columns(section: SurveySection, used: set[str]) -> None:
    """With dept = "Z", a column called depth would quietly be fitted in place of Z."""
    known = used | set(_RESERVED) | {section.effort or "effort"}
    if unused := sorted(section.columns.keys() - known):
        raise InputError(
            f'[survey.columns] has the key "{unused[0]}", which no formula uses. '
            f"{suggestion(unused[0], sorted(known))} Otherwise remove it."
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


@dataclass(frozen=True, eq=False)
class Fitted:
    """A species' model, the `tows` that its regions left it, and its tables by file name."""

    model: NicheModel
    tows: pd.DataFrame
    tables: dict[str, pd.DataFrame]


def fit_species(
    name: str,
    section: SpeciesSection,
    tows: pd.DataFrame,
    reference: float | None,
    notes: list[str],
) -> Fitted:
    """Select, fit and check the model of one species. What the user should know goes in `notes`."""
    formula = replace(
        parse_formula(section.formula), effort=None if reference is None else "effort"
    )
    options: dict[str, Any] = {
        "family": section.family,
        "reference_effort": reference,
        "knots": section.knots,
    }
    tables = {}
    if section.candidates:
        selection = select_model(
            formula, tows, section.candidates, criterion=section.criterion, **options
        )
        model, tables["selection"] = selection.model, selection.table
        notes.append(f"{name}: {_choice(selection.table, section.criterion)}")
    else:
        model = fit_model(formula, tows, **options)
    tables |= {
        "model_terms": term_table(model),
        "model_checks": check_model(model, tows),
        "response_curves": response_curves(model, tows),
        "residuals": quantile_residuals(model, tows).rename_axis("row").reset_index(),
    }
    notes += [f"{name}: {note}" for note in _remarks(model, tables["model_checks"])]
    return Fitted(model, tows, tables)


def validate_species(
    name: str, fitted: Fitted, section: ValidationSection, notes: list[str]
) -> None:
    """Add the cross-validation to the species' tables."""
    validation = cross_validate(fitted.model, fitted.tows, **dict(section))
    fitted.tables["cross_validation"] = validation.summary
    fitted.tables["cross_validation_folds"] = validation.folds
    notes += [f"{name}: {note}" for note in validation.notes]


def _choice(table: pd.DataFrame, criterion: str) -> str:
    failed = (~table["converged"]).sum()
    note = f"{criterion.upper()} chose {table['formula'].iloc[0]} among {len(table):,} candidates"
    return note + (f", of which {failed:,} could not be fitted." if failed else ".")


def _remarks(model: NicheModel, checks: pd.DataFrame) -> Iterator[str]:
    summary = model.summary
    if summary.dropped:
        counts = ", ".join(f"{column} {n:,}" for column, n in summary.missing.items())
        offered = summary.n + summary.dropped
        yield f"{summary.dropped:,} of {offered:,} tows lack a value and were dropped ({counts})."
    yield from summary.notes
    for row in checks[checks["status"] == "fail"].to_dict("records"):
        of = f" of {row['term']}" if row["term"] else ""
        yield f"the {row['check']} check{of} failed. {row['finding']} {row['suggestion']}"
