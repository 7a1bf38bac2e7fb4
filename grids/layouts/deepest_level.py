"""The bottom of a field on fixed depth levels: the deepest level that has data."""

import hashlib
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from grids.errors import GridError
from grids.layouts.fields import Field, in_parts
from grids.storage import File, Floats, Mask

# Bathymetry from another source than the fields disagrees with them here and there.
TOLERATED_SHARE = 0.01
# MOM6 leaves a millimetre in a layer that has vanished.
VANISHED_METRES = 0.01

# How the end of a column is known. "stated" is by a mask, and "cut" by the bathymetry.
Rock = Literal[
    "fills", "zeros", "lone zeros", "zeros or anoxia", "vanished", "unmarked", "stated", "cut"
]


@dataclass(frozen=True)
class Floor:
    """Each cell's deepest level with data in some sampled records; -1 where it has none."""

    data: bytes = field(repr=False)
    shape: tuple[int, ...]
    digest: str

    @classmethod
    def of(cls, present: Mask) -> Self:
        """From bool (level, *space), with the surface first."""
        return cls.at(_last_true(present))

    @classmethod
    def at(cls, levels: NDArray[Any]) -> Self:
        """From each cell's level."""
        data = levels.astype(np.int16).tobytes()
        return cls(data, levels.shape, hashlib.sha256(data).hexdigest()[:24])

    @property
    def levels(self) -> NDArray[np.int16]:
        return np.frombuffer(self.data, np.int16).reshape(self.shape)


_NO_FLOOR = Floor(b"", (), "")


@dataclass(frozen=True)
class Deepest(Field):
    """A field on depth levels, read at each cell's deepest one. `axes` give (time, level, *space).

    `order` puts the levels surface first. In that order `centres` are their depths and `bases`
    those of their lower edges (m), where the file has bounds. Layers of no fixed depth have
    neither. `reach` is the floor if zeros are data, and `thickness` that of the layers.
    """

    order: tuple[int, ...]
    centres: tuple[float, ...]
    bases: tuple[float, ...]
    floor: Floor = _NO_FLOOR
    reach: Floor = _NO_FLOOR
    rock: Rock = "fills"
    is_nemo: bool = False
    thickness: "Deepest | None" = None

    def read(self, file: File, records: slice) -> Floats:
        """The sea bed does not rise, so a gap at the floor is missing and not the level above."""
        parts = in_parts(records, len(self.order) * self.floor.levels.size)
        return np.concatenate([self._bottom(file, part) for part in parts])

    def columns(self, file: File, records: slice) -> Floats:
        """float32 (level, record, *space), with the surface first."""
        return super().read(file, records).swapaxes(0, 1)[list(self.order)]

    def depths(self) -> Floats:
        """The water depth (m) that the floor implies, NaN on land."""
        return np.array([*(self.bases or self.centres), np.nan])[self.floor.levels]

    def summed_thickness(self, file: File) -> Floats:
        """The water depth (m) that the first record's layers add up to, NaN on land."""
        layers = (self.thickness or self).columns(file, slice(0, 1))[:, 0]
        is_wet = np.less_equal.outer(np.arange(len(layers)), self.floor.levels)
        return np.where(self.floor.levels < 0, np.nan, np.nansum(layers * is_wet, 0, float))

    def follows_bed(self) -> bool:
        """Whether the columns end alike, as terrain-following ones do whatever their depth."""
        levels, count = self.floor.levels[self.floor.levels >= 0], len(self.order)
        is_large_nemo = self.is_nemo and levels.size >= 50
        if levels.size < 4 or (levels.max() < count - 2 and not is_large_nemo):
            return False
        # NEMO's hybrid levels follow a smoothed bed, so that many columns end sooner.
        is_hybrid = is_large_nemo and np.mean(levels == count - 2) > 0.5
        return bool(is_hybrid or np.mean(levels == np.median(levels)) > 0.9)

    def lies_at_centres(self) -> bool:
        """Whether nothing suggests that the levels lie elsewhere than the axis says."""
        is_sloping = self.is_nemo and (self.rock == "stated" or self.follows_bed())
        return bool(self.centres) and self.rock != "vanished" and not is_sloping

    def _bottom(self, file: File, records: slice) -> Floats:
        columns = self.columns(file, records)
        if self.rock == "vanished" and self.thickness:
            levels = _last_true(self.thickness.columns(file, records) > VANISHED_METRES)
        elif self.rock in ("stated", "cut"):
            levels = np.broadcast_to(self.floor.levels, columns.shape[1:])
        else:
            # Below the floor, zeros are rock.
            found = _last_true(np.abs(columns) > self.packing.zero_tolerance)
            levels = np.maximum(found, self.floor.levels)
        values = np.take_along_axis(columns, levels[np.newaxis], axis=0)[0]
        return np.where(levels < 0, np.float32(np.nan), values)


def check_reaches_bottom(
    deepest: Deepest, depth: Floats | None, water: Mask | None, notes: list[str]
) -> None:
    """Refuse levels that plainly stop above the sea bed, given its `depth` (m) if that is known."""
    levels = deepest.floor.levels
    wet = (levels >= 0) & (True if water is None else water)
    if not wet.any():
        raise GridError(f'"{deepest.name}" has no data in its first or last record.')
    if deepest.rock == "stated" or not deepest.centres:
        return
    *_, above, last = deepest.centres
    doubtful, share = wet & (levels == len(deepest.centres) - 1), 0.5
    if depth is None:
        problem = f"still have data at the last level ({last:.4g} m)"
    else:
        # Half a layer beyond the last one's base allows for layers that thicken downwards.
        greatest_depth = max([2 * last - above, *deepest.bases[-1:]])
        doubtful, share = doubtful & (np.abs(depth) > greatest_depth), TOLERATED_SHARE
        problem = f"are far deeper than the last level ({last:.4g} m)"
    problem = f"{doubtful.sum():,} of the {wet.sum():,} water cells {problem}"
    if doubtful.sum() > share * wet.sum():
        remedy = "" if depth is not None else ", or a grid_file with the bathymetry"
        raise GridError(
            f'the levels of "{deepest.name}" do not reach the bottom: {problem}. '
            f"Give files with every level{remedy}."
        )
    if doubtful.any():
        notes.append(f"{problem}, which is taken as their bottom.")


def _last_true(present: Mask) -> NDArray[Any]:
    """The last True along the first axis, or -1."""
    deepest = np.full(present.shape[1:], -1, np.int16)
    for level, cells in enumerate(present):
        deepest[cells] = level
    return deepest
