"""Whether a survey and a grid are of the same sea."""

import numpy as np
import pandas as pd
import xarray as xr

from grids.geometry.lattice import kilometres, nearest
from grids.geometry.longitudes import bounds_of, describe_extent, wrapped
from grids.geometry.polygons import centres
from habitat.arrays import Array

_CELL_WIDTHS = 2
_FEWEST_CELLS = 50
_WET_AS_READ, _WET_IF_FLIPPED = 0.7, 0.85


def longitude_sign_cautions(tows: pd.DataFrame, bottom: xr.Dataset) -> list[str]:
    """A caution if the tows miss the grid's water, and would not with their longitudes negated."""
    places = _positions(tows)
    if not len(places):
        return []
    water = bottom["water"].values
    cells = np.column_stack([each[water] for each in centres(bottom)])
    reach = _CELL_WIDTHS * np.sqrt(bottom["area"].values[water])
    both = np.vstack([places, places * [-1, 1]])
    closest = nearest(cells, both)
    on_water = kilometres(both, cells[closest]) <= reach[closest]
    written, negated = on_water.reshape(2, -1).sum(axis=1)
    # Near 0 and 180, or on a global grid, some tows are on water either way.
    if negated <= 2 * written or (written and negated < len(places) / 2):
        return []
    few = f"Only {written:,} of the tows" if written else "No tow"
    return [
        f"{few} ({_extent(places)}) {'lie' if written > 1 else 'lies'} on the grid's water "
        f"({_extent(cells)}), but {negated:,} of the {len(places):,} would with the sign of the "
        "longitudes changed. They are used as written: if they are degrees west, make them "
        "negative."
    ]


def overlap_cautions(tows: pd.DataFrame, bottom: xr.Dataset) -> list[str]:
    """`longitude_sign_cautions`, or else a caution if the grid misses the tows or seems flipped."""
    places = _positions(tows)
    if (doubts := longitude_sign_cautions(tows, bottom)) or not len(places):
        return doubts
    west, south, east, north = bounds = bounds_of(*centres(bottom))
    x, y = wrapped(places[:, 0], (west + east) / 2), places[:, 1]
    if ((x >= west) & (x <= east) & (y >= south) & (y <= north)).any():
        return _flip_cautions(places, bottom)
    return [
        f"No tow ({_extent(places)}) lies on the grid ({describe_extent(*bounds)}). "
        "Check that the files belong together."
    ]


def _flip_cautions(places: Array, bottom: xr.Dataset) -> list[str]:
    """A caution if many tows are on land, and few would be on the map's mirror image."""
    water = bottom["water"].values
    if water.ndim != 2:
        return []
    cells = np.column_stack([each.ravel() for each in centres(bottom)])
    placed = np.flatnonzero(np.isfinite(cells).all(axis=1))
    closest = placed[nearest(cells[placed], places)]
    reach = _CELL_WIDTHS * np.sqrt(np.median(bottom["area"].values[water]))
    towed = closest[kilometres(places, cells[closest]) <= reach]
    # A few stations, however often they are towed, may fit the mirror image by chance.
    if len(set(towed)) < _FEWEST_CELLS or (wet := water.ravel()[towed].mean()) > _WET_AS_READ:
        return []
    for axes, what in {(0,): "rows", (1,): "columns", (0, 1): "rows and columns"}.items():
        if (mirrored := np.flip(water, axes).ravel()[towed].mean()) >= _WET_IF_FLIPPED:
            return [
                f"Only {wet:.0%} of the tows within the grid are on its water, but {mirrored:.0%} "
                f"would be if its {what} were reversed against the coordinates. Look at it with "
                "habitat inspect --figure, and correct the files."
            ]
    return []


def _positions(tows: pd.DataFrame) -> Array:
    return tows.reindex(columns=["longitude", "latitude"]).dropna().to_numpy(float)


def _extent(places: Array) -> str:
    return describe_extent(*bounds_of(*places.T))
