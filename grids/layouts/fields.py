"""Small, picklable instructions for reading one file's bottom level and finding its dry cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from grids.storage import File, Floats, Mask, Packing

_READ_VALUES = 16_000_000


def in_parts(whole: slice, values: int) -> Iterator[slice]:
    """Parts of some records or levels, of so many `values` each, that are small enough to read."""
    step = max(1, _READ_VALUES // values)
    for start in range(whole.start, whole.stop, step):
        yield slice(start, min(start + step, whole.stop))


@dataclass(frozen=True)
class Field:
    """Where one time-varying variable's bottom values lie in a file.

    `index` has the bottom's position on a vertical axis and None on the others; `axes` orders
    what is left. `time_axis` is None in a file of one record that has no such dimension.
    """

    name: str
    index: tuple[int | None, ...]
    time_axis: int | None
    axes: tuple[int, ...]
    packing: Packing

    def read(self, file: File, records: slice) -> Floats:
        """float32 (record, *space) in the file's own units, NaN for fills."""
        index = [slice(None) if position is None else position for position in self.index]
        if self.time_axis is None:
            stored = file.stored(self.name, tuple(index))[np.newaxis]
        else:
            index[self.time_axis] = records
            stored = file.stored(self.name, tuple(index))
        stored = stored.transpose(self.axes)
        return self.packing.unpack(np.ascontiguousarray(stored), np.float32)

    def companions(self, path: Path) -> list[Path]:
        """The other files that are opened in reading this field for the file at `path`."""
        return []


@dataclass(frozen=True)
class Drying:
    """A cell is dry where `wet_mask` is 0, or where all of the `zeroed` tracers are."""

    wet_mask: Field | None = None
    zeroed: tuple[Field, ...] = ()

    def companions(self, path: Path) -> list[Path]:
        """The other files that say when the cells of the file at `path` are dry."""
        return self.wet_mask.companions(path) if self.wet_mask else []

    def find(self, read: Callable[[Field], Floats], water: Mask, records: int) -> Mask:
        """bool (record, *space). Tracers are read only for as long as a cell could be dry."""
        dry = np.repeat(water[np.newaxis] & bool(self.zeroed), records, axis=0)
        for tracer in self.zeroed:
            values, tolerance = read(tracer), tracer.packing.zero_tolerance
            dry &= np.abs(values) <= tolerance if tolerance else values == 0
            if not dry.any():
                break
        if self.wet_mask:
            dry |= water & (read(self.wet_mask) < 0.5)
        return dry
