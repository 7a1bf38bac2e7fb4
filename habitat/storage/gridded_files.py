"""Lazy gridded arrays written to netCDF or Zarr by one writer, a stretch of time at a time."""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

import dask
import deflate
import h5py
import netCDF4
import numpy as np
import xarray as xr
from dask.system import CPU_COUNT
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK, NetCDF4DataStore

from grids.storage.netcdf_paths import create_netcdf
from habitat.arrays import Array
from habitat.execution.tasks import Progress, silent
from habitat.storage.cf_attributes import TIME_UNITS
from habitat.storage.georeferencing import georeferenced

_BATCH_BYTES = 60_000_000
# There is one writer, which more than this would only keep waiting.
_MOST_WORKERS = 8


def write_gridded(dataset: xr.Dataset, path: Path, kind: str, progress: Progress = silent) -> None:
    """Write `dataset` as "netcdf" or "zarr". Its lazy variables share chunks along `time`.

    If it holds a grid, the file says where that lies in the way that a GIS understands.
    """
    if {"water", "longitude", "latitude"} <= set(dataset.variables):
        dataset = georeferenced(dataset, kind)
    lazy = [str(name) for name, each in dataset.data_vars.items() if each.chunks]
    stage, steps = f"Writing {path.name}", dataset.sizes.get("time", 1)
    with (_zarr_arrays if kind == "zarr" else _netcdf_arrays)(dataset, lazy, path) as write:
        for span in _batches(dataset[lazy]) if lazy else ():
            progress(stage, span.start, steps)
            blocks = dask.compute(*(dataset[name].isel(time=span).data for name in lazy))
            for name, block in zip(lazy, blocks, strict=True):
                index = tuple(span if dim == "time" else slice(None) for dim in dataset[name].dims)
                write(name, index, block)
    progress(stage, steps, steps)


def _workers() -> int:
    return int(min(dask.config.get("num_workers", None) or CPU_COUNT, _MOST_WORKERS))


def _batches(dataset: xr.Dataset) -> Iterator[slice]:
    """Whole chunks, gathered until they would fill `_BATCH_BYTES` for each worker.

    Where there is room each worker gets as many as the others, so that none waits for the last.
    """
    workers, sizes = _workers(), dataset.chunksizes["time"]
    chunk_bytes = dataset.nbytes * max(sizes) / dataset.sizes["time"]
    count = max(1, int(workers * _BATCH_BYTES / chunk_bytes))
    count = count - count % workers or count
    edges = np.cumsum([0, *sizes]).tolist()
    return (slice(*pair) for pair in pairwise([*edges[:-1:count], edges[-1]]))


def _one_map(variable: xr.DataArray) -> tuple[int, ...]:
    """Storage chunks that hold one map each."""
    leading = variable.dims.index("time") + 1
    return (1,) * leading + variable.shape[leading:]


def _coordinate_encoding(dataset: xr.Dataset) -> dict[str, dict[str, Any]]:
    encoding: dict[str, dict[str, Any]] = {
        str(name): {"_FillValue": each.encoding.get("_FillValue") if each.ndim > 1 else None}
        for name, each in dataset.coords.items()
    }
    for name in {"time", "time_bounds"} & set(dataset.variables):
        encoding[name] = {"_FillValue": None, "units": TIME_UNITS, "dtype": "float64"}
    return encoding


@contextmanager
def _netcdf_arrays(dataset: xr.Dataset, lazy: list[str], path: Path) -> Iterator[Any]:
    """netCDF lays the file out. The maps are compressed here, in threads and outside its lock."""

    def write(name: str, index: tuple[slice, ...], block: Array) -> None:
        places = list(np.ndindex(block.shape[: dataset[name].dims.index("time") + 1]))
        chunks = threads.map(_compressed, (block[place] for place in places))
        origin = [each.start or 0 for each in index]
        with NETCDF4_PYTHON_LOCK:
            stored = file[name].id
        for place, chunk in zip(places, chunks, strict=True):
            corner = tuple(map(sum, zip_longest(origin, place, fillvalue=0)))
            with NETCDF4_PYTHON_LOCK:
                stored.write_direct_chunk(corner, chunk)

    try:
        _lay_out(dataset, lazy, path)
        with h5py.File(path, "r+") as file, ThreadPoolExecutor(_workers()) as threads:
            yield write
    except RuntimeError as error:
        # This is all that the two libraries say of a full disk.
        if not re.match("NetCDF|.*errno = ", str(error), re.DOTALL):
            raise
        raise OSError(str(error)) from error


def _compressed(values: Array) -> bytes:
    """One map as HDF5's shuffle and deflate filters would store it."""
    stored = np.ascontiguousarray(values, np.int8 if values.dtype == bool else np.float32)
    shuffled = stored.view(np.uint8).reshape(-1, stored.itemsize).T
    return bytes(deflate.zlib_compress(shuffled.tobytes(), 1))


def _lay_out(dataset: xr.Dataset, lazy: list[str], path: Path) -> None:
    encoding = _coordinate_encoding(dataset)
    # CF wants numbers in a coordinate variable. As characters, names are labels instead.
    labels = [str(name) for name, each in dataset.coords.items() if each.dtype.kind in "OUT"]
    for name in set(labels) - {"time"}:
        encoding[name] |= {"dtype": "S1", "char_dim_name": f"{name}_characters"}
    static = dataset.drop_vars(lazy).compute()
    for key, each in static.variables.items():
        if each.ndim > 1 and each.dtype.kind == "f":
            encoding.setdefault(str(key), {}).update(zlib=True, complevel=1)
    with NETCDF4_PYTHON_LOCK, create_netcdf(path) as file:
        static.dump_to_store(NetCDF4DataStore(file, lock=False), encoding=encoding)
        for name in lazy:
            _create(file, dataset[name])


def _create(file: netCDF4.Dataset, array: xr.DataArray) -> None:
    """An empty variable of float32 or, for booleans, of bytes marked as xarray marks them."""
    for dimension in set(array.dims) - set(file.dimensions):
        file.createDimension(str(dimension), array.sizes[dimension])
    is_boolean = array.dtype == bool
    variable = file.createVariable(
        str(array.name),
        "i1" if is_boolean else "f4",
        tuple(map(str, array.dims)),
        "zlib",
        complevel=1,
        shuffle=True,
        chunksizes=_one_map(array),
        fill_value=None if is_boolean else np.nan,
    )
    variable.setncatts(array.attrs)
    coordinates = array.encoding.get("coordinates")
    variable.setncatts({"coordinates": coordinates} if coordinates else {})
    variable.setncatts({"dtype": "bool"} if is_boolean else {})


@contextmanager
def _zarr_arrays(dataset: xr.Dataset, lazy: list[str], path: Path) -> Iterator[Any]:
    import zarr

    def write(name: str, index: tuple[slice, ...], block: Array) -> None:
        zarr.open_array(path / name, mode="r+")[index] = block

    encoding = _coordinate_encoding(dataset) | {
        name: {"chunks": _one_map(dataset[name])} for name in lazy
    }
    # Format 2 has settled types for text and for consolidated metadata, and every tool reads it.
    dataset.to_zarr(path, mode="w-", compute=False, encoding=encoding, zarr_format=2)
    yield write
