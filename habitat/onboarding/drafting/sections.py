"""From the guesses at a survey and a grid to the sections of a study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from habitat.errors import InputError
from habitat.onboarding.common.toml_lines import BLANK, Entry, Section, guess, to_complete
from habitat.onboarding.drafting.formulas import choose_species, species_sections
from habitat.onboarding.drafting.grid import GridGuess, guess_season
from habitat.onboarding.drafting.inputs import Inputs
from habitat.onboarding.drafting.paths import grid_paths, relative
from habitat.onboarding.survey.catches import Catch
from habitat.onboarding.survey.guess import SurveyGuess
from habitat.onboarding.survey.measurements import Measurement, ask_for_column, guess_months
from habitat.onboarding.survey.positions import guess_positions
from habitat.suitability.projection import HYPOXIA_THRESHOLD
from habitat.tables import TableFormat

_MIN_SHARE_MEASURED = 0.5


def draft_sections(
    inputs: Inputs,
    survey: SurveyGuess,
    grid: GridGuess | None,
    table_format: TableFormat,
    folder: Path,
    every_species: bool,
) -> list[Section]:
    """The sections of a study file that will lie in `folder`."""
    measured = _covariates(survey, grid)
    used = {name: each for name, each in measured.items() if each.entry.enabled}
    tows, catches = _usable_tows(survey, used), survey.catches.species
    chosen = catches if every_species else choose_species(catches, tows)
    species, aliases = species_sections(catches, chosen, list(used), tows)
    date, months, why_none = guess_months(survey.table)
    settings = [Entry(key, value) for key, value in asdict(table_format).items() if value]
    path = _path_entry("path", relative(inputs.survey, folder), inputs.survey_found)
    columns = [each.entry for each in measured.values()]
    columns += guess_positions(survey.table, grid.bottom if grid else None)[0]
    sections = [
        Section(("survey",), [path, *settings, _effort_entry(survey.effort.entry, chosen)]),
        Section(("survey", "columns"), [*columns, *date, *survey.catches.entries, *aliases]),
    ]
    if grid is None:
        hint = Entry("paths", "roms/*.nc", "Without ocean-model files, a run only fits the models.")
        return [*sections, Section(("grid",), [hint], enabled=False), *species]
    has_months = grid.bottom is None or grid.bottom.attrs["time_step"] not in ("year", "static")
    season = [guess_season(grid.bottom, months, why_none)] if has_months else []
    variables = []
    for name, entry in grid.variables.items():
        # A run need not stop for a variable that no formula uses.
        if entry.enabled and name not in used:
            entry = guess(name, entry.value, f"No formula needs it. {entry.comment}", enabled=False)
        variables.append(entry)
    sections.append(Section(("grid",), [*_grid_files(inputs, grid, folder), *season]))
    sections.append(Section(("grid", "variables"), variables))
    return [*sections, *_scenarios(list(used)), *species]


def _covariates(survey: SurveyGuess, grid: GridGuess | None) -> dict[str, Measurement]:
    """The survey's covariates, with those that cannot be used commented out."""
    measured = dict(survey.covariates)
    for name, each in survey.covariates.items():
        if each.entry.enabled and (reason := _why_unusable(name, each, survey, grid)):
            entry = guess(name, each.entry.value, f"Left out: {reason}.", enabled=False)
            measured[name] = replace(each, entry=entry)
    if not any(each.entry.enabled for each in measured.values()):
        name = next(iter(grid.variables if grid else ()), "temperature")
        entry = ask_for_column(name, []).entry
        comment = f"No usable covariate was recognised. {entry.comment}"
        measured[name] = Measurement(replace(entry, comment=comment), [])
    return measured


def _why_unusable(
    name: str, column: Measurement, survey: SurveyGuess, grid: GridGuess | None
) -> str:
    if grid and grid.bottom is not None and name not in grid.variables:
        return f"the grid has no usable {name}"
    if column.values is None:
        return ""
    values = column.values.groupby(survey.catches.tow_of_row).first()
    if values.notna().mean() < _MIN_SHARE_MEASURED:
        return f"only {values.count():,} of {len(values):,} tows have it"
    return "" if values.nunique() > 1 else "it never varies"


def _usable_tows(survey: SurveyGuess, used: Mapping[str, Measurement]) -> pd.DataFrame:
    only_rates = all(catch.is_rate for catch in survey.catches.species)
    measured = used if only_rates else {**used, "effort": survey.effort}
    values = {name: each.values for name, each in measured.items() if each.values is not None}
    tows = pd.DataFrame(values, survey.table.rows).groupby(survey.catches.tow_of_row).first()
    if not len(tows.dropna()):
        raise InputError(f"{survey.table.path.name}: no tow has all of {', '.join(values)}.")
    return tows.dropna()


def _effort_entry(entry: Entry, chosen: Sequence[Catch]) -> Entry:
    """Leave the effort out for catch rates, which an offset would divide by it a second time."""
    rates = [catch.name for catch in chosen if catch.is_rate]
    if not (rates and entry.enabled):
        return entry
    reason = f'"{rates[0]}" seems to be per unit of effort already'
    if len(rates) == len(chosen):
        return guess("effort", entry.value, f"Left out: {reason}.", enabled=False)
    return to_complete("effort", BLANK, f"{reason}, and others not. Give them separate studies.")


def _path_entry(key: str, written: str | list[str], found: bool) -> Entry:
    return guess(key, written, "Found nearby.") if found else Entry(key, written)


def _grid_files(inputs: Inputs, grid: GridGuess, folder: Path) -> Iterator[Entry]:
    yield _path_entry("paths", grid_paths(inputs.grid, folder), inputs.grid_found)
    if inputs.grid_file:
        yield Entry("grid_file", relative(inputs.grid_file, folder))
    elif grid.grid_file:
        yield guess("grid_file", relative(grid.grid_file, folder), "From its name.")
    yield from (Entry(key, value) for key, value in asdict(inputs.stated).items() if value)
    if inputs.frame:
        yield Entry("frame", relative(inputs.frame, folder))
    else:
        example = relative(inputs.polygons[0], folder) if inputs.polygons else "frame.geojson"
        reason = "Without a frame of polygons, all the water is predicted, however far from a tow."
        yield Entry("frame", example, reason, enabled=False)


def _scenarios(covariates: list[str]) -> Iterator[Section]:
    # It comes first: uncommented without its heading, the shift would join the scenario above it.
    if "temperature" in covariates:
        entry = Entry("shift", {"temperature": 2.0})
        yield Section(("scenarios", "warmer"), [entry], enabled=False)
    if "oxygen" in covariates:
        reason = "The survey and the grid both have oxygen. At or below this many mg/L is hypoxic."
        entry = guess("remove_hypoxia", HYPOXIA_THRESHOLD, reason)
        yield Section(("scenarios", "no_hypoxia"), [entry])
