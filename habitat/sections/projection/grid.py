"""Opening a study's grid, with the fields that its species and scenarios need."""

from collections.abc import Iterable, Mapping

import xarray as xr

from grids.geometry.placed_cells import AXES
from grids.variables.units import STANDARD_UNITS
from habitat.errors import InputError
from habitat.sections.common.layer_files import with_layers
from habitat.sections.projection.keys import ProjectionKeys
from habitat.suitability.conditions.bottom import WITHOUT_MONTHS
from habitat.suitability.conditions.survey_axes import covariate_field
from niche_models.covariates import Covariate, Numeric


class GridOpener:
    """Opens a study's grid, once for each set of fields."""

    def __init__(self, keys: ProjectionKeys) -> None:
        self._keys = keys
        self._opened: dict[frozenset[str], xr.Dataset] = {}

    def open(self, covariates: Mapping[str, Iterable[Covariate]]) -> xr.Dataset:
        """The fields that the scenarios and each species' `covariates` need, in season.

        A survey's factors are looked for only if [grid.variables] names them.
        """
        grid, used = self._keys.grid, [one for each in covariates.values() for one in each]
        needed = self._needed(covariates).difference(grid.layers)
        key = needed | {each.key for each in used if each.name in grid.layers}
        if key not in self._opened:
            bottom = grid.open(set(needed), grid.months, grid.years)
            _check_standard_names(bottom)
            _check_axes(bottom, [each for each in used if each.name in needed])
            if self._keys.output.daily and (kind := WITHOUT_MONTHS.get(bottom.attrs["time_step"])):
                raise InputError(
                    f"[output] daily asks for a map of every day, but the grid {kind}. "
                    "Remove it: monthly.nc holds every map."
                )
            self._opened[key] = with_layers(bottom, grid.layers, used)
        return self._opened[key]

    def _needed(self, covariates: Mapping[str, Iterable[Covariate]]) -> frozenset[str]:
        changed = {name for each in self._keys.scenarios.values() for name in each.variables}
        changed |= {name for each in self._keys.sweeps.values() for name in each.shift}
        needed = changed & set(STANDARD_UNITS)
        for name, used in covariates.items():
            needed |= grid_fields(used, self._keys.species[name].hold)
        return frozenset(needed)


def grid_fields(covariates: Iterable[Covariate], held: Iterable[str]) -> set[str]:
    """The names of the `covariates` that the grid must supply."""
    numeric = {each.name for each in covariates if isinstance(each, Numeric)}
    return numeric - {"year", "month", *held}


def _check_standard_names(bottom: xr.Dataset) -> None:
    """Under any other name, oxygen and its kin would escape unit conversion and every scenario."""
    sources = {str(name): each.encoding.get("file_name") for name, each in bottom.items()}
    ours = {sources[name]: name for name in STANDARD_UNITS if sources.get(name)}
    for name, source in sources.items():
        if name not in STANDARD_UNITS and (proper := ours.get(source)):
            raise InputError(
                f'"{name}" is the grid\'s {proper}. Write {proper} in the formulas, '
                f'and in [survey.columns]: {proper} = "{name}"'
            )


def _check_axes(bottom: xr.Dataset, covariates: Iterable[Covariate]) -> None:
    """Tows in kilometres on a grid in metres would put every cell at one end of a curve."""
    for each in covariates:
        if isinstance(each, Numeric) and each.name in AXES and "crs" in bottom.attrs:
            field = covariate_field(bottom, each.name)
            low, high = float(field.min()), float(field.max())
            meets = [each.low * by <= high and each.high * by >= low for by in (1, 1e3, 1e-3)]
            if field.name in bottom.coords and any(meets) and not meets[0]:
                raise InputError(
                    f"A formula uses {each.name}, which runs from {each.low:.7g} to "
                    f"{each.high:.7g} at the tows and from {low:.7g} to {high:.7g} on the grid, "
                    "as if in other units. Give [survey] the crs of its own x and y."
                )
