"""The static side of the result: where the cells are, which are water, how large and how deep."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.areas import curvilinear_areas, node_areas, regular_areas
from grids.geometry.longitudes import wrapped
from grids.layouts import layout_of
from grids.layouts.deepest_level import Deepest, check_reaches_bottom
from grids.reading.catalogue import POSITIONS, Statics, describe_cells, differences, statics_of
from grids.reading.daily_fields import ReadPlan, Water
from grids.reading.sources import FileVariable, Source, Wanted, examine
from grids.stated import Stated
from grids.storage import Floats, Mask, open_file
from grids.time.timeline import Timeline
from grids.variables.names import QUANTITIES, TRACERS
from grids.variables.units import Conversion, units_remedy

_SAMPLED_RECORDS = 24


def apply_grid_file(
    path: Path,
    grid: Statics,
    sources: list[Source],
    wanted: Wanted,
    stated: Stated,
    notes: list[str],
) -> Statics:
    """`grid` with the grid file's static variables, which also take their place in `sources`."""
    first = sources[0]
    varying = {*TRACERS, *first.read_plan(list(wanted)).fields}
    wanted = {name: choice for name, choice in wanted.items() if name not in varying}
    with open_file(path) as file:
        layout = layout_of(file, stated)
        given = examine(layout, None, wanted, notes)
        statics = statics_of(layout, given, notes)
    if list(given.sizes.values()) != list(first.sizes.values()):
        raise GridError(
            f"{path} has {describe_cells(given)}, but {first.path} has {describe_cells(first)}. "
            "Give the grid file of this run, cut to the same cells."
        )
    # MOM6 labels a curvilinear grid's rows and columns in degrees, and keeps true positions apart.
    ranks = [fields["latitude"].ndim for fields in (statics, grid) if "latitude" in fields]
    if given.sizes == first.sizes and ranks == [2, 1]:
        notes.append(f"The positions in {path.name} replace the other files' nominal ones.")
        grid = {name: value for name, value in grid.items() if name not in POSITIONS}
    for name, difference in differences(statics, grid).items():
        if name in (*POSITIONS, "triangles"):
            raise GridError(f"{path} is not the grid of {first.path}: {difference}.")
        notes.append(f"{path.name} is used where it disagrees with the other files: {difference}.")
    for source in sources:
        source.found |= given.found
        kept = {name: text for name, text in source.problems.items() if name not in given.found}
        source.problems = kept | given.problems
    rename = dict(zip(given.sizes, first.sizes, strict=True))
    return grid | {
        name: xr.Variable([rename.get(str(n), n) for n in value.dims], value.values, value.attrs)
        for name, value in statics.items()
    }


def check_levels(name: str, sources: list[Source], grid: Statics, notes: list[str]) -> None:
    """Refuse a variable on depth levels that stop above the sea bed, by any known bathymetry."""
    depth, water = (grid[key].values if key in grid else None for key in ("depth", "water"))
    distinct = {
        field: source.path
        for source in reversed(sources)
        if isinstance(field := source.found[name].content, Deepest)
    }
    for field, path in distinct.items():
        try:
            check_reaches_bottom(field, depth, water, notes)
        except GridError as error:
            raise GridError(f"{path}: {error}") from error


def depth_from_levels(source: Source, names: list[str], notes: list[str]) -> FileVariable | None:
    """For want of bathymetry, the depth of each cell's deepest level with data."""
    tracers = [source.found[name].content for name in TRACERS if name in names]
    field = next((tracer for tracer in tracers if isinstance(tracer, Deepest)), None)
    if field is None:
        return None
    part = "lower edge" if field.bases else "centre"
    notes.append(f"There is no bathymetry, so depth is the {part} of the deepest level with data.")
    depth = xr.Variable(tuple(source.sizes), field.depths())
    attributes = QUANTITIES["depth"].attributes
    return FileVariable(source.path, "deepest level", "m", depth, Conversion(), attributes, [])


def find_water(
    grid: Statics, timeline: Timeline, plans: Mapping[Path, ReadPlan], notes: list[str]
) -> Water:
    """The land mask if there is one, else the cells with data in records spread over the season."""
    if "water" in grid:
        water = Water(grid["water"].values, inferred=False)
    else:
        varies = any(plan.fields for plan in plans.values())
        mask = _cells_with_data(timeline, plans) if varies else _cells_with_values(grid)
        water = Water(mask, inferred=True)
        if water.mask.all():
            notes.append(
                "There is no land mask and every cell has data, so all are taken as water."
            )
    if not water.mask.any():
        raise GridError(f"{next(iter(plans))}: every cell is land or has no data.")
    return water


def _cells_with_values(grid: Statics) -> Mask:
    """Where any static variable has a value, for a grid in which nothing varies."""
    geometry = (*POSITIONS, "area", "triangles", "x", "y")
    maps = [value.values for name, value in grid.items() if name not in geometry]
    return np.asarray(~np.isnan(maps).all(axis=0))


def _cells_with_data(timeline: Timeline, plans: Mapping[Path, ReadPlan]) -> Mask:
    records = [record for day in timeline.records.values() for record in day]
    present = []
    for position in np.unique(np.linspace(0, len(records) - 1, _SAMPLED_RECORDS).round()):
        path, number = records[int(position)]
        with open_file(path) as file:
            for field, _ in plans[path].fields.values():
                present.append(~np.isnan(field.read(file, slice(number, number + 1))[0]))
    return np.asarray(np.any(present, axis=0))


def positions(grid: Statics, water: xr.Variable, path: Path) -> tuple[xr.Variable, xr.Variable]:
    """Longitude (-180 to 180) and latitude, in degrees."""
    if not set(POSITIONS) <= set(grid):
        raise GridError(
            f"{path} has no longitude and latitude. Give the model's grid_file too or, if its "
            "cells are placed in metres, their coordinate system as crs in [grid]."
        )
    longitude, latitude = grid["longitude"], grid["latitude"]
    if (water & ~((abs(longitude) <= 720) & (abs(latitude) <= 90))).any():
        raise GridError(f"{path}: some longitudes or latitudes are missing or not in degrees.")
    return longitude.copy(data=wrapped(longitude.values)), latitude


def areas(grid: Statics, water: Mask, path: Path, notes: list[str]) -> Floats:
    """Each cell's area in km2, as the layout gives it or else from the spacing of the centres."""
    area = grid["area"].values if "area" in grid else _areas_from_positions(grid, water, notes)
    if unknown := np.count_nonzero(water & ~(np.isfinite(area) & (area > 0))):
        raise GridError(f"{path}: {unknown} water cells have no area. Give the model's grid_file.")
    return area


def _areas_from_positions(grid: Statics, water: Mask, notes: list[str]) -> Floats:
    longitude, latitude = grid["longitude"].values, grid["latitude"].values
    if "triangles" in grid:
        return node_areas(longitude, latitude, grid["triangles"].values)
    if water.ndim == 1 or min(water.shape) == 1:
        return np.full(water.shape, np.nan)
    if longitude.ndim == 1:
        return regular_areas(longitude, latitude)
    notes.append("The files do not give cell sizes, so areas come from the coordinates.")
    return curvilinear_areas(longitude, latitude)


def depths(depth: xr.Variable, water: Mask, found: FileVariable, notes: list[str]) -> Floats:
    """Metres, positive down, NaN on land. Tidal flats may be a little negative."""
    label = f'{found.path}: "{found.file_name}"'
    values = np.where(water, depth.values, np.nan)
    known = values[~np.isnan(values)]
    if not known.size:
        raise GridError(f"{label} gives no depth for any water cell.")
    direction = "up" if np.median(known) < 0 else "down"
    stated = depth.attrs.get("positive")
    if stated in ("up", "down") and stated != direction:
        raise GridError(
            f'{label} says positive = "{stated}", which puts most of the sea bed above the '
            "surface. Correct that attribute."
        )
    if direction == "up":
        notes.append(
            f'"{found.file_name}" is negative under water, so its sign is reversed for depth.'
        )
        values = -values
    low, high = QUANTITIES["depth"].limits
    if (outside := values[(values < low) | (values > high)]).size:
        raise GridError(
            f"{label} gives a depth of {outside[0]:.6g} m. If that marks missing data, "
            "declare it as the variable's missing_value. " + units_remedy("depth", found.file_name)
        )
    if missing := np.count_nonzero(water) - known.size:
        notes.append(f"Water cells without a depth: {missing}.")
    return values
