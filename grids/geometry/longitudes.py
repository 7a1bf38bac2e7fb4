"""Arithmetic on longitudes, which name the same place a whole turn (360 degrees) apart."""

import numpy as np
from numpy.typing import ArrayLike

from grids.storage import Floats, Indices, Mask

TURN = 360.0
# Without rounding, 183.1 less a turn is not -176.9, and would miss an edge that is drawn there.
_DECIMALS = 10
_NO_GAP_DEGREES = 2
_COARSEST_GLOBE_DEGREES = 30


def plus_turns(longitude: ArrayLike, turns: ArrayLike) -> Floats:
    """`longitude` plus so many whole `turns`."""
    degrees, shift = np.asarray(longitude, float), TURN * np.asarray(turns)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(np.abs(shift) > 0, np.round(degrees + shift, _DECIMALS), degrees)


def wrapped(longitude: ArrayLike, meridian: ArrayLike = 0.0) -> Floats:
    """The same places, numbered from 180 degrees west of `meridian` to just short of 180 east.

    A difference of longitudes becomes the short way round.

    >>> wrapped([183.1, 180, -76]).tolist(), wrapped([179, -179], 180).tolist()
    ([-176.9, -180.0, -76.0], [179.0, 181.0])
    """
    return plus_turns(longitude, -np.floor((np.subtract(longitude, meridian) + TURN / 2) / TURN))


def middle(longitude: ArrayLike) -> float:
    """Halfway across the places, opposite the widest gap between them; from -180 to 180.

    It is 0 for places all round the globe, and for none.
    """
    degrees = np.asarray(longitude, float)
    ordered = np.unique(wrapped(degrees[np.isfinite(degrees)]))
    if not ordered.size:
        return 0.0
    gaps = np.diff(ordered, prepend=ordered[-1] - TURN)
    if gaps.max() < np.clip(2 * np.median(gaps), _NO_GAP_DEGREES, _COARSEST_GLOBE_DEGREES):
        return 0.0
    return float(wrapped(ordered[gaps.argmax()] - gaps.max() / 2 + TURN / 2))


def unwrapped(longitude: ArrayLike) -> Floats:
    """The same places without a jump among them, however they were written.

    >>> unwrapped([176, -179, 182]).tolist(), unwrapped([359, 1]).tolist()
    ([176.0, 181.0, 182.0], [-1.0, 1.0])
    """
    return wrapped(longitude, middle(longitude))


def beyond_one_turn(axis: Floats) -> Mask:
    """The longitudes of an ordered axis that come round to its first ones again.

    >>> beyond_one_turn(np.array([0.0, 120, 240, 360])).tolist()
    [False, False, False, True]
    """
    steps = np.diff(axis)
    if not (steps.size and ((steps > 0).all() or (steps < 0).all())):
        return np.zeros(axis.shape, bool)
    return np.asarray(np.abs(axis - axis[0]) > TURN - np.abs(steps).min() / 2)


def unwrapped_shapes(shapes: Floats) -> Floats:
    """Small shapes (shape, corner, 2) in degrees, each with no jump among its own corners."""
    return np.stack([wrapped(shapes[..., 0], shapes[:, :1, 0]), shapes[..., 1]], axis=-1)


def copies_between(shapes: Floats, west: float, east: float) -> tuple[Floats, Indices]:
    """The shapes' copies, a turn apart, that reach between two longitudes, and their originals."""
    shapes = unwrapped_shapes(shapes)
    low, high = shapes[..., 0].min(axis=1), shapes[..., 0].max(axis=1)
    shifts = TURN * np.array([[0], [-1], [1]])
    # A shape that holds a pole has no outline in degrees.
    reaching = (high + shifts >= west) & (low + shifts <= east) & (high - low < TURN / 2)
    turn, owners = np.nonzero(reaching)
    return shapes[owners] + shifts[turn, np.newaxis] * [1, 0], owners


def describe_span(west: float, east: float, style: str = ".2f") -> str:
    """The longitudes from `west` eastwards to `east`, for a message.

    >>> describe_span(283, 284, "g"), describe_span(175, 182, "g")
    ('-77 to -76', '175 to -178 (across 180)')
    """
    if east - west >= TURN:
        west, east = -TURN / 2, TURN / 2
    first = float(wrapped(west))
    last = first if east == west else 0.0 - float(wrapped(-east))
    return f"{first:{style}} to {last:{style}}" + " (across 180)" * (last < first)


def bounds_of(longitude: ArrayLike, latitude: ArrayLike) -> tuple[float, float, float, float]:
    """West, south, east and north of some places. East is never the less, so it may pass 180."""
    places = np.column_stack([unwrapped(longitude).ravel(), np.ravel(latitude)])
    (west, south), (east, north) = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    return west, south, east, north


def describe_extent(
    west: float, south: float, east: float, north: float, style: str = ".2f"
) -> str:
    """A box in degrees, for a message."""
    return (
        f"longitude {describe_span(west, east, style)}, latitude {south:{style}} to {north:{style}}"
    )
