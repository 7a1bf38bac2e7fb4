"""Running month tasks on whichever dask scheduler is current, a few at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import dask
from dask.system import CPU_COUNT

from habitat.suitability.record import Task

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the steps done, and the steps in all."""

_TASKS_PER_WORKER = 4


def silent(stage: str, done: int, total: int) -> None:
    """Report no progress."""


def execute(tasks: Sequence[Task], stage: str, progress: Progress) -> Iterator[Any]:
    """The tasks' results in order. Only a batch is in memory, however long the record."""
    size = _TASKS_PER_WORKER * (dask.config.get("num_workers", None) or CPU_COUNT)
    for start in range(0, len(tasks), size):
        progress(stage, start, len(tasks))
        yield from dask.compute(*tasks[start : start + size])
    progress(stage, len(tasks), len(tasks))
