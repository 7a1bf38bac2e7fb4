"""CF files on fixed depth levels: GLORYS, CMIP, MOM6, NEMO, POP and their like."""

from dataclasses import replace

import numpy as np

from grids.errors import GridError
from grids.layouts.cf import BottomFields, is_vertical
from grids.layouts.deepest_level import Deepest, Floor
from grids.layouts.fields import Field
from grids.stated import Stated
from grids.storage import File, Floats, Header, Mask
from grids.variables.names import TRACERS, named_like
from grids.variables.units import unit_conversion


class ZLevels(BottomFields):
    """A depth axis, with no data below the sea bed. Bottom fields may lie beside the others."""

    description = "fields on fixed depth levels"

    def __init__(self, file: File, space: tuple[str, ...], stated: Stated) -> None:
        super().__init__(file, space, stated)
        self._samples: dict[str, Floats] = {}

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        has_levels = any(depth_axis(file, dimension) for dimension in file.sizes)
        return BottomFields.find_space(file) if has_levels else None

    def field(self, header: Header, time: str, notes: list[str]) -> Field:
        levels = self.levels(header, time)
        axis = depth_axis(self.file, levels[0]) if len(levels) == 1 else None
        if axis is None:
            return super().field(header, time, notes)
        deepest = self._columns(header, time, axis, notes)
        present = ~np.isnan(self._sample(deepest, time)) & ~self._zero_fills(header, time, axis)
        return replace(deepest, floor=Floor.of(np.asarray(present.any(axis=1))))

    def _columns(self, header: Header, time: str, axis: Header, notes: list[str]) -> Deepest:
        """A variable with all of its levels, before its floor is known."""
        scale = self.metres_down(axis, notes)
        centres = self.file.values(axis.name) * scale
        order = np.argsort(centres)
        bounds = self.file.variables.get(axis.text("bounds"))
        bases = np.empty(0)
        if bounds and bounds.dimensions[:-1] == axis.dimensions:
            bases = (self.file.values(bounds.name) * scale).max(axis=1)[order]
        return Deepest(
            **vars(self.slab(header, time, {}, axis.dimensions)),
            order=tuple(order.tolist()),
            centres=tuple(centres[order].tolist()),
            bases=tuple(bases.tolist()),
            floor=Floor(b"", (), ""),
        )

    def metres_down(self, axis: Header, notes: list[str]) -> float:
        """The factor that turns the axis into metres below the surface."""
        values, units = self.file.values(axis.name), axis.text("units")
        unknown = f'the bottom cannot be found along "{axis.name}"'
        is_height = axis.text("positive").lower() == "up" and np.median(values) > 0
        if is_height or axis.text("formula_terms") or not np.isfinite(values).all():
            raise GridError(f"{unknown}, which does not give depths below the surface.")
        if not units and "depth" in axis.name.lower():
            notes.append(f'The levels "{axis.name}" have no units and are taken as metres.')
            units = "m"
        try:
            scale = unit_conversion("depth", units).scale
        except GridError as error:
            raise GridError(f"{unknown}: {error}") from error
        return -scale if np.median(values) < 0 else scale

    def _zero_fills(self, header: Header, time: str, axis: Header) -> Mask:
        """Where the file has zeros in place of fills, as NEMO's do: in every tracer at once."""
        peers = [peer for peer in self.headers.values() if peer.dimensions == header.dimensions]
        tracers = {name: found[0] for name in TRACERS if (found := named_like(name, peers))}
        fields = [self._columns(peer, time, axis, []) for peer in tracers.values()]
        samples = [self._sample(field, time) for field in fields]
        # One tracer alone can truly be zero: anoxic, fresh or freezing.
        if len(fields) < 2 and (not fields or "oxygen" in tracers or np.isnan(samples[0]).any()):
            return np.zeros((), bool)
        pairs = zip(fields, samples, strict=True)
        zeros = [np.abs(values) <= field.packing.zero_tolerance for field, values in pairs]
        return np.asarray(np.all(zeros, axis=0))

    def _sample(self, deepest: Deepest, time: str) -> Floats:
        """(level, record, *space) of the first and the last record."""
        if deepest.name not in self._samples:
            numbers = sorted({0, self.file.sizes.get(time, 1) - 1})
            records = [deepest.columns(self.file, slice(n, n + 1)) for n in numbers]
            self._samples[deepest.name] = np.concatenate(records, axis=1)
        return self._samples[deepest.name]


def depth_axis(file: File, dimension: str) -> Header | None:
    """The vertical coordinate along `dimension`, if there is one with several levels."""
    along = [header for header in file.variables.values() if header.dimensions == (dimension,)]
    along = [header for header in along if header.name == dimension] or along
    return next(filter(is_vertical, along), None) if file.sizes[dimension] > 1 else None
