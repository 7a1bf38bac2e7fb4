"""Which of the source's centres around each water cell are joined to it by water."""

from itertools import product

import numpy as np
import shapely

from grids.geometry.lattice import OUTSIDE, Lattice, kilometres, nearest
from grids.geometry.longitudes import unwrapped_shapes
from grids.storage import Floats, Indices, Mask

# Of a centre's weight, the share on its own water below which it is dropped, and is in doubt.
_MINOR_SHARE, _CLEAR_SHARE = 1 / 3, 0.9
# A slope that changes by more than this share from one cell to the next is a step.
_BEND = 0.5


class Reach:
    """Screens the `weights` (target's water cell, corner) of the source's `cells`.

    A centre in the target's water serves the cells that can see it. A stray one, on the target's
    land or off its mesh, is moved to the nearest water, unless there are signs of another sea.
    """

    def __init__(self, source: Lattice, target: Lattice, cells: Indices, weights: Floats) -> None:
        self._source, self._target, self._cells, self._weights = source, target, cells, weights
        self._point, self._corner = np.nonzero(weights)
        self._used, self._which = np.unique(cells[weights > 0], return_inverse=True)
        water, centres = target.points[target.wet], source.points[self._used]
        found, self._shore_cell = target.locate(centres), nearest(water, centres)
        is_beyond = (found == OUTSIDE) & (target.triangles is None)
        placed = np.flatnonzero(np.isfinite(target.points).all(axis=1))
        found[is_beyond] = placed[nearest(target.points[placed], centres[is_beyond])]
        self._is_stray = (found == OUTSIDE) | ~target.water.ravel()[found]
        moved = np.where((self._is_stray | is_beyond)[:, None], water[self._shore_cell], centres)
        shore, starts = target.shore(), water[self._point]
        self._visible = _is_clear(starts, moved[self._which], shore)
        far = is_beyond[self._which]
        self._visible[far] &= _is_clear(starts[far], centres[self._which][far], shore)
        self._links = np.searchsorted(target.wet, target.links())
        self._heaviest = cells[np.arange(len(cells)), weights.argmax(axis=1)]
        self._body = _bodies(self._links, len(water))
        self._own_share = self._shares(centres, water)

    def weights(self, values: Floats, notes: list[str]) -> Floats:
        """The weights for one map of the source, which is NaN on its land."""
        has_value, used, which = np.isfinite(values.ravel()), self._used, self._which
        by_land = np.count_nonzero((self._weights > 0) & ~has_value[self._cells], axis=1)
        is_coastal = np.bincount(which, by_land[self._point], len(used)) > 0
        is_dry = ~np.isin(used, self._heaviest) & (self._target.triangles is None)
        suspect = self._is_stray & ~_is_smooth(values, self._source)[used]
        doubtful = suspect & (self._own_share < _CLEAR_SHARE)
        dropped = suspect & (is_dry | (self._own_share < _MINOR_SHARE)) | (doubtful & is_coastal)
        dropped |= self._is_stray & ~has_value[self._heaviest[self._shore_cell]]
        usable = self._visible & (has_value[used] & ~dropped)[which]
        is_served = np.bincount(self._point, usable & ~doubtful[which], len(self._cells)) > 0
        usable &= ~(doubtful[which] & is_served[self._point])
        body = self._body[self._point]
        unserved = ~np.isin(body, body[usable])
        enclosed = unserved & has_value[used][which] & (self._body[self._shore_cell][which] == body)
        if enclosed.any():
            notes.append(
                f"{len(np.unique(self._point[enclosed])):,} of the {len(self._cells):,} water "
                "cells are joined by water to none of its centres, and are interpolated over land "
                "from those nearest to their own water. Check that those are the same sea."
            )
        result = np.zeros(self._weights.shape)
        kept = self._point[usable | enclosed], self._corner[usable | enclosed]
        result[kept] = self._weights[kept]
        return result

    def _shares(self, centres: Floats, water: Floats) -> Floats:
        """Of each centre's weight, the share on the nearest of the separate waters around it."""
        entry = np.full(self._cells.shape, -1)
        entry[self._point, self._corner] = np.arange(len(self._point))
        first, second = self._links
        joins = []
        for one, other in product(range(self._cells.shape[-1]), repeat=2):
            pairs = np.array([entry[first, one], entry[second, other]])
            is_same = self._cells[first, one] == self._cells[second, other]
            joins.append(pairs[:, is_same & (pairs >= 0).all(axis=0)])
        body = _bodies(np.hstack(joins), len(self._point))
        order = np.lexsort([kilometres(water[self._point], centres[self._which]), self._which])
        closest = order[np.unique(self._which[order], return_index=True)[1]]
        weight = self._weights[self._point, self._corner]
        return np.bincount(body, weight)[body[closest]] / np.bincount(self._which, weight)


def _bodies(links: Indices, count: int) -> Indices:
    """A number for each of `count` things, which those that are linked share."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    graph = csr_matrix((np.ones(links.shape[1]), tuple(links)), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _is_smooth(values: Floats, source: Lattice) -> Mask:
    """The cells through which a map runs with no land and no step, and so parts no two seas."""
    smooth = np.zeros(values.size, bool)
    if values.ndim != 2 or min(values.shape) < 3:
        return smooth
    field, even = values.ravel()[source.numbers], np.ones(values.shape, bool)
    for axis in (0, 1):
        slopes = np.diff(np.moveaxis(field, axis, 0), axis=0)
        allowed = _BEND * np.maximum(np.abs(slopes[1:]), np.abs(slopes[:-1])) + 1e-6
        straight = np.pad(np.abs(np.diff(slopes, axis=0)) <= allowed, ((2, 2), (0, 0)), "edge")
        even &= np.moveaxis(straight[:-2] & straight[1:-1] & straight[2:], 0, axis)
    smooth[source.numbers] = even
    return smooth


def _is_clear(starts: Floats, ends: Floats, shore: shapely.Geometry) -> Mask:
    """Whether the straight line between each pair of points stays clear of the `shore`."""
    clear, apart = np.ones(len(starts), bool), (starts != ends).any(axis=1)
    shapely.prepare(shore)
    lines = shapely.linestrings(unwrapped_shapes(np.stack([starts[apart], ends[apart]], axis=1)))
    clear[apart] = ~shapely.intersects(shore, lines)
    return clear
