"""Opening ocean-model files before there is a study file to describe them."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import xarray as xr

from grids import GridError, open_bottom
from grids.paths import PathLike, find_files
from grids.stated import Stated
from grids.variables.units import STANDARD_UNITS
from habitat.tables.grid_cells import grid_source

UNITS = STANDARD_UNITS | {"salinity": "psu"}

_GRID_FILE_NAME = re.compile(r"(?i)(\b|_)gri?d(\b|_)")


def open_grid(
    paths: Sequence[PathLike], grid_file: Path | None, stated: Stated | None = None
) -> tuple[xr.Dataset, Path | None]:
    """The bottom Dataset, without the variables that cannot be used, and the grid file used.

    If the files do not open as they are, one that is named like a grid file is tried as such.
    """
    given = asdict(stated or Stated())
    try:
        bottom = open_bottom(grid_source(paths), needed=(), grid_file=grid_file, **given)
        return bottom, grid_file or next(iter(bottom.encoding.get("grid_files", ())), None)
    except GridError:
        files = find_files(paths)
        named = [path for path in files if _GRID_FILE_NAME.search(path.stem)]
        if grid_file or len(named) != 1 or len(files) == 1:
            raise
    return open_bottom(paths, needed=(), grid_file=named[0], **given), named[0]


def middle_time_step(bottom: xr.Dataset) -> xr.Dataset:
    """A sample of the fields, in memory. A model's first step is often just its initial state."""
    return bottom.isel(time=bottom.sizes["time"] // 2).compute(scheduler="synchronous")
