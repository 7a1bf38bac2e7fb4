"""Paths as a study file has them: relative to it, with forward slashes."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path

from grids.paths import local_path, matching_names

_DATE_CHARACTERS = "0123456789-"


def relative(path: Path, folder: Path) -> str:
    """The way from `folder` to `path`, which is absolute only on another Windows drive."""
    way = _way(local_path(path), folder)
    return "./" * way.startswith("~") + way


def _way(target: Path, folder: Path) -> str:
    try:
        plain = Path(os.path.relpath(target, folder))
        # Beyond a symbolic link, ".." does not lead back the way one came.
        if (folder / plain).resolve() == target.resolve():
            return plain.as_posix()
        return Path(os.path.relpath(target.resolve(), folder.resolve())).as_posix()
    except ValueError:
        return target.as_posix()


def grid_paths(paths: Sequence[Path], folder: Path) -> str | list[str]:
    """One pattern if it matches these `paths` and nothing else, and otherwise their list."""
    written = sorted({relative(path, folder) for path in paths})
    if len(written) == 1:
        return written[0]
    parent, names = local_path(paths[0]).parent, [path.name for path in paths]
    start = os.path.commonprefix(names).rstrip(_DATE_CHARACTERS)  # noqa: RUF071
    pattern = f"{glob.escape(start)}*{glob.escape(paths[0].suffix)}"
    matches = matching_names(pattern, parent)
    if sorted(relative(parent / name, folder) for name in matches) != written:
        return written
    # The top of a drive or a share ends in a slash already.
    whole = f"{glob.escape(relative(parent, folder)).rstrip('/')}/{pattern}"
    return whole if whole.startswith("./~") else whole.removeprefix("./")
