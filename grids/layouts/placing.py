"""A pair of coordinates that a layout has named, in degrees or projected, as positions."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.placed_cells import labelled_axes
from grids.geometry.projection import (
    Projection,
    choose_projection,
    from_grid_mapping,
    refuse_crs,
)
from grids.storage import File, Floats, Header


class Places(NamedTuple):
    """Positions in degrees and, if there is a `projection`, as `x` and `y` in its units."""

    longitude: Floats
    latitude: Floats
    x: Floats
    y: Floats
    projection: Projection | None

    def geometry(self, space: tuple[str, ...]) -> dict[str, xr.Variable]:
        """The positions, as a layout gives them. x and y are 1-D on an upright lattice."""
        longitude, latitude, x, y = (xr.Variable(space, values) for values in self[:4])
        if len(space) == 2 and (x == x[0]).all() and (y == y[:, 0]).all():
            x, y = x[0], y[:, 0]
        axes = labelled_axes(self.projection, x, y) if self.projection else {}
        return {"longitude": longitude, "latitude": latitude} | axes


def place(
    file: File, header: Header, x: Floats, y: Floats, crs: str | None, notes: list[str]
) -> Places:
    """Where the points are, by the file's grid mapping or the stated `crs`. `header` is x's."""
    units = header.text("units")
    is_labelled = re.match(r"(?i)deg", units) or header.text("standard_name") == "longitude"
    could_be_degrees = not ((np.abs(x) > 720) | (np.abs(y) > 90)).any()
    with file.naming_errors():
        if is_labelled and could_be_degrees:
            check_no_crs(file, crs)
            return Places(x, y, x, y, None)
        own = own_projection(file, crs, units)
        if own is None and crs is None and could_be_degrees and not units:
            notes.append(f'"{header.name}" has no units, and is taken as longitude in degrees.')
            return Places(x, y, x, y, None)
        projection = choose_projection(own, crs, x, y)
        # SCHISM labels its nodes by a switch of the run, whatever the mesh is in.
        is_mislabelled = is_labelled or (projection.is_plain and could_be_degrees)
        scale = 1 if is_mislabelled else projection.scale_from(units)
        x, y = x * scale, y * scale
        longitude, latitude = projection.place(x, y, notes)
    return Places(longitude, latitude, x, y, None if projection.is_plain else projection)


def is_spread(longitude: xr.Variable | None, latitude: xr.Variable | None) -> bool:
    """Whether there are true positions. A run in metres writes zeros or fills for them."""
    both = [each.values for each in (longitude, latitude) if each is not None]
    return len(both) == 2 and any((np.isfinite(each) & (each != 0)).any() for each in both)


def check_no_crs(file: File, crs: str | None) -> None:
    """Refuse a stated crs for cells that have longitudes and latitudes."""
    with file.naming_errors():
        refuse_crs(crs)


def own_projection(file: File, crs: str | None, units: str = "") -> Projection | None:
    """The projected system of the file's grid mapping, for an x in `units`.

    A stated `crs` excuses a bad mapping.
    """
    named = {header.text("grid_mapping") for header in file.variables.values()}
    mappings = [each for each in file.variables.values() if "grid_mapping_name" in each.attributes]
    for header in [
        file.variables[name] for name in sorted(named & set(file.variables))
    ] or mappings:
        # D-Flow FM writes a mapping with the code 0 if it was told of none.
        if header.text("epsg") == "0":
            continue
        try:
            projection = from_grid_mapping(header.attributes, units)
        except GridError:
            if crs is None:
                raise
        else:
            if not projection.is_plain:
                return projection
    return None
