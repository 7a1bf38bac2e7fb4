"""The output folder. A run's files appear together, and nobody else's file is ever lost."""

import logging
import os
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from habitat.errors import InputError
from habitat.storage.files import discard, folded, is_locked, rename_failure, write_failure
from habitat.storage.fingerprints import fingerprint, has_fingerprint, has_same_text
from habitat.storage.journal import (
    Move,
    close,
    is_complete,
    log_kept,
    move_all,
    read_moves,
    spare_name,
)
from habitat.storage.manifest import read_manifest, recorded_outputs, write_manifest

WORK = ".habitat"

_JOURNAL, _LOCK = "journal", "lock"
_LONGEST_WAIT_SECONDS = 30

_log = logging.getLogger("habitat")


def manifest_path(folder: Path, owner: str) -> Path:
    """Where the command `owner` lists the files that it wrote in `folder`."""
    return folder / WORK / f"{owner}.json"


class Staging:
    """Files on their way into `folder`. A manifest for each `owner` lists those it wrote before."""

    def __init__(self, folder: Path, owner: str, scratch: Path) -> None:
        self.folder, self._scratch = folder, scratch
        self.names: list[str] = []
        self._manifest_path = manifest_path(folder, owner)
        self._manifest = read_manifest(self._manifest_path) or (
            recorded_outputs(folder) if owner == "run" else {}
        )
        self._spellings = {folded(name): name for name in self._manifest}

    def check(self, names: Iterable[str]) -> None:
        """Refuse to go on if a file that someone else wrote is in the way."""
        for name in names:
            path = self.folder / name
            if path.parent.is_file():
                path = path.parent
            elif self._is_ours(name):
                continue
            if os.path.lexists(path):
                doubt = "" if self._manifest else f" (or the hidden folder {WORK} has been lost)"
                raise InputError(
                    f"{path} is in the way, and habitat did not write it{doubt}. "
                    "Move it, or choose another folder for --out."
                )

    def _is_ours(self, name: str) -> bool:
        earlier = self._spellings.get(folded(name), name)
        return name in self._manifest or (
            earlier != name and _is_same_file(self.folder / earlier, self.folder / name)
        )

    def check_replaceable(self) -> None:
        """Say now what would otherwise stop the run only at its end."""
        for path in (self.folder / name for name in self._manifest):
            if os.path.lexists(path) and not os.access(path.parent, os.W_OK):
                raise InputError(
                    f"{path}: cannot be written, because its folder is read-only. "
                    "Change the folder's permissions, or choose another folder for --out."
                )
            if is_locked(path):
                _log.warning(f"{path} is open in another program. Close it before this run ends.")

    def path(self, name: str) -> Path:
        """Where to write the file that will be `name` in the folder."""
        self.check([name])
        self.names.append(name)
        (self._scratch / name).parent.mkdir(parents=True, exist_ok=True)
        return self._scratch / name

    def staged(self, name: str) -> Path:
        """Where `name` lies until it is published. Unlike `path`, this does not list it."""
        return self._scratch / name

    def fingerprints(self) -> dict[str, str]:
        """Those of the files that have been staged so far."""
        return {name: fingerprint(self._scratch / name) for name in self.names}

    @contextmanager
    def temporary(self) -> Iterator[Path]:
        """An empty folder on the same disk, for the length of a block."""
        with tempfile.TemporaryDirectory(dir=self._scratch, ignore_cleanup_errors=True) as folder:
            yield Path(folder).absolute()

    def publish(self) -> None:
        """Replace the earlier files in one step. The last one asked for is the last to arrive."""
        self.check(self.names)
        self._check_distinct()
        new, manifest = self.fingerprints(), self._relative(self._manifest_path)
        self.staged(manifest).parent.mkdir(exist_ok=True)
        write_manifest(self.staged(manifest), {name: [mark] for name, mark in new.items()})
        new = {manifest: fingerprint(self.staged(manifest))} | new

        old = [name for name in self._manifest if os.path.lexists(self.folder / name)][::-1]
        taken = {self.folder / name for name in new}
        kept = {name: spare_name(self.folder / name, taken) for name in old if self._edited(name)}
        old += [manifest] if self._manifest_path.exists() else []
        leaving = [
            Move(name, self._relative(kept.get(name) or self.staged(f"{WORK}/old/{number}")))
            for number, name in enumerate(old)
        ]
        arriving = [Move(self._relative(self.staged(name)), name, new[name]) for name in new]
        move_all(self.folder, leaving + arriving, self._scratch / _JOURNAL)
        for name, path in kept.items():
            log_kept(self.folder / name, path)

    def _check_distinct(self) -> None:
        first: dict[str, str] = {}
        for name in self.names:
            twin = first.setdefault(folded(name), name)
            if twin != name and _is_same_file(self.staged(twin), self.staged(name)):
                raise InputError(
                    f"{self.folder}: {twin} and {name} would be one file on this disk, which does "
                    "not tell such names apart. Rename one of the two in the study file."
                )

    def _edited(self, name: str) -> bool:
        path = self.folder / name
        try:
            marks = self._manifest[name]
            return not any(
                has_fingerprint(path, each) or has_same_text(path, each) for each in marks
            )
        except FileNotFoundError:
            return True
        except OSError as error:
            raise InputError(rename_failure(path, error)) from error

    def _relative(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()


def _is_same_file(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)


@contextmanager
def staged(
    folder: Path, owner: str, afterwards: Callable[[], None] = lambda: None
) -> Iterator[Staging]:
    """Hold `folder` for one writer. The files are published if the block ends without error,
    and `afterwards` is then called while the folder is still held.
    """
    # Not tempfile's: on Windows, files made in one of its folders stay private when moved out.
    scratch = folder / WORK / f"staging-{uuid.uuid4().hex[:8]}"
    try:
        scratch.parent.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            _repair(folder)
            try:
                scratch.mkdir()
                staging = Staging(folder, owner, scratch)
                staging.check_replaceable()
                yield staging
                staging.publish()
            finally:
                if not (scratch / _JOURNAL).exists():
                    discard(scratch)
            afterwards()
    except OSError as error:
        raise InputError(_explain(error, folder, scratch)) from error


def _explain(error: OSError, folder: Path, scratch: Path) -> str:
    """Name the file as the user knows it, and blame the folder only for what is in it."""
    if not isinstance(error.filename, str | os.PathLike):
        return write_failure(folder, error)
    path = Path(error.filename).absolute()
    if path.is_relative_to(scratch.absolute()):
        return write_failure(folder / path.relative_to(scratch.absolute()), error)
    if path.is_relative_to(folder.absolute()) or folder.absolute().is_relative_to(path):
        return write_failure(folder, error)
    return (
        f"{path}: cannot be used ({error.strerror or error}). Check the path and its permissions."
    )


def is_being_replaced(folder: Path) -> bool:
    """Whether a run is replacing the files in `folder`, or was stopped while it did."""
    try:
        return not all(is_complete(folder, read_moves(each)) for each in _journals(folder))
    except InputError:
        return True


def settle(folder: Path) -> None:
    """For readers: wait for a run that is replacing the files, or put back what one left undone."""
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while is_being_replaced(folder):
        if time.monotonic() > deadline:
            raise InputError(f"A run is replacing the files in {folder}. Try again when it ends.")
        try:
            _check_confined(folder)
            with FileLock(folder / WORK / _LOCK, timeout=0.1):
                _repair(folder)
        except Timeout:
            continue
        except OSError as error:
            raise InputError(
                f"A run was stopped while it replaced the files in {folder}, and the earlier ones "
                f"cannot be put back ({error.strerror}). Open it once with write access."
            ) from error


def _check_confined(folder: Path) -> None:
    """A folder may come from anyone, and opening it must not move a file that lies elsewhere."""
    moves = [move for journal in _journals(folder) for move in read_moves(journal)]
    parents = {(folder / name).parent for move in moves for name in (move.source, move.target)}
    for path in (*parents, folder / WORK / _LOCK):
        if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
            raise InputError(
                f"A run was stopped while it replaced the files in {folder}, and {path} leads "
                "out of that folder. Run the study again."
            )


def _journals(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list((folder / WORK).glob(f"staging-*/{_JOURNAL}"))
    return []


def _repair(folder: Path) -> None:
    """With the folder held, undo what a stopped run had begun, and clear its staging."""
    for journal in _journals(folder):
        if close(folder, journal):
            _log.warning(
                f"A run was stopped while it replaced the files in {folder}. "
                "The earlier ones have been put back."
            )
    for abandoned in (folder / WORK).glob("staging-*"):
        if not (abandoned / _JOURNAL).exists():
            discard(abandoned)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / WORK / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        _log.warning(f"Another run is writing to {folder}. Waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
