"""FVCOM output, on the nodes of a triangular mesh."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.layouts.base import Layout
from grids.layouts.columns import reaches_bottom
from grids.layouts.fields import Drying, Field
from grids.layouts.placing import check_no_crs, is_spread, own_projection, place
from grids.layouts.topology import find_topology
from grids.storage import File, Floats, Header
from grids.time.axis import TimeAxis
from grids.time.calendars import Stamp, decode, parse_stamp
from grids.variables.names import is_at_bottom

_POSITIONS = {"longitude": "lon", "latitude": "lat"}
_FLOAT32_ERROR = timedelta(minutes=15)


class Fvcom(Layout):
    """Sigma layers that run from 0 at the surface to -1 at the bed."""

    description = "FVCOM meshes"

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        is_fvcom = "node" in file.sizes and {"nele", "siglay"} & set(file.sizes)
        # ADCIRC's dimensions have the same names.
        is_other = is_fvcom and not {"siglay", "nv"} & {*file.sizes, *file.variables}
        return ("node",) if is_fvcom and not (is_other and find_topology(file)) else None

    def time_axis(self, notes: list[str]) -> TimeAxis:
        """The exact stamps where there are any, since `time` in float32 days is minutes out."""
        axis = super().time_axis(notes)
        exact = self._exact_stamps(axis.stamps[0].calendar, notes) if axis.stamps else ()
        if axis.step or len(exact) != len(axis.stamps):
            return axis
        allowed = _FLOAT32_ERROR if "time" in self.file.variables else timedelta(days=1)
        if any(abs(one - other) > allowed for one, other in zip(exact, axis.stamps, strict=True)):
            notes.append('"Times" or "Itime" disagrees with "time", which is used.')
            return axis
        return replace(axis, stamps=exact)

    def geometry(self, notes: list[str]) -> dict[str, xr.Variable]:
        found = self._positions(notes)
        if "nv" in self.file.variables:
            triangles = self._triangles()
            water = np.isin(np.arange(self.file.sizes["node"]), triangles.values)
            if not water.all():
                notes.append(f"Nodes in no triangle, which are left out: {np.sum(~water)}.")
            found |= {"triangles": triangles, "water": xr.Variable(self.space, water)}
        return found

    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        if levels == ["siglay"]:
            return {"siglay": self._bottom_layer(notes)}
        if levels:
            raise GridError(
                f'the bottom of "{header.name}" cannot be found: '
                f"it lies along {', '.join(levels)}, not on siglay layers."
            )
        # Cutting out one layer can leave its siglay behind.
        siglay = self.file.variables.get("siglay")
        if siglay and "siglay" not in siglay.dimensions and not is_at_bottom(header):
            self._bottom_layer(notes)
        return {}

    def drying(self, time: str, tracers: Mapping[str, Field], notes: list[str]) -> Drying:
        mask = self.headers.get("wet_nodes")
        return Drying(self.field(mask, time, notes) if mask else None)

    def _positions(self, notes: list[str]) -> dict[str, xr.Variable]:
        """Longitude and latitude or, in a run in metres, those of x and y."""
        file, crs = self.file, self.stated.crs
        found = {
            ours: self.static(name) for ours, name in _POSITIONS.items() if name in self.headers
        }
        if is_spread(found.get("longitude"), found.get("latitude")):
            check_no_crs(file, crs)
            return found
        # Without a crs, a grid_file may yet place the nodes.
        if not {"x", "y"} <= set(self.headers) or not (crs or own_projection(file, crs)):
            return {}
        x, y = self.static("x").values, self.static("y").values
        return place(file, self.headers["x"], x, y, crs, notes).geometry(self.space)

    def _exact_stamps(self, calendar: str, notes: list[str]) -> tuple[Stamp, ...]:
        with suppress(ValueError):
            if texts := self.file.strings("Times"):
                return tuple(parse_stamp(text, calendar) for text in texts)
        if not {"Itime", "Itime2"} <= set(self.file.variables):
            return ()
        days = self.file.values("Itime") + self.file.values("Itime2") / 86_400_000
        header = self.file.variables["Itime"]
        dated = replace(header, attributes=header.attributes | {"calendar": calendar})
        return decode(self.file, dated, days, notes) if dated.has_epoch else ()

    def _triangles(self) -> xr.Variable:
        """(face, corner), counted from 0. FVCOM counts from 1."""
        header, nodes = self.file.variables["nv"], self.file.values("nv")
        nodes = nodes if header.dimensions[0] == "nele" else nodes.T
        nodes = nodes - header.attributes.get("start_index", int(np.all(nodes > 0)))
        if nodes.shape[1:] != (3,) or not np.all((nodes >= 0) & (nodes < self.file.sizes["node"])):
            raise self.file.error(
                '"nv" does not give three of the file\'s nodes for each triangle. '
                "A subset of a mesh must be renumbered."
            )
        return xr.Variable(("face", "corner"), nodes.astype(np.int32))

    def _bottom_layer(self, notes: list[str]) -> int:
        if "siglay" not in self.file.variables:
            count = self.file.sizes["siglay"]
            if count < 3 or self.file.sizes.get("siglev", count + 1) != count + 1:
                raise GridError(
                    "there is no siglay variable to show that the layers reach the bottom, and "
                    "they look like a subset. Keep siglay when cutting the files."
                )
            notes.append("There is no siglay variable: the last layer is taken as the bottom.")
            return count - 1
        heights = self._heights("siglay")
        faces = self._heights("siglev") if "siglev" in self.file.variables else np.empty(0)
        if not reaches_bottom(np.sort(heights), np.sort(faces)):
            raise GridError(
                f"the layers do not reach the bottom: the lowest siglay is {heights.min() - 1:.4g}"
                ", and the sea bed is at -1. Use files that keep the last layer."
            )
        if heights.size == 1:
            notes.append(f"The only layer, siglay = {heights[0] - 1:.4g}, is taken as the bottom.")
        return int(heights.argmin())

    def _heights(self, name: str) -> Floats:
        """Each level's mean height above the bed, as a share of the water column."""
        sigma = xr.Variable(self.file.variables[name].dimensions or name, self.file.values(name))
        return np.atleast_1d(1 - abs(sigma).mean([other for other in sigma.dims if other != name]))
