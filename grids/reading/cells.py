"""The static side of the result: where the cells are, which are water, how large and how deep."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.areas import curvilinear_areas, node_areas, regular_areas
from grids.geometry.longitudes import wrapped
from grids.layouts.cf import OUTLINED_AREA
from grids.layouts.deepest_level import Deepest, check_reaches_bottom
from grids.reading.catalogue import POSITIONS, Statics
from grids.reading.daily_fields import ReadPlan, Water
from grids.reading.false_water import copies, zeroed_land
from grids.reading.sources import FileVariable, Source
from grids.storage import Floats, Mask, open_file
from grids.time.timeline import Timeline
from grids.variables.names import QUANTITIES, TRACERS
from grids.variables.possible_units import other_units_remedy

_SAMPLED_RECORDS = 24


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


def find_water(
    grid: Statics, timeline: Timeline, plans: Mapping[Path, ReadPlan], notes: list[str]
) -> Water:
    """The land mask if there is one, else the cells with data in records spread over the season."""
    if "water" in grid:
        water = Water(grid["water"].values, inferred=False)
    else:
        varies = any(plan.fields for plan in plans.values())
        mask = (
            _cells_with_data(grid, timeline, plans, notes) if varies else _cells_with_values(grid)
        )
        water = Water(mask, inferred=True)
        if water.mask.all():
            notes.append(
                "There is no land mask and every cell has data, so all are taken as water."
            )
    if not water.mask.any():
        raise GridError(f"{next(iter(plans))}: every cell is land or has no data.")
    if (repeated := copies(grid, water.mask, notes)).any():
        return Water(water.mask & ~repeated, water.inferred, repeated)
    return water


def _cells_with_values(grid: Statics) -> Mask:
    """Where any static variable has a value, for a grid in which nothing varies."""
    geometry = (*POSITIONS, "area", OUTLINED_AREA, "triangles", "x", "y")
    maps = [value.values for name, value in grid.items() if name not in geometry]
    return np.asarray(~np.isnan(maps).all(axis=0))


def _cells_with_data(
    grid: Statics, timeline: Timeline, plans: Mapping[Path, ReadPlan], notes: list[str]
) -> Mask:
    records = [record for day in timeline.records.values() for record in day]
    largest: dict[str, Floats] = {}
    for position in np.unique(np.linspace(0, len(records) - 1, _SAMPLED_RECORDS).round()):
        path, number = records[int(position)]
        with open_file(path) as file:
            for name, (field, _) in plans[path].fields.items():
                sizes = np.abs(field.read(file, slice(number, number + 1))[0])
                sizes[sizes <= field.packing.zero_tolerance] = 0
                largest[name] = np.fmax(largest.get(name, sizes), sizes)
    present = np.asarray(~np.isnan(list(largest.values())).all(axis=0))
    tracers = {name: sizes for name, sizes in largest.items() if name in TRACERS}
    # Where zeros mark dry cells, the layout deals with them.
    if not tracers or plans[path].drying.zeroed:
        return present
    return present & ~zeroed_land(tracers, grid, notes)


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
    area = grid["area"].values if "area" in grid else _unstated_areas(grid, water, notes)
    if unknown := np.count_nonzero(water & ~(np.isfinite(area) & (area > 0))):
        raise GridError(f"{path}: {unknown} water cells have no area. Give the model's grid_file.")
    return area


def _unstated_areas(grid: Statics, water: Mask, notes: list[str]) -> Floats:
    if OUTLINED_AREA not in grid:
        return _areas_from_positions(grid, water, notes)
    area = grid[OUTLINED_AREA].values
    if (area[water] > 0).all():
        return area
    notes.append("Some cells' bounds enclose nothing, so their areas come from their centres.")
    return np.where(area > 0, area, _areas_from_positions(grid, water, []))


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
            "declare it as the variable's missing_value. "
            + other_units_remedy("depth", found.file_name, values, found.conversion)
        )
    if missing := np.count_nonzero(water) - known.size:
        notes.append(f"Water cells without a depth: {missing}.")
    return values
