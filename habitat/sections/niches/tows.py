"""The [survey] section: the tows that the formulas need."""

from collections.abc import Mapping

from grids.geometry.placed_cells import AXES
from grids.variables.units import STANDARD_UNITS
from habitat.errors import InputError
from habitat.sections.common.grid_keys import GridSection
from habitat.sections.niches.keys import MatchingSection, SpeciesSection, SurveySection
from habitat.sections.niches.layers import sample_layers
from habitat.suitability.matching import MATCHED
from habitat.surveys import Survey
from habitat.surveys.position_forms import PART_NAMES
from habitat.surveys.survey import gather_tows
from niche_models.formula.parsing import Formula, parse_formula

_MEASURED = (*STANDARD_UNITS, "date", "year", "month", "latitude", "longitude")


def read_tows(
    section: SurveySection,
    species: Mapping[str, SpeciesSection],
    matching: MatchingSection | None = None,
    grid: GridSection | None = None,
) -> Survey:
    """The survey, with every column that some formula needs, bar those that the grid will fill.

    A column that the file lacks is taken from the layer of that name in `grid`.
    """
    formulas = {name: parse_formula(each.formula) for name, each in species.items()}
    labels = [name for each in formulas.values() for name in each.factors]
    if regions := section.regions:
        labels += [regions.column] if regions.column else []
    covariates = [n for each in formulas.values() for n in each.variables if n not in each.factors]
    if section.cluster:
        (covariates if section.cluster in _MEASURED else labels).append(section.cluster)
    responses = [each.response for each in formulas.values()]
    used = [*responses, *labels, *covariates, *_MEASURED, *PART_NAMES, section.effort or "effort"]
    used += AXES if section.crs else ()
    optional = [*MATCHED, *matching.fill, "date"] if matching else []
    fill, layers = matching.fill if matching else [], grid.layers if grid else {}
    layers = {name: each for name, each in layers.items() if name in {*labels, *covariates, *fill}}
    optional += [*layers, "longitude", "latitude"] if layers else []
    covariates = [name for name in covariates if name not in {*fill, *layers}]
    labels = [name for name in labels if name not in layers]
    effort, responses = _effort_column(section.effort, formulas), list(dict.fromkeys(responses))
    names = [*covariates, *labels, *filter(None, [effort])]
    survey = gather_tows(
        section.select_rows(responses, names, used, user="no formula"),
        species=responses,
        covariates=list(dict.fromkeys(covariates)),
        labels=list(dict.fromkeys(labels)),
        optional=optional,
        effort=effort,
        repeated_rows=section.repeated_rows,
        crs=section.crs,
    )
    return sample_layers(survey, layers, formulas.values(), fill) if layers else survey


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
