"""Servers of the tests' own, on the loopback address."""

import re
import subprocess
import sysconfig
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from habitat.service.app import listening
from habitat.service.settings import Settings

HABITAT = Path(sysconfig.get_path("scripts"), "habitat")
TOKEN = "a-token-for-the-tests"
SCENARIOS = """
[scenarios.warm]
scale = { salinity = 0.9 }
shift = { temperature = 2.5, oxygen = -0.5 }
solubility = true
oxygen_floor = 1.0

[scenarios.mild]
shift = { temperature = 0.25 }
"""


def client_of(address, **options):
    return httpx.Client(base_url=address, timeout=120, trust_env=False, **options)


@contextmanager
def running(folder, data_root=None, **settings):
    """A client of a server in this process."""
    address, server, sockets = listening(Settings(folder, data_root or folder, **settings), 0)
    thread = threading.Thread(target=server.run, args=(sockets,))
    thread.start()
    try:
        with client_of(address) as client:
            yield client
    finally:
        server.should_exit = True
        thread.join()


@contextmanager
def serving(folder, *options):
    """A client of `habitat serve`, and its process."""
    command = [HABITAT, "serve", folder, "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with client_of(re.search(r"http\S+", process.stdout.readline())[0]) as client:
                yield client, process
        finally:
            process.kill()


def submit(client, study, tables=(), report=False):
    files = [("study", ("study.toml", study)), *(("tables", each) for each in tables)]
    return client.post("/jobs", files=files, data={"report": report})


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the wait ran out"
        time.sleep(0.02)
    return result
