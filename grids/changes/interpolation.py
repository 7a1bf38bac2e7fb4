"""Linear interpolation weights from one grid's centres to another's water."""

import numpy as np
import shapely

from grids.geometry.lattice import OUTSIDE, Lattice, quadrilaterals
from grids.geometry.longitudes import copies_between, wrapped
from grids.storage import Floats, Indices

# About 3 m, which is as well as float32 holds a longitude.
_SAME_PLACE_DEGREES = 3e-5
_NEGLIGIBLE_WEIGHT = 1e-9


def linear_weights(source: Lattice, target: Lattice) -> tuple[Indices, Floats]:
    """The source cells around each of the target's water cells, and their weights (cell, corner).

    A weight is 0 beyond the source.
    """
    if is_same_grid(source, target):
        return target.wet[:, np.newaxis], np.ones((len(target.wet), 1))
    points = target.points[target.wet]
    corners, numbers = _faces(source, points)
    point, face = _containing_faces(corners, points)
    cells = np.full((len(points), numbers.shape[1]), OUTSIDE)
    weights = np.zeros(cells.shape)
    cells[point], weights[point] = numbers[face], _wachspress_weights(corners[face], points[point])
    return cells, weights * ((cells != OUTSIDE) & (weights > _NEGLIGIBLE_WEIGHT))


def is_same_grid(source: Lattice, target: Lattice) -> bool:
    """Whether the target's water cells are the source's own."""
    if source.water.shape != target.water.shape:
        return False
    gaps = np.abs(wrapped(source.points - target.points))
    return bool((gaps[target.wet] < _SAME_PLACE_DEGREES).all())


def _faces(source: Lattice, points: Floats) -> tuple[Floats, Indices]:
    """The polygons between the source's centres, near `points`: their corners, and the cells."""
    if source.triangles is not None:
        corners, numbers = source.points[source.triangles], source.triangles
    else:
        centres, cells = source.points[source.joined], source.joined
        for axis in (1, 0):
            centres, cells = centres.swapaxes(0, 1), cells.T
            if axis != source.periodic_axis:
                centres, cells = _extended(centres, cells)
        squares = quadrilaterals(np.arange(cells.size).reshape(cells.shape))
        corners, numbers = centres.reshape(-1, 2)[squares], cells.ravel()[squares]
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    near = (corners[..., 1].max(axis=1) >= south) & (corners[..., 1].min(axis=1) <= north)
    corners, owners = copies_between(corners[near], west, east)
    return corners, numbers[near][owners]


def _extended(centres: Floats, cells: Indices) -> tuple[Floats, Indices]:
    """The centres and cell numbers, with a row added at the outer edge of each end cell."""
    if len(cells) < 2:
        return centres, cells
    before, after = wrapped(centres[[0, -1]] - centres[[1, -2]])
    return (
        np.concatenate([[centres[0] + before / 2], centres, [centres[-1] + after / 2]]),
        np.pad(cells, ((1, 1), (0, 0)), constant_values=OUTSIDE),
    )


def _containing_faces(corners: Floats, points: Floats) -> tuple[Indices, Indices]:
    """The points that are in a face, and for each the smallest such face."""
    faces = shapely.polygons(corners)
    face, point = shapely.STRtree(shapely.points(points)).query(faces, "intersects")
    area = shapely.area(faces)[face]
    order = np.argsort(area, kind="stable")[np.count_nonzero(area == 0) :]
    found, first = np.unique(point[order], return_index=True)
    return found, face[order][first]


def _wachspress_weights(corners: Floats, points: Floats) -> Floats:
    """Wachspress coordinates: bilinear in a rectangle, exact for a plane in any convex polygon."""

    def area(first: Floats, second: Floats) -> Floats:
        return np.abs(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])

    rays = corners - points[:, np.newaxis]
    following, preceding = np.roll(rays, -1, axis=1), np.roll(rays, 1, axis=1)
    weights, sides = area(following - rays, preceding - rays), area(rays, following)
    for offset in range(1, corners.shape[1] - 1):
        weights *= np.roll(sides, -offset, axis=1)
    total = weights.sum(axis=1, keepdims=True)
    return np.asarray(weights / np.where(total > 0, total, 1))
