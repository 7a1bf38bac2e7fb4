"""The one way to open or create a netCDF file, whatever letters its path has.

netCDF4 hands the C library a path as UTF-8, which on Windows the library reads in the system's code
page. So it is never given a path that is not ASCII. That holds on every system, so that the same
code runs, and is tested, everywhere. Callers hold xarray's lock.
"""

import mmap
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import BinaryIO

import h5py
import netCDF4
import numpy as np

_HDF5_SIGNATURE = b"\x89HDF"
# The library reads a NETCDF3 header in blocks, and refuses one that ends beyond its memory.
_SMALL_FILE_BYTES = 2**24
_SPARE_BYTES = 2**16
# Given a path, the library copies this much of an HDF5 file anyway, to learn its format.
_COPIED_BYTES = 2**22


def open_netcdf(path: Path) -> netCDF4.Dataset:
    """A file open for reading. A large one is not read into memory."""
    with path.open("rb") as stream:
        is_hdf5 = stream.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
        size = os.fstat(stream.fileno()).st_size
        if _is_plain(path) and not is_hdf5:
            return netCDF4.Dataset(path)
        if sys.platform == "win32":
            # Only Windows stops others from shortening a mapped file, which would end the process.
            if (dataset := _mapped(path, stream, is_hdf5, size)) is not None:
                return dataset
        elif (
            size > _COPIED_BYTES and not _is_plain(path) and (dataset := _linked(path)) is not None
        ):
            return dataset
        if _is_plain(path) and size > _COPIED_BYTES:
            _keep_freed_memory()
            return netCDF4.Dataset(path)
        stream.seek(0)
        spare = b"" if is_hdf5 else bytes(_SPARE_BYTES)
        return netCDF4.Dataset("copied", memory=stream.read() + spare)


@cache
def _keep_freed_memory() -> None:
    """Spare each opening the 2,000 page faults of the library's copies, which are half its time.

    glibc hands freed blocks back to the system unless it has seen a larger one freed (mallopt(3)).
    """
    np.empty(4 * _COPIED_BYTES, np.uint8)


def _mapped(path: Path, stream: BinaryIO, is_hdf5: bool, size: int) -> netCDF4.Dataset | None:
    if is_hdf5:
        # netCDF4 never lets go of a map that it failed to read, which would lock the file.
        h5py.File(path, "r").close()
    elif size <= _SMALL_FILE_BYTES:
        return None
    try:
        mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError:  # Some network drives cannot be mapped.
        return None
    return netCDF4.Dataset("mapped", memory=memoryview(mapped))


def _linked(path: Path) -> netCDF4.Dataset | None:
    """The file opened by way of a link with a plain name, if there is a place for one."""
    for place in (tempfile.gettempdir(), "/tmp"):
        if _is_plain(Path(place)) and os.access(place, os.W_OK):
            with tempfile.TemporaryDirectory(dir=place) as folder:
                (link := Path(folder, "linked.nc")).symlink_to(path.absolute())
                return netCDF4.Dataset(link)
    return None


@contextmanager
def create_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """A new netCDF-4 file, complete when the block ends.

    It may be made elsewhere and copied, so leave large arrays to h5py, which takes any path.
    """
    if _is_plain(path):
        with netCDF4.Dataset(path, "w") as file:
            yield file
    elif _is_plain(Path(tempfile.gettempdir())):
        with tempfile.TemporaryDirectory() as folder:
            with netCDF4.Dataset(draft := Path(folder, "draft.nc"), "w") as file:
                yield file
            shutil.copyfile(draft, path)
    else:
        # The last resort, because the library can read such a file but cannot add to it later.
        file = netCDF4.Dataset("draft.nc", "w", memory=_SPARE_BYTES)
        try:
            yield file
        finally:
            content = file.close()
        path.write_bytes(content)


def _is_plain(path: Path) -> bool:
    """The library also takes a backslash for a separator, on systems where it is none."""
    text = path.absolute().as_posix()
    return text.isascii() and "\\" not in text
