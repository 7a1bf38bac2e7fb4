"""Noticing that a file was truncated, replaced or removed while it was in use."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from grids.errors import GridError

# The stored fingerprints of folders leave these out, so the list cannot change.
LEFT_BY_BROWSERS = r"\._.*|\.DS_Store|Thumbs\.db|desktop\.ini"


class Stamp(NamedTuple):
    """Which file has a name, its size and when it was written: a quick sign of a change."""

    inode: int
    size: int
    modified: int


def stamp(path: Path) -> Stamp:
    """The file's stamp. Raises OSError."""
    status = path.stat()
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns)


def state_of(path: Path) -> Stamp | None:
    """The file's stamp, or None if there is no file."""
    with suppress(OSError):
        return stamp(path)
    return None


def last_written(path: Path) -> int:
    """When anything in a Zarr store was last written, in nanoseconds."""
    members = (Path(folder, name) for folder, _, names in os.walk(path) for name in (".", *names))
    return latest(members)


def latest(paths: Iterable[Path]) -> int:
    """When the last of `paths` was written. For one that is absent, its folder tells."""
    times = [0]
    for path in paths:
        for place in (path, *path.parents):
            with suppress(OSError):
                times.append(place.stat().st_mtime_ns)
                break
    return max(times)


def changed_error(path: Path) -> GridError:
    """The error for a file that is no longer what it was when it was opened."""
    if not os.path.exists(path):  # noqa: PTH110
        return GridError(
            f"{path}: the file has vanished since it was opened. It was moved or deleted, or its "
            "drive is out of reach. Put it back, and start again."
        )
    return GridError(
        f"{path}: the file was truncated or changed after it was opened. "
        "Start again once it is whole."
    )
