"""A separate file of the grid, laid over what the other files say. It is used or refused."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.areas import is_unplaced
from grids.layouts import Layout, layout_of
from grids.layouts.cf import BED_DEPTH, OUTLINED_AREA, WET_LEVELS
from grids.reading.catalogue import POSITIONS, Statics, describe_cells, differences, statics_of
from grids.reading.sources import Source, Wanted, examine
from grids.stated import Stated
from grids.storage import open_file
from grids.variables.names import TRACERS

# For each part of a grid: what gives it, names that suggest it, and how to have it recognised.
_PARTS = {
    "land mask": (
        {"water", "triangles"},
        r".*(mask|msk).*",
        'Name it "mask", with 1 on water and 0 on land',
    ),
    "depth": (
        {"depth", BED_DEPTH},
        r".*(bath|topo).*|depth.*|elevation",
        'Name it in [grid.variables], as depth = "NAME"',
    ),
    "cell area": (
        {"area", OUTLINED_AREA, "triangles"},
        r".*area.*",
        'Name it "cell_area", with units of m2',
    ),
}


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
        _check_is_understood(layout, given, statics, grid, notes)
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
    _share_positions(statics, grid)
    superseded = {BED_DEPTH: "depth", WET_LEVELS: "water"}
    grid = {name: value for name, value in grid.items() if superseded.get(name) not in statics}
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


def _check_is_understood(
    layout: Layout, given: Source, statics: Statics, grid: Statics, notes: list[str]
) -> None:
    """Refuse a grid file whose mask or areas would be passed over, and leave us to guess them."""
    read = {found.file_name for found in given.found.values()}
    for part, (keys, pattern, remedy) in _PARTS.items():
        unread = [n for n in layout.headers if re.fullmatch(pattern, n.lower()) and n not in read]
        if not unread or keys & {*statics, *given.problems}:
            continue
        problem = f'"{unread[0]}" is not understood as the {part}'
        if part != "depth" and not keys & set(grid):
            raise layout.file.error(f"{problem}. {remedy}, or remove it from this grid_file.")
        notes.append(f"In {layout.file.path.name}, {problem}, and is not used. {remedy}.")
    adds = any(
        name not in POSITIONS or name not in grid or value.ndim != grid[name].ndim
        for name, value in statics.items()
    )
    if adds or given.problems:
        return
    maps = [name for name, header in layout.headers.items() if layout.is_static(header)]
    if not statics or len(maps) > len(statics):
        raise layout.file.error(
            "this grid_file has no land mask, cell sizes or depth that are understood (it has: "
            f"{', '.join(layout.headers)}). Give the model's own grid file, or none."
        )
    notes.append(f"{layout.file.path.name} gives only positions, which the other files have too.")


def _share_positions(ours: Statics, theirs: Statics) -> None:
    """Give cells that have a made-up position in one grid their true one from the other."""
    if any("latitude" not in each or each["latitude"].ndim != 2 for each in (ours, theirs)):
        return
    for one, other in ((ours, theirs), (theirs, ours)):
        if (unplaced := is_unplaced(one["longitude"].values, one["latitude"].values)).any():
            for name in POSITIONS:
                one[name] = one[name].copy(data=np.where(unplaced, other[name], one[name]))
