"""CF files with levels: GLORYS, CMIP, MOM6, NEMO, POP, MITgcm, HYCOM, GETM and their like."""

import re
from dataclasses import replace

import numpy as np

from grids.errors import GridError
from grids.layouts.cf import BottomFields
from grids.layouts.coordinates import first_tracer
from grids.layouts.deepest_level import VANISHED_METRES, Deepest, Floor, Rock
from grids.layouts.fields import Field
from grids.layouts.level_axes import (
    depth_axis,
    level_bases,
    lowest_sigma_level,
    metres_down,
    sigma_shares,
)
from grids.layouts.valid_values import with_valid_range
from grids.stated import Stated
from grids.storage import File, Floats, Header, Mask
from grids.variables.names import TRACERS, named_like

_THICKNESS_NAMES = re.compile(r"e3t|thkcello|h|dzt|dz|thknss|layer_thickness", re.IGNORECASE)
_NEMO_AXES = ("deptht", "nav_lev", "olevel")
# Oxygen above this share of its usual value is too high to lie just over anoxic water.
_NEARLY_ZERO_SHARE = 0.2


class ZLevels(BottomFields):
    """A vertical axis, with no data below the sea bed. Bottom fields may lie beside the others."""

    description = "fields on depth levels or sigma levels"

    def __init__(self, file: File, space: tuple[str, ...], stated: Stated) -> None:
        super().__init__(file, space, stated)
        self._samples: dict[str, Floats] = {}

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        has_levels = any(depth_axis(file, dimension) for dimension in file.sizes)
        return BottomFields.find_space(file) if has_levels else None

    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        axis = depth_axis(self.file, levels[0]) if len(levels) == 1 else None
        if axis is None or (shares := sigma_shares(self.file, axis)) is None:
            return super().bottom_index(header, levels, notes)
        level = lowest_sigma_level(axis, shares)
        notes.append(f'The levels "{axis.name}" follow the bed, so the lowest is the bottom.')
        return {levels[0]: level}

    def field(self, header: Header, time: str, notes: list[str]) -> Field:
        levels = self.levels(header, time)
        axis = depth_axis(self.file, levels[0]) if len(levels) == 1 else None
        if axis is None or sigma_shares(self.file, axis) is not None:
            return super().field(header, time, notes)
        deepest = self._columns(header, time, axis, notes)
        deepest = with_valid_range(deepest, self.file, notes)
        self._samples.pop(header.name, None)
        present = ~np.isnan(self._sample(deepest, time))
        if deepest.thickness:
            vanished = present & (self._sample(deepest.thickness, time) <= VANISHED_METRES)
            if (vanished & (self._sample(deepest, time) != 0)).any() or not deepest.centres:
                notes.append(f'Layers with no thickness in "{deepest.thickness.name}" are skipped.')
                floor = Floor.of(np.asarray((present & ~vanished).any(axis=1)))
                return replace(deepest, floor=floor, reach=floor, rock="vanished")
        reach = Floor.of(np.asarray(present.any(axis=1)))
        zeros, rock = self._rock(header, time, axis, reach)
        floor = Floor.of(np.asarray((present & ~zeros).any(axis=1)))
        return replace(deepest, floor=floor, reach=reach, rock=rock)

    def metres_down(self, axis: Header, notes: list[str]) -> float:
        """The factor that turns the axis into metres below the surface."""
        return metres_down(self.file, axis, notes)

    def _columns(self, header: Header, time: str, axis: Header, notes: list[str]) -> Deepest:
        """A variable with all of its levels, before its floor is known."""
        values, thickness = self.file.values(axis.name), self._thickness(header)
        try:
            scale = self.metres_down(axis, notes)
            order, centres = np.argsort(values * scale), np.sort(values * scale)
            bases = level_bases(self.file, axis, scale)
        except GridError:
            # HYCOM's and MOM6's own layers are labelled by number or by density, surface first.
            if not thickness or not re.fullmatch("layer|zl", axis.name.lower()):
                raise
            order, centres, bases = np.argsort(values), np.empty(0), np.empty(0)
        return Deepest(
            **vars(self.slab(header, time, {}, axis.dimensions)),
            order=tuple(order.tolist()),
            centres=tuple(centres.tolist()),
            bases=tuple(bases[order].tolist() if bases.size else ()),
            is_nemo=axis.name in _NEMO_AXES,
            thickness=self._columns(thickness, time, axis, [])
            if thickness and thickness is not header
            else None,
        )

    def _thickness(self, header: Header) -> Header | None:
        """The thickness in metres of the very cells that a variable lies in."""
        for peer in self.headers.values():
            is_named = _THICKNESS_NAMES.fullmatch(peer.name)
            is_thickness = is_named or peer.text("standard_name") == "cell_thickness"
            in_metres = re.fullmatch("m|met(er|re)s?", peer.text("units"))
            if is_thickness and in_metres and peer.dimensions == header.dimensions:
                return peer
        return None

    def _rock(self, header: Header, time: str, axis: Header, reach: Floor) -> tuple[Mask, Rock]:
        """Where zeros stand in place of fills, as NEMO's do, and how rock is marked."""
        peers = [peer for peer in self.headers.values() if peer.dimensions == header.dimensions]
        tracers = {name: found[0] for name in TRACERS if (found := named_like(name, peers))}
        fields = [self._columns(peer, time, axis, []) for peer in tracers.values() or [header]]
        samples = [self._sample(field, time) for field in fields]
        pairs = zip(fields, samples, strict=True)
        zeros = np.all([np.abs(v) <= field.packing.zero_tolerance for field, v in pairs], axis=0)
        # Fills on land alone say nothing of rock: NEMO has them where it computes nothing.
        has_fills = ((reach.levels >= 0) & (reach.levels < len(zeros) - 1)).any()
        if has_fills and len(fields) < 2:
            return np.zeros((), bool), "fills"
        if has_fills or not zeros[-1].any():
            return zeros, "fills" if has_fills else "unmarked"
        if len(fields) > 1 or "temperature" in tracers:
            return zeros, "zeros"
        # One tracer alone can truly be zero: anoxic or fresh.
        values = np.abs(samples[0])
        above, usual = values[:-1][zeros[1:] & ~zeros[:-1]], values[~zeros & ~np.isnan(values)]
        fades = not usual.size or (above < _NEARLY_ZERO_SHARE * np.median(usual)).any()
        return zeros, "zeros or anoxia" if fades and "oxygen" in tracers else "lone zeros"

    def _sample(self, deepest: Deepest, time: str) -> Floats:
        """(level, record, *space) of the first and the last record."""
        if deepest.name not in self._samples:
            numbers = sorted({0, self.file.sizes.get(time, 1) - 1})
            records = [deepest.columns(self.file, slice(n, n + 1)) for n in numbers]
            self._samples[deepest.name] = np.concatenate(records, axis=1)
        return self._samples[deepest.name]


class RomsOnDepths(ZLevels):
    """ROMS's horizontal grid, with the fields interpolated from its own levels to depths."""

    description = "ROMS output interpolated to depths"

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        space = ("eta_rho", "xi_rho")
        if not set(space) <= set(file.sizes) or not (tracer := first_tracer(file)):
            return None
        others = set(tracer.dimensions) - {*space, "s_rho", "s_w"}
        return space if any(depth_axis(file, name) for name in others) else None
