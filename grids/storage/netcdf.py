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
from grids.storage.groups import ROOT, Flattened, Group, GroupsClashError, flatten
from grids.storage.hdf5 import DirectReader, UnwrittenError
from grids.storage.netcdf_paths import open_netcdf
from grids.storage.packing import Header
from grids.storage.truncation import is_truncated


class NetcdfFile(File):
    """A netCDF file of any kind."""

    @property
    def sizes(self) -> dict[str, int]:
        return self._whole.sizes

    @property
    def variables(self) -> dict[str, Header]:
        return self._whole.variables

    def stored(self, name: str, index: Index = ()) -> NDArray[Any]:
        try:
            if index and (values := self._direct_reader.read(self._path(name), index)) is not None:
                return values
        except UnwrittenError as error:
            raise self.error(
                f'part of "{name}" was never written, from the index {error} on. The file may be '
                "unfinished. Write it again, or cut out those records."
            ) from None
        path = self._path(name)
        with self._locked() as dataset:
            variable = dataset[path]
            if index and dataset.disk_format == "HDF5":
                # Through its cache HDF5 reads a whole chunk, every level of it, to return one.
                variable.set_var_chunk_cache(size=0)
            return np.atleast_1d(variable[index or ...])

    def signature(self, name: str) -> bytes:
        path = self._path(name)
        with self._locked() as dataset:
            is_compressed = (dataset[path].filters() or {}).get("zlib")
        return (is_compressed and self._direct_reader.compressed(path)) or super().signature(name)

    def may_be_unwritten(self, name: str) -> bool:
        return self._direct_reader.may_be_unwritten(self._path(name))

    def _path(self, name: str) -> str:
        """A variable's name with its group. The library is not opened only to learn that."""
        if "_whole" not in vars(self) and self._direct_reader.is_at_root(name):
            return name
        home = self._whole.homes.get(name, ROOT)
        return name if home == ROOT else f"{home}/{name}"

    def _attribute(self, name: str) -> Any:
        with self._locked() as dataset:
            stated = (group.getncattr(name) for group in _walk(dataset) if name in group.ncattrs())
            return next(stated, None)

    def _text(self, name: str) -> NDArray[Any] | None:
        with self._locked() as dataset:
            found = (group[name][...] for group in _walk(dataset) if name in group.variables)
            return next(map(np.atleast_1d, found), None)

    @cached_property
    def _whole(self) -> Flattened:
        with self._locked() as dataset:
            groups = {group.path: group for group in _walk(dataset)}
            described = {path: _describe(group) for path, group in groups.items()}
            try:
                return flatten(described, lambda path, name: groups[path][name][...])
            except GroupsClashError as error:
                raise self.error(str(error)) from error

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


def _walk(group: netCDF4.Dataset) -> Iterator[netCDF4.Dataset]:
    yield group
    for child in group.groups.values():
        yield from _walk(child)


def _describe(group: netCDF4.Dataset) -> Group:
    headers = {
        name: Header(name, variable.dimensions, variable.dtype, variable.__dict__)
        for name, variable in group.variables.items()
        if isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "fiu"
    }
    return Group({name: len(dimension) for name, dimension in group.dimensions.items()}, headers)
