"""Polygon files, in any format and coordinate system, and positions seen in that system."""

import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.paths import PathLike, local_path
from grids.storage import Floats

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

DEGREES = "EPSG:4326"


@dataclass(frozen=True, eq=False)
class Overlay:
    """A `table` of polygons, their union, and a grid's cell centres in their coordinate system."""

    label: str
    table: "GeoDataFrame"
    outline: Any
    crs: Any
    x: Floats
    y: Floats


def overlay(bottom: xr.Dataset, polygons: "PathLike | GeoDataFrame", notes: list[str]) -> Overlay:
    """Read `polygons`, and bring the cell centres of `bottom` to them."""
    import geopandas

    if isinstance(polygons, geopandas.GeoDataFrame | geopandas.GeoSeries):
        label, table = "The frame", polygons
    else:
        label, table = str(polygons), _read(local_path(polygons), notes)
    outline = outline_of(table, label, notes)
    crs = _coordinate_system(table.crs, outline, label, notes)
    return Overlay(label, table, outline, crs, *_project(*centres(bottom), crs, outline))


def centres(bottom: xr.Dataset) -> tuple[Floats, Floats]:
    """The longitude and latitude of every cell, shaped like `water`."""
    sizes = dict(bottom["water"].sizes)
    longitude, latitude = (
        bottom[name].variable.set_dims(sizes) for name in ("longitude", "latitude")
    )
    return longitude.values, latitude.values


def _read(path: Path, notes: list[str]) -> "GeoDataFrame":
    import geopandas

    if not path.exists():
        raise GridError(f"{path}: there is no such polygon file.")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            location = _location(path)
            layers = geopandas.list_layers(location).dropna(subset="geometry_type")["name"].tolist()
            if len(layers) == 1:
                table = geopandas.read_file(location, layer=layers[0], on_invalid="fix")
    except (OSError, RuntimeError, ValueError, zipfile.BadZipFile) as error:
        raise GridError(f"{path}: cannot be read as polygons ({error})") from error
    if not layers:
        raise GridError(f"{path} holds no polygons.")
    if len(layers) > 1:
        raise GridError(
            f"{path} has several layers ({', '.join(layers)}). Save the frame in a file of its own."
        )
    notes.extend(f"{path}: {w.message}" for w in caught or () if w.category is RuntimeWarning)
    return table


def _location(path: Path) -> str:
    """GDAL looks only at the top of a zip, whereas zipping a folder puts a shapefile below it."""
    if path.suffix.lower() != ".zip":
        return str(path)
    with zipfile.ZipFile(path) as archive:
        members = [Path(name) for name in archive.namelist() if name.lower().endswith(".shp")]
    folders = {member.parent for member in members if not member.name.startswith(".")}
    if len(folders) > 1:
        raise ValueError("it has several layers; save the frame in a file of its own")
    return f"/vsizip/{path / folders.pop()}" if folders else str(path)


def outline_of(table: "GeoDataFrame", label: str, notes: list[str]) -> Any:
    """The union of the table's polygons, each made valid."""
    import shapely

    try:
        parts = shapely.get_parts(shapely.get_parts(table.geometry.to_numpy()))
    except AttributeError as error:
        raise GridError(f"{label} holds no polygons.") from error
    polygons = parts[shapely.get_dimensions(parts) == 2]
    if len(polygons) < len(parts):
        notes.append(f"{label}: points and lines are ignored.")
    if not shapely.is_valid(polygons).all():
        notes.append(f"{label}: invalid polygons were repaired.")
        polygons = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
    outline = shapely.union_all(polygons)
    if outline.is_empty:
        raise GridError(f"{label} holds no polygons. A frame must be an area, not points or lines.")
    shapely.prepare(outline)
    return outline


def _coordinate_system(crs: Any, outline: Any, label: str, notes: list[str]) -> Any:
    import pyproj

    west, south, east, north = outline.bounds
    like_degrees = west >= -360 and east <= 360 and south >= -90 and north <= 90
    if crs is not None and (crs.is_projected or (crs.is_geographic and like_degrees)):
        return crs
    if not like_degrees:
        raise GridError(
            f"{label} names no projection, and its coordinates are not degrees (x {west:g} to "
            f"{east:g}, y {south:g} to {north:g}). Save it with its coordinate system "
            "(for a shapefile, the .prj file)."
        )
    notes.append(f"{label} has no coordinate system and is taken as longitude and latitude.")
    return pyproj.CRS(DEGREES)


def _project(longitude: Floats, latitude: Floats, crs: Any, outline: Any) -> tuple[Floats, Floats]:
    """The centres move rather than the polygons, whose edges are straight only in their own CRS."""
    import pyproj

    x, y = pyproj.Transformer.from_crs(DEGREES, crs, always_xy=True).transform(longitude, latitude)
    if crs.is_geographic:
        west, _, east, _ = outline.bounds
        x = x + 360 * np.round(((west + east) / 2 - x) / 360)
    return x, y
