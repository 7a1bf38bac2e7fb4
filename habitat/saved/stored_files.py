"""A run's files, each checked against the record, so that two runs are never mixed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from grids.storage.changes import Stamp, stamp
from habitat.saved.errors import UnavailableError
from habitat.storage.fingerprints import has_fingerprint, has_same_text
from habitat.storage.folder import manifest_path
from habitat.storage.manifest import read_manifest
from habitat.storage.provenance import RECORD


class StoredFile:
    """One file of a run. Its content is checked once, and again whenever its stamp changes.

    `record` is the run's run.json and its stamp when it was read. That alone shows a later run
    where there is no `fingerprint`, which format versions 1 and 2 did not record.
    """

    def __init__(
        self, path: Path, name: str, fingerprint: str | None, record: tuple[Path, Stamp]
    ) -> None:
        self.path, self.name = path, name
        self._fingerprint, self._record = fingerprint, record
        self._checked: Stamp | None = None

    def check(self) -> Stamp:
        """Refuse the file unless it is the one that the run wrote."""
        try:
            now = stamp(self.path)
            if now == self._checked or self._is_original():
                self._checked = now
                return now
            problem = (
                "cannot be read, because it is not as the run wrote it. "
                "It was edited or damaged, or belongs to another run"
            )
        except FileNotFoundError:
            problem = "is no longer in the run's folder"
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        raise self._error(problem)

    @contextmanager
    def reading(self) -> Iterator[Path]:
        """The file's path, for a block in which it must not be replaced."""
        before = self.check()
        try:
            yield self.path
        finally:
            if self.check() != before:
                raise self._error("was replaced while it was being read")

    def _is_original(self) -> bool:
        if (known := self._fingerprint) is None:
            return not self._has_run_again()
        return has_fingerprint(self.path, known) or has_same_text(self.path, known)

    def _has_run_again(self) -> bool:
        path, known = self._record
        with suppress(OSError):
            return stamp(path) != known
        return True

    def _error(self, problem: str) -> UnavailableError:
        if self._has_run_again():
            return UnavailableError(
                f"{self.name}: the results have been replaced or moved since they were opened. "
                "Open the folder again."
            )
        return UnavailableError(f"{self.name} {problem}. Run the study again.")


def known_fingerprints(folder: Path, record: Mapping[str, Any]) -> Mapping[str, str]:
    """The fingerprint that each of the run's files should have, where that is known."""
    if "fingerprints" in record:
        return dict(record["fingerprints"])
    # The first release replaced the files one by one, and its manifest shows where it failed to.
    manifest = read_manifest(manifest_path(folder, "run"))
    if len(marks := manifest.get(RECORD, [])) < 2:
        return {}
    age = 0 if has_fingerprint(folder / RECORD, marks[0]) else -1
    return {name: each[age] for name, each in manifest.items() if len(each) > 1}
