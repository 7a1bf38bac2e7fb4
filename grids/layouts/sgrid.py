"""Staggered grids that an SGRID variable describes, and that nothing else does."""

import re

import xarray as xr

from grids.layouts.land_masks import find_land_mask
from grids.layouts.placing import place
from grids.layouts.ugrid import Layered
from grids.storage import File, Header


class Sgrid(Layered):
    """The cells are the faces. SGRID lists x before y, in dimensions and in coordinates."""

    description = "SGRID grids"

    @staticmethod
    def find_space(file: File) -> tuple[str, ...] | None:
        return face_dimensions(file) if face_coordinates(file) else None

    def geometry(self, notes: list[str]) -> dict[str, xr.Variable]:
        names = face_coordinates(self.file)
        sizes = {name: self.file.sizes[name] for name in self.space}
        x, y = (self.static(name).set_dims(sizes).values.copy() for name in names)
        places = place(self.file, self.file.variables[names[0]], x, y, self.stated.crs, notes)
        mask = find_land_mask(self.file, self.space, notes)
        water = {"water": xr.Variable(self.space, mask.water)} if mask else {}
        return places.geometry(self.space) | water


def face_dimensions(file: File) -> tuple[str, ...] | None:
    """y's dimension and x's, from text like "xi_rho: xi_psi (padding: both) eta_rho: ..."."""
    text = re.sub(r"\(.*?\)", "", _attribute(file, "face_dimensions"))
    names = re.findall(r"(\S+?) *:", text)[::-1]
    return tuple(names) if len(names) == 2 and set(names) <= set(file.sizes) else None


def face_coordinates(file: File) -> list[str]:
    """The names of x and y at the faces, if the file has both."""
    names = _attribute(file, "face_coordinates").split()
    if len(names) != 2 or not set(names) <= set(file.variables):
        return []
    return sorted(names, key=lambda name: _is_latitude(file.variables[name]))


def _is_latitude(header: Header) -> bool:
    return header.name.lower().startswith("lat") or header.text("standard_name") == "latitude"


def _attribute(file: File, name: str) -> str:
    grids = (each for each in file.variables.values() if each.text("cf_role") == "grid_topology")
    return next((each.text(name) for each in grids), "")
