"""SCHISM output: combined schout files, or a file for each variable beside an out2d file."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.faces import node_shares
from grids.layouts.columns import Lowest
from grids.layouts.fields import Drying, Field
from grids.layouts.topology import Topology, tracers_on
from grids.layouts.ugrid import Ugrid, wet_above
from grids.stated import Stated
from grids.storage import File, Floats, Header, Indices, open_file
from grids.time.axis import TimeAxis
from grids.variables.names import is_at_bottom

_NODE, _FACE, _LEVEL = "nSCHISM_hgrid_node", "nSCHISM_hgrid_face", "nSCHISM_vgrid_layers"
_DRY_FLAGS = {_NODE: ("dryFlagNode", "wetdry_node"), _FACE: ("dryFlagElement", "wetdry_elem")}
_BOTTOM_INDICES = ("bottom_index_node", "node_bottom_index")
_TOLERATED_SHARE = 0.01


@dataclass(frozen=True)
class WetFaces(Field):
    """A wet mask of faces, read as one of nodes. A node is wet if any of its faces is."""

    mesh: Topology

    def read(self, file: File, records: slice) -> Floats:
        faces, count = self.mesh.faces(file, []), file.sizes[self.mesh.node]
        wet = [node_shares(1.0 * (row > 0.5), faces, count) for row in super().read(file, records)]
        return (np.array(wet) > 0).astype(np.float32)


@dataclass(frozen=True)
class WaterColumn(Field):
    """A wet mask from the elevation, to which the depth is added."""

    def read(self, file: File, records: slice) -> Floats:
        return super().read(file, records) + file.values("depth")


@dataclass(frozen=True)
class Beside(Field):
    """A `field` of the out2d file that goes with one that is named after any of `variables`."""

    field: Field
    variables: tuple[str, ...]

    def companions(self, path: Path) -> list[Path]:
        return [found] if (found := _out2d(path, self.variables)) else []

    def read(self, file: File, records: slice) -> Floats:
        if not (path := _out2d(file.path, self.variables)):
            raise file.error("the out2d file that says when its cells are dry is not beside it.")
        with open_file(path) as out2d:
            if not np.array_equal(out2d.values("time")[records], file.values("time")[records]):
                raise file.error(f"its times are not those of {path.name}. Give files of one run.")
            return self.field.read(out2d, records)


class Schism(Ugrid):
    """Levels that run upwards from each node's own bottom. Dry nodes keep their last values."""

    description = "SCHISM output"

    def __init__(self, file: File, space: tuple[str, ...], stated: Stated) -> None:
        super().__init__(file, space, stated)
        self._layered = tuple(n for n, each in file.variables.items() if _LEVEL in each.dimensions)
        self._out2d = _out2d(file.path, self._layered)
        if "depth" not in self.headers:
            with self._plan_view() as view:
                self.headers |= {n: each for n, each in view.headers.items() if n == "depth"}

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        if not (found := [name for name in (_NODE, _FACE) if name in file.sizes]):
            return None
        return (max(found, key=lambda name: tracers_on(file, name)),)

    def time_axis(self, notes: list[str]) -> TimeAxis:
        """Some versions give the seconds of `time` no units, or no epoch but a `base_date`."""
        if (time := self.file.variables.get("time")) and not time.has_epoch:
            units = f"{time.text('units') or 'seconds'}{_since(time.text('base_date'))}"
            self.file.variables["time"] = replace(
                time, attributes=time.attributes | {"units": units}
            )
        return super().time_axis(notes)

    def geometry(self, notes: list[str]) -> dict[str, xr.Variable]:
        if self.mesh or not self._out2d:
            return super().geometry(notes)
        with self._plan_view() as view:
            return view.geometry(notes)

    def static(self, name: str) -> xr.Variable:
        if name in self.file.variables:
            return super().static(name)
        with self._plan_view() as view:
            return view.static(name)

    def field(self, header: Header, time: str, notes: list[str]) -> Field:
        if self.levels(header, time) != [_LEVEL]:
            return super().field(header, time, notes)
        if self.file.sizes[_LEVEL] == 1 and is_at_bottom(header):
            return self.slab(header, time, {_LEVEL: 0})
        lowest = self._columns(header, time)
        floor = self._floor(header.name, lowest.columns(self.file, slice(0, 1))[0])
        if floor is None:
            notes.append(f'The lowest level of "{header.name}" with data is taken as the bottom.')
        self._check_heights(time, floor)
        return lowest if floor is None else lowest.at(floor)

    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        # i23d is 1, 4 or 7 for what has no levels, and stays when one level is cut out.
        had_levels = header.text("i23d") in ("2", "3", "5", "6")
        if had_levels and not levels and not is_at_bottom(header):
            raise GridError(
                f'"{header.name}" is one level of several, and no one level is SCHISM\'s bottom. '
                f'Give every level. If it is the bottom, rename it "bottom_{header.name}".'
            )
        return super().bottom_index(header, levels, notes)

    def drying(self, time: str, tracers: Mapping[str, Field], notes: list[str]) -> Drying:
        with self._plan_view() as view:
            wet = view._wet_mask(time, notes)
            if wet and view is not self:
                wet = Beside(
                    wet.name, wet.index, wet.time_axis, wet.axes, wet.packing, wet, self._layered
                )
        if tracers and not wet:
            notes.append(
                "There are no dry flags or elevations, in the files or in out2d files beside them, "
                "so no cell is taken as dry. SCHISM leaves stale values in those that are."
            )
        return Drying(wet)

    @contextmanager
    def _plan_view(self) -> Iterator["Schism"]:
        """The file that has what does not vary with depth: the out2d file, or else this one."""
        if not self._out2d:
            yield self
            return
        with open_file(self._out2d) as file:
            if file.sizes.get(self.space[0]) != self.file.sizes[self.space[0]]:
                raise self.file.error(f"{self._out2d.name}, beside it, is of another mesh.")
            yield Schism(file, self.space, self.stated)

    def _wet_mask(self, time: str, notes: list[str]) -> Field | None:
        def find(*names: str) -> Header | None:
            found = (self.file.variables[name] for name in names if name in self.file.variables)
            return next((each for each in found if time in each.dimensions), None)

        if flag := find(*_DRY_FLAGS[self.space[0]]):
            return wet_above(self.slab(flag, time, {}), -0.5, sign=-1)
        if self.mesh and (flag := find(*_DRY_FLAGS[_FACE])):
            faces = Ugrid(self.file, (_FACE,), self.stated).slab(flag, time, {})
            return WetFaces(**vars(wet_above(faces, -0.5, sign=-1)), mesh=self.mesh)
        elevation = find("elevation", "elev")
        if elevation and {elevation.name, "depth"} <= set(self.headers):
            is_given = "minimum_depth" in self.file.variables
            least = float(self.file.values("minimum_depth")[0]) if is_given else 0.01
            notes.append(
                f"There are no dry flags, so a node is dry with under {least:g} m of water."
            )
            return WaterColumn(**vars(wet_above(self.slab(elevation, time, {}), least)))
        return None

    def _columns(self, header: Header, time: str) -> Lowest:
        return Lowest(**vars(self.slab(header, time, {}, (_LEVEL,))))

    def _floor(self, name: str, sample: Floats) -> Indices | None:
        """Each node's bottom level, or None if fills alone show it. `sample` is (level, node)."""
        first = np.isnan(sample).argmin(axis=0)
        with self._plan_view() as view:
            index = next((each for each in _BOTTOM_INDICES if each in view.headers), None)
            floor = None if index is None else np.nan_to_num(view.static(index).values, nan=1) - 1
        if floor is None:
            if not first.any():
                raise GridError(
                    f'nothing says which level of "{name}" is each cell\'s bottom. Keep '
                    "bottom_index_node in the files, or each out2d file in the folder with them."
                )
            return None
        # The index is not renumbered when lower levels are cut away, but the fills move.
        floor = np.maximum(floor, 0)
        cut = np.median((floor - first)[first > 0]) if first.any() else 0
        floor = (floor - max(cut, 0)).astype(np.intp)
        if np.mean(floor < 0) > _TOLERATED_SHARE or floor.max() >= len(sample) - 1:
            raise GridError(
                f'the levels of "{name}" do not reach the bottom that "{index}" gives. '
                "Give files with every level."
            )
        return None if np.mean(first > floor) > 0.25 else np.asarray(np.maximum(floor, 0))

    def _check_heights(self, time: str, floor: Indices | None) -> None:
        """Where the file has the levels' heights, those that are read must lie on the bed."""
        header = self.headers.get("zcor") or self.headers.get("zCoordinates")
        if header and self.levels(header, time) == [_LEVEL] and "depth" in self.headers:
            field, depth = self._columns(header, time), self.static("depth").values
            heights = (field if floor is None else field.at(floor)).read(self.file, slice(0, 1))[0]
            above = (heights + depth > 0.05 * depth)[depth > 2]
            # Dry nodes may have any heights.
            if above.sum() > above.size / 4:
                raise GridError(
                    f'the levels do not reach the bottom: "{header.name}" puts the lowest above '
                    f"the bed at {above.sum():,} nodes. Give files with every level."
                )


def _out2d(path: Path, variables: tuple[str, ...]) -> Path | None:
    """out2d_7.nc for temperature_7.nc, if it is there."""
    names = (path.name.replace(name, "out2d") for name in variables)
    others = (path.with_name(name) for name in names if name != path.name)
    return next((other for other in others if other.exists()), None)


def _since(base_date: str) -> str:
    """From year, month, day, hour and hours behind UTC; nothing if it is not in that form."""
    if not re.fullmatch(r"\d{4}( +\d\d?){2}( +-?\d+\.?\d*){2}", base_date):
        return ""
    *date, hour, behind = map(float, base_date.split())
    year, month, day = map(int, date)
    return f" since {datetime(year, month, day) + timedelta(hours=hour + behind)}"
