"""Checkpoints: finished parts of a run, filed under a digest of everything that they depend on.

A changed input, setting or program gives another key, so nothing is ever served stale.
"""

import hashlib
import json
from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import deflate
import numpy as np

from habitat.arrays import Array
from habitat.errors import InputError
from habitat.execution.source_digest import program_digest
from habitat.storage.files import atomic_write, discard


class Checkpoint(NamedTuple):
    """`metadata` that JSON can hold, and named `arrays`."""

    metadata: Any
    arrays: Mapping[str, Array]


def digest(*parts: Any) -> str:
    """A key for arrays and for values that JSON can hold."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(f"{type(value).__name__} cannot be part of a checkpoint's key")

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:32]


class Checkpoints:
    """Checkpoints in memory."""

    def __init__(self) -> None:
        self._checkpoints: dict[str, Checkpoint] = {}

    def get(self, key: str) -> Checkpoint | None:
        """The checkpoint filed under `key`, if there is a whole one."""
        return self._checkpoints.get(key)

    def put(self, key: str, checkpoint: Checkpoint) -> Checkpoint:
        """File `checkpoint`, and return it."""
        self._checkpoints[key] = checkpoint
        return checkpoint

    def discard(self, key: str) -> None:
        """Forget a checkpoint that has served its purpose."""
        self._checkpoints.pop(key, None)

    def array(self, key: str, name: str) -> Array:
        """One array of a checkpoint that is known to be there."""
        return self._checkpoints[key].arrays[name]


class NewCheckpoints(Checkpoints):
    """New checkpoints, on their way to the process that holds the `known` ones."""

    def __init__(self, known: Checkpoints) -> None:
        super().__init__()
        self._known = known

    def get(self, key: str) -> Checkpoint | None:
        return self._known.get(key)

    def take(self) -> dict[str, Checkpoint]:
        """The checkpoints kept since the last call."""
        checkpoints, self._checkpoints = self._checkpoints, {}
        return checkpoints


class CheckpointFolder(Checkpoints):
    """Checkpoints as files, for one run at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._used: set[Path] = set()
        self.reused = self.computed = 0

    def get(self, key: str) -> Checkpoint | None:
        if checkpoint := _read(path := self._path(key)):
            self.reused += path not in self._used
            self._used.add(path)
        return checkpoint

    def put(self, key: str, checkpoint: Checkpoint) -> Checkpoint:
        with atomic_write(path := self._path(key)) as temporary:
            temporary.write_bytes(_packed(checkpoint))
        self.computed += 1
        self._used.add(path)
        return checkpoint

    def discard(self, key: str) -> None:
        discard(self._path(key))

    def array(self, key: str, name: str) -> Array:
        if checkpoint := _read(self._path(key)):
            return checkpoint.arrays[name]
        raise InputError(
            f"{self._folder} has been changed since these results were computed. "
            "Open monthly.nc, or run the study again."
        )

    def prune(self) -> None:
        """Remove the checkpoints that this run had no use for, and any left half written."""
        for pattern in (f"{'[0-9a-f]' * 32}.piece", ".*.partial"):
            for path in set(self._folder.glob(pattern)) - self._used:
                discard(path)

    def _path(self, key: str) -> Path:
        name = hashlib.sha256(f"{program_digest()}{key}".encode()).hexdigest()[:32]
        return self._folder / f"{name}.piece"


def _packed(checkpoint: Checkpoint) -> bytes:
    """A checksum, a line of JSON, and the arrays' bytes. With thousands of small checkpoints, the
    headers of .npz files took a tenth of a run.
    """
    shapes = {name: [each.dtype.str, each.shape] for name, each in checkpoint.arrays.items()}
    header = json.dumps([checkpoint.metadata, shapes]).encode() + b"\n"
    body = b"".join([header, *(each.tobytes() for each in checkpoint.arrays.values())])
    return deflate.crc32(body).to_bytes(4) + body


def _read(path: Path) -> Checkpoint | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if len(content) <= 4 or deflate.crc32(memoryview(content)[4:]) != int.from_bytes(content[:4]):
        return None
    start = content.index(b"\n", 4) + 1
    (metadata, shapes), arrays = json.loads(content[4:start]), {}
    for name, (kind, shape) in shapes.items():
        arrays[name] = np.frombuffer(content, kind, prod(shape), start).reshape(shape).copy()
        start += arrays[name].nbytes
    return Checkpoint(metadata, arrays)
