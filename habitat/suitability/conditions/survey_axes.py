"""A survey's x and y on a grid, whose own x and y may be in another system, or absent."""

from collections.abc import Collection

import xarray as xr

from grids.geometry.placed_cells import AXES
from grids.geometry.polygons import centres
from grids.geometry.projection import parse_crs
from habitat.suitability.conditions.bottom import RUN_MARK

# The grid's own x and y stay as they are, since they place its maps.
SURVEY_AXES = {axis: f"{axis}{RUN_MARK}the survey's crs" for axis in AXES}


def with_survey_axes(bottom: xr.Dataset, crs: str, axes: Collection[str]) -> xr.Dataset:
    """`bottom` with each cell's x and y in `crs`, for those of them that are covariate `axes`."""
    projection, result = parse_crs(crs), bottom.copy()
    if "crs" in bottom.attrs and parse_crs(bottom.attrs["crs"]).system == projection.system:
        return bottom
    for axis, values in zip(AXES, projection.coordinates(*centres(bottom)), strict=True):
        if axis in axes:
            result[SURVEY_AXES[axis]] = bottom["water"].dims, values
    return result


def covariate_field(bottom: xr.Dataset, name: str) -> xr.DataArray:
    """The field from which the covariate `name` takes its values."""
    return bottom[SURVEY_AXES[name] if SURVEY_AXES.get(name) in bottom else name]


def position_names(bottom: xr.Dataset) -> set[str]:
    """The covariates that say where a cell is, and so cannot be better or worse there."""
    axes = (axis for axis, own in SURVEY_AXES.items() if axis in bottom.coords or own in bottom)
    return {"longitude", "latitude", *axes}
