"""The files that a run reads, each fingerprinted as it is read.

Readers call `read_input` or `reading_inputs`, which record nothing outside `recording_inputs`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from grids.storage.changes import Stamp, stamp
from habitat.errors import InputError
from habitat.storage.fingerprints import (
    fingerprint,
    fingerprint_bytes,
    has_fingerprint,
)

_KEPT_BYTES = 32_000_000


class _Version(NamedTuple):
    """A file as it was read. A small one keeps its `content`, for any section that reads it too."""

    stamp: Stamp
    size: int
    fingerprint: str
    content: bytes | None = None


class Inputs:
    """One version of each file. A run that would use two versions of a file is stopped."""

    def __init__(self) -> None:
        self._versions: dict[Path, _Version] = {}

    def read(self, path: Path) -> bytes:
        """The content of `path`, as the run first saw it."""
        known = self._versions.get(real := path.resolve())
        if known and known.content is not None:
            return known.content
        before, content = stamp(path), path.read_bytes()
        if known:
            self.add(path)
        kept = content if len(content) <= _KEPT_BYTES else None
        self._versions[real] = _Version(before, len(content), fingerprint_bytes(content), kept)
        return content

    def add(self, path: Path) -> None:
        """Record a file that a library reads by its path, or check it against the record."""
        if (real := path.resolve()) in self._versions:
            if self._has_changed(real):
                raise changed_error(path)
            return
        try:
            before = stamp(path)
            self._versions[real] = _Version(before, before.size, fingerprint(path))
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error

    def describe(self) -> list[dict[str, Any]]:
        """Each file's path, size and fingerprint."""
        return [
            {"path": str(path), "bytes": each.size, "fingerprint": each.fingerprint}
            for path, each in self._versions.items()
        ]

    def cautions(self) -> list[str]:
        """A sentence on the files that are no longer as they were read, if there are any."""
        if not (changed := [path.name for path in self._versions if self._has_changed(path)]):
            return []
        names = ", ".join(changed[:3]) + (f" and {len(changed) - 3:,} more" if changed[3:] else "")
        return [
            f"Changed or removed during the run: {names}. The results, and the fingerprints in "
            "run.json, are those of what was read before the change. Run again to take it in."
        ]

    def _has_changed(self, path: Path) -> bool:
        known = self._versions[path]
        with suppress(OSError):
            if stamp(path) == known.stamp:
                return False
            # Samples that agree do not show that a file was only saved again.
            is_whole = known.fingerprint.startswith("sha256:")
            return not (is_whole and has_fingerprint(path, known.fingerprint))
        return True


_recording: ContextVar[Inputs | None] = ContextVar("inputs", default=None)


@contextmanager
def recording_inputs() -> Iterator[Inputs]:
    """Record the files that this thread reads within the block."""
    token = _recording.set(inputs := Inputs())
    try:
        yield inputs
    finally:
        _recording.reset(token)


def read_input(path: Path) -> bytes:
    """The bytes of an input file. Raises OSError."""
    inputs = _recording.get()
    return inputs.read(path) if inputs else path.read_bytes()


def add_inputs(paths: Iterable[Path]) -> None:
    """Record files as they are now."""
    if inputs := _recording.get():
        for path in paths:
            inputs.add(path)


@contextmanager
def reading_inputs(*paths: Path | None) -> Iterator[None]:
    """Record files that a library reads within the block, and refuse any that change meanwhile."""
    named = [path for path in paths if path]
    # The library has more to say of a file that is missing.
    add_inputs(path for path in named if path.exists())
    yield
    add_inputs(named)


def changed_error(path: Path) -> InputError:
    """The error for a file that a run would use in two versions."""
    return InputError(
        f"{path} was changed or removed while the run was using it. "
        "Run the study again, and leave the file as it is until the run ends."
    )
