"""A [scenarios] section, with its files read."""

import xarray as xr

import grids
from grids.variables.units import STANDARD_UNITS
from habitat.errors import InputError
from habitat.sections.common.grid_keys import GridSection, ScenarioSection
from habitat.sections.common.keys import as_variables
from habitat.sections.common.polygon_files import read_frame
from habitat.storage.inputs import reading_inputs
from habitat.suitability.scenarios.definitions import Scenario


def read_scenario(
    name: str, section: ScenarioSection, grid: GridSection, bottom: xr.Dataset, notes: list[str]
) -> Scenario:
    """The scenario, on the grid of `bottom`. Remarks on its files are added to `notes`."""
    within = read_frame(bottom, section.within) if section.within else None
    run = _other_run(section, grid, bottom) if section.paths else None
    with reading_inputs(*(each.path for each in section.delta)):
        changes = [
            grids.open_change(each.path, bottom, as_variables(each.variables) or None)
            for each in section.delta
        ]
    for opened in (within, run, *changes):
        notes += () if opened is None else opened.attrs["notes"].splitlines()
    delta = {str(variable): field for change in changes for variable, field in change.items()}
    amounts = section.model_dump(exclude={"paths", "delta", "within"})
    try:
        if len(delta) < sum(map(len, changes)):
            raise InputError("two of its delta files change one variable.")
        return Scenario(run=run, delta=delta, within=within, **amounts)
    except InputError as error:
        raise InputError(f"[scenarios.{name}]: {error}") from error


def _other_run(section: ScenarioSection, grid: GridSection, bottom: xr.Dataset) -> xr.Dataset:
    """Read as the baseline is, with its grid file and its names of variables."""
    years = {year + section.year_offset for year in bottom["time"].dt.year.values.tolist()}
    has_years = bottom.attrs["time_step"] not in ("climatology", "static")
    fields = [str(name) for name, each in bottom.items() if "file_name" in each.encoding]
    needed = [name for name in fields if name not in STANDARD_UNITS]
    other = grid.model_copy(update={"paths": section.paths})
    return other.open(needed, grid.months, years if has_years else None)
