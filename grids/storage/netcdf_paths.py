"""The one way to open or create a netCDF file, whatever letters its path has.

netCDF4 hands the C library a path as UTF-8, which on Windows the library reads in the system's code
page. So it is never given a path that is not ASCII. That holds on every system, so that the same
code runs, and is tested, everywhere. Callers hold xarray's lock.
"""

import mmap
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import netCDF4

_HDF5_SIGNATURE = b"\x89HDF"
# The library reads a NETCDF3 header in blocks, and refuses one that ends beyond its memory.
_SMALL_FILE_BYTES = 2**24
_SPARE_BYTES = 2**16


def open_netcdf(path: Path) -> netCDF4.Dataset:
    """A file open for reading. A large one is mapped, and so is not read into memory."""
    with path.open("rb") as stream:
        is_hdf5 = stream.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
        # Given a path, the library copies 4 MB of an HDF5 file to learn its format.
        if _is_plain(path) and not is_hdf5:
            return netCDF4.Dataset(path)
        if is_hdf5 and sys.platform == "win32":
            # netCDF4 never lets go of a map that it failed to read, which would lock the file.
            h5py.File(path, "r").close()
        mapped = None
        if is_hdf5 or path.stat().st_size > _SMALL_FILE_BYTES:
            # Some network drives cannot be mapped.
            with suppress(OSError):
                mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        if mapped is not None:
            return netCDF4.Dataset("mapped", memory=memoryview(mapped))
        if _is_plain(path):
            return netCDF4.Dataset(path)
        stream.seek(0)
        return netCDF4.Dataset("copied", memory=stream.read() + bytes(_SPARE_BYTES))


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
