"""Depths and land from a map that may count down from the surface or up from it."""

import numpy as np

from grids.errors import GridError
from grids.reading.prediction.choosing import Chosen
from grids.storage import Floats, Mask
from grids.variables.names import QUANTITIES
from grids.variables.possible_units import other_units_remedy

# Tidal flats lie a few metres above the datum, and are a small part of a sea.
_HIGHEST_FLAT, _MOST_FLATS = 10.0, 0.05


def depth_and_land(
    metres: Floats, chosen: Chosen, is_raster: bool, notes: list[str]
) -> tuple[Floats, Mask]:
    """Metres, positive down, and the cells that they show to be land.

    A raster covers land too, whereas the rows of a table are meant to be water.
    """
    maps = chosen.maps
    label = f'{maps.path}: "{maps.name}"'
    known = metres[np.isfinite(metres) & (metres != 0)]
    if not known.size:
        raise GridError(f"{label} gives no depth for any cell.")
    counts_up = maps.is_height or (maps.positive != "down" and np.median(known) < 0)
    if counts_up:
        notes.append(f'"{maps.name}" is negative under water, so its sign is reversed for depth.')
    elif not maps.positive:
        _check_counts_down(known, label, is_raster)
    depth = -metres if counts_up else metres
    land = depth <= 0 if is_raster else (depth < 0) & counts_up
    if not (depth > 0).any():
        raise GridError(
            f'{label} is a height, and none is below 0. If it is a depth, name it "depth".'
        )
    if land.any():
        notes.append(
            f'Cells that "{maps.name}" puts at or above sea level are land: {land.sum():,}.'
        )
    depth = np.where(land, np.nan, depth)
    low, high = QUANTITIES["depth"].limits
    if (outside := depth[(depth < low) | (depth > high)]).size:
        raise GridError(
            f"{label} gives a depth of {outside[0]:.6g} m. If that marks missing data, make those "
            f"cells empty. {other_units_remedy('depth', maps.name, depth, chosen.conversion)}"
        )
    return depth, land


def _check_counts_down(known: Floats, label: str, is_raster: bool) -> None:
    if (is_raster and known.min() < -_HIGHEST_FLAT) or np.mean(known < 0) > _MOST_FLATS:
        raise GridError(
            f"{label} runs from {known.min():.6g} to {known.max():.6g} m and is mostly positive, "
            "so either sign could be the sea. If the land is positive, name the column, band or "
            'file "elevation". If the sea is, make the land\'s cells empty, or nodata.'
        )
