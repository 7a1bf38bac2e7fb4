"""Polygons as masks on the grid."""

import warnings
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.netcdf import Floats
from grids.notes import report
from grids.paths import PathLike, local_path

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_DEGREES = "EPSG:4326"
_NOTABLE_SHARE_OUTSIDE = 0.1


def frame_mask(bottom: xr.Dataset, polygons: "PathLike | GeoDataFrame") -> xr.DataArray:
    """True for the water cells of `bottom` whose centre is in, or on the edge of, a polygon.

    `polygons` is a GeoDataFrame, or a file that geopandas reads, in any coordinate system.
    Guesses and remarks are logged and kept in the attribute `notes`.
    """
    import geopandas
    import shapely

    notes: list[str] = []
    if isinstance(polygons, geopandas.GeoDataFrame | geopandas.GeoSeries):
        label, table = "The frame", polygons
    else:
        label, table = str(polygons), _read(local_path(polygons), notes)
    outline = _outline(table, label, notes)
    crs = _coordinate_system(table.crs, outline, label, notes)
    water = bottom["water"]
    longitude, latitude = (
        bottom[name].broadcast_like(water).transpose(*water.dims).values
        for name in ("longitude", "latitude")
    )
    x, y = _project(longitude, latitude, crs, outline)
    inside = shapely.intersects_xy(outline, x, y) & water.values
    if not inside.any():
        frame = geopandas.GeoSeries([outline], crs=crs).to_crs(_DEGREES).total_bounds
        east, north = longitude[water.values], latitude[water.values]
        raise GridError(
            f"{label} holds no water cell of the grid. It covers {_extent(*frame)}, and the grid's "
            f"water {_extent(east.min(), north.min(), east.max(), north.max())}."
        )
    if (share := _share_outside(outline, x, y)) > _NOTABLE_SHARE_OUTSIDE:
        notes.append(f"{label}: about {share:.0%} of it lies beyond the grid and is not counted.")
    attributes = {"long_name": "water cell in the frame", "notes": report(notes)}
    return xr.DataArray(inside, water.coords, water.dims, name="frame", attrs=attributes)


def _read(path: Path, notes: list[str]) -> "GeoDataFrame":
    import geopandas

    if not path.exists():
        raise GridError(f"{path}: there is no such polygon file.")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            location = _location(path)
            layers = geopandas.list_layers(location).dropna(subset="geometry_type")["name"].tolist()
            if len(layers) == 1:
                table = geopandas.read_file(location, layer=layers[0], columns=[], on_invalid="fix")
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


def _outline(table: "GeoDataFrame", label: str, notes: list[str]) -> Any:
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
    return pyproj.CRS(_DEGREES)


def _project(longitude: Floats, latitude: Floats, crs: Any, outline: Any) -> tuple[Floats, Floats]:
    """The centres move rather than the polygons, whose edges are straight only in their own CRS."""
    import pyproj

    x, y = pyproj.Transformer.from_crs(_DEGREES, crs, always_xy=True).transform(longitude, latitude)
    if crs.is_geographic:
        west, _, east, _ = outline.bounds
        x = x + 360 * np.round(((west + east) / 2 - x) / 360)
    return x, y


def _share_outside(outline: Any, x: Floats, y: Floats) -> float:
    """The part of the outline's area that is more than about a cell from the grid's hull."""
    import shapely

    centres = np.column_stack([x.ravel(), y.ravel()])
    centres = centres[np.isfinite(centres).all(axis=1)]
    hull = shapely.convex_hull(shapely.multipoints(centres))
    covered = hull.buffer(np.sqrt(hull.area / len(centres)))
    return float(outline.difference(covered).area / outline.area)


def _extent(west: float, south: float, east: float, north: float) -> str:
    return f"longitude {west:.2f} to {east:.2f}, latitude {south:.2f} to {north:.2f}"
