"""Telling a table of cells or some GeoTIFFs from a model's files, and opening them."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from grids.errors import GridError
from grids.paths import RASTER_SUFFIXES
from grids.reading.prediction.choosing import Request
from grids.reading.prediction.columns import is_table, read_plain_csv
from grids.reading.prediction.dataset import as_dataset
from grids.reading.prediction.geotiff import read_geotiffs
from grids.reading.prediction.table import read_cells
from grids.stated import Stated


def is_prediction_grid(files: Sequence[Path]) -> bool:
    """Whether the files are one table, or GeoTIFFs. A mixture of kinds is refused."""
    tables = [path for path in files if is_table(path)]
    rasters = [path for path in files if path.suffix.lower() in RASTER_SUFFIXES]
    if tables and len(files) > 1:
        other = next(path for path in files if path != tables[0])
        raise GridError(
            f"{tables[0]} is a table, which must be the grid's only file, but there is "
            f"{other.name} too. Give one table, with a column year if it has several."
        )
    if rasters and len(rasters) < len(files):
        other = next(path for path in files if path not in rasters)
        raise GridError(
            f"{rasters[0]} is a GeoTIFF, and {other.name} is not. Give one kind as the grid. "
            "A raster can be put on a model's cells under [grid.layers]."
        )
    return bool(tables or rasters)


def open_prediction_grid(
    given: Sequence[Path] | pd.DataFrame, request: Request, stated: Stated, grid_file: Path | None
) -> xr.Dataset:
    """A DataFrame of cells, or files of which `is_prediction_grid` holds."""
    notes: list[str] = []
    if isinstance(given, pd.DataFrame):
        grid = read_cells(given, stated.crs, notes)
    elif is_table(given[0]):
        grid = read_cells(read_plain_csv(given[0]), stated.crs, notes)
    else:
        grid = read_geotiffs(given, stated.crs, notes)
    unusable = {"grid_file": grid_file, "epoch": stated.epoch, "calendar": stated.calendar}
    if key := next((key for key, value in unusable.items() if value is not None), None):
        raise GridError(f"{grid.label}: {key} has no use with a table or a GeoTIFF. Remove {key}.")
    return as_dataset(grid, request, notes)
