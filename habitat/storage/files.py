"""Single files: atomic writes, renames and safe names."""

import errno
import hashlib
import os
import re
import shutil
import time
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from grids.interrupted import put_back, set_aside_name
from habitat.errors import InputError

_LONGEST_NAME = 150
_RESERVED_ON_WINDOWS = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)")
# Access denied, sharing violation and lock violation.
_IN_USE_ON_WINDOWS = (5, 32, 33)
_RETRY_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.8)


@contextmanager
def atomic_write(target: Path) -> Iterator[Path]:
    """A temporary path beside `target`, which takes its place if the block ends without error."""
    temporary = _partial_name(target)
    try:
        with write_errors(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
        try:
            _move_into_place(temporary, target)
        except OSError as error:
            raise InputError(rename_failure(target, error)) from error
    except BaseException:
        discard(temporary)
        raise


def _partial_name(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex}.partial")


def _move_into_place(source: Path, target: Path) -> None:
    """No rename replaces a folder, such as a Zarr store, so that is set aside first."""
    if not source.is_dir():
        return rename(source, target)
    put_back(target)
    old = set_aside_name(target)
    _discard_store(old)
    try:
        if target.exists():
            rename(target, old)
        rename(source, target)
    except BaseException:
        put_back(target)
        raise
    _discard_store(old)


def _discard_store(store: Path) -> None:
    """It loses its name first, since a store that is half deleted would still open."""
    with suppress(OSError):
        rename(store, doomed := _partial_name(store))
        discard(doomed)


@contextmanager
def write_errors(target: Path) -> Iterator[None]:
    """Report a full disk or a forbidden folder as the user's to mend."""
    try:
        yield
    except OSError as error:
        raise InputError(write_failure(target, error)) from error


def write_failure(target: Path, error: OSError) -> str:
    """Why `target` cannot be written, and the remedy."""
    return (
        f"{target}: cannot be written ({error.strerror or error}). "
        "Check the path, its permissions and the free space."
    )


def rename_failure(target: Path, error: OSError) -> str:
    """Why `target` cannot be replaced, and the remedy."""
    if error.errno == errno.ENOSPC:
        return write_failure(target, error)
    return (
        f"{target}: cannot be written ({error.strerror or error}). If it is open in another "
        "program, such as Excel or QGIS, close it. Otherwise check its folder's permissions."
    )


def rename(source: Path, target: Path) -> None:
    """Rename over `target`. Windows' virus scanners and indexers hold a new file for a moment."""
    for seconds in _RETRY_SECONDS:
        try:
            source.replace(target)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE_ON_WINDOWS:
                raise
            time.sleep(seconds)
    source.replace(target)


def is_locked(path: Path) -> bool:
    """Whether another program keeps others from writing to `path`, as Excel does on Windows."""
    try:
        path.open("r+b").close()
    except OSError as error:
        return isinstance(error, PermissionError) and path.is_file() and os.access(path, os.W_OK)
    return False


def discard(path: Path) -> None:
    """Delete a file or a folder of this program's, if it can be. Nothing depends on its going."""
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()


def stays_inside(name: str) -> bool:
    """Whether `name`, joined to a folder, is something within that folder."""
    path = Path(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def safe_name(name: str) -> str:
    """`name` as one file name on any system: other characters are percent-encoded."""
    safe = re.sub(r"[^\w -]|^[ -]| $", _percent_encoded, name)
    if _RESERVED_ON_WINDOWS.fullmatch(safe):
        return re.sub(".", _percent_encoded, safe, count=1)
    if len(safe.encode()) > _LONGEST_NAME:
        return f"{safe[:30]}~{hashlib.sha256(name.encode()).hexdigest()[:16]}"
    return safe


def folded(name: str) -> str:
    """The name as Windows and macOS compare it, whatever its letter case and form in Unicode."""
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).casefold())


def is_within(path: Path, folder: Path) -> bool:
    """Whether one real path is, or lies in, another. A Mac's disk takes BOTTOM.nc for bottom.nc."""
    for place in (path, *path.parents):
        with suppress(OSError):
            if place == folder or place.samefile(folder):
                return True
    return False


def _percent_encoded(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode())
