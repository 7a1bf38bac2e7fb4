"""The base class of layouts: what each must tell about a file, and the reading they share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

import xarray as xr

from grids.errors import GridError
from grids.layouts.fields import Drying, Field
from grids.layouts.valid_values import blank_invalid, with_valid_range
from grids.stated import Stated
from grids.storage import File, Header, Packing
from grids.time.axis import SCALAR_TIME, TimeAxis, read_time
from grids.variables.names import TRACERS, Variable, is_elsewhere, named_like


class Layout(ABC):
    """An open file, seen as one kind of model output. Guesses are appended to `notes`."""

    description: ClassVar[str]

    def __init__(self, file: File, space: tuple[str, ...], stated: Stated) -> None:
        self.file, self.stated = file, stated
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
        """Whichever the file gives of longitude, latitude, area (km2), water and triangles."""

    @abstractmethod
    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        """The bottom's index along `levels`, a variable's dimensions other than time and space.

        Raises GridError if the variable does not reach the bottom.
        """

    def no_levels_note(self, header: Header) -> str:
        """The note for a tracer that has no levels, and whose names do not say where it is."""
        return f'"{header.name}" has no levels and is taken as the bottom.'

    def time_axis(self, notes: list[str]) -> TimeAxis:
        """The stamp of each record."""
        dimensions = {name for header in self.headers.values() for name in header.dimensions}
        return read_time(self.file, dimensions - set(self.space), notes, self.stated)

    def choice(self, name: str, asked: Variable | None) -> Variable | None:
        """What the user's choice of a variable for our `name` means in this file."""
        return asked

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
        # The valid ranges of positions are often in another convention than their values.
        if named_like("depth", [header := self.file.variables[name]]):
            blank_invalid(variable.values, header)
        return variable.transpose(*self.space, missing_dims="ignore")

    def field(self, header: Header, time: str, notes: list[str]) -> Field:
        """How to read the bottom of a time-varying variable."""
        bottom = self.bottom_index(header, self.levels(header, time), notes)
        return with_valid_range(self.slab(header, time, bottom), self.file, notes)

    def levels(self, header: Header, time: str) -> list[str]:
        """The dimensions of a time-varying variable other than time and space."""
        if time not in (*header.dimensions, SCALAR_TIME):
            raise GridError(f'"{header.name}" does not vary along "{time}".')
        return [name for name in header.dimensions if name not in (time, *self.space)]

    def slab(
        self, header: Header, time: str, fixed: Mapping[str, int], whole: tuple[str, ...] = ()
    ) -> Field:
        """A variable as (time, *whole, *space), at the `fixed` index of its other dimensions."""
        time_axis = None if time == SCALAR_TIME else header.dimensions.index(time)
        kept = [time] * (time_axis is None) + [n for n in header.dimensions if n not in fixed]
        return Field(
            name=header.name,
            index=tuple(fixed.get(name) for name in header.dimensions),
            time_axis=time_axis,
            axes=tuple(kept.index(name) for name in (time, *whole, *self.space)),
            # A packed mask may use the very integer that elsewhere means "never written".
            packing=Packing.of(header, default_fill="mask" not in header.name),
        )

    def all_tracers(self, time: str, tracers: Mapping[str, Field]) -> tuple[Field, ...]:
        """`tracers`, and those of temperature, salinity and oxygen that are not being read."""
        found = dict(tracers)
        for name in TRACERS:
            for header in named_like(name, self.headers.values()):
                if name not in found and not is_elsewhere(header):
                    with suppress(GridError):
                        found[name] = self.field(header, time, [])
        return tuple(found[name] for name in TRACERS if name in found)
