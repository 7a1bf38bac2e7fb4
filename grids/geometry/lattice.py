"""The shape of a grid or a mesh: where its cells lie, which are neighbours, and where land is."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
import xarray as xr

from grids.geometry import scattered
from grids.geometry.areas import EARTH_RADIUS_KM, centred_step, is_unplaced, unit_vectors
from grids.geometry.longitudes import TURN, copies_between, middle, wrapped
from grids.geometry.neighbours import arrange
from grids.storage import Floats, Indices, Mask

OUTSIDE = -1
_SAME_PLACE_KM = 0.01
# About 10 cm: enough for a line along a mesh's edge to count as in the water.
_SHORE_MARGIN_DEGREES = 1e-6


@dataclass(frozen=True, eq=False)
class Lattice:
    """The geometry of a grid or a mesh.

    `centres` (*space, 2) are degrees east and north, without a break at the date line. A grid that
    circles the globe has its break opposite the meridian that it is centred on. Cells are numbered
    as in a flattened map. On a mesh they are the nodes of `triangles`. Scattered cells have
    one dimension and no triangles: each is taken as a square whose side, in km, is in `sides`.
    """

    centres: Floats
    water: Mask
    triangles: Indices | None = None
    sides: Floats | None = None

    @classmethod
    def of(cls, grid: xr.Dataset, meridian: float | None = None) -> Self:
        """Longitudes are put within 180 degrees of `meridian`, by default the water's middle."""
        water = grid["water"].variable
        east, north = (
            grid[name].variable.set_dims(water.sizes).values.astype(float)
            for name in ("longitude", "latitude")
        )
        if meridian is None:
            meridian = middle(east[water.values.astype(bool)])
        centres = np.stack([wrapped(east, meridian), north], axis=-1)
        unplaced = is_unplaced(east, north)
        # On two axes, a place that comes twice is the seam of a global grid, and no filler.
        unplaced &= water.ndim != 2 or grid["longitude"].ndim != 1
        centres[unplaced | ~(np.abs(north) <= 90) | np.isnan(east)] = np.nan
        triangles = grid["triangles"].values.astype(np.intp) if "triangles" in grid else None
        is_scattered = water.ndim == 1 and triangles is None and "area" in grid
        sides = scattered.sides(_on_sphere(centres), grid["area"].values) if is_scattered else None
        return cls(centres, water.values.astype(bool), triangles, sides)

    @property
    def points(self) -> Floats:
        """The centres as (cell, 2)."""
        return self.centres.reshape(-1, 2)

    @cached_property
    def wet(self) -> Indices:
        """The numbers of the water cells."""
        return np.flatnonzero(self.water)

    @cached_property
    def _arrangement(self) -> tuple[Indices, int | None]:
        return arrange(_on_sphere(self.centres))

    @property
    def numbers(self) -> Indices:
        """(row, column): the numbers of a grid's cells, with neighbours side by side."""
        return self._arrangement[0]

    @property
    def periodic_axis(self) -> int | None:
        """The axis along which a grid goes right round the globe, if any."""
        return self._arrangement[1]

    @cached_property
    def joined(self) -> Indices:
        """`numbers`, with the first cells again after the last if they meet round the globe."""
        more = [(0, int(axis == self.periodic_axis)) for axis in (0, 1)]
        return np.pad(self.numbers, more, mode="wrap")

    @cached_property
    def steps(self) -> tuple[Floats, Floats]:
        """(cell, 2): degrees from each cell of a grid to the next along each axis."""
        if self.sides is not None:
            north = np.degrees(self.sides / EARTH_RADIUS_KM)
            east = north / np.cos(np.radians(self.points[:, 1]))
            return np.outer(north, [0, 1]), np.outer(east, [1, 0])
        first, second = np.empty((2, *self.points.shape))
        for axis, steps in enumerate((first, second)):
            steps[self.numbers] = centred_step(self.points[self.numbers], axis, in_degrees=True)
        # A single row of cells is taken to be as wide as its cells are long.
        across = np.array([-1, 1])
        return (
            np.where(np.isnan(first), second[..., ::-1] * across, first),
            np.where(np.isnan(second), first[..., ::-1] * across, second),
        )

    def links(self) -> Indices:
        """(2, link): the pairs of water cells between which water passes directly."""
        if self.triangles is not None:
            sides = self.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
            pairs = np.unique(np.sort(sides), axis=0).T
        elif self.sides is not None:
            pairs = scattered.touching(_on_sphere(self.points), self.sides)
        else:
            cell = self.joined
            squares = quadrilaterals(cell)
            open_squares = squares[self.water.ravel()[squares].all(axis=1)]
            beside = [(cell[:-1], cell[1:]), (cell[:, :-1], cell[:, 1:])]
            diagonals = [open_squares[:, ::2].T, open_squares[:, 1::2].T]
            pairs = np.hstack([*(np.reshape(pair, (2, -1)) for pair in beside), *diagonals])
        return np.asarray(pairs[:, self.water.ravel()[pairs].all(axis=0)])

    def locate(self, points: Floats) -> Indices:
        """The cell nearest to each point (point, 2), or `OUTSIDE` beyond the grid's edge."""
        if self.triangles is not None:
            return self._locate_on_mesh(self.triangles, points)
        if self.sides is not None:
            return scattered.locate(
                _on_sphere(self.points), self.sides, _on_sphere(points), OUTSIDE
            )
        placed = np.flatnonzero(np.isfinite(self.points).all(axis=1))
        beyond = self._centres_beyond_edge()
        cells = np.concatenate([placed, np.full(len(beyond), OUTSIDE)])
        centres = np.vstack([self.points[placed], beyond])
        wet = np.intersect1d(self.wet, placed)
        if wet.size and np.ptp(centres[:, 0]) > TURN / 2:
            # Columns that wrap round the globe are land, and must not hide the water they repeat.
            dry = np.flatnonzero(~np.isin(cells, wet))
            twins = wet[nearest(self.points[wet], centres[dry])]
            same = kilometres(self.points[twins], centres[dry]) < _SAME_PLACE_KM
            cells[dry[same]] = twins[same]
        return cells[nearest(centres, points)]

    def shore(self) -> Any:
        """The lines between water and land, as a shapely geometry. A mesh's whole edge is shore."""
        if self.sides is not None:
            return shapely.MultiLineString([])
        # A line of sight may cross the break in a global grid, so the shore goes on beyond it.
        west = float(np.nanmin(self.points[:, 0])) - TURN / 4
        east = float(np.nanmax(self.points[:, 0])) + TURN / 4
        if self.triangles is not None:
            faces, _ = copies_between(self.points[self.triangles], west, east)
            water = shapely.union_all(shapely.polygons(faces))
            return water.buffer(_SHORE_MARGIN_DEGREES, join_style="bevel").boundary
        corners, wet, lines = self._corners(), self.water.ravel()[self.joined], []
        for corner, water in ((corners, wet), (corners.swapaxes(0, 1), wet.T)):
            row, column = np.nonzero(water[:-1] != water[1:])
            lines.append(np.stack([corner[row + 1, column], corner[row + 1, column + 1]], axis=1))
        ends = np.concatenate(lines)
        ends, _ = copies_between(ends[np.isfinite(ends).all(axis=(1, 2))], west, east)
        return shapely.MultiLineString(list(ends))

    def _corners(self) -> Floats:
        """(row + 1, column + 1, 2): the mean of where the adjoining cells put each corner."""
        cells, (first, second) = self.joined, self.steps
        rows, columns = cells.shape
        guesses = np.full((2, 2, rows + 1, columns + 1, 2), np.nan)
        for row, column in np.ndindex(2, 2):
            guess = self.points + (row - 0.5) * first + (column - 0.5) * second
            guesses[row, column, row : rows + row, column : columns + column] = guess[cells]
        guesses[..., 0] = wrapped(guesses[..., 0], np.fmax.reduce(guesses[..., 0], (0, 1)))
        with np.errstate(invalid="ignore"):
            return np.asarray(np.nansum(guesses, (0, 1)) / np.isfinite(guesses).sum((0, 1)))

    def _centres_beyond_edge(self) -> Floats:
        """Where the next centres would be, beyond the edge and where positions are unknown."""
        unknown, parts = np.isnan(self.points[self.numbers, 0]), []
        for axis, stride in enumerate(self.steps):
            for sign, edge in ((-1, 0), (1, -1)):
                missing = np.roll(unknown, -sign, axis)
                if axis != self.periodic_axis:
                    np.moveaxis(missing, axis, 0)[edge] = True
                parts.append((self.points + sign * stride)[self.numbers[missing]])
        ring = np.vstack(parts)
        return np.asarray(ring[np.isfinite(ring).all(axis=1)])

    def _locate_on_mesh(self, triangles: Indices, points: Floats) -> Indices:
        if not len(points):
            return np.zeros(0, np.intp)
        west, east = points[:, 0].min(), points[:, 0].max()
        corners, owners = copies_between(self.points[triangles], west, east)
        tree = shapely.STRtree(shapely.points(points))
        face, point = tree.query(shapely.polygons(corners), "intersects")
        nodes, cells = triangles[owners[face]], np.full(len(points), OUTSIDE)
        closest = kilometres(self.points[nodes], points[point, np.newaxis]).argmin(axis=1)
        cells[point] = nodes[np.arange(len(nodes)), closest]
        return cells


def quadrilaterals(cell: Indices) -> Indices:
    """(square, 4): each block of 2 x 2 entries of `cell`, in order round it."""
    corners = [cell[:-1, :-1], cell[:-1, 1:], cell[1:, 1:], cell[1:, :-1]]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def kilometres(start: Floats, end: Floats) -> Floats:
    """The distance between points (..., 2) in degrees."""
    chord = np.linalg.norm(_on_sphere(start) - _on_sphere(end), axis=-1)
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1)))


def nearest(candidates: Floats, points: Floats) -> Indices:
    """The position in `candidates` of the one nearest to each point. Both are in degrees."""
    from scipy.spatial import KDTree

    # Shrunken nodes make queries from far outside the candidates very slow.
    tree = KDTree(_on_sphere(candidates), balanced_tree=False, compact_nodes=False)
    return np.asarray(tree.query(_on_sphere(points))[1], np.intp)


def _on_sphere(points: Floats) -> Floats:
    return unit_vectors(points[..., 0], points[..., 1])
