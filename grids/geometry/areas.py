"""Cell areas on the sphere, for grids that do not state them."""

from itertools import pairwise

import numpy as np

from grids.geometry.longitudes import beyond_one_turn, unwrapped, wrapped
from grids.geometry.neighbours import arrange
from grids.storage import Floats, Indices, Mask

EARTH_RADIUS_KM = 6371.0088


def regular_areas(longitude: Floats, latitude: Floats) -> Floats:
    """km2 (latitude, longitude) from 1-D centres in degrees, with edges halfway between them."""
    return bounded_areas(longitude, latitude, None, None)


def bounded_areas(
    longitude: Floats, latitude: Floats, meridians: Floats | None, parallels: Floats | None
) -> Floats:
    """The same, with the edges (cell, 2) of either axis where they are known."""
    if meridians is None:
        overlaps = beyond_one_turn(longitude).any()
        west, east = _edges(longitude if overlaps else unwrapped(longitude))
    else:
        west, east = wrapped(meridians.T - longitude)
    edges = _edges(latitude) if parallels is None else parallels.T
    south, north = np.sin(np.radians(np.clip(edges, -90, 90)))
    return np.outer(np.abs(north - south), EARTH_RADIUS_KM**2 * np.radians(np.abs(east - west)))


def cornered_areas(longitude: Floats, latitude: Floats) -> Floats:
    """km2 of cells from their corners (..., corner) in degrees, joined by great circles."""
    corners = np.moveaxis(unit_vectors(longitude, latitude), -2, 0)
    area = _enclosed(corners)
    # Four corners that are listed row by row cross over, and enclose next to nothing.
    return np.fmax(area, _enclosed(corners[[0, 1, 3, 2]])) if len(corners) == 4 else area


def _enclosed(corners: Floats) -> Floats:
    first, angle = corners[0], np.zeros(corners.shape[1:-1])
    for second, third in pairwise(corners[1:]):
        volume = (first * np.cross(second - first, third - first)).sum(axis=-1)
        cosines = (first * second + second * third + third * first).sum(axis=-1)
        angle += 2 * np.arctan2(volume, 1 + cosines)
    return EARTH_RADIUS_KM**2 * np.abs(angle)


def curvilinear_areas(longitude: Floats, latitude: Floats) -> Floats:
    """km2 from 2-D centres in degrees: the parallelogram of one step along each axis."""
    position = unit_vectors(longitude, latitude)
    position[is_unplaced(longitude, latitude)] = np.nan
    numbers, _ = arrange(position)
    position, area = position.reshape(-1, 3)[numbers], np.empty(longitude.shape)
    normal = np.cross(centred_step(position, 0), centred_step(position, 1))
    area.flat[numbers] = EARTH_RADIUS_KM**2 * np.linalg.norm(normal, axis=-1)
    return area


def node_areas(longitude: Floats, latitude: Floats, triangles: Indices) -> Floats:
    """km2 of each node of a mesh: a third of every triangle (face, corner) that it belongs to."""
    first, second, third = unit_vectors(longitude, latitude)[triangles.T]
    doubled = np.linalg.norm(np.cross(second - first, third - first), axis=-1)
    shares = np.repeat(EARTH_RADIUS_KM**2 * doubled / 6, 3)
    return np.asarray(np.bincount(triangles.ravel(), shares, longitude.size), float)


def is_unplaced(longitude: Floats, latitude: Floats) -> Mask:
    """Cells with the made-up position that NEMO gives to the land that it does not compute."""
    found = np.zeros(longitude.shape, bool)
    for filler in (0, -1):
        if np.count_nonzero(alike := (longitude == filler) & (latitude == filler)) > 1:
            found |= alike
    return found


def unit_vectors(longitude: Floats, latitude: Floats) -> Floats:
    """Positions in degrees as points (..., 3) on the unit sphere."""
    east, north = np.radians(longitude), np.radians(latitude)
    return np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )


def centred_step(position: Floats, axis: int, in_degrees: bool = False) -> Floats:
    """The centred difference along `axis`, or the one-sided one where a neighbour is unknown."""
    before = np.diff(position, axis=axis, prepend=np.nan)
    after = np.diff(position, axis=axis, append=np.nan)
    if in_degrees:
        before, after = wrapped(before), wrapped(after)
    return np.where(
        np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2)
    )


def _edges(centres: Floats) -> Floats:
    """The lower and the upper edge of each cell, in the order of `centres`."""
    padded = np.pad(np.sort(centres), 1, mode="reflect", reflect_type="odd")
    edges = (padded[:-1] + padded[1:]) / 2
    rank = np.argsort(np.argsort(centres))
    return np.stack([edges[rank], edges[rank + 1]])
