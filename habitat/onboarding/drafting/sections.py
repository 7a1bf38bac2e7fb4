"""From the guesses at a survey and a grid to the sections of a study."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from habitat.onboarding.common.toml_lines import Entry, Section, guess
from habitat.onboarding.drafting.grid import GridGuess, guess_season
from habitat.onboarding.drafting.inputs import Inputs
from habitat.onboarding.drafting.paths import grid_paths, relative
from habitat.onboarding.drafting.survey_sections import SurveyDraft, path_entry
from habitat.onboarding.survey.dates import Calendar
from habitat.suitability.projection import HYPOXIA_THRESHOLD


def draft_sections(
    inputs: Inputs, draft: SurveyDraft, calendar: Calendar, grid: GridGuess | None, folder: Path
) -> list[Section]:
    """The sections of a study file that will lie in `folder`."""
    if grid is None:
        hint = Entry("paths", "roms/*.nc", "Without ocean-model files, a run only fits the models.")
        return [*draft.survey, Section(("grid",), [hint], enabled=False), *draft.species]
    has_months = grid.bottom is None or grid.bottom.attrs["time_step"] not in ("year", "static")
    season = [guess_season(grid.bottom, calendar.months, calendar.why_none)] if has_months else []
    variables = []
    for name, entry in grid.variables.items():
        # A run need not stop for a variable that no formula uses.
        if entry.enabled and name not in draft.covariates:
            entry = guess(name, entry.value, f"No formula needs it. {entry.comment}", enabled=False)
        variables.append(entry)
    return [
        *draft.survey,
        Section(("grid",), [*_grid_files(inputs, grid, folder), *season]),
        Section(("grid", "variables"), variables),
        *_scenarios(draft.covariates),
        *draft.species,
    ]


def _grid_files(inputs: Inputs, grid: GridGuess, folder: Path) -> Iterator[Entry]:
    yield path_entry("paths", grid_paths(inputs.grid, folder), inputs.grid_found)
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
