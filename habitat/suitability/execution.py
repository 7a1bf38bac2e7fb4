"""Running month tasks on whichever dask scheduler is current, a few at a time."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import dask
from dask.system import CPU_COUNT

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the steps done, and the steps in all."""

_TASKS_PER_WORKER = 8


def silent(stage: str, done: int, total: int) -> None:
    """Report no progress."""


def execute(tasks: Sequence[Any], stage: str, progress: Progress) -> Iterator[Any]:
    """The results of dask.delayed `tasks` in order. Only a batch is in memory at a time."""
    client, done = current_client(), 0
    while done < len(tasks):
        progress(stage, done, len(tasks))
        # Asked each time, since a cluster may grow.
        workers = sum(client.nthreads().values()) if client else dask.config.get("num_workers", 0)
        batch = tasks[done : done + _TASKS_PER_WORKER * (workers or CPU_COUNT)]
        results = (
            (each.result() for each in client.compute(batch)) if client else dask.compute(*batch)
        )
        for result in results:
            yield result
            done += 1
            progress(stage, done, len(tasks))


def current_client() -> Any:
    """The dask.distributed client that dask would use, without importing that slow package."""
    if dask.config.get("scheduler", None) in (None, "dask.distributed", "distributed"):
        with suppress(KeyError, ValueError):
            return sys.modules["distributed"].default_client()
    return None
