"""A change field, such as a climate model's future minus its past, on the grid of a study."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from grids.changes.bottom_maps import read_maps
from grids.changes.regridding import Regridder
from grids.changes.variables import check_is_change, choose
from grids.errors import GridError
from grids.geometry.lattice import Lattice
from grids.layouts import Layout, layout_of
from grids.notes import log_notes
from grids.paths import PathLike, local_path
from grids.stated import Stated
from grids.storage import Floats, is_store, open_file
from grids.storage.signatures import TIFF_SIGNATURES
from grids.variables.names import Variable
from grids.variables.units import STANDARD_UNITS, conversion_of


def open_change(
    path: PathLike, bottom: xr.Dataset, variables: Mapping[str, str | Variable] | None = None
) -> xr.Dataset:
    """Read a change field, and interpolate it to the water cells of a grid without crossing land.

    A change field is a difference, such as a climate model's future minus its past, which the
    delta method adds to present conditions. Values are interpolated linearly between the file's
    cell centres, leaving out those that lie across the grid's land. A water cell that this does
    not cover takes the value of the nearest one that it does, measured through water if there is
    a way. The attribute `notes` says how many did so, and from how far.

    Parameters
    ----------
    path
        A netCDF file or a Zarr store, on any grid that `open_bottom` reads. It holds one map of
        each variable, or one for each of up to twelve months. If it has levels, the bottom is used.
    bottom
        The grid to interpolate to, as `open_bottom` returns it.
    variables
        A mapping from our name to the file's name for it, or to a `Variable` with units. Only
        these are read. If None, changes in temperature, salinity and oxygen are detected.

    Returns
    -------
    change : xarray.Dataset
        Differences in degC, practical salinity and mg/L, finite on water and NaN on land. They lie
        on the grid's horizontal dimensions, after `month` if the file has several months. The
        attributes are `notes` and `detected`.

    Raises
    ------
    GridError
        If the file holds no changes, has values that look like the quantity itself and not a
        change in it, has time steps that are not distinct months, or misses the grid's water.

    Examples
    --------
    A synthetic warming rises from 1 K at 77 degrees west to 3 K at 73 degrees west. A difference
    in kelvin is the same in degC, so the cells between get 1.5, 2 and 2.5.

    >>> import xarray as xr
    >>> import grids
    >>> grid = xr.Dataset(
    ...     {"water": (("y", "x"), [[True, True, True], [True, True, True]])},
    ...     {"longitude": ("x", [-76.0, -75.0, -74.0]), "latitude": ("y", [37.0, 38.0])},
    ... )
    >>> axes = {"lat": [36.0, 39.0], "lon": [-77.0, -73.0]}
    >>> warming = xr.DataArray([[1.0, 3.0], [1.0, 3.0]], axes, attrs={"units": "K"})
    >>> warming.rename("delta_temp").to_netcdf("warming.nc")
    >>> grids.open_change("warming.nc", grid)["temperature"].values.round(2)
    array([[1.5, 2. , 2.5],
           [1.5, 2. , 2.5]])
    """
    path, target = local_path(path), Lattice.of(bottom)
    if not (path.is_file() or is_store(path)):
        raise GridError(f"{path}: there is no such change field.")
    _check_is_not_geotiff(path)
    notes: list[str] = []
    depths = bottom["depth"].values[target.water] if "depth" in bottom else None
    fields = {}
    with open_file(path) as file, _errors_naming(path):
        layout = layout_of(file, Stated())
        chosen = choose(layout.headers, variables, notes)
        source = _cells_of(layout, bottom, target, notes)
        regridder = Regridder(source, target)
        for name, choice in chosen.items():
            with _errors_naming(path, choice.name):
                header = layout.headers[choice.name]
                maps, months = read_maps(layout, header, depths, notes)
                # The conversion's offset cancels in a difference.
                scale = conversion_of(name, header, choice.units, notes).scale
                maps = np.where(source.water, maps.astype(float) * scale, np.nan)
                regridded = [_regridded(name, values, regridder, notes) for values in maps]
                fields[name] = _as_data_array(name, regridded, months, bottom["water"])
    detected = [] if variables else [f"{chosen[name].name} -> {name}" for name in chosen]
    attributes = {
        "notes": log_notes(f"{path.name}: {note}" for note in notes),
        "detected": log_notes(detected, logging.INFO),
    }
    monthly = [field for field in fields.values() if "month" in field.dims]
    if len({tuple(field["month"].values) for field in monthly}) > 1:
        raise GridError(f"{path}: its variables have different months. Give them the same.")
    return xr.Dataset(fields, attrs=attributes)


def _check_is_not_geotiff(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if file.read(4) in TIFF_SIGNATURES:
                raise GridError(
                    f"{path}: a change field cannot be a GeoTIFF. Save it as netCDF, with a "
                    "variable such as delta_temp that states its units."
                )


@contextmanager
def _errors_naming(path: Path, variable: str = "") -> Iterator[None]:
    """Reword errors so that they name the file, the variable and a change field's own keys."""
    try:
        yield
    except GridError as error:
        if str(error).startswith(str(path)):
            raise
        place = f'{path}, "{variable}"' if variable else path
        problem = str(error).replace("[grid.variables]", "the change field's variables")
        raise GridError(f"{place}: {problem}") from error


def _cells_of(layout: Layout, bottom: xr.Dataset, target: Lattice, notes: list[str]) -> Lattice:
    """The file's own cells. Without positions, it must have the very dimensions of `bottom`."""
    found = layout.geometry(notes)
    sizes = {name: layout.file.sizes[name] for name in layout.space}
    water = found.pop("water", xr.Variable((), 1)).set_dims(sizes) > 0
    if not water.any():
        raise GridError(
            "its mask makes every cell land. If it is the difference of two files, subtract "
            "only the fields, and copy the mask and the positions."
        )
    if {"longitude", "latitude"} <= set(found):
        meridian = float(target.points[target.wet, 0].mean())
        return Lattice.of(xr.Dataset(found | {"water": water}), meridian)
    if list(sizes.items()) != list(bottom["water"].sizes.items()):
        raise GridError("it has no longitude and latitude, and is not on the grid. Add them.")
    notes.append("it has no longitude and latitude, and is taken to be on the study's grid.")
    return Lattice(target.centres, water.values, target.triangles, target.sides)


def _regridded(name: str, values: Floats, regridder: Regridder, notes: list[str]) -> Floats:
    used = regridder.values_used(values)
    check_is_change(name, used)
    if np.isfinite(values).all() and (used == 0).any() and used.any():
        notes.append(
            f"it marks no land, and some changes in {name} are exactly 0. They are taken as "
            "water that does not change; if they are land, give the file a mask."
        )
    return regridder.regrid(values, notes)


def _as_data_array(
    name: str, maps: list[Floats], months: list[int] | None, water: xr.DataArray
) -> xr.DataArray:
    attributes = {"long_name": f"change in {name}"}
    if name in STANDARD_UNITS:
        attributes["units"] = STANDARD_UNITS[name]
    if months is None:
        return xr.DataArray(maps[0], water.coords, water.dims, attrs=attributes)
    coordinates = {"month": months, **water.coords}
    field = xr.DataArray(np.stack(maps), coordinates, ("month", *water.dims), attrs=attributes)
    return field.sortby("month")
