"""The bottom of water columns whose levels may run either way, and end anywhere."""

import hashlib
import re
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from grids.errors import GridError
from grids.layouts.fields import Field, in_parts
from grids.storage import File, Floats, Header, Indices

_TOLERATED_SHARE = 0.01
_DFLOW_FILL = -999
_HEIGHT = re.compile(r"altitude|height|ocean_s|sigma|layer_z")
# D-Flow FM numbers its layers from the bed, and older files have no coordinate to say so.
_UPWARD_DIMENSION = re.compile(r"(?i)mesh2d_nlayers|nmesh2d_layer")


@dataclass(frozen=True)
class Lowest(Field):
    """A field on levels, read at each cell's lowest. `axes` give (time, level, *space).

    That level is the cell's entry of `floor`, counted from the bed, or else the lowest with data.
    """

    upward: bool = True
    floor: bytes = field(default=b"", repr=False)
    digest: str = ""

    def at(self, levels: Indices) -> Self:
        """The same field, read at each cell's own level."""
        floor = levels.astype(np.int16).tobytes()
        return replace(self, floor=floor, digest=hashlib.sha256(floor).hexdigest())

    def read(self, file: File, records: slice) -> Floats:
        sizes = [file.sizes[name] for name in file.variables[self.name].dimensions]
        record = np.prod([size for axis, size in enumerate(sizes) if axis != self.time_axis])
        parts = in_parts(records, int(record))
        return np.concatenate([self._lowest(self.columns(file, part)) for part in parts])

    def columns(self, file: File, records: slice) -> Floats:
        """float32 (record, level, *space), with the lowest level first."""
        return super().read(file, records)[:, :: 1 if self.upward else -1]

    def _lowest(self, columns: Floats) -> Floats:
        if self.floor:
            levels = np.frombuffer(self.floor, np.int16).reshape(1, 1, *columns.shape[2:])
            return np.take_along_axis(columns, levels, axis=1)[:, 0]
        return np.take_along_axis(columns, np.isnan(columns).argmin(1, keepdims=True), 1)[:, 0]


@dataclass(frozen=True)
class Levels:
    """The `heights` of a dimension's levels, in its order: NaN if unknown, shares if `is_sigma`."""

    heights: Floats
    upward: bool
    is_sigma: bool

    @classmethod
    def of(cls, file: File, header: Header, dimension: str) -> Self:
        """From the coordinates along `dimension`, one of those of the variable `header`."""
        along = [each for each in file.variables.values() if each.dimensions == (dimension,)]
        known = [(each, up) for each in along if (up := _heights(file, each)) is not None]
        # In a sigma-z grid each coordinate has only some of the levels, and z has the lowest.
        if known := [(each, heights) for each, heights in known if np.isfinite(heights).any()]:
            coordinate, heights = min(known, key=lambda pair: np.nanmin(pair[1]))
            finite = heights[np.isfinite(heights)]
            upward = finite[-1] > finite[0] if finite.size > 1 else np.isfinite(heights[0])
            return cls(heights, bool(upward), _is_sigma(coordinate, heights))
        if _UPWARD_DIMENSION.fullmatch(dimension) and file.sizes[dimension] > 1:
            return cls(np.full(file.sizes[dimension], np.nan), True, False)
        raise GridError(
            f'the bottom of "{header.name}" cannot be found: nothing says which end of '
            f'"{dimension}" is down. Keep its coordinate, with the attribute positive.'
        )

    def sigma_bottom(self) -> int:
        """The index of the layer on the bed."""
        # ADCIRC's sigma runs from -1 at the bed to 1, and that of others to 0.
        above_bed = np.sort(self.heights) + (1 if self.heights.min() < 0 else 0)
        if not reaches_bottom(above_bed, np.empty(0)):
            raise GridError(
                f"the layers do not reach the bottom: the lowest is {above_bed[0]:.0%} of the way "
                "up the water column. Use files that keep the layer on the bed."
            )
        return int(self.heights.argmin())

    def check_depth(
        self, name: str, sample: Floats, depth: Floats | None, notes: list[str]
    ) -> None:
        """Refuse fixed levels that stop above the bed. `sample` is one of `Lowest.columns`."""
        heights = np.sort(self.heights[np.isfinite(self.heights)])
        water, doubtful = ~np.isnan(sample).all(axis=0), ~np.isnan(sample[0])
        if not heights.size:
            notes.append(f'The lowest layer of "{name}" with data is taken as the bottom.')
            return
        if depth is not None:
            doubtful &= np.abs(depth) > -heights[0] + np.ptp(heights[:2])
        problem = (
            f"{doubtful.sum():,} of the {water.sum():,} water cells "
            f"{'still have data at' if depth is None else 'are far deeper than'} the last level "
            f"({-heights[0]:.4g} m)"
        )
        if doubtful.sum() > (0.5 if depth is None else _TOLERATED_SHARE) * water.sum():
            raise GridError(
                f'the levels of "{name}" do not reach the bottom: {problem}. '
                "Give files with every level, and the bathymetry."
            )
        if doubtful.any():
            notes.append(f"{problem}, which is taken as their bottom.")


def reaches_bottom(centres: Floats, faces: Floats) -> bool:
    """Whether the lowest centre lies in the layer on the bed, from rising shares of the column."""
    if faces.size > 1 and faces[0] < 1e-4:
        return bool(centres[0] < faces[1])
    # A bottom layer's centre is nearer to the bed than to the centre above it.
    return bool(centres[0] < (centres[1] - centres[0] if centres.size > 1 else 0.1))


def _heights(file: File, header: Header) -> Floats | None:
    """A coordinate as numbers that grow upwards, or None if it does not say which way is up."""
    positive, labels = header.text("positive").lower(), _labels(header)
    if not (positive or _HEIGHT.search(labels) or "depth" in labels):
        return None
    values = file.values(header.name)
    values[values == _DFLOW_FILL] = np.nan
    if not (values > 0).any():
        return values
    if positive == "down" or (not positive and "depth" in labels):
        return -values
    return values if positive == "up" or (values < 0).any() else None


def _is_sigma(header: Header, heights: Floats) -> bool:
    return bool(re.search("sigma|ocean_s", _labels(header)) and (np.abs(heights) < 1.001).all())


def _labels(header: Header) -> str:
    return f"{header.name} {header.text('standard_name')}".lower()
