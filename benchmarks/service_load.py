"""The service's latency at the study's size: one client, then 16 at once, on the loopback address.

Usage: python benchmarks/service_load.py [FOLDER]     FOLDER may hold the data of grid_speed.py.
"""

import random
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import httpx
import pandas as pd
from grid_data import write_study
from grid_speed import HABITAT, YEARS

CLIENTS, ROUNDS = 16, 10


def visit(address: str, seed: int) -> list[tuple[str, float]]:
    """Each kind of request in turn, without pause, each time for a month drawn afresh."""
    draw, timings = random.Random(seed), []
    with httpx.Client(base_url=f"{address}runs/run/", timeout=120, trust_env=False) as client:
        run, grid = client.get(f"{address}runs/run").json(), client.get("grid").json()
        for _ in range(ROUNDS):
            for kind, request in requests(client, run, grid, draw).items():
                start = time.perf_counter()
                request().raise_for_status()
                timings.append((kind, time.perf_counter() - start))
    return timings


def requests(client: httpx.Client, run: dict, grid: dict, draw: random.Random) -> dict:
    species, cell = {"species": draw.choice(run["species"])}, draw.randrange(len(grid["latitude"]))
    first, second, third = draw.sample(run["months"], 3)
    place = {name: grid[name][cell] for name in ("longitude", "latitude")}
    question = species | {"month": third, "shift": {"temperature": 2}, "solubility": True}
    rows = [{"temperature": 24, "salinity": 15, "oxygen": 5, "depth": 9}] * 1000
    return {
        "table": partial(client.get, "tables/monthly_hsi", params=species),
        "layer": partial(client.get, "layer", params=species | {"time": first}),
        "point": partial(client.get, "point", params=species | place | {"month": second}),
        "what-if": partial(client.post, "what-if", json=question),
        "1,000 predictions": partial(client.post, "predictions", json=species | {"rows": rows}),
    }


def report(heading: str, timings: list[tuple[str, float]]) -> None:
    seconds = pd.DataFrame(timings, columns=["request", "seconds"]).groupby("request", sort=False)
    print(f"{heading}: {len(timings)} requests, no error")
    print(seconds["seconds"].quantile([0.5, 0.95, 1]).unstack().round(3))


def load(folder: Path) -> None:
    command = [HABITAT, "serve", folder, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            report("The first visit", visit(address, 0))
            report("One client", [each for seed in range(1, 4) for each in visit(address, seed)])
            with ThreadPoolExecutor(CLIENTS) as clients:
                visits = clients.map(partial(visit, address), range(4, 4 + CLIENTS))
                report(f"{CLIENTS} clients", [each for timings in visits for each in timings])
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        data = Path(sys.argv[1] if len(sys.argv) > 1 else temporary) / "study"
        if not data.exists():
            write_study(data, YEARS)
        out = Path(temporary, "served", "run")
        command = [HABITAT, "run", data / "long.toml", "--out", out, "--no-report"]
        subprocess.run(command, check=True, capture_output=True)
        load(out.parent)
