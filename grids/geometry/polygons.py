"""Polygons in any coordinate system, and positions seen in that system."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray

from grids.errors import GridError
from grids.geometry.antimeridian import side_by_side, unwrapped_polygons
from grids.geometry.longitudes import TURN, bounds_of, plus_turns, wrapped
from grids.geometry.polygon_files import read_polygons
from grids.paths import PathLike, local_path
from grids.storage import Floats, Mask

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

DEGREES = "EPSG:4326"
_POINTS_ACROSS = 200
# A polygon numbered from 0 to 360 may run on across Greenwich.
_PAST_360 = 90


@dataclass(frozen=True, eq=False)
class Overlay:
    """A `table` of polygons in the system `crs`, and their union.

    Where x repeats round the globe, in degrees or on a map like Mercator's, `degree` is the x of
    one degree of longitude, and is the unit of outlines and of projected places.
    """

    label: str
    table: "GeoDataFrame"
    outline: Any
    crs: Any
    degree: float | None

    def project(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        """Places move rather than the polygons, whose edges are straight only in their own CRS."""
        x, y = _transformer(DEGREES, self.crs).transform(wrapped(longitude), latitude)
        if self.degree is None:
            return x, y
        west, _, east, _ = self.outline.bounds
        return wrapped(x / self.degree, (west + east) / 2), y / self.degree

    def covers(self, x: Floats, y: Floats, rows: list[bool] | None = None, name: str = "") -> Mask:
        """Which projected places are in or on the polygons, or those `rows` with that `name`."""
        outline = self.outline
        if rows is not None:
            label = f'{self.label}, "{name}"'
            outline = _union(_single_polygons(self.table[rows], label, []), self.degree, label, [])
        if self.degree is None:
            return np.asarray(shapely.intersects_xy(outline, x, y))
        west, _, east, _ = outline.bounds
        inside = np.zeros(x.shape, bool)
        for turns in (-1, 0, 1):
            there = plus_turns(x, turns)
            near = (there >= west) & (there <= east)
            inside[near] |= shapely.intersects_xy(outline, there[near], y[near])
        return inside

    def in_degrees(self) -> Any:
        """The outline in longitude and latitude, with points enough to keep its shape."""

        def convert(points: Floats) -> Floats:
            east, north = back.transform(*points.T)
            if self.degree:
                # A projection numbers longitudes from -180 again, where the outline runs on.
                east = wrapped(east, points[:, 0] / self.degree + back.transform(0.0, 0.0)[0])
            return np.column_stack([east, north])

        back = _transformer(self.crs, DEGREES)
        outline = shapely.transform(self.outline, lambda points: points * (self.degree or 1))
        size = np.ptp(np.reshape(outline.bounds, (2, 2)), axis=0).max()
        return shapely.transform(outline.segmentize(size / _POINTS_ACROSS), convert)

    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north in degrees. East is never the less, so it may pass 180."""
        outline = self.in_degrees()
        if self.degree is None:
            return bounds_of(*shapely.get_coordinates(outline).T)
        west, south, east, north = outline.bounds
        return west, south, east, north

    def area_km2(self) -> float:
        """The area of the union, on the ellipsoid."""
        west, _, east, _ = self.bounds()
        equal_area = _transformer(DEGREES, "+proj=cea +datum=WGS84 +units=km +over")

        def convert(points: Floats) -> Floats:
            longitude = points[:, 0] - (west + east) / 2
            longitude = longitude if self.degree else wrapped(longitude)
            return np.column_stack(equal_area.transform(longitude, points[:, 1]))

        return float(shapely.transform(self.in_degrees(), convert).area)


def overlay(polygons: "PathLike | GeoDataFrame", notes: list[str]) -> Overlay:
    """Read `polygons`, ready to be laid over places."""
    import geopandas

    if isinstance(polygons, geopandas.GeoDataFrame | geopandas.GeoSeries):
        label, table = "The frame", polygons
    else:
        label, table = str(polygons), read_polygons(local_path(polygons), notes)
    parts = _single_polygons(table, label, notes)
    crs = coordinate_system(table.crs, parts, label, notes)
    degree = x_per_degree(crs)
    return Overlay(label, table, _union(parts, degree, label, notes), crs, degree)


def centres(bottom: xr.Dataset) -> tuple[Floats, Floats]:
    """The longitude and latitude of every cell, shaped like `water`."""
    sizes = dict(bottom["water"].sizes)
    longitude, latitude = (
        bottom[name].variable.set_dims(sizes) for name in ("longitude", "latitude")
    )
    return longitude.values, latitude.values


def _single_polygons(table: "GeoDataFrame", label: str, notes: list[str]) -> NDArray[Any]:
    """The table's single polygons."""
    try:
        parts = shapely.get_parts(shapely.get_parts(table.geometry.to_numpy()))
    except AttributeError as error:
        raise GridError(f"{label} holds no polygons.") from error
    if unread := int(shapely.is_missing(table.geometry.to_numpy()).sum()):
        notes.append(f"{label}: features without a readable outline are ignored ({unread}).")
    polygons = parts[shapely.get_dimensions(parts) == 2]
    if len(polygons) < len(parts):
        notes.append(f"{label}: points and lines are ignored.")
    return _non_empty(polygons, label)


def _non_empty(polygons: NDArray[Any], label: str) -> NDArray[Any]:
    if (empty := shapely.is_empty(polygons)).all():
        raise GridError(f"{label} holds no polygons. A frame must be an area, not points or lines.")
    return np.asarray(polygons[~empty])


def _union(polygons: NDArray[Any], degree: float | None, label: str, notes: list[str]) -> Any:
    """One outline, of polygons made valid and, where x repeats round the globe, whole."""
    if degree is not None:
        in_degrees = shapely.transform(polygons, lambda points: points / degree)
        polygons = side_by_side(unwrapped_polygons(in_degrees, label, notes))
    if not shapely.is_valid(polygons).all():
        notes.append(f"{label}: invalid polygons were repaired.")
        polygons = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
    outline = shapely.union_all(_non_empty(polygons, label))
    shapely.prepare(outline)
    return outline


def coordinate_system(crs: Any, polygons: NDArray[Any], label: str, notes: list[str]) -> Any:
    import pyproj

    west, south, east, north = shapely.total_bounds(polygons)
    like_degrees = west >= -TURN and east <= TURN + _PAST_360 and south >= -90 and north <= 90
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


def x_per_degree(crs: Any) -> float | None:
    """None unless x is proportional to longitude, whatever the latitude."""
    if crs.is_geographic:
        return 1.0
    longitude, latitude = np.meshgrid([-135.0, -45, 45, 135], [10.0, 50])
    x, _ = _transformer(crs.geodetic_crs, crs).transform(longitude, latitude)
    if not np.isfinite(x).all():
        return None
    quarters = np.diff(np.sort(x))
    is_even = np.allclose(quarters, quarters[0, 0]) and np.allclose(x[0], x[1])
    return float(quarters[0, 0] / 90) if is_even else None


def _transformer(source: Any, target: Any) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)
