"""The files that `habitat extract` writes: what `open_bottom` returned, to be read back exactly."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.layouts.base import Layout
from grids.layouts.fields import Drying, Field
from grids.layouts.projected import stored_axes
from grids.storage import File, Header, open_file
from grids.time.axis import TimeAxis, TimeStep, read_time
from grids.variables.names import QUANTITIES, Variable
from grids.variables.units import unit_conversion

FORMAT = "estuary-habitat extract"
FORMAT_VERSION = 2

_GEOMETRY = ("longitude", "latitude", "area", "water")


class Extract(Layout):
    """Bottom fields under our names and in our units, with `dry` and the grid."""

    description = "our own extracts"

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        if not _is_marked(file):
            return None
        version = file.attribute("format_version")
        if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
            raise file.error(
                f"its format_version is {version}, and this release reads up to {FORMAT_VERSION}. "
                "Upgrade estuary-habitat, or extract the files again."
            )
        if absent := [name for name in (*_GEOMETRY, "dry") if name not in file.variables]:
            raise file.error(f"this extract has lost {', '.join(absent)}. Extract the files again.")
        return file.variables["water"].dimensions

    def time_axis(self, notes: list[str]) -> TimeAxis:
        step = self.file.attribute("time_step")
        if step not in get_args(TimeStep):
            raise self.file.error("this extract has lost its time_step. Extract the files again.")
        # An epoch that described the raw files was applied in extracting.
        if self.stated.epoch not in (None, self.file.attribute("source_epoch")):
            raise self.file.error(
                f"this extract was not made with the epoch {self.stated.epoch}. Remove epoch from "
                "[grid], or extract the files again with it."
            )
        stated = replace(self.stated, epoch=None)
        return replace(read_time(self.file, {"time"}, notes, stated), step=step)

    def geometry(self, notes: list[str]) -> dict[str, xr.Variable]:
        notes += str(self.file.attribute("notes") or "").splitlines()
        found = {name: self.static(name) for name in _GEOMETRY} | stored_axes(self)
        if header := self.file.variables.get("triangles"):
            nodes = self.file.values("triangles")
            if not np.all(nodes < found["water"].size):
                raise self.file.error("its triangles name nodes that it no longer has.")
            found["triangles"] = xr.Variable(header.dimensions, nodes.astype(np.int32))
        return found

    def choice(self, name: str, asked: Variable | None) -> Variable | None:
        """What described the raw files was applied in extracting, and must not be again."""
        header = self.headers.get(name)
        if not (asked and header and asked.name in (name, header.text("source_name"))):
            return asked
        if asked.units and name in QUANTITIES:
            accepted = (header.text("source_units") or header.text("units"), header.text("units"))
            conversions = [unit_conversion(name, units) for units in accepted]
            if unit_conversion(name, asked.units) not in conversions:
                raise GridError(
                    f"{name} was read in {accepted[0]} when it was extracted, not in "
                    f"{asked.units}. Extract the files again with the true units."
                )
        return Variable(name)

    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        if levels:
            raise GridError(f'"{header.name}" has dimensions that an extract does not.')
        return {}

    def drying(self, time: str, tracers: Mapping[str, Field], notes: list[str]) -> Drying:
        dry = self.field(self.headers["dry"], time, notes)
        return Drying(wet_mask=replace(dry, packing=replace(dry.packing, scale=-1, offset=1)))


def lowest_version(bottom: xr.Dataset) -> int:
    """Version 2 added yearly, timeless and projected grids, and tables of cells."""
    is_placed = "crs" in bottom.attrs or "cell" in bottom.dims
    return 2 if is_placed or bottom.attrs["time_step"] in ("year", "static") else 1


def is_extract(path: Path) -> bool:
    """Whether `path` is an extract, of any version."""
    try:
        with open_file(path) as file:
            return _is_marked(file)
    except GridError:
        return False


def _is_marked(file: File) -> bool:
    return str(file.attribute("format")) == FORMAT
