"""Opening a study's grid, with the fields that its species and scenarios need."""

from collections.abc import Iterable, Mapping

import xarray as xr

from grids.variables.units import STANDARD_UNITS
from habitat.errors import InputError
from habitat.sections.common.layer_files import with_layers
from habitat.sections.projection.keys import ProjectionKeys
from habitat.suitability.conditions.bottom import WITHOUT_MONTHS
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
