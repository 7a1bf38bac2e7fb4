"""The cells' areas against the spacing of their centres."""

from collections.abc import Iterator

import numpy as np

from grids.checks.sample import FEWEST_CELLS, Doubt, Sample, spread
from grids.geometry.areas import EARTH_RADIUS_KM, node_areas, unit_vectors
from grids.geometry.polygons import centres
from grids.storage import Floats

_MOST_CELLS = 2000
_TOLERANCE = 1.25
# A table's cells may be cut by the shore, or lie far apart as stations do.
_LEAST_OF_SCATTERED, _MOST_OF_SCATTERED = 0.002, 8
# Where the cells are a mesh's faces, the triangles between their centres stop short of the shore.
_MOST_OF_MESH = 3
_UNITS = {1e6: "m2 read as km2", 1e-6: "km2 read as m2", 1e4: "cm2 read as m2", 100: "hectares"}


def area_doubts(sample: Sample) -> Iterator[Doubt]:
    """Areas that the coordinates contradict, and cells that are counted twice."""
    if len(sample.places) < FEWEST_CELLS:
        return
    bottom, low, high = sample.bottom, 1 / _TOLERANCE, _TOLERANCE
    water, area = bottom["water"].values, bottom["area"].values
    if "triangles" in bottom:
        east, north = centres(bottom)
        stated, implied = area[water], node_areas(east, north, bottom["triangles"].values)[water]
        high = _MOST_OF_MESH
    elif water.ndim == 2 and min(water.shape) > 1:
        stated, implied = _on_lattice(sample)
        yield from _twice(sample)
    else:
        stated, implied = _scattered(sample)
        low, high = _LEAST_OF_SCATTERED, _MOST_OF_SCATTERED
    ratios = stated[implied > 0] / implied[implied > 0]
    if ratios.size and not low <= (ratio := float(np.median(ratios))) <= high:
        remedy = "Correct the areas, or give the right ones in a grid_file."
        if sample.is_prediction_grid:
            remedy = "Correct the column of areas, or remove it to use the spacing."
        yield Doubt(
            "area",
            f"{sample.file}: the cells' area is {ratio:.3g} times what the spacing of their "
            f"coordinates gives, and every index scales with it. {_cause(ratio)} {remedy}",
        )


def _cause(ratio: float) -> str:
    for factor, units in _UNITS.items():
        if 0.5 < ratio / factor < 2:
            return f"The areas may be {units}."
    if ratio < 1:
        return "The grid may have been thinned, and kept the sizes of its old cells."
    return "The areas may be in other units or of a coarser grid, or crs may be wrong."


def _on_lattice(sample: Sample) -> tuple[Floats, Floats]:
    """Some cells' areas, and the parallelograms of their steps along the two axes."""
    water, (east, north) = sample.bottom["water"].values, centres(sample.bottom)
    wet = np.flatnonzero(water)
    row, column = np.unravel_index(wet[spread(len(wet), _MOST_CELLS)], water.shape)
    up, down = np.maximum(row - 1, 0), np.minimum(row + 1, water.shape[0] - 1)
    left, right = np.maximum(column - 1, 0), np.minimum(column + 1, water.shape[1] - 1)
    sides = ((down, column), (up, column), (row, right), (row, left))
    a, b, c, d = (unit_vectors(east[at].astype(float), north[at].astype(float)) for at in sides)
    spanned = np.linalg.norm(np.cross(a - b, c - d), axis=-1) / ((down - up) * (right - left))
    return sample.bottom["area"].values[row, column], EARTH_RADIUS_KM**2 * spanned


def _scattered(sample: Sample) -> tuple[Floats, Floats]:
    """Some cells' areas, and the squares of the distances to their second nearest neighbours."""
    from scipy.spatial import KDTree

    points = unit_vectors(*sample.places.astype(float).T)
    chosen = spread(len(points), _MOST_CELLS)
    gaps = EARTH_RADIUS_KM * KDTree(points).query(points[chosen], [3])[0][:, 0]
    return sample.bottom["area"].values[sample.bottom["water"].values][chosen], gaps**2


def _twice(sample: Sample) -> Iterator[Doubt]:
    """Halo and wrap-around cells lie at the edges, so only those are compared."""
    water = sample.bottom["water"].values
    edges = np.ones(water.shape, bool)
    edges[4:-4, 4:-4] = False
    places = sample.places[edges[water]].round(5)
    if (count := len(places) - len(np.unique(places, axis=0))) >= 3:
        yield Doubt(
            "twice",
            f"{sample.file}: {count:,} water cells have the position of another, so their area "
            "counts twice. They may be a halo or wrap-around columns. Cut them off"
            + ("." if sample.is_prediction_grid else ", or mask them in a grid_file."),
        )
