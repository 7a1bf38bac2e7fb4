"""Real dask processes, on this machine's loopback address."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from builders import STUDY, contents, write_roms, write_study
from distributed import Client

from habitat import InputError, run_study

pytestmark = pytest.mark.slow

DASK = Path(sys.executable).with_name("dask")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    study = write_study(folder / "input", STUDY + '[output]\ndaily = "netcdf"\n')
    for year in range(2004, 2010):
        write_roms(
            study.parent / f"roms/{year}.nc", pd.date_range(f"{year}-06-01", f"{year}-07-31")
        )
    run_study(study, folder / "out", report=False, scheduler="threads", workers=1)
    return study, folder / "out"


@pytest.fixture
def cluster(tmp_path):
    file = tmp_path / "scheduler.json"
    command = [DASK, "scheduler", "--port", "0", "--scheduler-file", file, *LOOPBACK]
    processes = [subprocess.Popen(command, **QUIET)]
    try:
        deadline = time.monotonic() + 120
        while (
            not (file.exists() and file.read_text("utf-8").endswith("}"))
            and time.monotonic() < deadline
        ):
            time.sleep(0.1)
        address = json.loads(file.read_text("utf-8"))["address"]
        command = [DASK, "worker", address, "--nthreads", "1", "--no-nanny", *LOOPBACK]
        processes += [subprocess.Popen(command, cwd=tmp_path, **QUIET) for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def assert_same_results(folder, expected):
    assert contents(folder / "tables") == contents(expected / "tables")
    for name in ("monthly.nc", "daily.nc"):
        with xr.open_dataset(folder / name) as got, xr.open_dataset(expected / name) as wanted:
            xr.testing.assert_equal(got, wanted)


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(serial, cluster, tmp_path):
    (study, expected), (address, workers) = serial, cluster

    def kill_a_worker(stage, done, total):
        if stage == "Predicting" and done == 1:
            workers[0].kill()

    run_study(study, tmp_path / "out", report=False, scheduler=address, progress=kill_a_worker)
    assert workers[0].wait(10) != 0 and workers[1].poll() is None
    assert_same_results(tmp_path / "out", expected)


def test_a_local_cluster_gives_the_serial_results(serial, tmp_path, habitat_command, monkeypatch):
    monkeypatch.setattr("habitat.execution.scheduling._WORTH_A_CLUSTER", 0)
    habitat_command("run", serial[0], "--out", tmp_path, "--no-report", "--workers", 2)
    assert json.loads((tmp_path / "run.json").read_text("utf-8"))["scheduler"] == "processes"
    assert_same_results(tmp_path, serial[1])


def test_a_scheduler_that_does_not_answer_is_the_users_to_mend(serial, tmp_path, monkeypatch):
    monkeypatch.setattr("habitat.execution.scheduling._CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="No dask scheduler answers"):
            run_study(serial[0], tmp_path, report=False, scheduler=address)
    with pytest.raises(InputError, match="Use auto, threads, processes"):
        run_study(serial[0], tmp_path, scheduler="slurm")
