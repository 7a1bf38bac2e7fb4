"""Ocean-model files as one lazy bottom-level Dataset, and polygons as masks on it."""

from grids.errors import GridError
from grids.units import unit_conversion

__all__ = ["GridError", "unit_conversion"]
