"""The files that a path or pattern names, and fingerprints that show when they change."""

import glob
import hashlib
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from grids.errors import GridError
from grids.interrupted import put_back
from grids.storage import is_store
from grids.storage.changes import LEFT_BY_BROWSERS

PathLike = str | os.PathLike[str]

RASTER_SUFFIXES = (".tif", ".tiff", ".gtif", ".gtiff", ".geotiff")
_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".zarr")
_SAMPLES, _SAMPLE_BYTES = 16, 4096
_CLUTTER = re.compile(rf"(?is){LEFT_BY_BROWSERS}|~\$.*|__MACOSX|Icon\r")


def local_path(path: PathLike) -> Path:
    """`path` made absolute. URLs are refused, even once pathlib has folded their slashes."""
    if re.search(r"^\w{2,}://|(^|[/\\])(https?|ftp|s3|gs):[/\\]", os.fspath(path), re.IGNORECASE):
        raise GridError(f"{path}: URLs are not read. Download the data and give its path.")
    return expand_home(path).absolute()


def expand_home(path: PathLike, folder: PathLike = "") -> Path:
    """`path` with its `~` spelt out, unless that starts the name of something in `folder`.

    Windows takes any ~name for a user's home, whether or not there is such a user.
    """
    first = "".join(Path(path).parts[:1])
    is_name = first != "~" and os.path.lexists(Path(folder, first))
    return Path(path if is_name else os.path.expanduser(path))  # noqa: PTH111


def is_clutter(path: PathLike) -> bool:
    """Whether this is a file that Finder, Explorer or Office leaves beside people's own."""
    return bool(_CLUTTER.fullmatch(Path(path).name))


def matching_names(
    pattern: str, folder: Path | None = None, recursive: bool = True
) -> Iterator[str]:
    """What a glob pattern matches in `folder`, in any order, without hidden files or clutter."""
    spellings = [pattern]
    if sys.platform == "darwin":
        # macOS opens a file by either spelling of an accent, but lists it by only one.
        spellings += [unicodedata.normalize("NFC", pattern), unicodedata.normalize("NFD", pattern)]
    found_by: dict[str, str] = {}
    for spelling in dict.fromkeys(spellings):
        for name in glob.iglob(spelling, root_dir=folder, recursive=recursive):  # noqa: PTH207
            is_new = found_by.setdefault(unicodedata.normalize("NFC", name), spelling) == spelling
            if is_new and not is_clutter(name):
                yield name


def matching_paths(pattern: Path) -> list[Path]:
    """What a pattern matches. Brackets in the folders that exist are part of their names."""
    # Not even the top folder exists if a drive is unplugged or a share is out of reach.
    root = next(filter(os.path.exists, pattern.parents), None)
    if root is None:
        return []
    return sorted(root / name for name in matching_names(str(pattern.relative_to(root)), root))


def find_files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The distinct files that paths, folders and glob patterns name, sorted."""
    entries = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not entries:
        raise GridError("No grid files were given. Set paths to a file, a folder or a pattern.")
    files = sorted(file for entry in entries for file in _expand(local_path(entry)))
    return sorted({file.resolve(): file for file in files}.values())


def _expand(path: Path) -> list[Path]:
    """The files that one path, folder or pattern names."""
    put_back(path)
    try:
        matches = [path] if path.exists() else matching_paths(path)
        files = [file for match in matches for file in _files_in(match)]
    except OSError as error:
        raise GridError(f"{error.filename or path}: cannot be read ({error.strerror}).") from error
    if not files:
        raise GridError(f"{path}: no file has this name or matches this pattern.")
    return files


def _files_in(folder: Path) -> list[Path]:
    """A folder's files and stores, or else its GeoTIFFs. A file or a store stands for itself."""
    if not folder.is_dir() or is_store(folder):
        return [folder]
    shown = [file for file in folder.iterdir() if not (file.name[0] == "." or is_clutter(file))]
    for suffixes in (_SUFFIXES, RASTER_SUFFIXES):
        if files := [file for file in shown if file.suffix.lower() in suffixes]:
            return files
    raise GridError(
        f"{folder}: this folder holds no netCDF files or Zarr stores ({', '.join(_SUFFIXES)}), "
        "and no GeoTIFFs. A table of cells must be named itself."
    )


class Fingerprint(NamedTuple):
    """What changes when a file does. `history` also shows a rewrite that keeps the other two."""

    size: int
    modified: int
    history: str


def fingerprint(path: Path) -> Fingerprint:
    """The fingerprint of a file, or of a Zarr store and every file in it."""
    history = hashlib.sha256()
    for member in [path, *sorted(path.rglob("*"))] if path.is_dir() else [path]:
        status = _status(member)
        state = member.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        history.update(repr(state).encode())
        if sys.platform == "win32":
            # There st_ctime is when the file was made, which a rewrite leaves as it was.
            history.update(str(status.st_ino).encode())
    if sys.platform == "win32" and path.is_file():
        history.update(_samples(path))
    status = _status(path)
    return Fingerprint(status.st_size, status.st_mtime_ns, history.hexdigest()[:24])


def _samples(path: Path) -> bytes:
    """Bytes from all through a file. A store has too many chunks for each to be opened."""
    with suppress(OSError), path.open("rb", buffering=0) as file:
        last, samples = max(file.seek(0, os.SEEK_END) - _SAMPLE_BYTES, 0), b""
        for index in range(_SAMPLES):
            file.seek(index * last // (_SAMPLES - 1))
            samples += file.read(_SAMPLE_BYTES)
        return samples
    return b""


def has_changed(path: Path, known: Fingerprint) -> bool:
    """A quick check for use during a run, which a change of owner or permissions does not trip."""
    status = _status(path)
    return (status.st_size, status.st_mtime_ns) != (known.size, known.modified)


def _status(path: Path) -> os.stat_result:
    try:
        return path.stat()
    except OSError as error:
        raise GridError(f"{path}: cannot be read ({error.strerror}).") from error
