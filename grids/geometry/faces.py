"""The polygons of an unstructured mesh: their areas, their centres, and triangles to draw them by.

`faces` is (face, corner) node numbers, in order round each face, and -1 after the last corner.
"""

import numpy as np

from grids.geometry.areas import EARTH_RADIUS_KM, unit_vectors
from grids.storage import Floats, Indices


def face_areas(points: Floats, faces: Indices) -> Floats:
    """The area of each face, convex or not, from its nodes' `points` (node, 3)."""
    first, normal = points[faces[:, 0]], np.zeros((len(faces), 3))
    closed = np.where(faces < 0, faces[:, :1], faces)
    for corner in range(1, faces.shape[1] - 1):
        normal += np.cross(points[closed[:, corner]] - first, points[closed[:, corner + 1]] - first)
    return np.asarray(np.linalg.norm(normal, axis=1) / 2)


def spherical_face_areas(longitude: Floats, latitude: Floats, faces: Indices) -> Floats:
    """km2 of each face, from its nodes in degrees."""
    return face_areas(unit_vectors(longitude, latitude) * EARTH_RADIUS_KM, faces)


def corner_means(values: Floats, faces: Indices) -> Floats:
    """For each face, the mean of `values` (..., node) at its corners."""
    used = faces >= 0
    return np.asarray(np.where(used, values[..., faces], 0).sum(axis=-1) / used.sum(axis=1))


def face_centres(longitude: Floats, latitude: Floats, faces: Indices) -> tuple[Floats, Floats]:
    """The mean of each face's corners in degrees, taken on the sphere."""
    x, y, z = corner_means(unit_vectors(longitude, latitude).T, faces)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def node_shares(values: Floats, faces: Indices, nodes: int) -> Floats:
    """Each face's value, shared equally among its corners and summed at each node."""
    corners = (faces >= 0).sum(axis=1)
    return np.asarray(np.bincount(faces[faces >= 0], np.repeat(values / corners, corners), nodes))


def node_triangles(faces: Indices) -> Indices:
    """(triangle, 3) of nodes: each face as a fan from its first corner."""
    fans = np.stack([faces[:, [0, n, n + 1]] for n in range(1, faces.shape[1] - 1)], axis=1)
    return np.asarray(fans[fans[..., 2] >= 0])


def centre_triangles(longitude: Floats, latitude: Floats, faces: Indices) -> Indices:
    """(triangle, 3) of faces, which join the centres of those that meet at a node.

    In a channel one face wide there is no such triangle. There a triangle names a face twice, so
    that every face and every passage between two is still present.
    """
    owners, starts, ends = _sides(faces)
    keys = _pair_keys(starts, ends, len(longitude))
    order = np.argsort(keys, kind="stable")
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = order[shared], order[shared + 1]
    pairs = np.stack([owners[one], owners[other]], axis=1)
    hubs = _middle_faces(unit_vectors(longitude, latitude), faces)
    fans = np.vstack([np.column_stack([hubs[nodes[one]], pairs]) for nodes in (starts, ends)])
    fans = fans[(fans[:, :1] != fans[:, 1:]).all(axis=1)]
    joined = _pair_keys(fans, np.roll(fans, 1, axis=1), len(faces))
    narrow = pairs[~np.isin(_pair_keys(pairs[:, 0], pairs[:, 1], len(faces)), joined)]
    alone = np.setdiff1d(np.arange(len(faces)), pairs)
    return np.vstack([fans, narrow[:, [0, 1, 1]], np.repeat(alone, 3).reshape(-1, 3)])


def _sides(faces: Indices) -> tuple[Indices, Indices, Indices]:
    """For each side of each face: the face, and the nodes at which it starts and ends."""
    following, used = np.roll(faces, -1, axis=1), faces >= 0
    return np.nonzero(used)[0], faces[used], np.where(following < 0, faces[:, :1], following)[used]


def _pair_keys(one: Indices, other: Indices, count: int) -> Indices:
    return np.asarray(np.minimum(one, other).astype(np.int64) * count + np.maximum(one, other))


def _middle_faces(points: Floats, faces: Indices) -> Indices:
    """For each node, the middle one of its faces. A fan from there does not cross the shore."""
    owners, nodes, _ = _sides(faces)
    towards = corner_means(points.T, faces).T[owners] - points[nodes]
    towards /= np.maximum(np.linalg.norm(towards, axis=1, keepdims=True), 1e-300)
    seaward = np.stack([np.bincount(nodes, part, len(points)) for part in towards.T], axis=1)
    order = np.argsort(-(towards * seaward[nodes]).sum(axis=1), kind="stable")
    found, first = np.unique(nodes[order], return_index=True)
    hubs = np.zeros(len(points), np.intp)
    hubs[found] = owners[order][first]
    return hubs
