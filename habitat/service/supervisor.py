"""The thread that runs the queue's jobs, one at a time, each in a process of its own."""

import json
import logging
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from habitat.execution.process_tree import ProcessTree
from habitat.saved.errors import AbsentError
from habitat.service.job_files import JobFiles
from habitat.service.queue import Job, Queue
from habitat.service.settings import Settings

_POLL_SECONDS = 0.2
_ROUND_SECONDS = 1
"""How often a job's time is recorded, and the uploads of those that wait are looked for."""
_MAX_CRASHES = 3

_log = logging.getLogger("habitat")


@contextmanager
def supervising(settings: Settings, queue: Queue) -> Iterator[None]:
    """Run jobs until the block ends. One that is cut short stays "running", to be resumed."""
    stopping = threading.Event()
    thread = threading.Thread(target=_Supervisor(settings, queue, stopping).run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


class _Supervisor:
    def __init__(self, settings: Settings, queue: Queue, stopping: threading.Event) -> None:
        self._settings, self._queue, self._stopping = settings, queue, stopping
        self._failures: dict[str, str] = {}
        """Those that the database has yet to take, as when the disk is full."""

    def run(self) -> None:
        while not self._stopping.wait(_POLL_SECONDS):
            try:
                self._record_failures()
                if self._queue.count_unfinished():
                    # A second server on the same folder takes turns with this one.
                    lock = FileLock(self._settings.state / "lock", timeout=0)
                    # The job is absent if the database is removed while it runs.
                    with suppress(Timeout, AbsentError), lock:
                        self._run_next()
            except Exception:
                _log.exception("The queue is held up, and will be tried again.")
                self._stopping.wait(50 * _POLL_SECONDS)

    def _run_next(self) -> None:
        if not (job := self._queue.start_next()):
            return
        seconds = self._queue.seconds_run(job.id)
        if reason := self._lost_uploads(job.id) or self._over_cap(seconds, 0):
            return self._fail(job.id, reason)
        with _worker(job, self._settings) as (process, tree):
            reason = self._watch(job, process, tree, time.monotonic() - seconds)
        if self._queue.job(job.id).state != "running":
            return
        if reason:
            self._fail(job.id, reason)
        elif not self._stopping.is_set():
            self._count_crash(job, process.returncode)

    def _watch(
        self, job: Job, process: "subprocess.Popen[bytes]", tree: ProcessTree, origin: float
    ) -> str | None:
        """Wait until the job ends or must be stopped. Returns the reason, if that is a cap."""
        reason, next_round = None, time.monotonic() + _ROUND_SECONDS
        while not (reason or self._stopping.wait(_POLL_SECONDS)) and process.poll() is None:
            # A process is measured only from its second sighting, because for an instant after
            # a fork it shows all of its parent's memory.
            reason = self._over_cap(time.monotonic() - origin, tree.resident_bytes())
            tree.refresh()
            if self._queue.job(job.id).state == "cancelled":
                break
            if time.monotonic() > next_round:
                next_round = time.monotonic() + _ROUND_SECONDS
                with suppress(sqlite3.OperationalError):
                    self._queue.record_seconds(job.id, time.monotonic() - origin)
                    self._fail_waiting_without_uploads()
        with suppress(sqlite3.OperationalError):
            self._queue.record_seconds(job.id, time.monotonic() - origin)
        return reason

    def _over_cap(self, seconds: float, resident_bytes: int) -> str | None:
        minutes, megabytes = self._settings.max_job_minutes, self._settings.max_job_memory_mb
        remedy = "Submit a smaller study, or ask whoever runs the server to raise"
        if megabytes and resident_bytes > megabytes * 1_000_000:
            return (
                f"It was stopped at {-(-resident_bytes // 1_000_000):,} MB of memory, over this "
                f"server's limit of {megabytes:,} MB for a job. {remedy} --max-job-memory-mb."
            )
        if minutes and seconds >= minutes * 60:
            limit = f"{minutes:,g} minute{'' if minutes == 1 else 's'}"
            return (
                f"It was stopped at this server's time limit of {limit} for a job. "
                f"{remedy} --max-job-minutes."
            )
        return None

    def _lost_uploads(self, name: str) -> str | None:
        return JobFiles(self._settings, name).describe_lost(self._queue.uploads(name))

    def _fail_waiting_without_uploads(self) -> None:
        for name in self._queue.waiting():
            if name not in self._failures and (reason := self._lost_uploads(name)):
                self._fail(name, reason)

    def _count_crash(self, job: Job, status: int) -> None:
        reason = f"Its process ended abruptly (status {status}), perhaps out of memory."
        if self._settings.max_job_memory_mb:
            reason += " It had not been seen over the server's limit, so the machine may have less."
        self._queue.record_crash(job.id)
        if job.crashes + 1 >= _MAX_CRASHES:
            self._fail(job.id, reason)
        else:
            JobFiles(self._settings, job.id).write_log(reason)

    def _fail(self, name: str, reason: str) -> None:
        JobFiles(self._settings, name).write_log(f"Error: {reason}")
        self._failures[name] = reason
        self._record_failures()

    def _record_failures(self) -> None:
        for name, reason in list(self._failures.items()):
            self._queue.end(name, "failed", reason)
            del self._failures[name]


@contextmanager
def _worker(
    job: Job, settings: Settings
) -> Iterator[tuple["subprocess.Popen[bytes]", ProcessTree]]:
    """The worker ends itself when its input closes, and so never outlives the server."""
    arguments = [
        str(settings.folder),
        str(settings.data_root),
        settings.scheduler,
        settings.workers,
    ]
    # With -P, no file in the current folder can pass for a module.
    command = [sys.executable, "-P", "-m", "habitat.service.worker", job.id, json.dumps(arguments)]
    environment = {name: each for name, each in os.environ.items() if name != "HABITAT_TOKEN"}
    # In a group of its own, the worker does not get the server's Ctrl-C.
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, env=environment, start_new_session=True, creationflags=flags
    ) as process:
        tree = ProcessTree(process.pid)
        try:
            yield process, tree
        finally:
            tree.refresh()
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            tree.kill()
