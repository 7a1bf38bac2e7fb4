"""Masks from a study's polygon files, which are recorded among the run's inputs."""

from contextlib import AbstractContextManager
from pathlib import Path

import xarray as xr

from grids import frame_mask, zone_masks
from habitat.storage.inputs import reading_inputs

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


def reading_polygons(path: Path) -> AbstractContextManager[None]:
    """As `reading_inputs`. A shapefile's names and coordinate system are in files beside it."""
    suffixes = _SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    spellings = [(path.with_suffix(each), path.with_suffix(each.upper())) for each in suffixes]
    return reading_inputs(path, *(next(filter(Path.exists, each), None) for each in spellings))


def read_frame(bottom: xr.Dataset, path: Path) -> xr.DataArray:
    """As `grids.frame_mask`."""
    with reading_polygons(path):
        return frame_mask(bottom, path)


def read_zones(bottom: xr.Dataset, path: Path, field: str | None) -> xr.DataArray:
    """As `grids.zone_masks`."""
    with reading_polygons(path):
        return zone_masks(bottom, path, field)
