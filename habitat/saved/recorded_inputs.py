"""Whether a run's input files are still those that its record describes."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from grids.storage.changes import last_written, stamp
from habitat.storage.fingerprints import has_fingerprint


class RecordedInputs:
    """Each file is compared once, so this must not outlive a change of the files."""

    def __init__(self, record: Mapping[str, Any]) -> None:
        self._known = {each["path"]: each["fingerprint"] for each in record.get("inputs", ())}
        self._finished = record["finished"]
        self.has_changed = cache(self._has_changed)

    def _has_changed(self, name: str) -> bool:
        """False for a file that the record does not list, of which nothing can be told."""
        path = Path(name).resolve()
        if (known := self._known.get(str(path))) is None:
            return False
        with suppress(OSError):
            # The fingerprint of a large file or a store is of samples, which an edit may miss.
            is_whole = known.startswith("sha256:")
            return not (has_fingerprint(path, known) and (is_whole or self._is_older(path)))
        return True

    def _is_older(self, path: Path) -> bool:
        written = last_written(path) if path.is_dir() else stamp(path).modified
        return written // 10**9 <= datetime.fromisoformat(self._finished).timestamp()
