"""A band of a GeoTIFF as a layer."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from grids.geometry.longitudes import wrapped
from grids.geometry.projection import parse_crs
from grids.layers.base import Layer, Request, read_by_windows
from grids.storage import Floats

# GDAL would open the files beside it in any format, and some formats point to other files or hosts.
_THIS_FILE_ONLY = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_CACHE_BYTES = 128_000_000
_SIDECAR_VALUES = re.compile(rb"<(NoDataValue|Scale|Offset)\b[^>]*>([^<]*)<")
_EMBED = "Save it as one GeoTIFF that holds this itself, as gdal_translate does."


@contextmanager
def open_band(request: Request, notes: list[str]) -> Iterator[Layer]:
    """The band that is asked for, or evident."""
    import rasterio

    try:
        with rasterio.Env(**_THIS_FILE_ONLY, GDAL_CACHEMAX=_CACHE_BYTES):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                raster = rasterio.open(request.path.absolute(), driver="GTiff")
            with raster:
                yield _Band(raster, request, notes)
    except rasterio.errors.RasterioError as error:
        cause = error.__cause__ or error
        raise request.error(f"cannot be read as a GeoTIFF ({cause}). Copy it again.") from error


class _Band(Layer):
    def __init__(self, raster: Any, request: Request, notes: list[str]) -> None:
        if raster.transform.is_identity and not raster.crs:
            raise request.error(f"it does not say where its pixels lie. {_EMBED}")
        self._raster, self._band = raster, _band_number(raster, request)
        index = self._band - 1
        self._scale, self._offset = raster.scales[index], raster.offsets[index]
        self._projection = parse_crs(_system(raster, request, notes))
        _check_sidecars(request, raster)
        described = raster.descriptions[index]
        self.source = f"band {self._band}" + (f' ("{described}")' if described else "")
        self.units = raster.units[index] or raster.tags(self._band).get("units", "")
        is_packed = (self._scale, self._offset) != (1, 0)
        self.has_integers = "int" in raster.dtypes[index] and not is_packed
        if raster.colorinterp[index].name == "palette":
            self.sign_of_classes = "it has a table of colours"

    def pixels(self, longitude: Floats, latitude: Floats) -> Floats:
        raster = self._raster
        x, y = self._projection.coordinates(longitude, latitude)
        if self._projection.is_plain:
            x = wrapped(x, (raster.bounds.left + raster.bounds.right) / 2)
        a, b, c, d, e, f = (~raster.transform)[:6]
        # Rounded, so that a tow on the line between two pixels always falls to the same side.
        return np.round([d * x + e * y + f, a * x + b * y + c], 7)

    def at(self, longitude: Floats, latitude: Floats) -> Floats:
        return read_by_windows(self.pixels(longitude, latitude), self._raster.shape, self._read)

    def outline(self) -> tuple[Floats, Floats]:
        row, column = np.meshgrid(*(np.linspace(0, size, 9) for size in self._raster.shape))
        a, b, c, d, e, f = self._raster.transform[:6]
        return self._projection.degrees(a * column + b * row + c, d * column + e * row + f)

    def _read(self, rows: slice, columns: slice) -> Floats:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        stored = self._raster.read(self._band, window=window, masked=True)
        return np.asarray(stored.astype(float).filled(np.nan) * self._scale + self._offset)


def _band_number(raster: Any, request: Request) -> int:
    kinds = [each.name for each in raster.colorinterp]
    if isinstance(request.field, int) and 1 <= request.field <= raster.count:
        return request.field
    if request.field is None and kinds[:3] == ["red", "green", "blue"]:
        raise request.error(
            "it is a picture in red, green and blue. Give the raster of values that was drawn."
        )
    described = raster.descriptions
    numbers = {
        name if name and described.count(name) == 1 else str(number): number
        for number, name in enumerate(described, 1)
    }
    likely = [name for name, number in numbers.items() if kinds[number - 1] != "alpha"]
    return numbers[request.choose("band", numbers, likely)]


def _system(raster: Any, request: Request, notes: list[str]) -> str:
    if raster.crs:
        return str(raster.crs.to_wkt(version="WKT2_2019"))
    west, south, east, north = raster.bounds
    if max(abs(west), abs(east)) > 361 or max(abs(south), abs(north)) > 91:
        raise request.error(
            f"it names no coordinate system, and its coordinates are not degrees. {_EMBED}"
        )
    notes.append("it has no coordinate system and is taken as longitude and latitude.")
    return "EPSG:4326"


def _check_sidecars(request: Request, raster: Any) -> None:
    """A GIS may keep beside the file what decides its values, and that is not read."""
    path = request.path
    if path.with_name(f"{path.name}.msk").exists():
        raise request.error(f"its mask is in {path.name}.msk, which is not read. {_EMBED}")
    sidecar = path.with_name(f"{path.name}.aux.xml")
    if not sidecar.is_file():
        return
    own = {b"NoDataValue": raster.nodatavals, b"Scale": raster.scales, b"Offset": raster.offsets}
    for key, text in _SIDECAR_VALUES.findall(sidecar.read_bytes()):
        values = np.array(own[key], float)
        try:
            is_same = np.isclose(values, float(text), atol=0, equal_nan=True).any()
        except ValueError:
            is_same = False
        if not is_same:
            raise request.error(
                f"its {key.decode()} is in {sidecar.name}, which is not read. {_EMBED}"
            )
