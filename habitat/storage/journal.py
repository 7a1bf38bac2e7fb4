"""Many renames as one step: a journal lists them first, so that they can always be undone.

Old files all leave before any new one arrives, so the folder never shows a mixture. The step is
complete with its last rename. Until then, whoever finds the journal undoes the renames.
"""

import json
import logging
import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from habitat.errors import InputError
from habitat.storage.files import atomic_write, discard, rename, rename_failure, stays_inside
from habitat.storage.fingerprints import has_fingerprint

_FORMAT_VERSION = 1


class Move(NamedTuple):
    """A rename within the folder. Only a new file on its way in has a `fingerprint`."""

    source: str
    target: str
    fingerprint: str | None = None

    @property
    def name(self) -> str:
        """The name by which the user knows the file."""
        return self.target if self.fingerprint else self.source


def move_all(folder: Path, moves: Sequence[Move], journal: Path) -> None:
    """Make all of the `moves` or none of them. Their names are relative to `folder`."""
    with atomic_write(journal) as path:
        path.write_text(json.dumps({"format_version": _FORMAT_VERSION, "moves": moves}), "utf-8")
    at = journal
    try:
        for move in moves:
            at = folder / move.name
            (folder / move.target).parent.mkdir(parents=True, exist_ok=True)
            rename(folder / move.source, folder / move.target)
    except BaseException as error:
        outcome = "Nothing in the folder has been changed."
        try:
            close(folder, journal)
        except InputError:
            outcome = "The earlier files will be put back when habitat next opens the folder."
        if isinstance(error, OSError):
            raise InputError(f"{rename_failure(at, error)} {outcome}") from error
        raise
    discard(journal)
    _remove_empty_folders(folder, moves)


def close(folder: Path, journal: Path) -> bool:
    """Undo the `journal` unless it is complete, and say whether it was undone.

    It is safe to be interrupted and begin again.
    """
    moves, at = read_moves(journal), journal
    if is_complete(folder, moves):
        discard(journal)
        return False
    try:
        for move in reversed(moves):
            at = folder / move.name
            _move_back(folder, move)
        at = journal
        journal.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"A run was stopped while it replaced the files in {folder}, and the earlier ones "
            f"cannot be put back yet. {rename_failure(at, error)}"
        ) from error
    _remove_empty_folders(folder, moves)
    return True


def _remove_empty_folders(folder: Path, moves: Sequence[Move]) -> None:
    parents = {parent for move in moves for parent in Path(move.name).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


def is_complete(folder: Path, moves: Sequence[Move]) -> bool:
    """Whether the last of the `moves` has been made."""
    return not (moves and os.path.lexists(folder / moves[-1].source))


def _move_back(folder: Path, move: Move) -> None:
    """Which moves were made shows in where the files are. A user may have saved one since."""
    source, target = folder / move.source, folder / move.target
    has_source, has_target = os.path.lexists(source), os.path.lexists(target)
    if move.fingerprint is None:
        if has_target and has_source:
            _keep(source)
        if has_target:
            source.parent.mkdir(parents=True, exist_ok=True)
            rename(target, source)
    elif not has_source:
        if has_target and has_fingerprint(target, move.fingerprint):
            return rename(target, source)
        if has_target:
            _keep(target)
        # Were the source still absent, a second undoing would take the old file for the new.
        source.touch()


def _keep(path: Path) -> None:
    rename(path, kept := spare_name(path))
    log_kept(path, kept)


def spare_name(path: Path, taken: Collection[Path] = ()) -> Path:
    """A free name for a user's edited version of `path`."""
    spares = (path.with_stem(f"{path.stem}.edited-{number}") for number in count(1))
    return next(each for each in spares if each not in taken and not os.path.lexists(each))


def log_kept(path: Path, kept: Path) -> None:
    """Say where a user's edited file went."""
    message = f"{path} was edited after it was written, and is kept as {kept.name}."
    logging.getLogger("habitat").warning(message)


def read_moves(journal: Path) -> list[Move]:
    """The moves in a journal, or none if it has gone."""
    try:
        written = json.loads(journal.read_bytes())
        moves = [Move(*each) for each in written["moves"]]
        is_safe = all(stays_inside(each.source) and stays_inside(each.target) for each in moves)
        if is_safe and written["format_version"] == _FORMAT_VERSION:
            return moves
    except FileNotFoundError:
        return []
    except (OSError, ValueError, LookupError, TypeError):
        pass
    raise InputError(
        f"{journal} shows that a run was stopped while it replaced the results, but this release "
        "cannot read it. Upgrade estuary-habitat, or run the study into another folder."
    )
