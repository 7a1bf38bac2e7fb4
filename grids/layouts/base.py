"""What a layout must say about a file, and what follows from that for all of them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import xarray as xr

from grids.errors import GridError
from grids.fields import Drying, Field
from grids.netcdf import File, Header, Packing


class Layout(ABC):
    """An open file, seen as one kind of model output. Guesses are appended to `notes`."""

    description: ClassVar[str]

    def __init__(self, file: File, space: tuple[str, ...]) -> None:
        self.file = file
        self.space = space
        self.headers = {
            name: header
            for name, header in file.variables.items()
            if set(space) <= set(header.dimensions)
        }

    @staticmethod
    @abstractmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        """The horizontal dimensions, or None if the file is not of this layout."""

    @abstractmethod
    def geometry(self, notes: list[str]) -> dict[str, xr.Variable]:
        """Whichever the file gives of longitude, latitude, area (km2) and water (1 or 0)."""

    @abstractmethod
    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        """The bottom's index along `levels`, a variable's dimensions other than time and space.

        Raises GridError if the variable does not reach the bottom.
        """

    def drying(self, time: str, tracers: Mapping[str, Field], notes: list[str]) -> Drying:
        """How the file marks dry cells. `tracers` are those being read, by our names."""
        return Drying()

    def is_static(self, header: Header) -> bool:
        """Whether a variable has the horizontal dimensions alone."""
        return len(header.dimensions) == len(self.space)

    def static(self, name: str) -> xr.Variable:
        """A whole variable, with its dimensions in the grid's order."""
        dimensions = self.file.variables[name].dimensions
        if not dimensions or not set(dimensions) <= set(self.space):
            raise self.file.error(f'"{name}" should lie on ({", ".join(self.space)}) alone.')
        variable = xr.Variable(dimensions, self.file.values(name))
        return variable.transpose(*self.space, missing_dims="ignore")

    def field(self, header: Header, time: str, notes: list[str]) -> Field:
        """How to read the bottom of a time-varying variable."""
        if time not in header.dimensions:
            raise GridError(f'"{header.name}" does not vary along "{time}".')
        wanted = (time, *self.space)
        levels = [name for name in header.dimensions if name not in wanted]
        bottom = self.bottom_index(header, levels, notes)
        kept = [name for name in header.dimensions if name in wanted]
        # A packed mask may use the very integer that elsewhere means "never written".
        packing = Packing.of(header, default_fill="mask" not in header.name)
        return Field(
            name=header.name,
            index=tuple(bottom.get(name) for name in header.dimensions),
            time_axis=header.dimensions.index(time),
            axes=tuple(kept.index(name) for name in wanted),
            packing=packing,
        )
