"""Every call to the netCDF library: under xarray's lock, and with errors that name the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from grids.storage.base import File, Index
from grids.storage.hdf5 import DirectReader
from grids.storage.netcdf_paths import open_netcdf
from grids.storage.packing import Header
from grids.storage.truncation import is_truncated


class NetcdfFile(File):
    """A netCDF file of any kind."""

    @cached_property
    def sizes(self) -> dict[str, int]:
        with self._locked() as dataset:
            return {name: len(dimension) for name, dimension in dataset.dimensions.items()}

    @cached_property
    def variables(self) -> dict[str, Header]:
        with self._locked() as dataset:
            return {
                name: Header(name, variable.dimensions, variable.dtype, variable.__dict__)
                for name, variable in dataset.variables.items()
                if isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "fiu"
            }

    def stored(self, name: str, index: Index = ()) -> NDArray[Any]:
        if index and (values := self._direct_reader.read(name, index)) is not None:
            return values
        with self._locked() as dataset:
            variable = dataset[name]
            if index and dataset.disk_format == "HDF5":
                # Through its cache HDF5 reads a whole chunk, every level of it, to return one.
                variable.set_var_chunk_cache(size=0)
            return np.atleast_1d(variable[index or ...])

    def signature(self, name: str) -> bytes:
        with self._locked() as dataset:
            is_compressed = (dataset[name].filters() or {}).get("zlib")
        return (is_compressed and self._direct_reader.compressed(name)) or super().signature(name)

    def _attribute(self, name: str) -> Any:
        with self._locked() as dataset:
            return dataset.getncattr(name) if name in dataset.ncattrs() else None

    def _text(self, name: str) -> NDArray[Any] | None:
        with self._locked() as dataset:
            return np.atleast_1d(dataset[name][...]) if name in dataset.variables else None

    @cached_property
    def _direct_reader(self) -> DirectReader:
        reader = DirectReader(self.path)
        self._handles.callback(reader.close)
        return reader

    @cached_property
    def _dataset(self) -> netCDF4.Dataset:
        dataset = open_netcdf(self.path)
        if dataset.disk_format == "NETCDF3" and is_truncated(self.path):
            dataset.close()
            raise self.error("the file is truncated. Copy or download it again.")
        self._handles.callback(self._close)
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        return dataset

    def attributes_of(self, name: str) -> dict[str, Any]:
        # GDAL and the regional climate models write a grid mapping as a character.
        known = super().attributes_of(name)
        with self._locked() as dataset:
            return known or (dict(dataset[name].__dict__) if name in dataset.variables else {})

    def _close(self) -> None:
        with self._locked() as dataset:
            dataset.close()

    @contextmanager
    def _locked(self) -> Iterator[netCDF4.Dataset]:
        try:
            with NETCDF4_PYTHON_LOCK:
                yield self._dataset
        except (OSError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise self.error(
                f"cannot be read ({reason}). It may be truncated, damaged or not a netCDF file."
            ) from error
