"""Results for a GIS: cloud-optimised GeoTIFFs, and habitat as GeoPackage polygons."""

import calendar
import shutil
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from grids import Raster, raster_of
from grids.geometry.polygon_files import plain_folder
from habitat.arrays import Array
from habitat.storage.files import safe_name
from habitat.suitability.results import Results
from habitat.suitability.scenarios.definitions import BASELINE

_CRS = "EPSG:4326"
_CATCH = "expected catch at the reference effort"
_LAYERS = ("good", "gained", "lost")
_COLUMNS = {"species": str, "scenario": str, "month": "Int32", "area_km2": float}
_COG_OPTIONS = {"compress": "deflate", "level": 1, "blocksize": 256, "resampling": "nearest"}


class _Stack(NamedTuple):
    """The maps of one file: a band for each combination of the dimensions before space."""

    maps: xr.DataArray
    quantity: str
    units: str
    tags: Mapping[str, str] = {}


def write_gis(results: Results, path_for: Callable[[str], Path], title: str | None) -> None:
    """Write maps/*.tif and maps/habitat.gpkg, each at the place that `path_for` gives its name."""
    grid, raster = results.grid, raster_of(results.grid, results.frame)
    tags = {"TIFFTAG_DOCUMENTNAME": title or "Habitat suitability", "notes": raster.notes}
    features: dict[str, list[dict[str, Any]]] = {layer: [] for layer in _LAYERS}

    def write(name: str, stack: _Stack, **more: str) -> None:
        if stack.maps.size:
            path = path_for(f"maps/{name}.tif")
            _write_stack(stack, grid["water"], raster, path, tags | more)

    for species in map(str, results.suitability["species"].values):
        maps = results.maps(species).transpose(..., *grid["water"].dims)
        for kind, stack in _species_stacks(maps):
            write(f"{safe_name(species)}.{kind}", stack, species=species)
        for layer, labels, cells in _habitats(maps["good"]):
            area = float(grid["area"].values[cells].sum(dtype=float))
            feature = {"species": species, **labels, "area_km2": area}
            features[layer].append(feature | {"geometry": _outline(cells, raster)})
    if results.hypoxic_days is not None:
        days = _by_year(results.hypoxic_days, is_climatology=0 in maps["year"].values)
        write("hypoxic_days", _Stack(days, "hypoxic days in the season", "days"))
    _write_layers(features, path_for("maps/habitat.gpkg"))


def write_maps(
    fields: xr.DataArray, grid: xr.Dataset, quantity: str, units: str, path: Path
) -> None:
    """Any fields on the grid as one GeoTIFF."""
    raster = raster_of(grid, fields.notnull())
    stack = _Stack(fields, quantity, units)
    _write_stack(stack, grid["water"], raster, path, {"notes": raster.notes})


def _species_stacks(maps: xr.Dataset) -> Iterator[tuple[str, _Stack]]:
    mean = maps["mean"]
    gain = mean.drop_sel(scenario=BASELINE) - mean.sel(scenario=BASELINE, drop=True)
    yield "mean", _Stack(mean, "mean suitability", _CATCH)
    has_months = maps["month"].values.any()
    if has_months or maps["year"].values.any():
        quantity = "mean suitability" if has_months else "suitability"
        yield "annual", _Stack(maps["annual"], quantity, _CATCH)
    if has_months:
        yield "monthly", _Stack(maps["monthly"], "mean suitability over years", _CATCH)
    yield "gain", _Stack(gain, "mean suitability less the baseline's", _CATCH)
    if has_months:
        yield "instability", _Stack(maps["instability"], "instability of the baseline", "1")
    yield "novel_share", _Stack(maps["novel_share"], "share from novel conditions", "1")
    if "limiting" in maps:
        names = enumerate(maps["limiting"].attrs["covariates"])
        codes = {f"code_{code}": str(name) for code, name in names}
        yield "limiting", _Stack(maps["limiting"], "code of the limiting covariate", "1", codes)


def _by_year(days: xr.DataArray, *, is_climatology: bool) -> xr.DataArray:
    """Totals for the years that have every month of the season: a part would pass for a whole."""
    days = days.compute(scheduler="sync")
    years, season = days["time"].dt.year, np.unique(days["time"].dt.month)
    labels, counts = np.unique(years, return_counts=True)
    totals = days.groupby(years).sum(skipna=False).sel(year=labels[counts == len(season)])
    totals = totals.transpose("scenario", "year", ...)
    return totals.assign_coords(year=totals["year"] * (not is_climatology))


def _write_stack(
    stack: _Stack, water: xr.DataArray, raster: Raster, path: Path, tags: Mapping[str, str]
) -> None:
    import rasterio

    maps = stack.maps.transpose(..., *water.dims)
    leading = list(map(str, maps.dims[: -water.ndim]))
    species = {"species": tags["species"]} if "species" in tags else {}
    labels = [[_label(name, value) for value in maps[name].values] for name in leading]
    bands = [", ".join(each) for each in product(*labels)]
    height, width = raster.cells.shape
    # Made in memory, so that a full disk is an OSError and not a message from GDAL.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="COG",
            width=width,
            height=height,
            count=len(bands),
            dtype="float32",
            crs=_CRS,
            transform=_transform(raster),
            nodata=np.nan,
            **_COG_OPTIONS,
        ) as file:
            for number, values in enumerate(maps.values.reshape(len(bands), -1), start=1):
                file.write(raster.resample(values), number)
            file.descriptions = [f"{band}: {stack.quantity}" for band in bands]
            for number, band in enumerate(product(*labels), start=1):
                file.update_tags(number, **species, **dict(zip(leading, band, strict=True)))
            file.units = [stack.units] * len(bands)
            file.update_tags(**tags, **stack.tags)
        path.write_bytes(memory.getbuffer())


def _label(dimension: str, value: Any) -> str:
    if dimension == "month":
        return calendar.month_name[int(value)]
    return "climatology" if dimension == "year" and value == 0 else str(value)


def _transform(raster: Raster) -> Any:
    from rasterio import Affine

    return Affine(raster.width, 0, raster.west, 0, -raster.height, raster.north)


def _habitats(good: xr.DataArray) -> Iterator[tuple[str, dict[str, Any], Array]]:
    """Each feature's layer, labels and cells. A cell without a value is neither gained nor lost."""
    for scenario, month in product(good["scenario"].values, good["month"].values):
        now, before = (good.sel(scenario=each, month=month).values for each in (scenario, BASELINE))
        labels = {"scenario": str(scenario), "month": int(month) or None}
        yield "good", labels, now == 1
        if scenario != BASELINE:
            yield "gained", labels, (now == 1) & (before == 0)
            yield "lost", labels, (now == 0) & (before == 1)


def _outline(cells: Array, raster: Raster) -> Any:
    """The pixels that show `cells`, as one multipolygon."""
    import shapely
    from rasterio.features import shapes

    inside = raster.resample(cells) == 1
    if not inside.any():
        return shapely.MultiPolygon()
    found = shapes(inside.view(np.uint8), inside, transform=_transform(raster))
    parts = [shape["coordinates"] for shape, _ in found]
    rings = [ring for part in parts for ring in part]
    offsets = [np.cumsum([0, *map(len, each)]) for each in (rings, parts, [parts])]
    points = np.array([point for ring in rings for point in ring])
    return shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, points, offsets)[0]


def _write_layers(features: Mapping[str, list[dict[str, Any]]], path: Path) -> None:
    import geopandas
    from pyogrio.errors import DataLayerError, DataSourceError

    with plain_folder() as folder:
        draft = folder / "habitat.gpkg"
        for layer, rows in features.items():
            if not rows:
                continue
            table = geopandas.GeoDataFrame(rows, crs=_CRS).astype(_COLUMNS)
            try:
                table.to_file(draft, driver="GPKG", layer=layer, geometry_type="MultiPolygon")
            except (DataLayerError, DataSourceError) as error:
                raise OSError(str(error)) from error
        if draft.exists():
            shutil.copyfile(draft, path)
