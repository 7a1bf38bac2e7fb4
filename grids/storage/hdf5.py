"""A faster way to part of a netCDF-4 variable.

The netCDF library inflates a chunk while it holds the lock that all threads share, and unshuffles
every level to return one. Here only fetching the bytes takes the lock. Whatever is unusual or
damaged gives None, and is left for the library to read or to refuse.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from operator import ge
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np
from numpy.typing import NDArray

# h5py and netCDF4 may share one HDF5 library, which is not safe for threads.
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from grids.storage.base import Index

_SHUFFLE, _DEFLATE = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE
_FAILURES = (OSError, RuntimeError, KeyError, ValueError, deflate.DeflateError)
# Below this, Python's cost for each chunk outweighs the gain.
SMALLEST_CHUNK = 4096


class UnwrittenError(Exception):
    """A chunk is absent from a variable that has no fill, for which the library gives any bytes."""


@dataclass(frozen=True)
class _Array:
    """What HDF5 says of a variable, asked once under the lock."""

    dataset: h5py.Dataset
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunk: tuple[int, ...]
    filters: tuple[int, ...]
    is_filled: bool

    def is_inflatable(self) -> bool:
        is_known = self.filters in ((_DEFLATE,), (_SHUFFLE, _DEFLATE))
        return is_known and math.prod(self.chunk) >= SMALLEST_CHUNK

    def corners(self, spans: list[range]) -> Iterator[tuple[int, ...]]:
        """Where each chunk starts that holds part of `spans`."""
        pairs = zip(spans, self.chunk, strict=True)
        return product(*(range(span.start // step * step, span.stop, step) for span, step in pairs))

    def check_written(self, spans: list[range]) -> None:
        with NETCDF4_PYTHON_LOCK:
            for corner in self.corners(spans):
                is_beyond = any(map(ge, corner, self.shape))
                if is_beyond or not self.dataset.id.get_chunk_info_by_coord(corner).size:
                    raise UnwrittenError(list(corner))

    def fetch(self, corner: tuple[int, ...]) -> bytes:
        with NETCDF4_PYTHON_LOCK:
            skipped_filters, data = self.dataset.id.read_direct_chunk(corner)
        if skipped_filters:
            raise ValueError("the chunk is stored unlike the others")
        return bytes(data)


class DirectReader:
    """Reads parts of one file's variables directly through h5py, if h5py can open it."""

    def __init__(self, path: Path) -> None:
        self._file = None
        with suppress(*_FAILURES), NETCDF4_PYTHON_LOCK:
            self._file = h5py.File(path, "r", rdcc_nbytes=0)

    def close(self) -> None:
        if self._file is not None:
            with NETCDF4_PYTHON_LOCK:
                self._file.close()

    def read(self, name: str, index: Index) -> NDArray[Any] | None:
        """The stored values. `index` has an integer, or a slice without a step, for every axis."""
        with suppress(*_FAILURES):
            array = self._array(name)
            spans = [_span(each, size) for each, size in zip(index, array.shape, strict=True)]
            if array.chunk and not array.is_filled:
                array.check_written(spans)
            if not all(0 <= s.start < s.stop <= n for s, n in zip(spans, array.shape, strict=True)):
                # Records that were never written are the library's to fill.
                return None
            if not array.filters:
                with NETCDF4_PYTHON_LOCK:
                    return np.atleast_1d(array.dataset[index])
            if array.is_inflatable():
                kept = tuple(slice(None) if isinstance(each, slice) else 0 for each in index)
                return np.atleast_1d(_assemble(array, spans)[kept])
        return None

    def compressed(self, name: str) -> bytes | None:
        """A whole variable's chunks as they lie in the file."""
        with suppress(*_FAILURES):
            array = self._array(name)
            if array.is_inflatable():
                chunks = map(array.fetch, array.corners([range(size) for size in array.shape]))
                return b"".join([repr((array.chunk, array.filters)).encode(), *chunks])
        return None

    def is_at_root(self, name: str) -> bool:
        """Whether a variable is in no group, as all are in a file that is not HDF5."""
        with suppress(*_FAILURES), NETCDF4_PYTHON_LOCK:
            return self._file is None or self._file.get(name, getclass=True) is h5py.Dataset
        return False

    def may_be_unwritten(self, name: str) -> bool:
        """Whether zeros might stand for unwritten values. A NETCDF3 file does not record it."""
        with suppress(*_FAILURES):
            array = self._array(name)
            return not (array.is_filled or array.chunk)
        return self._file is None

    def _array(self, name: str) -> _Array:
        with NETCDF4_PYTHON_LOCK:
            # netCDF renames a variable that shares a dimension's name without being its axis.
            group, slash, bare = name.rpartition("/")
            if self._file is None or f"{group}{slash}_nc4_non_coord_{bare}" in self._file:
                raise KeyError(name)
            dataset = self._file[name]
            settings = dataset.id.get_create_plist()
            filters = tuple(settings.get_filter(i)[0] for i in range(settings.get_nfilters()))
            is_filled = settings.get_fill_time() != h5py.h5d.FILL_TIME_NEVER
            chunk = dataset.chunks or ()
            return _Array(dataset, dataset.shape, dataset.dtype, chunk, filters, is_filled)


def _span(position: int | slice, size: int) -> range:
    if isinstance(position, slice):
        return range(position.start or 0, size if position.stop is None else position.stop)
    return range(position, position + 1)


def _assemble(array: _Array, spans: list[range]) -> NDArray[Any]:
    """The values in `spans`, copied byte by byte from each chunk that holds some."""
    values = np.empty([len(span) for span in spans], array.dtype)
    target = values[..., np.newaxis].view(np.uint8)
    for corner in array.corners(spans):
        within, place = [], []
        for span, start, size in zip(spans, corner, array.chunk, strict=True):
            first, last = max(span.start, start), min(span.stop, start + size)
            within.append(slice(first - start, last - start))
            place.append(slice(first - span.start, last - span.start))
        for byte, plane in enumerate(_byte_planes(array, corner)):
            target[..., byte][tuple(place)] = plane[tuple(within)]
    return values


def _byte_planes(array: _Array, corner: tuple[int, ...]) -> NDArray[np.uint8]:
    """A chunk as (byte of a value, *chunk), which is how the shuffle filter stores it."""
    width = array.dtype.itemsize
    inflated = deflate.zlib_decompress(array.fetch(corner), width * math.prod(array.chunk))
    data = np.frombuffer(inflated, np.uint8)
    if _SHUFFLE in array.filters:
        return data.reshape(width, *array.chunk)
    return np.moveaxis(data.reshape(*array.chunk, width), -1, 0)
