"""Masks, metrics and positions as models write them: on levels, or with a leftover time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from grids.layouts.fields import in_parts
from grids.storage import File, Floats, Header, Packing

_TIME = re.compile(r".*time.*|t|mt|months?|years?", re.IGNORECASE)


@dataclass(frozen=True)
class Stack:
    """A variable that does not change, as one map or as a map for each level."""

    file: File
    header: Header
    space: tuple[str, ...]
    level: str | None

    @classmethod
    def of(cls, file: File, header: Header | None, space: tuple[str, ...]) -> Self | None:
        """None unless the variable lies on `space` and on one axis of levels at most."""
        if header is None or not set(space) <= set(header.dimensions):
            return None
        others = [n for n in header.dimensions if n not in space and file.sizes[n] != 1]
        levels = [name for name in others if not is_time(file, name)]
        if len(levels) > 1 or not all(file.sizes[name] for name in others):
            return None
        stack = cls(file, header, space, levels[0] if levels else None)
        # Joining files along time gives every record a copy of the grid.
        if others != levels:
            first, last = (stack._read(slice(0, 1), record) for record in (0, -1))
            return stack if np.array_equal(first, last, equal_nan=True) else None
        file.consulted_values.add(header.name)
        return stack

    @property
    def count(self) -> int:
        """The number of levels."""
        return self.file.sizes[self.level] if self.level else 1

    def maps(self) -> Iterator[Floats]:
        """Each level's map in the file's order, with NaN for fills."""
        cells = int(np.prod([self.file.sizes[name] for name in self.space]))
        for levels in in_parts(slice(0, self.count), cells):
            yield from self._read(levels, 0)

    def _read(self, levels: slice, record: int) -> Floats:
        dimensions = self.header.dimensions
        kept = dict.fromkeys(self.space, slice(None)) | {self.level or "": levels}
        index = tuple(kept.get(name, record % self.file.sizes[name]) for name in dimensions)
        values = Packing.of(self.header).unpack(
            self.file.stored(self.header.name, index), np.float64
        )
        found = xr.Variable([name for name in dimensions if name in kept], values)
        shape = [self.file.sizes[name] for name in self.space]
        return np.asarray(found.transpose(..., *self.space).values).reshape(-1, *shape)


def one_map(file: File, name: str, space: tuple[str, ...]) -> xr.Variable | None:
    """The variable `name`, if the file has it and it is a single map."""
    stack = Stack.of(file, file.variables.get(name), space)
    return xr.Variable(space, next(stack.maps())) if stack and not stack.level else None


def is_time(file: File, dimension: str) -> bool:
    """Whether a dimension's name or units make it time."""
    header = file.variables.get(dimension)
    return bool(_TIME.fullmatch(dimension) or (header and header.has_epoch))
