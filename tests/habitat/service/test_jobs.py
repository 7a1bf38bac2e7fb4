"""Jobs in real processes."""

import json
import sqlite3
from contextlib import closing

import psutil
import pytest
from builders import STUDY, contents
from serving import SCENARIOS, running, serving, submit, until
from systems import link

from habitat import InputError
from habitat.service.queue import Queue

pytestmark = pytest.mark.slow

UPLOADED = STUDY.replace("tows.csv", "data/mine.csv") + SCENARIOS
SLOW = (
    STUDY
    + f"[sweeps.many]\nshift = {{ temperature = {list(range(20))}, oxygen = {list(range(10))} }}"
)


def reaching(client, job, **facts):
    def reached():
        found = client.get(f"/jobs/{job}").json()
        assert found["state"] != "failed" or facts.get("state") == "failed", found["error"]
        return found if facts.items() <= found.items() else None

    return until(reached)


def test_a_kill_and_restart_loses_no_job(served, tmp_path):
    options = "--data-root", served / "input", "--max-queue", "3"
    table = "../../mine.csv", (served / "input/tows.csv").read_bytes()
    with serving(tmp_path, *options) as (client, server):
        studies = SLOW, UPLOADED, STUDY.replace('"fish ~', '"fsh ~')
        slow, waiting, wrong = (submit(client, each, [table]).json()["id"] for each in studies)
        assert submit(client, STUDY).status_code == 429
        reaching(client, slow, stage="Learning normal oxygen")
        workers = psutil.Process(server.pid).children()
        server.kill()
    until(lambda: all(not each.is_running() or each.status() == "zombie" for each in workers))
    assert len(workers) == 1 and Queue(tmp_path / ".habitat-service").job(slow).state == "running"

    with serving(tmp_path, *options) as (client, _):
        assert 'column "fsh"' in reaching(client, wrong, state="failed")["error"]
        resumed, fresh = (reaching(client, job, state="done") for job in (slow, waiting))
        assert "Resumed." in client.get(f"/jobs/{slow}/log").text
        record = json.loads(client.get(f"/runs/{resumed['run']}/files/run.json").content)
        assert record["checkpoints"]["reused"] > 0
        assert client.get(f"/runs/{fresh['run']}").json()["species"] == ["fish"]
        assert "Traceback" not in client.get(f"/jobs/{wrong}/log").text
        assert client.post(f"/jobs/{slow}/cancel").status_code == 409
    assert contents(tmp_path / "job_results" / waiting / "tables") == contents(
        served / "bay/tables"
    )


def test_cancelling_stops_a_job_and_a_killed_worker_is_replaced(served, tmp_path):
    with serving(tmp_path, "--data-root", served / "input") as (client, server):
        first, second, third = (submit(client, SLOW).json()["id"] for _ in range(3))
        assert client.post(f"/jobs/{second}/cancel").json()["state"] == "cancelled"
        (worker,) = until(psutil.Process(server.pid).children)
        client.post(f"/jobs/{first}/cancel")
        until(lambda: not worker.is_running())
        for crashes in (1, 2, 3):
            until(psutil.Process(server.pid).children)[0].kill()
            until(lambda n=crashes: client.get(f"/jobs/{third}").json()["crashes"] == n)
        assert "ended abruptly" in reaching(client, third, state="failed")["error"]
        states = [each["state"] for each in client.get("/jobs").json()]
        assert states == ["failed", "cancelled", "cancelled"] and client.get("/runs").json() == []


def test_a_link_made_while_a_job_waits_is_refused(served, own):
    with running(own, own / "input") as client:
        job = submit(client, STUDY).json()["id"]
        (own / "input/tows.csv").unlink()
        link(own / "input/tows.csv", served / "input/tows.csv")
        assert "outside the server's data root" in reaching(client, job, state="failed")["error"]


def test_a_newer_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match="Upgrade"):
        Queue(tmp_path).check()
