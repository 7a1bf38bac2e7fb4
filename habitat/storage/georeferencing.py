"""Where a gridded file lies, said so that GDAL, and therefore a GIS, puts it there or nowhere.

GDAL takes an axis for evenly spaced on the evidence of three steps, and any latitudes whose steps
are within 0.1 degree of each other. It distrusts the axes only if a variable has no `grid_mapping`
and its `coordinates` name other positions. So an even grid gets the first of those attributes, and
any other grid the second. The cells are never reordered.
"""

import numpy as np
import xarray as xr

from grids.geometry.lattice import Lattice
from grids.geometry.longitudes import TURN, wrapped
from grids.geometry.projection import parse_crs
from grids.geometry.rasters import UNEVENNESS, raster_of
from habitat.arrays import Array

_POSITIONS = {"longitude": ("degrees_east", "X"), "latitude": ("degrees_north", "Y")}
# GDAL wants steps that agree to 0.05%, which those of a fine grid in float32 do not.
_ROUGHNESS = 4e-4
_ZARR_ROUGHNESS = 1e-3
_SAME_DEGREES = 1e-6
# GDAL passes over a position that equals the fill value, which NaN never does.
_NOWHERE = -999.0


def georeferenced(dataset: xr.Dataset, kind: str) -> xr.Dataset:
    """`dataset` with its place described for a "netcdf" or a "zarr" file."""
    result = dataset.copy()
    for name in _POSITIONS:
        result[name].attrs = _described(name) | result[name].attrs
    if dataset["water"].ndim == 1:
        # GDAL takes a mesh for an image of nodes by times, and would warp that if it had positions.
        return _naming(result, None)
    if _is_projected(dataset):
        return _naming(_with_projection(result), None)
    axes = _axes(dataset)
    is_even = bool(axes) and all(map(_is_even, axes.values()))
    if "x" in dataset.coords and "crs_wkt" in dataset["x"].attrs:
        return _with_geolocation(result)
    if is_even or dataset["longitude"].dims != dataset["latitude"].dims:
        result = _with_axes(result, axes, is_even)
    if not is_even:
        return _with_geolocation(result)
    # A system without a place would put the map somewhere, and in Zarr only the axes can give one.
    if kind == "zarr" and not all(
        _places_a_store(result[name].values) for name in result["water"].dims
    ):
        return _with_geolocation(result)
    return _naming(_with_system(result), None)


def _is_projected(dataset: xr.Dataset) -> bool:
    """Whether the columns and the rows are evenly spaced in a system that x names."""
    if "x" not in dataset.coords or "crs_wkt" not in dataset["x"].attrs:
        return False
    x, y = dataset["x"], dataset["y"]
    is_upright = (*y.dims, *x.dims) == dataset["water"].dims
    return is_upright and all(each.size > 1 and _is_even(each.values) for each in (x, y))


def _with_projection(dataset: xr.Dataset) -> xr.Dataset:
    """The dimensions become x and y, if they have other names. Rounding is taken out of them."""
    projection = parse_crs(dataset["x"].attrs["crs_wkt"])
    for name, dimension in zip("yx", dataset["water"].dims, strict=True):
        axis = dataset[name]
        values = _evened(axis.values) if _is_rough(axis.values) else axis.values
        # GDAL takes an axis "X" in any unit but metres for longitude, and may move it by 360.
        is_safe = projection.units in ("m", "degrees")
        attributes = axis.attrs | ({"axis": name.upper()} if is_safe else {})
        if dimension != name:
            # The CF checker allows a grid mapping only one variable of each standard name.
            del axis.attrs["standard_name"]
        dataset = dataset.assign_coords({dimension: (dimension, values, attributes)})
    attributes = {"long_name": "coordinate system", **projection.grid_mapping()}
    for each in _maps(dataset):
        each.attrs["grid_mapping"] = "crs"
    return dataset.assign(crs=((), np.int32(0), attributes))


def _described(name: str) -> dict[str, str]:
    return {"long_name": name, "standard_name": name, "units": _POSITIONS[name][0]}


def _maps(dataset: xr.Dataset) -> list[xr.DataArray]:
    space = set(dataset["water"].dims)
    return [each for each in dataset.data_vars.values() if space <= set(each.dims)]


def _of_each_cell(dataset: xr.Dataset, name: str) -> Array:
    return np.asarray(dataset[name].variable.set_dims(dict(dataset["water"].sizes)).values, float)


def _axes(dataset: xr.Dataset) -> dict[str, Array]:
    """The columns' longitudes and the rows' latitudes, or nothing unless each has only one."""
    east, north = (_of_each_cell(dataset, name) for name in _POSITIONS)
    offsets = np.stack([wrapped(east - east[0]), north - north[:, :1]])
    if not (np.abs(offsets) <= _SAME_DEGREES).all():
        return {}
    return {"longitude": _monotonic(east[0]), "latitude": north[:, 0]}


def _monotonic(degrees: Array) -> Array:
    """An axis that was sorted across its seam is monotonic only as its file numbered it."""
    choices = np.unwrap(degrees, period=TURN), wrapped(degrees), wrapped(degrees, TURN / 2)
    in_order = (each for each in choices if len(np.unique(np.sign(np.diff(each)))) < 2)
    return next(in_order, choices[0])


def _evened(degrees: Array) -> Array:
    return np.linspace(degrees[0], degrees[-1], len(degrees))


def _is_even(degrees: Array) -> bool:
    error = np.abs(degrees - _evened(degrees)).max()
    return len(degrees) < 2 or bool(error < UNEVENNESS * np.ptp(degrees) / (len(degrees) - 1))


def _is_rough(degrees: Array) -> bool:
    steps = np.diff(degrees)
    return len(steps) > 0 and bool(np.ptp(steps) > _ROUGHNESS * abs(steps[0]))


def _places_a_store(degrees: Array) -> bool:
    steps = np.diff(degrees)
    return len(steps) > 0 and np.allclose(steps, steps.mean(), rtol=_ZARR_ROUGHNESS, atol=0)


def _with_axes(dataset: xr.Dataset, axes: dict[str, Array], is_even: bool) -> xr.Dataset:
    """Coordinate variables for the dimensions. Rounding is taken out of those that are copies."""
    for (name, degrees), dimension in zip(axes.items(), dataset["water"].dims[::-1], strict=False):
        if is_even and dimension != name and _is_rough(degrees):
            degrees = _evened(degrees)
        attributes = _described(name) | {"axis": _POSITIONS[name][1]}
        dataset = dataset.assign_coords({dimension: (dimension, degrees, attributes)})
    return dataset


def _with_system(dataset: xr.Dataset) -> xr.Dataset:
    import pyproj

    system = pyproj.CRS("EPSG:4326")
    attributes = {"long_name": "coordinate system", **system.to_cf("WKT1_GDAL")}
    north, east = (dataset[name].values for name in dataset["water"].dims)
    if min(len(north), len(east)) < 2 or _is_rough(east):
        attributes["GeoTransform"] = _transform(dataset, east, north)
    for each in _maps(dataset):
        each.attrs["grid_mapping"] = "crs"
    # The CF checker allows a grid mapping only one variable of each standard name.
    for name in _POSITIONS.keys() - set(dataset.dims):
        del dataset[name].attrs["standard_name"]
    return dataset.assign(crs=((), np.int32(0), attributes))


def _transform(dataset: xr.Dataset, east: Array, north: Array) -> str:
    """For axes of which GDAL makes nothing. It then keeps the rows in their stored order."""
    raster = raster_of(dataset)
    width, height = (
        (each[-1] - each[0]) / (len(each) - 1) if len(each) > 1 else size
        for each, size in ((east, raster.width), (north, -raster.height))
    )
    numbers = east[0] - width / 2, width, 0, north[0] - height / 2, 0, height
    return " ".join(repr(float(each)) for each in numbers)


def _with_geolocation(dataset: xr.Dataset) -> xr.Dataset:
    """GDAL needs a position for each cell, with no jump at the date line and no NaN."""
    lattice = Lattice.of(dataset)
    centres = lattice.centres.copy()
    # Where a grid was sorted across its seam, GDAL would stretch cells from one edge to the other.
    for axis, first in enumerate(np.unravel_index(lattice.numbers[0, 0], lattice.water.shape)):
        if first:
            np.moveaxis(centres, axis, 0)[first] = np.nan
    positions = dict(zip(_POSITIONS, np.moveaxis(centres, -1, 0), strict=True))
    if all(np.array_equal(dataset[name].values, each) for name, each in positions.items()):
        return _naming(dataset, "longitude latitude")
    for name, degrees in positions.items():
        attributes = _described(name) | {"long_name": f"{name} of each cell, for a GIS"}
        dataset.coords[f"cell_{name}"] = xr.Variable(
            dataset["water"].dims, degrees, attributes, {"_FillValue": _NOWHERE}
        )
    return _naming(dataset, "cell_longitude cell_latitude")


def _naming(dataset: xr.Dataset, coordinates: str | None) -> xr.Dataset:
    """xarray lists the coordinates that no variable names in a global attribute, and reads that."""
    for each in _maps(dataset):
        each.encoding["coordinates"] = coordinates
    return dataset
