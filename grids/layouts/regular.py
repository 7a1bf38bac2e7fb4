"""Bottom fields on a regular longitude-latitude grid."""

import re

import numpy as np
import xarray as xr

from grids.areas import regular_areas
from grids.errors import GridError
from grids.layouts.base import Layout
from grids.netcdf import File, Header
from grids.variables import says_bottom

_AXES = {"latitude": ("lat", "n(orth)?"), "longitude": ("lon", "e(ast)?")}
_MASK_NAMES = ("water", "mask", "mask_rho")
_LEVEL_NAMES = ("depth", "lev", "level", "z", "z_t", "z_l", "deptht")


class Regular(Layout):
    """One-dimensional longitude and latitude, and fields without levels."""

    description = "bottom fields on a regular longitude-latitude grid"

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        space = tuple(axis.dimensions[0] for name in _AXES if (axis := _find_axis(file, name)))
        return space if len(set(space)) == 2 else None

    def geometry(self, notes: list[str]) -> dict[str, xr.Variable]:
        found = {
            name: self.static(axis.name) for name in _AXES if (axis := _find_axis(self.file, name))
        }
        for name, centres in found.items():
            if not 1 < len(np.unique(centres.values % 360)) == centres.size:
                raise self.file.error(
                    f"cell areas need two or more {name}s, none of them repeated."
                )
        area = regular_areas(found["longitude"].values, found["latitude"].values)
        found["area"] = xr.Variable(self.space, area)
        for header in filter(self.is_static, self.headers.values()):
            if header.text("standard_name") == "land_binary_mask":
                found["water"] = 1 - self.static(header.name)
            elif header.text("standard_name") == "sea_binary_mask" or header.name in _MASK_NAMES:
                found["water"] = self.static(header.name)
                if not header.text("standard_name"):
                    notes.append(f'"{header.name}" is taken as the land mask, with 0 on land.')
        return found

    def bottom_index(self, header: Header, levels: list[str], notes: list[str]) -> dict[str, int]:
        if says_bottom(header) and all(self.file.sizes[name] == 1 for name in levels):
            return dict.fromkeys(levels, 0)
        if along := levels or self._scalar_levels():
            raise GridError(
                f'"{header.name}" lies on fixed levels ({", ".join(along)}), from which the '
                "bottom cannot be read. Give a file of bottom fields."
            )
        return {}

    def _scalar_levels(self) -> list[str]:
        """What is left of the vertical axis once a single level has been cut from it."""
        return [
            name
            for name, header in self.file.variables.items()
            if not header.dimensions
            and (
                name.lower() in _LEVEL_NAMES
                or header.text("positive")
                or header.text("axis") == "Z"
            )
        ]


def _find_axis(file: File, name: str) -> Header | None:
    short, direction = _AXES[name]
    vectors = [header for header in file.variables.values() if len(header.dimensions) == 1]
    named = [header for header in vectors if header.name.lower() in (name, short)]
    described = [
        header
        for header in vectors
        if header.text("standard_name") == name
        or re.fullmatch(f"degrees?[_ ]?{direction}", header.text("units").lower())
    ]
    return next(iter(named + described), None)
