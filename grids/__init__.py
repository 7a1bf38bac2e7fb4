"""Ocean-model files as one lazy bottom-level Dataset, and polygons as masks on it."""

from grids.changes.change_field import open_change
from grids.errors import GridError
from grids.geometry.masks import frame_mask, zone_masks
from grids.geometry.rasters import Raster, raster_of
from grids.layers.layer import open_layer
from grids.reading.bottom import open_bottom
from grids.variables.names import Variable

__all__ = [
    "GridError",
    "Raster",
    "Variable",
    "frame_mask",
    "open_bottom",
    "open_change",
    "open_layer",
    "raster_of",
    "zone_masks",
]
