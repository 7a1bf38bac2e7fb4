"""The process of one job: python -m habitat.service.worker JOB SETTINGS"""

import errno
import json
import logging
import os
import signal
import sqlite3
import sys
import threading
import time
import traceback
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path

from habitat.errors import LOGGERS, InputError, is_users_mistake
from habitat.execution.process_tree import ProcessTree
from habitat.execution.scheduling import Scheduling
from habitat.service.job_files import JobFiles
from habitat.service.queue import Queue
from habitat.service.settings import Settings
from habitat.study.run import run_study_with
from habitat.study.summary import summarise

_SECONDS_BETWEEN_UPDATES = 0.5
_OWN_ERROR = "The program failed, through no fault of the study. The server's own log says where."
_MEMORY_REMEDY = "Submit a smaller study, or ask whoever runs the server for fewer --workers."


class _Reporter(logging.Handler):
    """Puts notes in the job's log, and progress in the queue."""

    def __init__(self, files: JobFiles, queue: Queue) -> None:
        super().__init__(logging.INFO)
        self._files, self._queue = files, queue
        self._stage, self._updated = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        self._files.write_log(record.getMessage())

    def progress(self, stage: str, done: int, total: int) -> None:
        is_due = time.monotonic() > self._updated + _SECONDS_BETWEEN_UPDATES
        if stage != self._stage:
            self._files.write_log(f"{stage}.")
        if stage != self._stage or done == total or is_due:
            self._stage, self._updated = stage, time.monotonic()
            with suppress(sqlite3.OperationalError):
                self._queue.record_progress(self._files.name, stage, done, total)


def run_job(files: JobFiles) -> None:
    """Run the job, from its checkpoints if it has any, and record how it ended."""
    settings, queue = files.settings, Queue(files.settings.state)
    job, reporter = queue.job(files.name), _Reporter(files, queue)
    for logger in map(logging.getLogger, LOGGERS):
        logger.addHandler(reporter)
        logger.setLevel(logging.INFO)
    files.write_log("Resumed." if job.stage else "Started.")
    uploads = queue.uploads(job.id)
    try:
        if lost := files.describe_lost(uploads):
            raise InputError(lost)
        scheduling = Scheduling(settings.scheduler, settings.workers)
        # The paths are checked again, since the data root may have changed while the job waited.
        arguments = job.report, scheduling, reporter.progress, None, files.confinement
        files.write_log(
            f"Done.\n{summarise(run_study_with(files.study, files.results, *arguments))}"
        )
    except Exception as error:
        message = files.describe_lost(uploads) or _explain(error)
        if message == _OWN_ERROR:
            traceback.print_exc()
        files.write_log(f"Error: {message}")
        queue.end(job.id, "failed", message)
    else:
        queue.end(job.id, "done")


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return f"The server ran out of memory. {_MEMORY_REMEDY}"
    # By name, since dask.distributed is slow to import.
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
        return f"One of its processes ended abruptly, perhaps out of memory. {_MEMORY_REMEDY}"
    return str(error) if is_users_mistake(error) else _OWN_ERROR


def _end_with_server(lifeline: int) -> None:
    with suppress(OSError):
        os.read(lifeline, 1)
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)
    ProcessTree(os.getpid()).kill()
    os._exit(1)


def _take_input() -> int:
    """On Windows, a pending read of standard input hangs new libraries and child processes."""
    lifeline = os.dup(sys.stdin.fileno())
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return lifeline


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_server, args=(_take_input(),), daemon=True).start()
    folder, root, scheduler, workers = json.loads(sys.argv[2])
    given = Settings(Path(folder), Path(root), scheduler=scheduler, workers=workers)
    run_job(JobFiles(given, sys.argv[1]))
