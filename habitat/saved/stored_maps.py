"""The maps in a run's monthly.nc and daily file. No file is kept open between reads."""

from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

# The grids package reads under the same lock, so the library never serves two threads at once.
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK, NetCDF4DataStore

from grids import Raster, raster_of
from grids.geometry.lattice import kilometres
from grids.geometry.longitudes import wrapped
from grids.storage.netcdf_paths import open_netcdf
from habitat.arrays import Array
from habitat.saved.errors import AbsentError, UnavailableError, check_known
from habitat.saved.sized_cache import SizedCache
from habitat.saved.stored_files import StoredFile
from habitat.suitability.conditions.bottom import STATIC

_MAX_DISTANCE_IN_CELLS = 2
_CACHED_SERIES = _CACHED_PLACES = 256
_MOST_HELD_BYTES = 64_000_000


class StoredMaps:
    """One file of suitability. Its `times` are labelled by `time_label`, for maps of one `step`."""

    def __init__(self, file: StoredFile, step: str) -> None:
        self._file, self._path = file, file.path
        self.unit = {"climatology": "month", STATIC: "time"}.get(step, step)
        with self._reading(), _open_lazily(file.path) as dataset:
            unwanted = ["suitability", "hypoxic_days", *_only_for_gis(dataset)]
            self.grid = dataset.drop_vars(unwanted, errors="ignore").load()
            size = dataset["suitability"].nbytes
        stamps = self.grid["time"].dt
        dates = zip(stamps.year.values, stamps.month.values, stamps.day.values, strict=True)
        parts = {"day": 3, "year": 1, STATIC: 0}.get(step, 2)
        self.times = [time_label(*date[:parts]) for date in dates]
        self.scenarios = list(map(str, self.grid["scenario"].values))
        self.species = list(map(str, self.grid["species"].values))
        self.water = self.grid["water"].astype(bool)
        self.cells = np.flatnonzero(self.water)
        # A series takes a piece of every map, and a time slider asks for the same one again.
        self._known_series = lru_cache(_CACHED_SERIES)(self._series)
        self.nearest, self.flat = lru_cache(_CACHED_PLACES)(self._nearest), cache(self._flat)
        # Opening the file costs more than reading every time of a small grid, so those are held.
        self._held = SizedCache(_MOST_HELD_BYTES) if size <= _MOST_HELD_BYTES else None

    def check_names(self, species: Collection[str], scenarios: Collection[str]) -> None:
        """Refuse maps of other species or scenarios than the record's. Their order is free."""
        if set(self.species) != set(species) or set(self.scenarios) != set(scenarios):
            raise UnavailableError(
                f"{self._file.name} has other species or scenarios than run.json, so it belongs "
                "to another run. Run the study again."
            )

    def field(self, species: str, scenario: str, time: str) -> Array:
        """Suitability on every cell of the grid, flattened."""
        check_known(self.unit, time, self.times)
        return self._read(species, scenario, self.times.index(time)).ravel()

    def series(self, species: str, scenario: str, cell: int) -> Array:
        """Suitability at all the times, on one cell of the flattened grid."""
        self._file.check()
        return self._known_series(species, scenario, cell)

    def _series(self, species: str, scenario: str, cell: int) -> Array:
        return self._read(species, scenario, slice(None), *np.unravel_index(cell, self.water.shape))

    def as_map(self, values: Array, name: str, cells: Array | None = None) -> xr.DataArray:
        """A flattened field on the grid's dimensions. Given only some `cells`, the rest is NaN."""
        field = values
        if cells is not None:
            field = np.full(self.water.size, np.nan, np.float32)
            field[cells] = values
        shaped = field.reshape(self.water.shape)
        # Building a DataArray with its coordinates takes longer than predicting a month.
        result = self.water.copy(deep=False, data=shaped)
        result.name, result.attrs, result.encoding = name, {}, {}
        return result

    def _flat(self, name: str) -> Array:
        """A variable of the grid, for each of its cells. Longitudes run from -180 to 180."""
        values = np.ravel(self.grid[name].variable.set_dims(dict(self.water.sizes)).values)
        return wrapped(values) if name == "longitude" else values

    @cached_property
    def raster(self) -> Raster:
        return raster_of(self.grid, self.grid.get("frame"))

    def _nearest(self, longitude: float, latitude: float) -> int:
        """The water cell at a place, as a position in the flattened grid."""
        centres = np.column_stack([self.flat("longitude"), self.flat("latitude")])[self.cells]
        km = kilometres(centres, np.array([longitude, latitude]))
        if np.isfinite(km).any():
            cell = int(self.cells[np.nanargmin(km)])
            if np.nanmin(km) <= _MAX_DISTANCE_IN_CELLS * np.sqrt(self.flat("area")[cell]):
                return cell
        raise AbsentError(f"The grid has no water at {longitude:g} E, {latitude:g} N.")

    def _read(self, species: str, scenario: str, *place: Any) -> Array:
        check_known("species", species, self.species)
        check_known("scenario", scenario, self.scenarios)
        index = self.scenarios.index(scenario), self.species.index(species)
        if self._held is None:
            return self._from_file(*index, *place)
        self._file.check()
        every_time = self._held.get(index, lambda: self._from_file(*index), lambda v: v.nbytes)
        return np.array(every_time[place])

    def _from_file(self, *index: Any) -> Array:
        with self._reading():
            if self._path.is_dir():
                import zarr

                return np.asarray(zarr.open_array(self._path / "suitability", mode="r")[index])
            with open_netcdf(self._path) as file:
                file.set_auto_maskandscale(False)
                return np.asarray(file["suitability"][index])

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with self._file.reading(), NETCDF4_PYTHON_LOCK:
                yield
        except UnavailableError:
            raise
        except (OSError, RuntimeError, LookupError, ValueError) as error:
            raise UnavailableError(
                f"{self._path.name} cannot be read ({error}). Run the study again."
            ) from error


def time_label(year: int | None = None, month: int | None = None, day: int | None = None) -> str:
    """A year as 2018, a month as 2018-07, a day as 2018-07-15, and no time as "static"."""
    if year is None:
        return STATIC
    return "-".join([f"{year:04}", *(f"{each:02}" for each in (month, day) if each)])


def _only_for_gis(dataset: xr.Dataset) -> list[Hashable]:
    """What the run's own grid did not have. A map with these would not be like one of its."""
    is_projected = "x" in dataset.coords and "crs_wkt" in dataset["x"].attrs
    own = ("longitude", "latitude", *("x", "y") * is_projected)
    axes = [name for name in dataset["water"].dims if name not in own]
    return ["crs", "cell_longitude", "cell_latitude", *axes]


@contextmanager
def _open_lazily(path: Path) -> Iterator[xr.Dataset]:
    if path.is_dir():
        with xr.open_dataset(path, engine="zarr") as dataset:
            yield dataset
    else:
        # xarray is not left to close the file, since it would wait for the lock that is held.
        with open_netcdf(path) as file:
            yield xr.open_dataset(NetCDF4DataStore(file, lock=False))
