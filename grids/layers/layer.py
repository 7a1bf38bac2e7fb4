"""A static layer, put on the cells of a grid or sampled at tows."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import overload

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import GridError
from grids.geometry.longitudes import bounds_of, describe_extent
from grids.geometry.polygons import centres
from grids.layers.base import Layer, Request
from grids.layers.cell_points import Points, cell_points
from grids.layers.classes import class_variable
from grids.layers.geotiff import open_band
from grids.layers.netcdf import open_variable
from grids.layers.polygons import STARTS, open_attribute
from grids.layers.values import Values
from grids.notes import log_notes
from grids.paths import PathLike, local_path
from grids.storage import Floats
from grids.storage.signatures import NETCDF_SIGNATURES, TIFF_SIGNATURES
from grids.variables.units import STANDARD_UNITS

_THINLY_COVERED = 0.49


@overload
def open_layer(
    path: PathLike,
    places: xr.Dataset,
    name: str | None = None,
    *,
    field: str | int | None = None,
    classes: bool | None = None,
) -> xr.DataArray: ...


@overload
def open_layer(
    path: PathLike,
    places: pd.DataFrame,
    name: str | None = None,
    *,
    field: str | int | None = None,
    classes: bool | None = None,
) -> "pd.Series[float | str]": ...


def open_layer(
    path: PathLike,
    places: xr.Dataset | pd.DataFrame,
    name: str | None = None,
    *,
    field: str | int | None = None,
    classes: bool | None = None,
) -> "xr.DataArray | pd.Series[float | str]":
    """Read a static layer, such as sediment or slope, on the cells of a grid or at tows.

    A tow takes the value of the pixel or polygon that it lies in. A water cell takes the mean over
    the part of it that the layer covers or, of classes, the one that covers most. Places that the
    layer misses get no value, and are counted in the attribute `notes`. A raster is read by
    windows, so it may be far larger than the memory.

    Parameters
    ----------
    path
        A GeoTIFF, a netCDF file, or polygons (GeoPackage, shapefile, GeoJSON, KML or FlatGeobuf),
        in any coordinate system.
    places
        A grid, as `open_bottom` returns it, or a table with `longitude` and `latitude` in degrees.
    name
        The result's name. A layer called "depth" is brought to metres, positive down, and
        "temperature", "salinity" and "oxygen" to our units too.
    field
        The attribute, variable or band to read. A band is given by its description, or by its
        number from 1. If None, it is the one called `name`, or else the only one.
    classes
        Whether the values are classes and not amounts. If None, text is, and so are whole numbers
        with a table of colours or with CF's `flag_meanings`.

    Returns
    -------
    layer : xarray.DataArray or pandas.Series
        For a table, a column of numbers or of categories. For a grid, a map that is NaN on land.
        A map of classes holds positions in its attribute `classes`, which lists their labels.

    Raises
    ------
    GridError
        If the file is of another format, leaves the field or its coordinate system in doubt, has
        an undeclared mark of missing data, or has no value at any of the places.

    Examples
    --------
    A synthetic patch of mud covers the western cells, and three quarters of the middle ones.

    >>> import geopandas
    >>> import pandas as pd
    >>> import shapely
    >>> import xarray as xr
    >>> import grids
    >>> boxes = [shapely.box(-77, 36, -74.75, 39), shapely.box(-74.75, 36, -73, 39)]
    >>> bed = {"sediment": ["mud", "sand"], "grain": [1.0, 5.0]}
    >>> geopandas.GeoDataFrame(bed, geometry=boxes, crs=4326).to_file("bed.gpkg")
    >>> grid = xr.Dataset(
    ...     {"water": (("y", "x"), [[True, True, True], [True, True, True]])},
    ...     {"longitude": ("x", [-76.0, -75.0, -74.0]), "latitude": ("y", [37.0, 38.0])},
    ... )
    >>> grids.open_layer("bed.gpkg", grid, "grain").values[0].round(3)
    array([1., 2., 5.])
    >>> tows = pd.DataFrame({"longitude": [-75.0, -74.6], "latitude": [37.0, 37.0]})
    >>> grids.open_layer("bed.gpkg", tows, "sediment").tolist()
    ['mud', 'sand']
    """
    request, notes = Request(local_path(path), name, field, classes), list[str]()
    result: xr.DataArray | pd.Series[float | str]
    with _naming_file(request), _open(request, notes) as layer:
        if isinstance(places, pd.DataFrame):
            result = _at_tows(layer, request, places, notes)
        else:
            result = _on_cells(layer, request, places, notes)
    label = request.path.name
    told = (note if label in note else f"{label}: {note}" for note in notes)
    result.attrs |= {"source": f"{layer.source} of {label}", "notes": log_notes(told)}
    return result


@contextmanager
def _naming_file(request: Request) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise request.error(f"cannot be read: {error.strerror}. Check the path.") from error
    except GridError as error:
        # A layer has no key for its coordinate system, which the readers of grids ask for.
        problem, asked, _ = str(error).partition("State it as crs")
        problem += "Save the layer with its coordinate system." * bool(asked)
        raise GridError(
            problem if request.path.name in problem else f"{request.path}: {problem}"
        ) from error


def _open(request: Request, notes: list[str]) -> AbstractContextManager[Layer]:
    if not request.path.is_file():
        raise request.error("there is no such layer. Give the path of one file.")
    with request.path.open("rb") as file:
        start = file.read(4)
    if start in TIFF_SIGNATURES:
        return open_band(request, notes)
    if start in NETCDF_SIGNATURES:
        return open_variable(request, notes)
    if request.path.suffix.lower() in STARTS:
        return open_attribute(request, notes)
    raise request.error(
        f"a layer must be a GeoTIFF, a netCDF file, or polygons ({', '.join(STARTS)}). "
        "Save it as one of those."
    )


def _at_tows(
    layer: Layer, request: Request, tows: pd.DataFrame, notes: list[str]
) -> "pd.Series[float | str]":
    if not {"longitude", "latitude"} <= set(tows):
        raise request.error("the tows need longitude and latitude to be placed on it. Add them.")
    east, north = (
        tows[each].to_numpy(float, na_value=np.nan) for each in ("longitude", "latitude")
    )
    placed = np.flatnonzero(np.isfinite(east + north))
    placed = placed[np.lexsort([east[placed], np.round(north[placed], 1)])]
    places, found = (east[placed], north[placed]), np.full(len(tows), np.nan)
    values = Values(layer, request, places, notes)
    found[placed] = values.at(*places)
    values.check_no_codes()
    _count_missed(layer, request, found, places, "tows", notes)
    if unplaced := len(tows) - len(placed):
        notes.append(f"{unplaced:,} of the tows without a value have no position.")
    column = pd.Categorical(values.labels(found)) if values.are_classes else found
    return pd.Series(column, tows.index, name=request.name)


def _on_cells(layer: Layer, request: Request, grid: xr.Dataset, notes: list[str]) -> xr.DataArray:
    water = grid["water"]
    wet = water.values.astype(bool)
    east, north = (each[wet].astype(float) for each in centres(grid))
    values = Values(layer, request, (east, north), notes)
    found, share = _summarise(values, cell_points(grid, layer, notes), water.size)
    values.check_no_codes()
    _count_missed(layer, request, found[wet.ravel()], (east, north), "water cells", notes)
    if thin := np.count_nonzero((share > 0) & (share < _THINLY_COVERED)):
        notes.append(f"it covers less than half of {thin:,} cells, which take that part's value.")
    if values.are_classes:
        labels = np.array(values.labels(found), object).reshape(water.shape)
        variable = class_variable(water.dims, labels)
    else:
        units = STANDARD_UNITS.get(str(request.name), layer.units)
        variable = xr.Variable(
            water.dims, found.reshape(water.shape), {"units": units} if units else {}
        )
    result = xr.DataArray(variable, water.coords, name=request.name)
    result.encoding["layer"] = str(request.path)
    return result


def _summarise(values: Values, batches: Iterable[Points], size: int) -> tuple[Floats, Floats]:
    """Each cell's mean or commonest class, and the share of its area that has a value."""
    whole, covered, total = np.zeros((3, size))
    tallies = []
    for longitude, latitude, cell, weight in batches:
        whole += np.bincount(cell, weight, size)
        found = values.at(longitude, latitude)
        known = ~np.isnan(found)
        cell, weight, found = cell[known], weight[known], found[known]
        covered += np.bincount(cell, weight, size)
        total += np.bincount(cell, weight * found, size)
        if values.are_classes:
            tallies.append(pd.Series(weight).groupby([cell, found]).sum())
    result = total / np.where(covered > 0, covered, np.nan)
    if tallies:
        areas = pd.concat(tallies).groupby(level=[0, 1]).sum()
        largest = areas.sort_values(ascending=False, kind="stable").groupby(level=0).head(1).index
        result[largest.get_level_values(0)] = largest.get_level_values(1)
    return result, covered / np.where(whole > 0, whole, 1)


def _count_missed(
    layer: Layer,
    request: Request,
    found: Floats,
    places: tuple[Floats, Floats],
    what: str,
    notes: list[str],
) -> None:
    """Note how many of the places have no value, and refuse a layer that misses them all."""
    missed = np.count_nonzero(np.isnan(found))
    if missed == len(found):
        raise request.error(
            f"{layer.source} has no value at any of the {what}. It spans "
            f"{_extent(*layer.outline())}, and they span {_extent(*places)}. "
            "Check its coordinate system, and the signs of the longitudes."
        )
    if missed:
        notes.append(
            f"{missed:,} of the {len(found):,} {what} are outside it or where it has no data, and "
            f"get no {request.name or 'value'}."
        )


def _extent(longitude: Floats, latitude: Floats) -> str:
    known = np.isfinite(longitude + latitude)
    if not known.any():
        return "no known place"
    return describe_extent(*bounds_of(longitude[known], latitude[known]))
