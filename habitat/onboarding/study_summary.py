"""A study in words: everything that a run reads, read in the same way, with nothing fitted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import nan
from pathlib import Path

import pandas as pd
import xarray as xr

from habitat.arrays import Array
from habitat.errors import InputError
from habitat.onboarding.draft import Entry, assignment
from habitat.onboarding.grid_summary import cells_and_area, grid_rows
from habitat.onboarding.record import sample_of
from habitat.onboarding.text import Row, block, listing, remarks
from habitat.study.ground import GridOpener, read_frames
from habitat.study.reading import read_study
from habitat.study.regions import Regions, dropped_regions
from habitat.study.schema import GridSection, SpeciesSection, Study
from habitat.study.tows import read_tows, reference_effort
from habitat.suitability.record import field_names
from habitat.suitability.scenarios import BASELINE
from habitat.surveys import Survey
from niche_models import ModelError
from niche_models.covariates import Covariate, Factor, Numeric
from niche_models.formula import Formula, parse_formula
from niche_models.training import prepare_training


@dataclass(frozen=True, eq=False)
class _Prepared:
    """What a species would be fitted to, and the regions in which it is too rare."""

    section: SpeciesSection
    catch: Array
    covariates: list[Covariate]
    dropped_regions: list[str]


def describe_study(path: Path) -> Iterator[str]:
    """The tows, the species, the grid and the size of the job, or the error of a run."""
    notes: list[str] = []
    study = read_study(path, notes)
    for name in study.analyses:
        notes.append(f"The keys of [{name}] are valid; its files are read only by a run.")
    if study.survey is None:
        yield from remarks("Notes", notes)
        return
    survey = read_tows(study.survey, study.species, study.matching)
    notes += survey.notes
    reference = reference_effort(study.survey, survey, notes)
    yield block(f"Study: {study.title or path.name}", _survey_rows(survey, reference))
    species = _prepare_species(study, survey, notes)
    rows = [_species_row(name, each) for name, each in species.items()]
    yield block("Species", [("name", "usable tows", "zeros", "family", "formula"), *rows])
    if study.grid:
        yield from _describe_projection(study, study.grid, species, notes)
    else:
        notes.append("There is no [grid], so a run only fits the models.")
    yield from remarks("Notes", notes)


def _survey_rows(survey: Survey, reference: float | None) -> Iterator[Row]:
    yield "survey", survey.path.name
    yield "rows read", f"{survey.rows_read:,}"
    yield from (("rows dropped", f"{len(rows):,}: {why}") for why, rows in survey.dropped.items())
    yield "tows", f"{len(survey.tows):,}"
    yield "reference effort", "none: there is no offset" if reference is None else f"{reference:g}"


def _prepare_species(study: Study, survey: Survey, notes: list[str]) -> dict[str, _Prepared]:
    regions = Regions.of(study.regions, survey, notes) if study.regions else None
    if filled := set(study.matching.fill if study.matching else ()):
        notes.append("Fewer tows are usable if some that need filling cannot be matched.")
    species = {}
    for name, section in study.species.items():
        try:
            species[name] = _prepare(section, survey.tows, regions, filled)
        except ModelError as error:
            raise InputError(f"{survey.path.name}, [species.{name}]: {error}") from error
        if dropped := species[name].dropped_regions:
            notes.append(f"{name}: these regions are dropped as too poor: {', '.join(dropped)}.")
    return species


def _prepare(
    section: SpeciesSection, tows: pd.DataFrame, regions: Regions | None, filled: set[str]
) -> _Prepared:
    """Covariates that will be `filled` from the grid have no values yet, and cost no tows."""
    formula, dropped = parse_formula(section.formula), []
    if regions:
        tows, table = regions.screen(tows, formula.response)
        dropped = dropped_regions(table)
    terms = tuple(term for term in formula.terms if filled.isdisjoint(term.variables))
    measured = Formula(formula.response, terms, "effort" if "effort" in tows else None)
    training = prepare_training(measured, section.family, tows)
    rest = [Numeric(name, nan, nan) for name in formula.variables if name not in measured.variables]
    return _Prepared(section, training.catch, [*training.covariates, *rest], dropped)


def _species_row(name: str, species: _Prepared) -> Row:
    zeros = f"{(species.catch == 0).mean():.1%}"
    return name, f"{len(species.catch):,}", zeros, species.section.family, species.section.formula


def _describe_projection(
    study: Study, grid: GridSection, species: Mapping[str, _Prepared], notes: list[str]
) -> Iterator[str]:
    bottom = GridOpener(study, grid).open({name: each.covariates for name, each in species.items()})
    notes += bottom.attrs["notes"].splitlines()
    yield block("Grid in season", grid_rows(bottom))
    sample_of(bottom)  # Impossible values show only when a field is read.
    dropped = {name: each.dropped_regions for name, each in species.items()}
    frames = read_frames(study, grid, bottom, dropped, notes)
    yield block("Frames", [(name, cells_and_area(each, bottom)) for name, each in frames.items()])
    yield block("Covariates on the grid", _covariate_rows(species, bottom))
    yield block("Scenarios", _scenario_rows(study, bottom))
    cells = sum(int(frame.sum()) for frame in frames.values())
    steps, scenarios = bottom.sizes["time"], 1 + len(study.scenarios)
    rows = [("cells, over all species", cells), ("time steps", steps), ("scenarios", scenarios)]
    title = f"A run makes {cells * steps * scenarios:,} predictions"
    yield block(title, [(factor, f"{count:,}") for factor, count in rows])


def _covariate_rows(species: Mapping[str, _Prepared], bottom: xr.Dataset) -> list[Row]:
    users: dict[tuple[str, str], list[str]] = {}
    for name, each in species.items():
        for covariate in each.covariates:
            source = _source(name, covariate, each.section, bottom)
            users.setdefault((covariate.name, source), []).append(name)
    return [(*supply, f"for {listing(names)}") for supply, names in users.items()]


def _source(species: str, covariate: Covariate, section: SpeciesSection, bottom: xr.Dataset) -> str:
    name = covariate.name
    if name in section.hold:
        return f"held at {section.hold[name]}"
    if name in field_names(bottom):
        return f'the grid\'s "{bottom[name].encoding.get("file_name", name)}"'
    if name == "month" or (name == "year" and bottom.attrs["time_step"] != "climatology"):
        return "the grid's time"
    if isinstance(covariate, Factor) and covariate.random:
        return "held at its average, zero"
    raise InputError(
        f'{species}: its formula uses "{name}", which the grid does not have. '
        f"Name it in [grid.variables], or fix it: hold = {{ {name} = ... }}"
    )


def _scenario_rows(study: Study, bottom: xr.Dataset) -> Iterator[Row]:
    yield BASELINE, "the grid as it is"
    for name, section in study.scenarios.items():
        if absent := [each for each in section.variables if each not in bottom]:
            raise InputError(
                f'Scenario "{name}" changes "{absent[0]}", which the grid does not have.'
            )
        steps = section.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
        yield name, ", ".join(assignment(Entry(key, value)) for key, value in steps.items())
