"""Jobs that run out of time or memory, or lose their files."""

import errno
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest
from builders import STUDY
from serving import running, submit, until

from habitat import InputError
from habitat.service import worker
from habitat.service.job_files import JobFiles
from habitat.service.queue import Queue
from habitat.service.settings import Settings

STAND_IN = """
import os, pathlib, subprocess, sys
folder = pathlib.Path(sys.argv[1])
megabytes = (folder / "study.toml").read_text().split('"')[1]
hold = f"import time; held = b'x' * {megabytes} * 10**6; time.sleep(100)"
children = [subprocess.Popen([sys.executable, "-c", hold], start_new_session=True) for _ in "ab"]
(folder / "pids").write_text(" ".join(map(str, [os.getpid(), *(each.pid for each in children)])))
sys.stdin.read()
"""
"""Never ends. Each of two children, in groups of their own, holds the megabytes in the title."""


@pytest.fixture
def state(tmp_path, monkeypatch):
    """The service's folder, where jobs are stand-ins."""
    start, folder = subprocess.Popen, tmp_path / ".habitat-service"

    def stand_in(command, **options):
        return start([sys.executable, "-c", STAND_IN, folder / command[4]], **options)

    monkeypatch.setattr("habitat.service.supervisor.subprocess.Popen", stand_in)
    monkeypatch.setattr("habitat.service.supervisor._POLL_SECONDS", 0.02)
    return folder


def send(client, megabytes=0, tables=()):
    return submit(client, f'title = "{megabytes}"\n{STUDY}', tables).json()["id"]


def error_of(client, job):
    return until(lambda: client.get(f"/jobs/{job}").json()["error"], 30)


def processes_of(folder):
    return list(map(int, until(lambda: read(folder / "pids"), 30).split()))


def read(path):
    with suppress(FileNotFoundError):
        return path.read_text()


def is_alive(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE


def test_memory_is_summed_over_a_jobs_processes_and_none_is_left(served, tmp_path, state):
    with running(tmp_path, served / "input", max_job_memory_mb=150) as client:
        large, small = send(client, 80), send(client, 1)
        assert "limit of 150 MB" in error_of(client, large)
        assert not any(map(is_alive, processes_of(state / large)))
        assert "limit of 150 MB" in client.get(f"/jobs/{large}/log").text
        others = processes_of(state / small)
        time.sleep(0.3)
        assert [each["state"] for each in client.get("/jobs").json()] == ["running", "failed"]
    assert not any(map(is_alive, others))


@pytest.mark.slow
def test_time_in_the_queue_is_not_counted(served, tmp_path, state):
    with running(tmp_path, served / "input", max_job_minutes=0.02) as client:
        jobs = send(client), send(client)
        assert "time limit of 0.02 minutes" in error_of(client, jobs[0])
        assert "time limit" in error_of(client, jobs[1])
    assert not any(is_alive(pid) for job in jobs for pid in processes_of(state / job))
    assert Queue(state).seconds_run(jobs[1]) >= 1.2
    first, second = ((state / job / "log.txt").stat().st_mtime for job in jobs)
    assert second - first > 1


@pytest.mark.slow
def test_time_is_carried_over_a_restart(served, tmp_path, state):
    with running(tmp_path, served / "input") as client:
        processes_of(state / (job := send(client)))
        time.sleep(0.7)
    before = Queue(state).seconds_run(job)
    (state / job / "pids").unlink()
    with running(tmp_path, served / "input"):
        processes_of(state / job)
    assert Queue(state).seconds_run(job) > before > 0.7
    (state / job / "pids").unlink()
    with running(tmp_path, served / "input", max_job_minutes=0.01) as client:
        assert "time limit" in error_of(client, job)
    assert not (state / job / "pids").exists()


@pytest.mark.slow
def test_a_real_job_is_stopped_for_its_memory(served, tmp_path):
    with running(tmp_path, served / "input", max_job_memory_mb=60) as client:
        assert "limit of 60 MB" in error_of(client, send(client))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("max_job_memory_mb", each) for each in (0, -1, 8, 8_000_000_000)),
        *(("max_job_minutes", each) for each in (0, -1, 1e-9, float("nan"), float("inf"))),
    ],
)
def test_an_absurd_limit_is_refused(tmp_path, habitat_command, name, value):
    flag = "--" + name.replace("_", "-")
    assert f"{flag} is" in habitat_command("serve", tmp_path, f"{flag}={value}", status=2)


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"max_job_minutes": 1, "max_queue": 0}, "already in the queue"),
        ({"max_job_memory_mb": 500, "scheduler": "tcp://127.0.0.1:1"}, "on this machine"),
        ({"max_job_memory_mb": 90_000_000}, "would run out"),
    ],
)
def test_the_reach_of_a_limit_is_stated(tmp_path, options, note):
    (said,) = Settings(tmp_path, tmp_path, **options).notes_on_caps()
    assert note in said
    assert not Settings(tmp_path, tmp_path, max_job_memory_mb=500).notes_on_caps()


def test_a_waiting_job_fails_as_soon_as_its_uploads_go(served, tmp_path, state):
    """The data root has a tows.csv too, which must not stand in for the upload."""
    tables = [("tows.csv", b"x"), ("other.csv", b"x")]
    with running(tmp_path, served / "input") as client:
        first, partly, wholly = (send(client, 0, tables) for _ in range(3))
        (state / partly / "tables/tows.csv").unlink()
        shutil.rmtree(state / wholly)
        assert ': "tows.csv". Submit' in error_of(client, partly)
        assert '"study.toml", "tows.csv", "other.csv"' in error_of(client, wholly)
        assert "other.csv" in client.get(f"/jobs/{wholly}/log").text
        assert client.post(f"/jobs/{wholly}/cancel").status_code == 409
        pids = processes_of(state / first)
        shutil.rmtree(state / first)
        assert client.post(f"/jobs/{first}/cancel").json()["state"] == "cancelled"
        until(lambda: not any(map(is_alive, pids)), 30)


def test_an_unusable_log_or_queue_is_no_fault_of_the_servers(served, tmp_path, state, monkeypatch):
    def full(*arguments):
        raise sqlite3.OperationalError("database or disk is full")

    with running(tmp_path, served / "input") as client:
        job = send(client)
        (state / job / "log.txt").unlink()
        (state / job / "log.txt").mkdir()
        assert "cannot be read" in client.get(f"/jobs/{job}/log").text
        with monkeypatch.context() as patch:
            patch.setattr(Queue, "end", full)
            refusal = client.post(f"/jobs/{job}/cancel")
        assert refusal.status_code == 409 and "disk is full" in refusal.text
        assert client.post(f"/jobs/{job}/cancel").json()["state"] == "cancelled"


def test_a_released_database_is_migrated_when_it_first_needs_the_details(tmp_path):
    shutil.copy(
        Path(__file__).parents[2] / "release/version_1/.habitat-service/jobs.sqlite", tmp_path
    )
    queue = Queue(tmp_path)
    old = queue.jobs()
    assert (queue.uploads(old[0].id), queue.seconds_run(old[0].id)) == ([], 0)
    queue.record_seconds(old[0].id, 2.5)
    queue.add("new", None, False, 1, ["tows.csv"])
    assert (queue.uploads("new"), queue.seconds_run(old[0].id)) == (["tows.csv"], 2.5)
    assert queue.jobs()[1:] == old
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)


@pytest.mark.parametrize(
    ("error", "removed", "reason"),
    [
        (MemoryError(), False, "ran out of memory"),
        (OSError(errno.ENOMEM, os.strerror(errno.ENOMEM)), False, "ran out of memory"),
        (BrokenProcessPool(), False, "perhaps out of memory"),
        (InputError("a.csv cannot be read."), True, '"study.toml", "a.csv"'),
    ],
)
def test_a_running_job_says_what_stopped_it(tmp_path, monkeypatch, error, removed, reason):
    files = JobFiles.new(Settings(tmp_path, tmp_path))
    files.study.touch()
    (files.folder / "tables/a.csv").touch()
    (queue := Queue(files.settings.state)).add(files.name, None, False, 1, ["a.csv"])

    def run(*arguments):
        if removed:
            shutil.rmtree(files.folder)
        raise error

    monkeypatch.setattr(worker, "run_study_with", run)
    monkeypatch.setattr(worker, "LOGGERS", ())
    worker.run_job(files)
    assert reason in queue.job(files.name).error


@pytest.mark.slow
def test_a_stopped_job_is_not_run_again_while_the_disk_is_full(
    served, tmp_path, state, monkeypatch
):
    end, refusals = Queue.end, ["once", "twice"]

    def full_at_first(*arguments):
        if refusals and refusals.pop():
            raise sqlite3.OperationalError("database or disk is full")
        return end(*arguments)

    monkeypatch.setattr(Queue, "end", full_at_first)
    with running(tmp_path, served / "input", max_job_memory_mb=150) as client:
        assert "limit of 150 MB" in error_of(client, job := send(client, 80))
        assert client.get(f"/jobs/{job}/log").text.count("Error") == 1 and not refusals
