"""Ocean-model files as one lazy bottom-level Dataset, and polygons as masks on it."""

from grids.bottom import open_bottom
from grids.errors import GridError
from grids.frames import frame_mask, zone_masks
from grids.units import unit_conversion
from grids.variables import Variable

__all__ = ["GridError", "Variable", "frame_mask", "open_bottom", "unit_conversion", "zone_masks"]
