"""Cells that are placed by x and y, with their longitudes, latitudes and true areas."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from grids.geometry.areas import EARTH_RADIUS_KM
from grids.geometry.longitudes import wrapped
from grids.geometry.projection import Projection
from grids.storage import Floats

AXES = ("x", "y")
MOST_CELLS = 10_000_000
# A projection's scale changes so smoothly that this many lines each way give it everywhere.
_SCALE_LINES = 200


@dataclass(frozen=True, eq=False)
class PlacedCells:
    """`area` (km2) has the grid's dimensions. `coordinates` has any x and y beside the degrees."""

    area: xr.Variable
    coordinates: dict[str, xr.Variable]


def upright_cells(
    projection: Projection, x: Floats, y: Floats, width: float, height: float
) -> PlacedCells:
    """Rows at `y` and columns at `x`, of cells with these sides."""
    if projection.is_plain:
        south, north = (np.radians(np.clip(y + side * height / 2, -90, 90)) for side in (-1, 1))
        rows = EARTH_RADIUS_KM**2 * np.abs(np.radians(width) * (np.sin(north) - np.sin(south)))
        area = xr.Variable(("lat", "lon"), np.outer(rows, np.ones(len(x))))
        degrees = {"longitude": xr.Variable("lon", wrapped(x)), "latitude": xr.Variable("lat", y)}
        return PlacedCells(area, degrees)
    axes = xr.Variable("x", x), xr.Variable("y", y)
    return projected_cells(projection, *axes, abs(width * height), ("y", "x"))


def projected_cells(
    projection: Projection,
    x: xr.Variable,
    y: xr.Variable,
    nominal: Floats | float,
    space: tuple[str, ...],
) -> PlacedCells:
    """Cells along `space`, whose areas in the system's own units are `nominal`."""
    sizes = {name: {**x.sizes, **y.sizes}[name] for name in space}
    east, north = (each.set_dims(sizes).values for each in (x, y))
    longitude, latitude = (xr.Variable(space, each) for each in projection.degrees(east, north))
    coordinates = {"longitude": longitude, "latitude": latitude}
    if not projection.is_plain:
        coordinates |= labelled_axes(projection, x, y)
    return PlacedCells(
        xr.Variable(space, _unit_areas(projection, east, north) * nominal), coordinates
    )


def labelled_axes(projection: Projection, x: xr.Variable, y: xr.Variable) -> dict[str, xr.Variable]:
    """x and y with their CF attributes. x carries the system, which so follows it everywhere."""
    angles = {"x": "grid_longitude", "y": "grid_latitude"}
    labelled = {}
    for name, axis in zip(AXES, (x, y), strict=True):
        kind = angles[name] if projection.in_degrees else f"projection_{name}_coordinate"
        labels = {"long_name": name, "standard_name": kind, "units": projection.units}
        labelled[name] = xr.Variable(axis.dims, axis.values, labels)
    labelled["x"].attrs["crs_wkt"] = projection.wkt
    return labelled


def _unit_areas(projection: Projection, x: Floats, y: Floats) -> Floats:
    if x.ndim == 1 or x.size <= _SCALE_LINES**2:
        return projection.unit_areas(x, y)
    lines = [np.unique(np.linspace(0, size - 1, _SCALE_LINES).astype(int)) for size in x.shape]
    areas = projection.unit_areas(x[np.ix_(*lines)], y[np.ix_(*lines)])
    if np.isnan(areas).any():
        return projection.unit_areas(x, y)
    for known, size in zip(lines[::-1], x.shape[::-1], strict=True):
        areas = np.array([np.interp(np.arange(size), known, line) for line in areas]).T
    return np.ascontiguousarray(areas)
