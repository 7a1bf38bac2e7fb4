"""The [grid] and [scenarios] sections: files in, a projection out."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from grids import Variable, frame_mask, open_bottom
from habitat.study.schema import GridSection, ScenarioSection, SpeciesSection
from habitat.suitability.projection import Projection
from habitat.suitability.species import Species
from niche_models import NicheModel
from niche_models.covariates import Factor


def open_grid(
    section: GridSection,
    species: Mapping[str, SpeciesSection],
    scenarios: Mapping[str, ScenarioSection],
    models: Mapping[str, NicheModel],
) -> xr.Dataset:
    """The bottom fields. A survey's factors are looked for only if [grid.variables] names them."""
    needed = {name for each in scenarios.values() for name in each.scenario().variables}
    for name, model in models.items():
        numeric = {each.name for each in model.covariates if not isinstance(each, Factor)}
        needed |= numeric - {"year", "month", *species[name].hold}
    return open_bottom(
        section.paths,
        variables={
            name: Variable(each.name, each.units) for name, each in section.variables.items()
        },
        needed=needed,
        grid_file=section.grid_file,
        months=section.months,
        years=section.years,
    )


def read_frames(
    bottom: xr.Dataset, section: GridSection, species: Mapping[str, SpeciesSection]
) -> dict[Path, xr.DataArray]:
    """The mask of every polygon file that the study names."""
    paths = dict.fromkeys([section.frame, *(each.frame for each in species.values())])
    return {path: frame_mask(bottom, path) for path in paths if path}


def project(
    bottom: xr.Dataset,
    section: GridSection,
    species: Mapping[str, Species],
    scenarios: Mapping[str, ScenarioSection],
) -> Projection:
    """The projection that the sections describe."""
    return Projection(
        bottom,
        species,
        {name: each.scenario() for name, each in scenarios.items()},
        extrapolation=section.extrapolation,
        hypoxia_threshold=section.hypoxia_threshold,
        seed=section.seed,
    )
