"""Ocean-model files as one lazy bottom-level Dataset, and polygons as masks on it."""

from grids.bottom import open_bottom
from grids.changes import open_change
from grids.errors import GridError
from grids.frames import frame_mask, zone_masks
from grids.rasters import Raster, raster_of
from grids.variables import Variable

__all__ = [
    "GridError",
    "Raster",
    "Variable",
    "frame_mask",
    "open_bottom",
    "open_change",
    "raster_of",
    "zone_masks",
]
