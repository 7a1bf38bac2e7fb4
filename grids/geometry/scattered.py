"""Cells of which only the centres and the areas are known. Positions are unit vectors."""

import numpy as np

from grids.geometry.areas import EARTH_RADIUS_KM
from grids.storage import Floats, Indices

# In sides: a square's corner is 0.71 from its centre, and a diagonal neighbour 1.41.
_REACH, _TOUCHING = 0.75, 1.5
_NEIGHBOURS = 8


def sides(centres: Floats, areas: Floats) -> Floats:
    """The width of each cell in km. One that a coast has cut still reaches to its neighbour."""
    from scipy.spatial import KDTree

    own = np.sqrt(np.nan_to_num(areas))
    nearest = KDTree(centres).query(centres, [2])[0][:, 0] * EARTH_RADIUS_KM
    return np.asarray(np.maximum(own, np.minimum(nearest, np.median(own))))


def locate(centres: Floats, widths: Floats, points: Floats, outside: int) -> Indices:
    """For each point, the nearest of the cells that reach it, or `outside`."""
    from scipy.spatial import KDTree

    furthest = _REACH * widths.max() / EARTH_RADIUS_KM
    ranks = np.arange(min(4, len(centres))) + 1
    chords, cells = KDTree(centres).query(points, ranks, distance_upper_bound=furthest)
    reached = chords * EARTH_RADIUS_KM <= _REACH * np.append(widths, 0)[cells]
    first = cells[np.arange(len(cells)), reached.argmax(axis=1)]
    return np.where(reached.any(axis=1), first, outside)


def touching(centres: Floats, widths: Floats) -> Indices:
    """(2, pair): the cells that are near enough to share a side or a corner."""
    from scipy.spatial import KDTree

    chords, others = KDTree(centres).query(centres, np.arange(_NEIGHBOURS) + 2)
    mean_widths = (widths[:, np.newaxis] + np.append(widths, 0)[others]) / 2
    cell, rank = np.nonzero(chords * EARTH_RADIUS_KM <= _TOUCHING * mean_widths)
    return np.unique(np.sort(np.stack([cell, others[cell, rank]]), axis=0), axis=1)
