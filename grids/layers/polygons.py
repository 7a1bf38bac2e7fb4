"""An attribute of polygons as a layer."""

import mmap
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import shapely

from grids.geometry.antimeridian import side_by_side, unwrapped_polygons
from grids.geometry.longitudes import TURN, wrapped
from grids.geometry.polygon_files import read_polygons
from grids.geometry.polygons import coordinate_system, x_per_degree
from grids.geometry.projection import Projection
from grids.layers.base import Layer, Request
from grids.layers.classes import by_class, class_variable, classes_of
from grids.storage import Floats

_JSON = rb"(\xef\xbb\xbf)?\s*\{"
# GDAL goes by a file's content, so the name alone would let in formats that point elsewhere.
STARTS = {
    ".shp": rb"\0\0\x27\x0a",
    ".zip": rb"PK",
    ".gpkg": rb"SQLite format 3\0",
    ".fgb": rb"fgb",
    ".geojson": _JSON,
    ".json": _JSON,
    ".kml": rb"(?s)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<kml",
}
_POINTERS = re.compile(
    rb"OGRVRTDataSource|gdal_streamed_alg|<NetworkLink\b"
    rb'|"crs"\s*:\s*\{[^}]{0,400}"(?i:href|url)"'
)
_BOOKKEEPING = re.compile(
    r"(?i)f?id|gid|objectid(_?\d+)?|ogc_fid|shape_{1,2}(le|ar)\w*|tessellate|extrude|visibility"
)
_BATCH = 512
# Fewer places than this lie on a shared edge, and show no overlap.
_NOTABLE_OVERLAP = 0.02


@contextmanager
def open_attribute(request: Request, notes: list[str]) -> Iterator[Layer]:
    """The attribute that is asked for, or evident."""
    _check_format(request)
    layer = _Attribute(read_polygons(request.path, notes), request, notes)
    yield layer
    if layer.disputed > _NOTABLE_OVERLAP * layer.covered:
        notes.append("where polygons with different values overlap, the smallest one is used.")


class _Attribute(Layer):
    """Where x repeats round the globe, shapes and places are in degrees of it."""

    def __init__(self, table: Any, request: Request, notes: list[str]) -> None:
        names = [name for name in table if name != table.geometry.name]
        likely = [n for n in names if table[n].notna().any() and not _BOOKKEEPING.fullmatch(n)]
        name = request.choose("attribute", names, likely)
        self.source, label = f'"{name}"', request.path.name
        values = self._numbers(table[name], request)
        parts, rows = shapely.get_parts(table.geometry.to_numpy(), return_index=True)
        parts, owners = shapely.get_parts(parts, return_index=True)
        is_area = (shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)
        if not is_area.any():
            raise request.error("it holds no polygons. Make a raster of points or lines first.")
        if not is_area.all():
            notes.append("points and lines are ignored.")
        shapes, values = parts[is_area], values[rows[owners]][is_area]
        system = coordinate_system(table.crs, shapes, label, notes)
        self._projection, self._degree = Projection(system), x_per_degree(system)
        if degree := self._degree:
            shapes = shapely.transform(shapes, lambda points: points / degree)
            shapes = side_by_side(unwrapped_polygons(shapes, label, notes))
        if not (is_valid := shapely.is_valid(shapes)).all():
            notes.append("invalid polygons were repaired.")
            shapes[~is_valid] = shapely.make_valid(
                shapes[~is_valid], method="structure", keep_collapsed=False
            )
        self._bounds = shapely.total_bounds(shapes)
        order = np.argsort(-shapely.area(shapes), kind="stable")
        order = order[~np.isnan(values[order])]
        self._shapes, self._values = shapes[order], values[order]
        self._tree = shapely.STRtree(self._shapes)
        self.covered = self.disputed = 0

    def _numbers(self, column: "pd.Series[Any]", request: Request) -> Floats:
        """The attribute's numbers, or the codes of its text."""
        if column.dtype.kind in "iuf":
            self.has_integers = column.dtype.kind != "f"
            return column.to_numpy(float, na_value=np.nan)
        coded = class_variable(["row"], column.astype(object))
        labels, codes = classes_of(coded), coded.values.astype(float)
        numbers = pd.to_numeric(pd.Series(labels, dtype=object), errors="coerce").to_numpy(float)
        if request.classes is not False:
            self.labels, self.sign_of_classes = dict(enumerate(labels)), "it is text"
            return codes
        if np.isnan(numbers).any():
            raise request.error(
                f'{self.source} holds text, such as "{labels[np.isnan(numbers).argmax()]}", which '
                f"is not a number. Write factor({request.name}) in the formula, or set field."
            )
        return by_class(codes, list(numbers), np.nan)

    def at(self, longitude: Floats, latitude: Floats) -> Floats:
        x, y = self._projection.coordinates(longitude, latitude)
        if self._degree is None:
            return self._at(x, y)
        west, _, east, _ = self._bounds
        x, y = wrapped(x / self._degree, (west + east) / 2), y / self._degree
        values = self._at(x, y)
        for shift in (-TURN, TURN) if east - west > TURN else ():
            values = np.where(np.isnan(values), self._at(x + shift, y), values)
        return values

    def _at(self, x: Floats, y: Floats) -> Floats:
        """Places are taken in batches of near ones, each of which meets few polygons."""
        values, disputed = np.full(len(x), np.nan), np.zeros(len(x), bool)
        known = np.flatnonzero(np.isfinite(x + y))
        for batch in np.array_split(known, len(known) // _BATCH + 1) if known.size else ():
            east, north = x[batch], y[batch]
            box = shapely.box(east.min(), north.min(), east.max(), north.max())
            for index in np.sort(self._tree.query(box)):
                shapely.prepare(shape := self._shapes[index])
                inside, value = (
                    batch[shapely.intersects_xy(shape, east, north)],
                    self._values[index],
                )
                disputed[inside] |= np.abs(values[inside] - value) > 0
                values[inside] = value
        self.covered += int(np.count_nonzero(~np.isnan(values)))
        self.disputed += int(np.count_nonzero(disputed))
        return values

    def outline(self) -> tuple[Floats, Floats]:
        corners = np.reshape(self._bounds, (2, 2)) * (self._degree or 1)
        return self._projection.degrees(*np.meshgrid(*np.linspace(corners[0], corners[1], 9).T))


def _check_format(request: Request) -> None:
    path, suffix = request.path, request.path.suffix.lower()
    with path.open("rb") as file:
        start = file.read(4096)
        is_plain = bool(re.match(STARTS[suffix], start)) and not _POINTERS.search(start)
        if is_plain and suffix in (".geojson", ".json", ".kml"):
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                is_plain = not _POINTERS.search(content)
    if not is_plain or (suffix == ".zip" and not _holds_shapefile(request)):
        kind = "zipped shapefile" if suffix == ".zip" else f"{suffix} file"
        raise request.error(
            f"it is not a plain {kind}, or it refers to other files. "
            "Save the polygons as a GeoPackage."
        )


def _holds_shapefile(request: Request) -> bool:
    try:
        with zipfile.ZipFile(request.path) as archive:
            for name in archive.namelist():
                if re.search(r"(?i)(^|/)[^./][^/]*\.shp$", name):
                    with archive.open(name) as member:
                        return bool(re.match(STARTS[".shp"], member.read(4)))
    except (zipfile.BadZipFile, RuntimeError):
        return False
    return False
