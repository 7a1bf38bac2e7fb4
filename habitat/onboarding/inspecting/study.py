"""A description of a study: its inputs are read as a run reads them, but nothing is fitted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from math import nan
from pathlib import Path

import pandas as pd
import xarray as xr

from grids import zone_masks
from habitat.arrays import Array
from habitat.errors import InputError
from habitat.onboarding.common.grid_files import middle_time_step
from habitat.onboarding.common.text import Row, block, listing, notes_block, value_range
from habitat.onboarding.common.toml_lines import Entry, assignment
from habitat.onboarding.inspecting.checked import describe_check
from habitat.onboarding.inspecting.grid import cells_and_area, grid_rows
from habitat.onboarding.inspecting.sections import FAULTS, describe_sections, raise_faults
from habitat.sections.common.grid_keys import GridSection
from habitat.sections.common.regions import Regions, dropped_regions
from habitat.sections.common.scenario_files import read_scenario
from habitat.sections.niches.keys import SpeciesSection
from habitat.sections.niches.tows import read_tows, reference_effort
from habitat.sections.projection.frames import read_frames
from habitat.sections.projection.grid import GridOpener
from habitat.sections.projection.keys import ProjectionKeys
from habitat.study.reading import read_study
from habitat.study.schema import Study
from habitat.suitability.conditions.monthly_tasks import field_names, find_periods
from habitat.suitability.conditions.survey_axes import SURVEY_AXES
from habitat.suitability.kernel.predictor import encode_constant
from habitat.suitability.pipeline.plan import bind_scenarios, check_estuary
from habitat.suitability.scenarios.binding import bind
from habitat.suitability.scenarios.definitions import BASELINE
from habitat.suitability.species import check_held_names, time_covariates
from habitat.surveys import Survey
from niche_models import ModelError
from niche_models.covariates import AVERAGE, Covariate, Factor, Numeric
from niche_models.fitting.training import prepare_training
from niche_models.formula.parsing import Formula, parse_formula

_NOTABLE_SHARE_NOVEL = 0.25


@dataclass(frozen=True, eq=False)
class _FitInput:
    """What a species would be fitted to, and the regions in which it is too rare."""

    section: SpeciesSection
    catch: Array
    covariates: list[Covariate]
    dropped_regions: list[str]


def describe_study(path: Path, figure: Path | None) -> Iterator[str]:
    """The tows, the species, the grid and every other section; then the errors of a run."""
    notes: list[str] = []
    study = read_study(path, notes)
    if figure and study.grid is None:
        raise InputError(f"--figure draws a grid, and {path.name} has no [grid]. Leave it out.")
    faults: list[Exception] = []
    try:
        yield from _describe_habitat(path, study, figure, notes)
    except FAULTS as error:
        faults.append(error)
    yield from describe_sections(study, faults)
    raise_faults(path, faults)


def _describe_habitat(
    path: Path, study: Study, figure: Path | None, notes: list[str]
) -> Iterator[str]:
    if study.survey is None:
        if study.grid:
            bottom = study.grid.open((), None, None)
            notes += bottom.attrs["notes"].splitlines()
            yield block("Grid", grid_rows(bottom))
            yield from describe_check(bottom, None, figure)
        yield from notes_block("Notes", notes)
        return
    survey = read_tows(study.survey, study.species, study.matching, study.grid)
    notes += survey.notes
    reference = reference_effort(study.survey, survey, notes)
    yield block(f"Study: {study.title or path.name}", _survey_rows(survey, reference))
    species = _prepare_species(study, survey, notes)
    rows = [("name", "usable tows", "zeros", "family", "formula")]
    for name, each in species.items():
        tows, zeros = f"{len(each.catch):,}", f"{(each.catch == 0).mean():.1%}"
        rows.append((name, tows, zeros, each.section.family, each.section.formula))
    yield block("Species", rows)
    if keys := study.projection:
        yield from _describe_projection(keys, survey, species, notes, figure)
    else:
        notes.append("There is no [grid], so a run only fits the models.")
    yield from notes_block("Notes", notes)


def _survey_rows(survey: Survey, reference: float | None) -> Iterator[Row]:
    yield "survey", survey.path.name
    yield "rows read", f"{survey.rows_read:,}"
    yield from (("rows dropped", f"{len(rows):,}: {why}") for why, rows in survey.dropped.items())
    yield "tows", f"{len(survey.tows):,}"
    yield "reference effort", "none: there is no offset" if reference is None else f"{reference:g}"


def _prepare_species(study: Study, survey: Survey, notes: list[str]) -> dict[str, _FitInput]:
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
) -> _FitInput:
    """Covariates that will be `filled` from the grid have no values yet, and cost no tows."""
    formula, dropped = parse_formula(section.formula), []
    if regions:
        tows, table = regions.screen(tows, formula.response)
        dropped = dropped_regions(table)
    terms = tuple(term for term in formula.terms if filled.isdisjoint(term.variables))
    measured = Formula(formula.response, terms, "effort" if "effort" in tows else None)
    training = prepare_training(measured, section.family, tows)
    rest = [Numeric(name, nan, nan) for name in formula.variables if name not in measured.variables]
    return _FitInput(section, training.catch, [*training.covariates, *rest], dropped)


def _describe_projection(
    keys: ProjectionKeys,
    survey: Survey,
    species: Mapping[str, _FitInput],
    notes: list[str],
    figure: Path | None,
) -> Iterator[str]:
    grid = keys.grid
    bottom = GridOpener(keys).open({name: each.covariates for name, each in species.items()})
    notes += bottom.attrs["notes"].splitlines()
    yield block("Grid in season", grid_rows(bottom))
    sample = middle_time_step(bottom)  # Impossible values show only when a field is read.
    dropped = {name: each.dropped_regions for name, each in species.items()}
    frames = read_frames(keys, bottom, dropped, notes)
    yield block("Frames", [(name, cells_and_area(each, bottom)) for name, each in frames.items()])
    if grid.zones:
        yield block("Zones", _zone_rows(grid.zones, grid, bottom, notes))
    # Where there are candidates, only a run knows which terms remain.
    for name, each in species.items():
        if not each.section.candidates:
            check_held_names(name, each.section.hold, parse_formula(each.section.formula))
            _check_constants(name, each, bottom)
    yield block("Covariates on the grid", _covariate_rows(species, bottom))
    for name, each in species.items():
        notes += _extrapolation_notes(name, each, sample.where(frames[name]))
    other_runs = _check_scenarios(keys, bottom, notes)
    yield block("Scenarios", _scenario_rows(keys))
    cells = sum(int(frame.sum()) for frame in frames.values())
    points = sum(len(list(each.sweep().points())) for each in keys.sweeps.values())
    steps, scenarios = bottom.sizes["time"], 1 + len(keys.scenarios) + points
    rows = [("cells, over all species", cells), ("time steps", steps)]
    rows.append(("scenarios and points of sweeps" if points else "scenarios", scenarios))
    title = f"A run makes {cells * steps * scenarios:,} predictions"
    yield block(title, [(factor, f"{count:,}") for factor, count in rows])
    yield from describe_check(bottom, survey.tows, figure, other_runs)


def _zone_rows(path: Path, grid: GridSection, bottom: xr.Dataset, notes: list[str]) -> list[Row]:
    zones = zone_masks(bottom, path, grid.zone_field)
    notes += zones.attrs["notes"].splitlines()
    names = list(map(str, zones["zone"].values))
    check_estuary(map(str, grid.estuary), names)
    return [(name, cells_and_area(zones.isel(zone=i), bottom)) for i, name in enumerate(names)]


def _check_constants(name: str, species: _FitInput, bottom: xr.Dataset) -> None:
    """Refuse a held level, a month or a year that no tow has."""
    hold, periods = species.section.hold, find_periods(bottom)
    from_time = [key for key in ("month", "year") if getattr(periods[0], key) is not None]
    for covariate in species.covariates:
        key = covariate.name
        if key not in {*hold, *from_time} or hold.get(key) == AVERAGE:
            continue
        for period in periods:
            value = hold[key] if key in hold else getattr(period, key)
            encode_constant(covariate, value, name, period)


def _extrapolation_notes(name: str, species: _FitInput, sample: xr.Dataset) -> Iterator[str]:
    """Wrong units, a missing frame and another sea's grid all show as extrapolation."""
    for each in species.covariates:
        if isinstance(each, Numeric) and each.name in {*sample} - {*species.section.hold}:
            values = sample[each.name]
            beyond = int(((values < each.low) | (values > each.high)).sum())
            if (share := beyond / max(int(values.count()), 1)) >= _NOTABLE_SHARE_NOVEL:
                yield (
                    f"{name}: in one time step, {each.name} is beyond the tows' "
                    f"{value_range([each.low, each.high])} in {share:.0%} of the frame's cells. "
                    "Check the units and the frame."
                )


def _check_scenarios(
    keys: ProjectionKeys, bottom: xr.Dataset, notes: list[str]
) -> list[xr.Dataset]:
    """Returns the other runs of the model that they read."""
    scenarios = {
        name: read_scenario(name, each, keys.grid, bottom, notes)
        for name, each in keys.scenarios.items()
    }
    bind_scenarios(bottom, scenarios, notes)
    for name, section in keys.sweeps.items():
        for point in islice(section.sweep().points(), 1):
            bind(f'Sweep "{name}"', point, bottom, {}, index_only=True)
    return [each.run for each in scenarios.values() if each.run is not None]


def _covariate_rows(species: Mapping[str, _FitInput], bottom: xr.Dataset) -> list[Row]:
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
    if name in bottom and (layer := bottom[name].encoding.get("layer")):
        return f"the layer {layer}"
    if SURVEY_AXES.get(name) in bottom:
        return "each cell's, in the survey's crs"
    if name in field_names(bottom):
        return f'the grid\'s "{bottom[name].encoding.get("file_name", name)}"'
    if name in time_covariates(bottom):
        return "the survey's years" if bottom.attrs["time_step"] == "static" else "the grid's time"
    if isinstance(covariate, Factor) and covariate.random:
        return "held at its average, zero"
    raise InputError(
        f'{species}: its formula uses "{name}", which the grid does not have. '
        f"Name it in [grid.variables], or fix it: hold = {{ {name} = ... }}"
    )


def _scenario_rows(keys: ProjectionKeys) -> Iterator[Row]:
    yield BASELINE, "the grid as it is"
    for name, section in keys.scenarios.items():
        steps = section.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
        yield name, ", ".join(assignment(Entry(key, value)) for key, value in steps.items())
