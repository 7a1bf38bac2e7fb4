"""Guesses and remarks, told to the user once and kept with the result."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from grids.errors import GridError
from grids.longitudes import describe_span, unwrapped


def report(notes: Iterable[str], level: int = logging.WARNING) -> str:
    """Log each distinct note, and return them one to a line for an attribute."""
    distinct = list(dict.fromkeys(notes))
    for note in distinct:
        logging.getLogger("grids").log(level, note)
    return "\n".join(distinct)


@contextmanager
def left_out_unless(required: bool, name: str, notes: list[str]) -> Iterator[None]:
    """Turn a GridError about the variable `name` into a note, unless it is required."""
    try:
        yield
    except GridError as error:
        if required:
            raise
        notes.append(f"{name} is left out. {error}")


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
