"""Cell areas on the sphere, for grids that do not state them."""

import numpy as np

from grids.netcdf import Floats

EARTH_RADIUS_KM = 6371.0088


def regular_areas(longitude: Floats, latitude: Floats) -> Floats:
    """km2 (latitude, longitude) from 1-D centres in degrees, with edges halfway between them."""
    west, east = np.radians(_edges(_continuous(longitude)))
    south, north = np.radians(np.clip(_edges(latitude), -90, 90))
    return np.outer(np.sin(north) - np.sin(south), EARTH_RADIUS_KM**2 * (east - west))


def curvilinear_areas(longitude: Floats, latitude: Floats) -> Floats:
    """km2 from 2-D centres in degrees: the parallelogram of one step along each axis."""
    east, north = np.radians(longitude), np.radians(latitude)
    position = np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )
    normal = np.cross(np.gradient(position, axis=0), np.gradient(position, axis=1))
    return np.asarray(EARTH_RADIUS_KM**2 * np.linalg.norm(normal, axis=-1))


def _continuous(longitude: Floats) -> Floats:
    """Degrees east of the grid's western side, wherever the file's numbering wraps round."""
    ordered = np.sort(longitude % 360)
    west = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 360))]
    return np.asarray((longitude % 360 - west) % 360)


def _edges(centres: Floats) -> Floats:
    """The lower and the upper edge of each cell, in the order of `centres`."""
    padded = np.pad(np.sort(centres), 1, mode="reflect", reflect_type="odd")
    edges = (padded[:-1] + padded[1:]) / 2
    rank = np.argsort(np.argsort(centres))
    return np.stack([edges[rank], edges[rank + 1]])
