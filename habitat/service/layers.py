"""A run's maps in the form that a page draws."""

from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

from habitat.arrays import Array
from habitat.saved import SavedRun
from habitat.saved.run import maps_of
from habitat.service.schemas import Grid, Image, Layer
from habitat.suitability.scenarios.definitions import BASELINE

_SAMPLED_MONTHS = 24
_QUANTILE = 0.99

# A run that is no longer served must not be kept alive by this, with all the months that it holds.
_LIMITS = WeakKeyDictionary[SavedRun, dict[tuple[str, str | None], tuple[float, float]]]()


def describe_grid(run: SavedRun) -> Grid:
    """The water cells, and their picture."""
    maps = maps_of(run)
    raster, (rows, columns) = maps.raster, maps.raster.cells.shape
    pixels = np.where(raster.cells < 0, -1, np.searchsorted(maps.cells, raster.cells)).ravel()
    starts = np.flatnonzero(np.diff(pixels, prepend=-2))
    image = Image(
        rows=rows,
        columns=columns,
        west=raster.west,
        east=raster.west + columns * raster.width,
        south=raster.north - rows * raster.height,
        north=raster.north,
        cells=pixels[starts].tolist(),
        repeats=np.diff(starts, append=len(pixels)).tolist(),
    )
    longitude, latitude, area = (
        maps.flat(name)[maps.cells].tolist() for name in ("longitude", "latitude", "area")
    )
    return Grid(longitude=longitude, latitude=latitude, area_km2=area, image=image)


def layer_of(run: SavedRun, species: str, time: str, scenario: str, difference: bool) -> Layer:
    """A scenario's map, or that less the baseline's."""
    values = _values(run, species, time, scenario, difference)
    known, key = _LIMITS.setdefault(run, {}), (species, scenario if difference else None)
    if key not in known:
        known[key] = _colour_limits(run, *key)
    low, high = known[key]
    return Layer(values=values.tolist(), low=low, high=high)


def on_water(run: SavedRun, field: xr.DataArray) -> Array:
    """A map's values on the water cells."""
    return np.ravel(field.values)[maps_of(run).cells]


def _values(run: SavedRun, species: str, time: str, scenario: str, difference: bool) -> Array:
    values = on_water(run, run.map(species, time, scenario))
    return values - on_water(run, run.map(species, time)) if difference else values


def _colour_limits(run: SavedRun, species: str, changed: str | None) -> tuple[float, float]:
    """The ends of the colour scale, from a fixed sample of months.

    They are the baseline's, or those of the `changed` scenario's differences from it.
    """
    months = np.random.default_rng(0).permutation(run.months)[:_SAMPLED_MONTHS].tolist()
    sample = np.concatenate(
        [_values(run, species, each, changed or BASELINE, bool(changed)) for each in months]
    )
    sample = sample[np.isfinite(sample) & (sample != 0)]
    limit = float(np.quantile(np.abs(sample), _QUANTILE)) if len(sample) else 1.0
    return -limit if changed or (sample < 0).any() else 0.0, limit
