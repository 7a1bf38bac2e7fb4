"""The service's latency under 20 clients that never pause, on the loopback address.

Usage: python benchmarks/service_load.py [RUN]     RUN is a finished run; by default, a new demo.
"""

import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import pandas as pd
import psutil

HABITAT = Path(sys.executable).with_name("habitat")
CLIENTS = 20
REQUESTS = {"just started": 9, "warm": 21}
"""From each client, in that order, to one server."""
KINDS = ["map", "point", "what-if"]
LOADS = {"alone": [[kind] for kind in KINDS], "mixed": [KINDS]}


def ask(client: httpx.Client, kind: str, run: dict, grid: dict, draw: random.Random) -> None:
    """One request, with everything in it drawn afresh from all that the run has."""
    species, month, scenario = (draw.choice(run[key]) for key in ("species", "months", "scenarios"))
    if kind == "map":
        query = {"species": species, "time": month, "scenario": scenario}
        answer = client.get("layer", params=query | {"difference": draw.random() < 0.5})
    elif kind == "point":
        cell = draw.randrange(len(grid["latitude"]))
        query = {"species": species, "month": month, "scenario": scenario}
        place = {name: grid[name][cell] for name in ("longitude", "latitude")}
        answer = client.get("point", params=query | place)
    else:
        # Solubility is the dearest step that a what-if can have, so every one has it.
        shift = {name: draw.uniform(-2, 4) for name in ("temperature", "salinity", "oxygen")}
        question = {"species": species, "month": month, "shift": shift, "solubility": True}
        answer = client.post("what-if", json=question)
    if problem := answer.raise_for_status().json().get("unavailable"):
        raise RuntimeError(problem)


def crowd(address: str, kinds: list[str], count: int, seed: str) -> list[dict]:
    """The seconds that each request took. The clients start together, with each kind in turn."""
    run, grid = (httpx.get(address + end, trust_env=False).json() for end in ("", "/grid"))
    together = threading.Barrier(CLIENTS, timeout=60)

    def visit(number: int) -> list[dict]:
        draw, timings = random.Random(f"{seed} {number}"), []
        with httpx.Client(base_url=address, timeout=120, trust_env=False, verify=False) as client:
            together.wait()
            for turn in range(number, number + count):
                kind, start = kinds[turn % len(kinds)], time.perf_counter()
                ask(client, kind, run, grid, draw)
                timings.append({"request": kind, "seconds": time.perf_counter() - start})
        return timings

    with ThreadPoolExecutor(CLIENTS) as clients:
        return [each for timings in clients.map(visit, range(CLIENTS)) for each in timings]


@contextmanager
def serving(folder: Path) -> Iterator[tuple[str, psutil.Process]]:
    """A new server: the address of the run, and the process."""
    command = [HABITAT, "serve", folder, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            runs = re.search(r"http\S+", server.stdout.readline())[0] + "runs"
            name = httpx.get(runs, timeout=60, trust_env=False).json()[0]["id"]
            yield f"{runs}/{name}", psutil.Process(server.pid)
        finally:
            server.terminate()


def measure(folder: Path, load: str, kinds: list[str]) -> list[dict]:
    rows = []
    with serving(folder) as (address, server):
        for state, count in REQUESTS.items():
            before = sum(server.cpu_times()[:2])
            timings = crowd(address, kinds, count, f"{kinds} {state}")
            cpu = 1000 * (sum(server.cpu_times()[:2]) - before) / len(timings)
            facts = {
                "server": state,
                "load": load,
                "cpu": cpu,
                "mb": server.memory_info().rss / 1e6,
            }
            rows += [each | facts for each in timings]
    return rows


def report(rows: list[dict]) -> None:
    groups = pd.DataFrame(rows).groupby(["load", "server", "request"])
    seconds = groups["seconds"]
    table = pd.DataFrame({"median s": seconds.median(), "95% s": seconds.quantile(0.95)})
    table["longest s"] = seconds.max()
    maps = table["median s"].xs("map", level="request")
    table["median / map's"] = table["median s"] / maps.reindex(table.index.droplevel(2)).to_numpy()
    table["CPU ms"], table["memory MB"] = groups["cpu"].first(), groups["mb"].first()
    print(f"{CLIENTS} clients, {len(rows):,} requests, no error")
    print(table.round(3).round({"median / map's": 1, "CPU ms": 1, "memory MB": 0}).to_string())
    print("CPU is the server's for a request. In a mixed load it is the mean of all the kinds.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        run = Path(sys.argv[1] if len(sys.argv) > 1 else Path(temporary, "demo"))
        if len(sys.argv) == 1:
            subprocess.run(
                [HABITAT, "demo", "--out", run, "--no-report"], check=True, capture_output=True
            )
        loads = [(load, kinds) for load, each in LOADS.items() for kinds in each]
        report([row for load, kinds in loads for row in measure(run, load, kinds)])
