"""Each column's last wet level, settled between the fields, the mask and the bathymetry."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.layouts.cf import BED_DEPTH, WET_LEVELS
from grids.layouts.deepest_level import TOLERATED_SHARE, Deepest, Floor
from grids.reading.catalogue import Statics
from grids.reading.sources import FileVariable, Source
from grids.storage import Floats, Indices, Mask, open_file
from grids.variables.names import QUANTITIES, TRACERS
from grids.variables.units import Conversion


def settle_floors(sources: list[Source], grid: Statics, notes: list[str]) -> None:
    """Give each variable on levels its true floor, or else a problem."""
    guides = (each.found["temperature"].content for each in sources if "temperature" in each.found)
    guide = next((field for field in guides if isinstance(field, Deepest)), None)
    settled: dict[Deepest, Deepest] = {}
    for source in sources:
        for name, found in source.found.items():
            if not isinstance(field := found.content, Deepest):
                continue
            # Files that repeat one another share their dictionaries, which must not be changed.
            try:
                if field not in settled:
                    _check_layers_are_whole(field, found.path, grid)
                    settled[field] = _settled(_guided(field, guide), grid, notes)
                source.found = source.found | {name: replace(found, content=settled[field])}
            except GridError as error:
                source.problems = source.problems | {name: f"{found.path}: {error}"}


def adopt_bed_depth(sources: list[Source], grid: Statics, is_named: bool) -> None:
    """Make the depth that a mesh implies the grid's depth, unless the user has named another."""
    if (depth := grid.pop(BED_DEPTH, None)) is not None and not is_named:
        grid["depth"] = depth
        for source in sources:
            source.found["depth"] = _as_depth(source, "last wet level", depth)
            source.problems = {k: text for k, text in source.problems.items() if k != "depth"}


def depth_from_levels(
    source: Source, names: list[str], is_required: bool, notes: list[str]
) -> FileVariable | None:
    """For want of bathymetry, the depth of each cell's deepest level with data."""
    tracers = [source.found[name].content for name in TRACERS if name in names]
    field = next((tracer for tracer in tracers if isinstance(tracer, Deepest)), None)
    if field is None:
        return None
    if field.thickness:
        with open_file(source.path) as file:
            depths = field.summed_thickness(file)
        how = f'the sum of "{field.thickness.name}" in the first record'
    elif field.follows_bed():
        problem = (
            f'{source.path}: most columns of "{field.name}" end at the same level, as those of a '
            "terrain-following grid do, so the levels' depths are not the water's. For depth, give "
            "a grid_file with the bathymetry, such as NEMO's mesh_mask or domain_cfg."
        )
        if is_required:
            raise GridError(problem)
        notes.append(f"depth is left out. {problem}")
        return None
    else:
        depths = field.depths()
        how = f"the {'lower edge' if field.bases else 'centre'} of the deepest level with data"
    notes.append(f"There is no bathymetry, so depth is {how}.")
    return _as_depth(source, "deepest level", xr.Variable(tuple(source.sizes), depths))


def _as_depth(source: Source, name: str, depth: xr.Variable) -> FileVariable:
    attributes = QUANTITIES["depth"].attributes
    return FileVariable(source.path, name, "m", depth, Conversion(), attributes, [])


def _check_layers_are_whole(field: Deepest, path: Path, grid: Statics) -> None:
    """Layers of no fixed depth must add up to the bathymetry, or else mostly end in empty ones."""
    if field.centres:
        return
    wet = field.floor.levels >= 0
    if "depth" in grid:
        with open_file(path) as file:
            short = field.summed_thickness(file) < 0.8 * np.abs(grid["depth"].values) - 5
        is_cut, remedy = short.sum() > TOLERATED_SHARE * wet.sum(), ""
    else:
        is_cut = (field.floor.levels == len(field.order) - 1).sum() > wet.sum() / 2
        remedy = ", or a grid_file with the bathymetry"
    if is_cut:
        raise GridError(
            f'the layers of "{field.name}" do not reach the bottom. '
            f"Give files with every layer{remedy}."
        )


def _guided(field: Deepest, guide: Deepest | None) -> Deepest:
    """Temperature in another file shows which of a lone tracer's zeros are rock."""
    is_doubtful = field.rock in ("lone zeros", "zeros or anoxia")
    if not (is_doubtful and guide and guide.rock in ("zeros", "fills")):
        return field
    if guide.centres != field.centres:
        return field
    floor = Floor.at(np.minimum(guide.floor.levels, field.reach.levels))
    return replace(field, floor=floor, rock="zeros")


def _settled(field: Deepest, grid: Statics, notes: list[str]) -> Deepest:
    if field.rock == "vanished":
        return field
    wet = field.floor.levels >= 0
    if "water" in grid:
        wet = wet & grid["water"].values
    if WET_LEVELS in grid and (bed := _stated_bed(field, grid[WET_LEVELS], wet)) is not None:
        # Rock that the file marks itself may lie above a mask that was made for another grid.
        known = field.floor if field.rock == "zeros" else field.reach
        return replace(field, floor=Floor.at(np.minimum(bed, known.levels)), rock="stated")
    if "depth" in grid and field.rock not in ("fills", "zeros") and wet.any():
        return _by_bathymetry(field, np.abs(grid["depth"].values), wet, notes)
    if field.rock == "zeros or anoxia":
        raise GridError(
            f'"{field.name}" is zero both in rock and, it seems, in anoxic water. To tell them '
            "apart, give a grid_file with the bathymetry or the mask of every level."
        )
    if field.rock == "lone zeros":
        notes.append(f'Zeros at the foot of a column of "{field.name}" are taken as rock.')
    return field


def _stated_bed(field: Deepest, wet_levels: xr.Variable, wet: Mask) -> Indices | None:
    """The index of the last wet level, if the mask's levels are those of the field."""
    bed, count = wet_levels.values - 1, len(field.order)
    too_deep = wet & (bed >= count) & (field.floor.levels == count - 1)
    if too_deep.sum() > TOLERATED_SHARE * wet.sum() and field.rock == "unmarked":
        raise GridError(
            f'the {count} levels of "{field.name}" do not reach the bottom: the mask has up to '
            f"{bed.max() + 1} wet ones. Give files with every level."
        )
    stated_count = wet_levels.attrs["count"]
    if stated_count == count:
        return np.asarray(bed)
    if stated_count not in (0, count + 1) or bed.max() >= count or field.rock == "fills":
        return None
    # With a level cut from the top, the mask would point into the rock in every column.
    is_shifted = (bed > field.floor.levels)[wet].sum() > 0.9 * wet.sum()
    return None if is_shifted else np.asarray(bed)


def _by_bathymetry(field: Deepest, depth: Floats, wet: Mask, notes: list[str]) -> Deepest:
    centres, floor = np.array(field.centres), field.floor.levels
    # Without bounds, only a level whose centre is above the bed is sure to be wet.
    tops = np.array([0, *field.bases[:-1]]) + 1e-3 if field.bases else centres
    bed = np.where(depth > 0, np.maximum(np.searchsorted(tops, depth, "right") - 1, 0), -1)
    if field.rock != "unmarked":
        if field.follows_bed() and field.is_nemo:
            notes.append(f'Zeros at the foot of a column of "{field.name}" are taken as rock.')
            return field
        notes.append(f'Zeros in "{field.name}" are taken as rock below the bed, and true above it.')
        return replace(
            field, floor=Floor.at(np.maximum(floor, np.minimum(bed, field.reach.levels)))
        )
    buried = wet & (bed >= 0) & (floor > bed + 1)
    if buried.sum() <= TOLERATED_SHARE * wet.sum():
        return field
    if field.is_nemo:
        notes.append(
            f'"{field.name}" has data at every level, whatever the depth, so its levels are taken '
            "to follow the bed."
        )
        return field
    notes.append(
        f'"{field.name}" has values below the sea bed in {buried.sum():,} cells, so the last level '
        "above the bed is taken as the bottom."
    )
    return replace(field, floor=Floor.at(np.minimum(floor, bed)), rock="cut")
