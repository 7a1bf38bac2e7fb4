"""Points spread evenly over each water cell of a grid, to average a layer at."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from grids.geometry.areas import EARTH_RADIUS_KM
from grids.geometry.lattice import Lattice
from grids.geometry.longitudes import unwrapped_shapes, wrapped
from grids.layers.base import Layer
from grids.storage import Floats, Indices

_USUAL_POINTS, _MOST_POINTS, _POINTS_AT_ONCE = 2_000_000, 16_000_000, 500_000
# It has many divisors, so that an edge at a simple fraction of a cell gives that very fraction.
_USUAL_ACROSS = 60
_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


class Points(NamedTuple):
    """Places, each with the number of its `cell` and the relative area that it stands for."""

    longitude: Floats
    latitude: Floats
    cell: Indices
    weight: Floats


def cell_points(grid: xr.Dataset, layer: Layer, notes: list[str]) -> Iterator[Points]:
    """The points of the water cells, some at a time."""
    corners, cells = _patches(grid, notes)
    first, second = _points_across(corners, layer, notes)
    axes = np.meshgrid((np.arange(first) + 0.5) / first, (np.arange(second) + 0.5) / second)
    u, v = (each.ravel() for each in axes)
    position = np.array([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
    along_u, along_v = np.array([v - 1, 1 - v, v, -v]), np.array([u - 1, -u, u, 1 - u])
    step = max(1, _POINTS_AT_ONCE // u.size)
    for start in range(0, len(cells), step):
        x, y = np.moveaxis(corners[start : start + step], -1, 0)
        stretch = np.abs((x @ along_u) * (y @ along_v) - (x @ along_v) * (y @ along_u))
        latitude = np.clip(y @ position, -90, 90)
        # The least weight serves a cell that is only a point.
        weight = np.maximum(stretch * np.cos(np.radians(latitude)), 1e-30)
        owners = np.repeat(cells[start : start + step], u.size)
        yield Points((x @ position).ravel(), latitude.ravel(), owners, weight.ravel())


def _patches(grid: xr.Dataset, notes: list[str]) -> tuple[Floats, Indices]:
    """Quadrilaterals (patch, corner, 2) in degrees that make up the cells, and each one's cell."""
    lattice = Lattice.of(grid)
    if lattice.triangles is not None:
        corners, cells = _thirds(lattice.points, lattice.triangles)
    else:
        corners, cells = _squares(grid, lattice), np.arange(lattice.water.size)
        if lattice.water.ndim == 2:
            between = _between_neighbours(lattice)
            corners = np.where(np.isnan(between).any(axis=(1, 2), keepdims=True), corners, between)
        else:
            notes.append("the cells have no outlines, so each is taken as a square of its area.")
    kept = np.flatnonzero(lattice.water.ravel()[cells] & np.isfinite(corners).all(axis=(1, 2)))
    # In bands from south to north, so that the points of one batch share windows and polygons.
    east, north = corners[kept, 0].T
    bands = np.argsort(np.argsort(north, kind="stable")) // max(1, int(np.sqrt(len(kept)) * 4))
    kept = kept[np.lexsort([east, bands])]
    return corners[kept], cells[kept]


def _thirds(nodes: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """A node has the third of each triangle that reaches to the middles of it and of two sides."""
    own = unwrapped_shapes(nodes[triangles])
    following, preceding = np.roll(own, -1, axis=1), np.roll(own, 1, axis=1)
    centre = (own + following + preceding) / 3
    corners = np.stack([own, (own + following) / 2, centre, (own + preceding) / 2], axis=2)
    return corners.reshape(-1, 4, 2), triangles.ravel()


def _squares(grid: xr.Dataset, lattice: Lattice) -> Floats:
    area = grid["area"].transpose(*grid["water"].dims).values.ravel() if "area" in grid else 0.0
    height = np.degrees(np.sqrt(np.fmax(area, np.zeros(lattice.water.size))) / EARTH_RADIUS_KM)
    sides = np.column_stack([height / np.cos(np.radians(lattice.points[:, 1])), height])
    return np.asarray(lattice.points[:, np.newaxis] + _SQUARE * sides[:, np.newaxis])


def _between_neighbours(lattice: Lattice) -> Floats:
    """Parallelograms that reach halfway to each neighbour, however uneven the spacing."""
    centres, placed = lattice.points.copy(), lattice.points[lattice.numbers]
    for axis in (0, 1):
        before = wrapped(np.diff(placed, axis=axis, prepend=np.nan))
        after = wrapped(np.diff(placed, axis=axis, append=np.nan))
        centres[lattice.numbers] += np.nan_to_num(after - before) / 4
    return np.asarray(centres[:, np.newaxis] + _SQUARE @ np.stack(lattice.steps, axis=1))


def _points_across(corners: Floats, layer: Layer, notes: list[str]) -> tuple[int, int]:
    """Along each side: a multiple of the pixels there, so that aligned pixels count alike."""
    count = max(len(corners), 1)
    usual = int(np.clip(np.sqrt(_USUAL_POINTS / count), 2, _USUAL_ACROSS))
    most = int(np.clip(np.sqrt(_MOST_POINTS / count), usual, np.sqrt(_POINTS_AT_ONCE)))
    # The middle half of a cell is inside a raster whose edge is the cell's own.
    sample = corners[:: max(1, count // 500)]
    sample = (sample + sample.mean(axis=1, keepdims=True)) / 2
    pixels = layer.pixels(*sample.reshape(-1, 2).T)
    if pixels is None:
        return usual, usual
    pixels = pixels.reshape(2, -1, 4)
    sides = 2 * np.linalg.norm(pixels[..., [1, 3]] - pixels[..., :1], axis=0)
    if not len(sides := sides[np.isfinite(sides).all(axis=1)]):
        return usual, usual
    spans = [max(1, round(each)) for each in np.median(sides, axis=0)]
    first, second = (min(span * max(1, usual // span), most) for span in spans)
    if max(spans) > most:
        notes.append(
            f"a cell spans about {spans[0]:,} by {spans[1]:,} pixels, of which {first} by "
            f"{second} are sampled."
        )
    return first, second
