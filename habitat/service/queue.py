"""The queue of jobs, in SQLite. The server and the jobs' own processes all write to it."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from habitat.errors import InputError
from habitat.saved.errors import AbsentError
from habitat.storage.provenance import now

FORMAT_VERSION = 2

State = Literal["queued", "running", "done", "failed", "cancelled"]

_UNFINISHED = "state IN ('queued', 'running')"
_JOBS = """
CREATE TABLE jobs (
    id TEXT PRIMARY KEY, title TEXT, report INTEGER NOT NULL, state TEXT NOT NULL,
    submitted TEXT NOT NULL, started TEXT, finished TEXT,
    stage TEXT, done INTEGER, total INTEGER, error TEXT, crashes INTEGER NOT NULL DEFAULT 0
)
"""
_DETAILS = """
CREATE TABLE details (
    id TEXT PRIMARY KEY, uploads TEXT NOT NULL DEFAULT '[]', seconds REAL NOT NULL DEFAULT 0
)
"""
_MIGRATIONS = (_JOBS, _DETAILS)
"""What each format version adds. A job that was queued in version 1 has no details."""
_WAIT_SECONDS = 30


class Job(BaseModel):
    """`done` of the `total` steps of its `stage` are over. When it is done, `run` names its run."""

    id: str
    title: str | None
    report: bool
    state: State
    submitted: str
    started: str | None
    finished: str | None
    stage: str | None
    done: int | None
    total: int | None
    error: str | None
    crashes: int
    run: str | None = None


class QueueFullError(Exception):
    """There are as many unfinished jobs as the server takes."""


class Queue:
    """The database is made with the first job, so that browsing alone writes nothing."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / "jobs.sqlite"

    def check(self) -> None:
        """Refuse a database that this release cannot use."""
        try:
            self.count_unfinished()
        except sqlite3.Error as error:
            raise InputError(
                f"{self._path} cannot be read ({error}). Restore it, or move it away."
            ) from error

    def add(
        self, name: str, title: str | None, report: bool, limit: int, uploads: Sequence[str] = ()
    ) -> None:
        """Queue a job, unless `limit` are unfinished. It is on the disk when this returns."""
        with self._migrated() as database:
            unfinished = database.execute(f"SELECT id FROM jobs WHERE {_UNFINISHED}").fetchall()
            if len(unfinished) >= limit:
                raise QueueFullError
            database.execute(
                "INSERT INTO jobs (id, title, report, state, submitted) VALUES (?, ?, ?, ?, ?)",
                (name, title, report, "queued", now()),
            )
            database.execute(
                "INSERT INTO details (id, uploads) VALUES (?, ?)", (name, json.dumps(uploads))
            )

    def count_unfinished(self) -> int:
        return len(self._select(f"SELECT id FROM jobs WHERE {_UNFINISHED}"))

    def jobs(self) -> list[Job]:
        """Every job, the newest first."""
        return [Job(**row) for row in self._select("SELECT * FROM jobs ORDER BY rowid DESC")]

    def job(self, name: str) -> Job:
        for row in self._select("SELECT * FROM jobs WHERE id = ?", name):
            return Job(**row)
        raise AbsentError(f'There is no job "{name[:200]}". /jobs lists them.')

    def waiting(self) -> list[str]:
        return [row["id"] for row in self._select("SELECT id FROM jobs WHERE state = 'queued'")]

    def uploads(self, name: str) -> list[str]:
        """The names of the tables that came with a job."""
        return [each for row in self._details(name) for each in json.loads(row["uploads"])]

    def seconds_run(self, name: str) -> float:
        """For how long a job has run, over all its starts."""
        return float(sum(row["seconds"] for row in self._details(name)))

    def record_seconds(self, name: str, seconds: float) -> None:
        if self._path.exists():
            with self._migrated() as database:
                database.execute(
                    "INSERT INTO details (id, seconds) VALUES (?, ?) "
                    "ON CONFLICT (id) DO UPDATE SET seconds = excluded.seconds",
                    (name, seconds),
                )

    def start_next(self) -> Job | None:
        """The oldest unfinished job, now running. It is one that was interrupted, if any was."""
        oldest = f"SELECT id FROM jobs WHERE {_UNFINISHED} ORDER BY rowid LIMIT 1"
        for row in self._select(oldest):
            if self._update(row["id"], "state = 'running', started = coalesce(started, ?)", now()):
                return self.job(row["id"])
        return None

    def record_progress(self, name: str, stage: str, done: int, total: int) -> None:
        self._update(name, "stage = ?, done = ?, total = ?", stage, done, total)

    def record_crash(self, name: str) -> None:
        self._update(name, "crashes = crashes + 1")

    def end(self, name: str, state: State, error: str | None = None) -> bool:
        """End a job. Returns False, and changes nothing, if it had already ended."""
        return self._update(name, "state = ?, error = ?, finished = ?", state, error, now())

    def _details(self, name: str) -> list[Any]:
        if not self._select("SELECT name FROM sqlite_master WHERE name = 'details'"):
            return []
        return self._select("SELECT * FROM details WHERE id = ?", name)

    def _update(self, name: str, assignments: str, *values: Any) -> bool:
        if not self._path.exists():
            return False
        with self._connection() as database:
            statement = f"UPDATE jobs SET {assignments} WHERE id = ? AND {_UNFINISHED}"
            return database.execute(statement, (*values, name)).rowcount > 0

    def _select(self, query: str, *values: Any) -> list[Any]:
        if not self._path.exists():
            return []
        with self._connection() as database:
            return database.execute(query, values).fetchall() if _version(database) else []

    @contextmanager
    def _migrated(self) -> Iterator[sqlite3.Connection]:
        """One transaction, on a database that is first made or brought up to this format."""
        with self._connection() as database:
            database.execute("BEGIN IMMEDIATE")
            for statement in _MIGRATIONS[_version(database) :]:
                database.execute(statement)
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            yield database
            database.execute("COMMIT")

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._path, _WAIT_SECONDS, isolation_level=None)) as database:
            database.row_factory = sqlite3.Row
            if (version := _version(database)) > FORMAT_VERSION:
                raise InputError(
                    f"{self._path} has format version {version}, and this release reads up to "
                    f"{FORMAT_VERSION}. Upgrade estuary-habitat."
                )
            yield database


def _version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])
