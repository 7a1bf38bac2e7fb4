"""What a layer's file must tell, whatever its format, and what the formats share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from grids.errors import GridError
from grids.storage import Floats

_WINDOW = 1024


@dataclass(frozen=True)
class Request:
    """The layer's `name` in formulas, the `field` to read, and whether it holds `classes`."""

    path: Path
    name: str | None
    field: str | int | None
    classes: bool | None

    def error(self, problem: str) -> GridError:
        """An error that names the file."""
        return GridError(f"{self.path}: {problem}")

    def choose(self, kind: str, offered: Collection[str], likely: Collection[str]) -> str:
        """`field`, or else whichever of those `offered` is called `name`, or the `likely` one."""
        wanted = str(self.name if self.field is None else self.field)
        alike = [each for each in offered if each.casefold() == wanted.casefold()]
        if wanted in offered or len(alike) == 1:
            return wanted if wanted in offered else alike[0]
        if self.field is None and len(likely) == 1:
            return next(iter(likely))
        if not (names := list(likely or offered)):
            raise self.error(f"it has no {kind} with values. Give a layer that has one.")
        listing = ", ".join(names[:25]) + ", ..." * (len(names) > 25)
        if self.field is not None:
            raise self.error(f'it has no {kind} "{self.field}". Set field to one of: {listing}.')
        raise self.error(
            f'the {kind} to read is not evident among {listing}. Name it: field = "{names[0]}"'
        )


class Layer(ABC):
    """One band, variable or attribute of an open file.

    `source` names it in notes. `labels` name its values, if the file does. `sign_of_classes` is
    what in the file says that they are classes, if anything.
    """

    source: str
    units: str = ""
    labels: Mapping[float, str] | None = None
    sign_of_classes: str = ""
    has_integers: bool = False

    @abstractmethod
    def at(self, longitude: Floats, latitude: Floats) -> Floats:
        """The value at each place, or NaN where there is none."""

    @abstractmethod
    def outline(self) -> tuple[Floats, Floats]:
        """The longitudes and latitudes of some places that span it."""

    def pixels(self, longitude: Floats, latitude: Floats) -> Floats | None:
        """(2, place): a raster's fractional row and column, which are whole at a pixel's corner."""
        return None


def read_by_windows(
    pixels: Floats, shape: tuple[int, int], read: Callable[[slice, slice], Floats]
) -> Floats:
    """The values at fractional `pixels` (2, place). Only the windows that hold one are `read`."""
    values = np.full(pixels.shape[1], np.nan)
    inside = np.flatnonzero(((pixels >= 0) & (pixels <= np.c_[list(shape)])).all(axis=0))
    if not inside.size:
        return values
    rows, columns = np.minimum(pixels[:, inside].astype(np.intp), np.c_[list(shape)] - 1)
    windows = rows // _WINDOW * (shape[1] // _WINDOW + 1) + columns // _WINDOW
    order = np.argsort(windows, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(windows[order])) + 1):
        row, column = rows[members], columns[members]
        top, left = int(row.min()), int(column.min())
        window = read(slice(top, int(row.max()) + 1), slice(left, int(column.max()) + 1))
        values[inside[members]] = window[row - top, column - left]
    return values
