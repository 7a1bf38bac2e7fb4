"""A second process that fits a study's models while the first starts up and opens the grid.

Fitting and opening files both hold the interpreter's lock, so threads would gain nothing. The
helper only sends checkpoints, under their keys. Whatever it fails to send, for whatever
reason, the run does for itself, and so errors and notes come from the run alone.

Nothing slow is imported until the helper has been started.
"""

import gc
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from multiprocessing import get_context
from multiprocessing.process import BaseProcess
from typing import TYPE_CHECKING, Any

from habitat.execution.interrupts import end_with_parent, starting_processes

if TYPE_CHECKING:
    # A pipe's ends are of one class on Windows, and of another elsewhere.
    from multiprocessing.connection import _ConnectionBase as Connection

Work = Callable[[], Iterable[dict[str, Any]]]
"""Yields checkpoints by key. It must be picklable, and import what it needs only when called."""


class PrefetchedFits:
    """For each species in turn, its fit by key; nothing if the output folder already has it."""

    def __init__(self, receiver: "Connection", helper: BaseProcess) -> None:
        self._receiver, self._helper = receiver, helper

    def is_ready(self) -> bool:
        """Whether `take` would return at once."""
        with suppress(OSError):
            return self._receiver.poll()
        return True

    def take(self) -> dict[str, Any]:
        """The next species' fit, which is empty once the helper has ended."""
        with suppress(EOFError, OSError):
            return dict(self._receiver.recv())
        return {}

    def close(self) -> None:
        """Stop the helper."""
        self._helper.kill()
        self._helper.join()


@contextmanager
def prefetching(work: Work, allowed: bool) -> Iterator[PrefetchedFits | None]:
    """Start the helper on its `work`, if that is `allowed` and there is a core for it."""
    if not allowed or os.cpu_count() == 1:
        yield None
        return
    context = get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    helper = context.Process(target=_run_helper, args=(work, sender), daemon=True)
    with receiver, ExitStack() as stack:
        with sender, starting_processes(1):
            helper.start()
            prefetched = stack.enter_context(closing(PrefetchedFits(receiver, helper)))
        yield prefetched


def _run_helper(work: Work, sender: "Connection") -> None:
    end_with_parent()
    logging.disable()
    gc.set_threshold(100_000)
    # A pipe holds little, and the run is busy: a thread waits to send, while the fits go on.
    with suppress(Exception), ThreadPoolExecutor(1) as sending:
        for checkpoints in work():
            sending.submit(sender.send, checkpoints)
    os._exit(0)
