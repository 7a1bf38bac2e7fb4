"""Maps on any grid or mesh as north-up images in degrees."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from grids.errors import GridError
from grids.geometry.areas import EARTH_RADIUS_KM
from grids.geometry.lattice import OUTSIDE, Lattice, kilometres
from grids.geometry.longitudes import TURN, middle, unwrapped
from grids.notes import log_notes
from grids.storage import Floats, Indices

_MOST_PIXELS = 2_000_000
# Below 1 / sqrt(2), no pixel can hold two centres.
_PIXELS_TO_SPACING = 0.7
# In cells. Coordinates stored as float32 are this uneven.
UNEVENNESS = 0.02
_ROUNDING_DEGREES = 1e-6
_KILOMETRES_A_DEGREE = EARTH_RADIUS_KM * np.pi / 180


@dataclass(frozen=True, eq=False)
class Raster:
    """The pixels of a north-up image in longitude and latitude, and the grid cell that each shows.

    `raster_of` makes one. It holds no values, so one raster serves every map on its grid.

    Attributes
    ----------
    cells
        For each pixel (row, column), the position of its water cell in the flattened grid, or -1
        on land and beyond the grid. Row 0 is the northernmost, and column 0 the westernmost.
    west
        The longitude of the image's western edge, in degrees.
    north
        The latitude of its northern edge, in degrees.
    width
        The width of one pixel, in degrees of longitude.
    height
        The height of one pixel, in degrees of latitude. It is positive.
    notes
        A remark if some cells were too small to get a pixel of their own, and otherwise empty.
    grid_shape
        The shape of the grid's maps, by which `resample` refuses any other.
    """

    cells: Indices
    west: float
    north: float
    width: float
    height: float
    notes: str = ""
    grid_shape: tuple[int, ...] | None = None

    def resample(self, values: NDArray[Any]) -> Floats:
        """Turn one map into an image, in which each pixel has the value of the cell that it shows.

        Parameters
        ----------
        values
            One map, with the shape and the order of dimensions of the grid's `water`. It may also
            be flattened.

        Returns
        -------
        image : numpy.ndarray
            float32 (row, column), with NaN on land and beyond the grid.

        Raises
        ------
        GridError
            If the map has another shape. A transposed map of a square grid cannot be noticed.

        Examples
        --------
        This grid's first row is its southern one, so it comes last in the image:

        >>> import xarray as xr
        >>> import numpy as np
        >>> import grids
        >>> grid = xr.Dataset(
        ...     {"water": (("y", "x"), [[False, True, True], [True, True, True]])},
        ...     {"longitude": ("x", [-76.0, -75.0, -74.0]), "latitude": ("y", [37.0, 38.0])},
        ... )
        >>> grid["area"] = xr.full_like(grid["water"], 9800.0, float)
        >>> grids.raster_of(grid).resample(np.array([[1, 2, 3], [4, 5, 6]]))
        array([[ 4.,  5.,  6.],
               [nan,  2.,  3.]], dtype=float32)
        """
        shape = self.grid_shape
        if shape is not None and values.shape not in (shape, (np.prod(shape),)):
            raise GridError(
                f"The map has the shape {values.shape}, but the grid has {shape}. Give one map, "
                "with its dimensions in the order of the grid's water."
            )
        padded = np.append(values.astype(np.float32), np.float32(np.nan))
        return padded.take(self.cells)


def raster_of(grid: xr.Dataset, frame: xr.DataArray | None = None) -> Raster:
    """Lay north-up pixels over a grid or a mesh, so that its maps can be saved or shown as images.

    A grid that is evenly spaced in longitude and latitude keeps its own cells. On any other, a
    pixel shows the nearest cell, and is small enough for every water cell to have the pixel at
    its centre, up to a limit of about two million pixels. Nothing is interpolated. Pixels are
    for display: compute totals from the grid's own cells and their `area`.

    Parameters
    ----------
    grid
        A Dataset with `water`, `area` (km2), `longitude`, `latitude` and, on a mesh, `triangles`,
        such as `open_bottom` returns.
    frame
        A mask of the cells that matter, which may have further dimensions, such as species. It
        does not crop the image. The image of a global grid runs from -180 to 180, unless its edge
        would then cut this mask in two.

    Returns
    -------
    raster : Raster
        The image's position and pixels. Its `resample` turns a map into an image.

    Examples
    --------
    Cells a degree apart become pixels a degree wide, whose edges lie halfway between centres:

    >>> import xarray as xr
    >>> import grids
    >>> grid = xr.Dataset(
    ...     {"water": (("y", "x"), [[False, True, True], [True, True, True]])},
    ...     {"longitude": ("x", [-76.0, -75.0, -74.0]), "latitude": ("y", [37.0, 38.0])},
    ... )
    >>> grid["area"] = xr.full_like(grid["water"], 9800.0, float)
    >>> raster = grids.raster_of(grid)
    >>> raster.west, raster.north, raster.width, raster.height
    (-76.5, 38.5, 1.0, 1.0)
    >>> raster.cells
    array([[ 3,  4,  5],
           [-1,  1,  2]])
    """
    lattice = Lattice.of(grid)
    if frame is not None:
        shown = frame.transpose(..., *grid["water"].dims).values.reshape(-1, lattice.water.size)
        east = lattice.points[shown.any(axis=0) & lattice.water.ravel(), 0]
        if east.size and np.ptp(east) > np.ptp(unwrapped(east)) + _ROUNDING_DEGREES:
            lattice = Lattice.of(grid, middle(east) % TURN)
    raster = _regular_raster(lattice) or _nearest_cell_raster(lattice, grid["area"].values)
    return replace(raster, grid_shape=lattice.water.shape)


def _regular_raster(lattice: Lattice) -> Raster | None:
    if lattice.water.ndim == 1 or min(lattice.water.shape) < 2:
        return None
    if not np.isfinite(lattice.centres).all():
        return None
    numbers = np.arange(lattice.water.size).reshape(lattice.water.shape)
    for cells in (numbers, numbers.T):
        east, north = lattice.points[cells[0], 0], lattice.points[cells[:, 0], 1]
        cells = cells[np.argsort(-north)][:, np.argsort(east)]
        size = np.array([np.ptp(east) / (len(east) - 1), np.ptp(north) / (len(north) - 1)])
        corner = np.array([east.min() - size[0] / 2, north.max() + size[1] / 2])
        error = np.abs(lattice.points[cells] - _pixel_centres(corner, size, cells.shape))
        if (error < UNEVENNESS * size).all():
            return Raster(_water_only(cells, lattice), *corner.tolist(), *size.tolist())
    return None


def _nearest_cell_raster(lattice: Lattice, areas: Floats) -> Raster:
    points, areas = lattice.points[lattice.wet], areas.ravel()[lattice.wet]
    low, high = _extent(lattice, areas)
    size = _pixel_size(points, high - low, areas)
    columns, rows = np.floor((high - low) / size).astype(int) + 1
    corner = np.array([low[0], high[1]])
    centres = _pixel_centres(corner, size, (rows, columns))
    cells = _water_only(lattice.locate(centres.reshape(-1, 2)), lattice).reshape(rows, columns)
    # The pixel that holds a centre may be nearer to another, or just off the edge of a mesh.
    column, row = np.floor((points - corner) / size * [1, -1]).astype(int).T
    order = np.argsort(-kilometres(points, centres[row, column]))
    cells[row[order], column[order]] = lattice.wet[order]
    hidden = np.count_nonzero(cells[row, column] != lattice.wet)
    note = (
        f"Rasters are limited to {_MOST_PIXELS:,} pixels, so {hidden:,} of the smallest water "
        "cells share a pixel with a neighbour and show its value."
    )
    (west, north), (width, height) = corner.tolist(), size.tolist()
    return Raster(cells, west, north, width, height, log_notes([note] if hidden else []))


def _extent(lattice: Lattice, areas: Floats) -> tuple[Floats, Floats]:
    """The south-west and north-east corners of the water."""
    points = lattice.points[lattice.wet]
    reach = np.sqrt(areas.min()) / _KILOMETRES_A_DEGREE / 2
    if lattice.triangles is None:
        halves = np.abs(lattice.steps).sum(axis=0)[lattice.wet] / 2
        reach = np.where(np.isnan(halves), reach, halves)
    return (points - reach).min(axis=0), (points + reach).max(axis=0)


def _pixel_size(points: Floats, span: Floats, areas: Floats) -> Floats:
    """Degrees east and north, for pixels that are about square on the ground."""
    from scipy.spatial import KDTree

    aspect = np.array([np.cos(np.radians(points[:, 1].mean())), 1])
    flat = np.unique(points, axis=0) * aspect
    closest = KDTree(flat).query(flat, [2])[0].min()
    spacing = min(closest, np.sqrt(np.median(areas)) / _KILOMETRES_A_DEGREE * 2)
    finest = np.sqrt(np.prod(span * aspect) / _MOST_PIXELS)
    return np.asarray(max(_PIXELS_TO_SPACING * spacing, finest) / aspect)


def _pixel_centres(corner: Floats, size: Floats, shape: tuple[int, ...]) -> Floats:
    row, column = np.indices(shape) + 0.5
    return np.asarray(corner + np.stack([column, -row], axis=-1) * size)


def _water_only(cells: Indices, lattice: Lattice) -> Indices:
    return np.where(lattice.water.ravel()[cells], cells, OUTSIDE)
