"""The runs in the served folder, by the names that requests use. No request gives a path."""

import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain, count
from pathlib import Path

from grids.storage.changes import stamp
from habitat.saved import AbsentError, SavedRun, open_run
from habitat.storage.folder import is_being_replaced
from habitat.storage.provenance import RECORD

_MAX_DEPTH = 3
_CACHED_RUNS = 4


class Catalogue:
    """The folder itself, and those up to three levels down, wherever there is a run.json."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._known: dict[str, Path] = {}
        self._open = lru_cache(_CACHED_RUNS)(lambda path, _version: open_run(path))

    def folders(self) -> dict[str, Path]:
        """Search the served folder again. Runs with one name are told apart by a number."""
        found: dict[str, Path] = {}
        for path in self._walk(self._folder, _MAX_DEPTH):
            name = self.name_of(path)
            names = chain([name], (f"{name}~{number}" for number in count(2)))
            found[next(each for each in names if each not in found)] = path
        self._known = found
        return found

    def name_of(self, path: Path) -> str:
        """A folder's place below the served one, as one part of a URL."""
        name = "~".join(path.relative_to(self._folder).parts) or self._folder.name or "run"
        return name.encode(errors="replace").decode()

    def open(self, name: str) -> SavedRun:
        """The run as it is now. It is opened anew if it has been run again."""
        path = self._known.get(name) or self.folders().get(name)
        with suppress(OSError):
            if path and self._is_inside(path / RECORD):
                if not (path / RECORD).exists() and is_being_replaced(path):
                    return open_run(path)
                with self._lock:
                    return self._open(path, stamp(path / RECORD))
        raise AbsentError(f'There is no run "{name[:200]}". /runs lists them.')

    def _walk(self, folder: Path, depth: int) -> Iterator[Path]:
        with suppress(OSError):
            has_run = (folder / RECORD).is_file() or is_being_replaced(folder)
            if has_run and self._is_inside(folder / RECORD):
                yield folder
            with os.scandir(folder) as entries:
                names = [each.name for each in entries if each.is_dir(follow_symlinks=False)]
            for name in sorted(names) if depth else ():
                if not (name.startswith(".") or name.endswith(".zarr")):
                    yield from self._walk(folder / name, depth - 1)

    def _is_inside(self, path: Path) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self._folder)
