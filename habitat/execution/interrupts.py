"""Ctrl-C. A terminal sends it to every process of a command, and only the first should act on it.

That one then stops the others. Nothing slow is imported here.
"""

import _thread
import logging
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import active_children, parent_process, resource_tracker
from types import FrameType

_STATUS = 130
_PATIENCE_SECONDS = 15
"""A further press within this time of the first waits for the tidying up. A later one does not."""
_REPEAT_SECONDS = 0.25
_MOMENT_SECONDS = 0.02


@contextmanager
def stopping_quietly() -> Iterator[None]:
    """For the whole of a command: once Ctrl-C is pressed, it ends with no traceback."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    presses: list[float] = []
    heeded = False

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal heeded
        presses.append(time.monotonic())
        if len(presses) == 1:
            _hush_libraries()
            # A handler may run while `threading` holds its own locks.
            _thread.start_new_thread(_repeat_until, (lambda: heeded,))
        if not _is_stopping():
            raise KeyboardInterrupt
        if heeded and presses[-1] - presses[0] > _PATIENCE_SECONDS:
            _stop_now()
        heeded = True

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except (Exception, KeyboardInterrupt):
        # A library that is interrupted, above all as it is imported, may raise an error of its own.
        if not presses:
            raise
        sys.exit(_STATUS)
    finally:
        heeded = True
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _repeat_until(is_heeded: Callable[[], bool]) -> None:
    """An interrupt is lost if it lands in a finaliser, a callback or a library's bare `except`."""
    time.sleep(_REPEAT_SECONDS)
    while not is_heeded():
        _thread.interrupt_main()
        time.sleep(_REPEAT_SECONDS)


def _is_stopping() -> bool:
    """Whether the code that is running is tidying up after an interrupt, or on the way out."""
    error = sys.exception()
    while error and not isinstance(error, KeyboardInterrupt | SystemExit):
        error = error.__context__
    return error is not None


def _hush_libraries() -> None:
    """They complain of the work that is abandoned, some of it as late as the program's exit."""
    warnings.simplefilter("ignore")
    threading.excepthook = lambda failure: None
    sys.unraisablehook = lambda failure: None
    for name in ("asyncio", "concurrent.futures", "distributed", "tornado"):
        for each in [name, *logging.root.manager.loggerDict]:
            if each == name or each.startswith(f"{name}."):
                logging.getLogger(each).disabled = True


def _stop_now() -> None:
    from habitat.execution.process_tree import ProcessTree

    ProcessTree(os.getpid()).kill()
    logging.shutdown()  # This stops the progress bar, which gives the terminal its cursor back.
    os._exit(_STATUS)


@contextmanager
def uninterrupted(hurry: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Put off Ctrl-C until the end of a block that must not be left half done.

    A press calls `hurry`, which may ask the block to end.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    presses: list[float] = []

    def put_off(number: int, frame: FrameType | None) -> None:
        presses.append(time.monotonic())
        hurry()
        if presses[-1] - presses[0] > _PATIENCE_SECONDS:
            handler(number, frame)

    signal.signal(signal.SIGINT, put_off)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if presses:
            handler(signal.SIGINT, None)


@contextmanager
def starting_processes(count: int) -> Iterator[None]:
    """An uninterrupted block that starts `count` processes, which Ctrl-C will never reach.

    They must inherit that, since they take a second or more to reach any code of ours.
    """
    with uninterrupted(), _inherited_deafness(count):
        yield


@contextmanager
def _inherited_deafness(count: int) -> Iterator[None]:
    if sys.platform == "win32":
        import ctypes

        if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
            yield
            return
        ignore = ctypes.windll.kernel32.SetConsoleCtrlHandler
        wanted, over = len(active_children()) + count, threading.Event()

        def listen_again() -> None:
            """A press is lost while it is ignored, so that lasts only until the processes exist."""
            while len(active_children()) < wanted and not over.wait(_MOMENT_SECONDS):
                pass
            ignore(None, False)

        ignore(None, True)
        listener = threading.Thread(target=listen_again)
        listener.start()
        try:
            yield
        finally:
            over.set()
            listener.join()
    else:
        # Started later, the tracker would unblock the signal. New threads inherit the mask too.
        resource_tracker.ensure_running()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def end_with_parent() -> None:
    """For a process of `multiprocessing`: do not outlive a parent that is killed."""

    def watch() -> None:
        if parent := parent_process():
            with suppress(OSError):
                parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
