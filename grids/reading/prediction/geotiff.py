"""GeoTIFFs on one grid, whose bands are variables or years."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.placed_cells import MOST_CELLS, PlacedCells, projected_cells, upright_cells
from grids.geometry.projection import Projection, choose_projection, parse_crs
from grids.paths import Fingerprint, fingerprint, has_changed
from grids.reading.prediction.bands import Band, group_bands
from grids.reading.prediction.choosing import PredictionGrid
from grids.reading.prediction.names import TIMELESS, Maps, Reader, find_quantity
from grids.reading.samples import Constant
from grids.storage import Floats, Mask
from grids.storage.changes import changed_error
from grids.storage.signatures import TIFF_SIGNATURES
from grids.variables.names import TRACERS

_UNDECLARED = (-9999, -99999, -32767, -32768)
_LARGEST = 1e35
_VALUES_AT_ONCE = 4_000_000
# In cells.
_MISALIGNMENT = 0.01


@dataclass(frozen=True)
class _BandReader:
    path: Path
    number: int
    together: range
    files: tuple[tuple[Path, Fingerprint], ...]

    def __call__(self) -> Floats:
        for path, known in self.files:
            if has_changed(path, known):
                raise changed_error(path)
        bands, scales, offsets = _read_bands(self.path, self.together, self.files)
        stored = bands[self.together.index(self.number)]
        scale, offset = scales[self.number - 1], offsets[self.number - 1]
        missing = _is_empty(stored) | np.isin(stored.data, _UNDECLARED)
        return np.asarray(np.where(missing, np.nan, stored.data.astype(float)) * scale + offset)


@lru_cache(maxsize=4)
def _read_bands(path: Path, numbers: range, version: object) -> tuple[Any, Any, Any]:
    """Where bands are interleaved, reading one costs as much as reading several."""
    with _opened(path) as raster:
        return raster.read(list(numbers), masked=True), raster.scales, raster.offsets


@dataclass(frozen=True)
class _Frame:
    """Where a raster lies. `transform` (2, 3) takes (column, row, 1) to x and y."""

    projection: Projection
    transform: Floats
    shape: tuple[int, int]

    def corners(self) -> Floats:
        rows, columns = self.shape
        return self.transform @ [[0, columns, 0, columns], [0, 0, rows, rows], [1, 1, 1, 1]]

    def matches(self, other: "_Frame") -> bool:
        side = np.sqrt(abs(np.linalg.det(self.transform[:, :2])))
        return (
            self.shape == other.shape
            and bool(np.abs(self.corners() - other.corners()).max() < _MISALIGNMENT * side)
            and self.projection.agrees_with(other.projection, *self.corners())
        )

    def __str__(self) -> str:
        (width, _, x), (_, _, y) = self.transform
        size = f"{self.shape[0]} x {self.shape[1]} cells of {abs(width):.7g}"
        return f"{size}, from ({x:.9g}, {y:.9g}) in {self.projection.name}"


def read_geotiffs(paths: Sequence[Path], crs: str | None, notes: list[str]) -> PredictionGrid:
    """Describe the rasters, and find which cells have data. No values are kept."""
    frames: list[_Frame] = []
    bands: list[Band] = []
    files: dict[Path, Fingerprint] = {}
    covered: dict[tuple[Path, int], Any] = {}
    constant: dict[Reader, Constant] = {}
    for path in paths:
        with _opened(path) as raster:
            own = {Path(name): fingerprint(Path(name)) for name in (path, *raster.files[1:])}
            frames.append(_frame(raster, crs, notes))
            if len(frames) > 1 and not frames[0].matches(frames[-1]):
                raise GridError(
                    f"it has {frames[-1]}, but {paths[0].name} has {frames[0]}. Put the rasters on "
                    "one grid, or give this one under [grid.layers]."
                )
            found = list(_bands(raster, path, own))
            masks, flat = _coverage(raster, path, [band.number for band in found], notes)
        covered |= {(path, band.number): mask for band, mask in zip(found, masks, strict=True)}
        constant |= {band.reader: flat[band.number] for band in found if band.number in flat}
        bands, files = bands + found, files | own
    groups = group_bands(bands, notes)
    _drop_empty_steps(groups, covered, notes)
    _drop_editions(groups, notes)
    by_name = {
        maps.name: _unpacked([covered[band.path, band.number] for band in own_bands], frames[0])
        for maps, own_bands in groups.items()
    }
    by_step = {
        maps.name: {step: constant[each] for step, each in maps.readers.items() if each in constant}
        for maps in groups
    }
    cells = _cells(frames[0])
    return PredictionGrid(cells, list(groups), by_name, files, str(paths[0]), constant=by_step)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import rasterio

    try:
        # GDAL opens these companions in any format, and some formats name other files.
        for each in (path, *(path.with_name(path.name + end) for end in (".msk", ".ovr"))):
            if each == path or each.exists():
                with each.open("rb") as file:
                    if file.read(4) not in TIFF_SIGNATURES:
                        raise GridError(f"{each.name} is not a TIFF. Save the raster as GeoTIFF.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path, driver="GTiff")
        with raster:
            yield raster
    except GridError as error:
        raise GridError(f"{path}: {error}") from error
    except (rasterio.errors.RasterioError, OSError) as error:
        raise GridError(
            f"{path}: cannot be read as a GeoTIFF ({error.__cause__ or error}). "
            "It may be damaged or unfinished."
        ) from error


def _frame(raster: Any, crs: str | None, notes: list[str]) -> _Frame:
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise GridError("it does not say where its cells lie. Save it as a GeoTIFF from a GIS.")
    if raster.width * raster.height > MOST_CELLS:
        raise GridError(
            f"it has {raster.height:,} x {raster.width:,} cells, and the limit is {MOST_CELLS:,}. "
            "Crop it to the study's sea, or make its cells larger."
        )
    transform = np.array(raster.transform[:6]).reshape(2, 3)
    columns, rows = np.meshgrid(*(np.linspace(0.5, n - 0.5, 5) for n in raster.shape[::-1]))
    x, y = transform @ [columns.ravel(), rows.ravel(), np.ones(rows.size)]
    is_stated = raster.crs and (raster.crs.is_projected or raster.crs.is_geographic)
    own = parse_crs(raster.crs.to_wkt(version="WKT2_2019")) if is_stated else None
    projection = choose_projection(own, crs, x, y)
    if own is None or projection.is_plain:
        # A global raster may have its first and last rows centred on the poles, give or take.
        projection.place(x, y * (1 - 1e-6), notes)
    if projection.is_plain and abs(transform[0, 0]) * (raster.width - 0.5) > 360:
        raise GridError(
            "it goes more than once round the globe, so cells would count twice. Crop it."
        )
    return _Frame(projection, transform, raster.shape)


def _bands(raster: Any, path: Path, files: dict[Path, Fingerprint]) -> Iterator[Band]:
    kinds = [each.name for each in raster.colorinterp]
    is_unnamed = not any(raster.descriptions)
    if kinds[:3] == ["red", "green", "blue"] and is_unnamed:
        raise GridError("it is a picture in red, green and blue. Export the values themselves.")
    if any("complex" in each for each in raster.dtypes):
        raise GridError("its values are complex numbers. Give real ones.")
    is_interleaved = raster.profile.get("interleave") == "pixel"
    most = max(1, is_interleaved * _VALUES_AT_ONCE // (raster.width * raster.height))
    for number, description in enumerate(raster.descriptions, 1):
        if kinds[number - 1] == "alpha" and not description:
            continue
        tags = {key.lower(): text for key, text in (raster.tags() | raster.tags(number)).items()}
        units = raster.units[number - 1] or tags.get("units") or tags.get("unit", "")
        first = number - (number - 1) % most
        together = range(first, min(first + most, raster.count + 1))
        reader = _BandReader(path, number, together, tuple(files.items()))
        positive = tags.get("positive", "").lower()
        yield Band(path, number, description or "", units.strip(), positive, reader)


def _coverage(
    raster: Any, path: Path, numbers: list[int], notes: list[str]
) -> tuple[Any, dict[int, Constant]]:
    """For each band, its cells with data as packed bits; and the bands that have one value.

    Bands may be stored interleaved.
    """
    low, high, counts = (
        np.full(len(numbers), np.inf),
        np.full(len(numbers), -np.inf),
        np.zeros(len(numbers), int),
    )
    rows, parts = max(1, _VALUES_AT_ONCE // (raster.width * len(numbers))), []
    for top in range(0, raster.height, rows):
        window = ((top, min(top + rows, raster.height)), (0, raster.width))
        stored = raster.read(numbers, window=window, masked=True)
        empty = _is_empty(stored)
        if (coded := np.isin(stored.data, _UNDECLARED) & ~empty).any():
            code = stored.data[coded][0]
            notes.append(f"{path.name}: {code:g} is taken as nodata, though it is not declared so.")
        present = ~(empty | coded)
        parts.append(np.packbits(present, axis=-1))
        counts += present.sum(axis=(1, 2))
        for row in np.flatnonzero(present.any(axis=(1, 2)) & (low >= high)):
            values = stored.data[row][present[row]]
            low[row], high[row] = min(low[row], values.min()), max(high[row], values.max())
    constant = {
        number: Constant(
            least * raster.scales[number - 1] + raster.offsets[number - 1], count, path
        )
        for number, least, most, count in zip(numbers, low, high, counts, strict=True)
        if least == most
    }
    return np.concatenate(parts, axis=1), constant


def _is_empty(stored: Any) -> Mask:
    return np.asarray(np.ma.getmaskarray(stored) | ~(np.abs(stored.data.astype(float)) < _LARGEST))


def _unpacked(masks: list[Any], frame: _Frame) -> Mask:
    return np.unpackbits(np.bitwise_or.reduce(masks), axis=-1, count=frame.shape[1]).astype(bool)


def _drop_empty_steps(
    groups: dict[Maps, list[Band]], covered: dict[tuple[Path, int], Any], notes: list[str]
) -> None:
    """A band that only holds the place of a missing year is no year without habitat."""
    for maps, bands in groups.items():
        empty = [band for band in bands if not covered[band.path, band.number].any()]
        if len(empty) < len(bands):
            dropped = [band.reader for band in empty]
            maps.readers = {step: r for step, r in maps.readers.items() if r not in dropped}
            notes += [
                f"{b.path.name}: band {b.number} has no data, and is left out." for b in empty
            ]


def _drop_editions(groups: dict[Maps, list[Band]], notes: list[str]) -> None:
    """The year of a lone file such as gebco_2023.tif is its edition, and not a time step."""
    has_series = any(len(maps.readers) > 1 for maps in groups)
    for maps, (band, *others) in groups.items():
        year = next(iter(maps.readers)).year
        if others or not year or any(find_quantity(name, [maps], []) for name in TRACERS):
            continue
        if find_quantity("depth", [maps], []) or (has_series and str(year) not in band.description):
            maps.readers = {TIMELESS: band.reader}
            notes.append(f'{maps.path.name}: "{maps.name}" is used for all times, not just {year}.')


def _cells(frame: _Frame) -> PlacedCells:
    (width, lean, west), (tilt, height, north) = frame.transform
    row, column = (np.arange(size) + 0.5 for size in frame.shape)
    if lean == tilt == 0:
        x, y = west + width * column, north + height * row
        return upright_cells(frame.projection, x, y, width, height)
    space = ("row", "column")
    east = xr.Variable(space, west + np.add.outer(lean * row, width * column))
    up = xr.Variable(space, north + np.add.outer(height * row, tilt * column))
    return projected_cells(frame.projection, east, up, abs(width * height - lean * tilt), space)
