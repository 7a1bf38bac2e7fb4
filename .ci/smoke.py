"""Tries each command beside a finished demo: python smoke.py DEMO OTHER_DEMO

It uses the `habitat` of the Python that runs it, and writes in the working folder. OTHER_DEMO was
run with other versions of the libraries, and its tables must agree with those of DEMO.
"""

import json
import re
import subprocess
import sys
import time
import tomllib
import urllib.request
from pathlib import Path

import numpy as np
import pandas as pd

HABITAT = Path(sys.executable).with_name("habitat")
SPECIES = "synthetic_spot"
STUDY = f"""
[survey]
path = "{{demo}}/tows.csv"
effort = "area_swept_m2"
columns.temperature = "bottom_temp_c"
[grid]
paths = "{{grid}}"
months = [7]
[species.{SPECIES}]
formula = "{SPECIES} ~ s(temperature, k=5)"
"""
GROWTH = '[growth]\npath = "fish.csv"\nstarts = 1\n'
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def habitat(*arguments):
    print("habitat", *arguments, flush=True)
    done = subprocess.run([HABITAT, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compare_tables(folder, other):
    """Each number must agree to a thousandth of the largest in its column."""
    names = sorted(each.name for each in (other / "tables").glob("*.csv"))
    assert names and names == sorted(each.name for each in (folder / "tables").glob("*.csv"))
    largest = 0.0
    for name in names:
        ours, theirs = (pd.read_csv(each / "tables" / name) for each in (folder, other))
        scale = theirs.select_dtypes("float").abs().max().replace(0, 1)
        for table in (ours, theirs):
            table[scale.index] /= scale
        pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=1e-3, obj=name)
        largest = max(largest, (ours[scale.index] - theirs[scale.index]).abs().max().max())
    print(f"{len(names)} tables of {folder} and {other} agree, to {largest:.1g}", flush=True)


def try_commands(demo):
    grid, tows = demo / "synthetic_roms/avg_2018.nc", demo / "tows.csv"
    assert re.search(r"\d\.\d", habitat("--version"))
    assert "--scheduler" in habitat("run", "--help")
    assert "temperature" in habitat("inspect", grid, tows, demo / "synthetic_zones.geojson")
    habitat("init", tows, grid, "--out", "drafted.toml")
    assert SPECIES in tomllib.loads(Path("drafted.toml").read_text("utf-8"))["species"]
    habitat("extract", grid, "--months", "7", "--out", "july.zarr")

    random = np.random.default_rng(0)
    ages = random.uniform(1, 12, 300)
    lengths = 400 * (1 - np.exp(-0.3 * ages)) * random.lognormal(0, 0.03, len(ages))
    pd.DataFrame({"age": ages, "length": lengths}).to_csv("fish.csv", index=False)
    Path("small.toml").write_text(STUDY.format(demo=demo, grid="july.zarr") + GROWTH, "utf-8")
    options = ["--scheduler", "processes", "--workers", "2", "--no-report"]
    habitat("run", "small.toml", "--out", "small", *options)


def fetch(address, body=None, kind="application/json"):
    request = urllib.request.Request(address, body and body.encode(), {"Content-Type": kind})
    with OPENER.open(request, timeout=300) as answer:
        return answer.read()


def run_job(address, study):
    parts = [('name="study"; filename="study.toml"', study), ('name="report"', "false")]
    form = "".join(f"--x\r\nContent-Disposition: form-data; {a}\r\n\r\n{b}\r\n" for a, b in parts)
    job = json.loads(
        fetch(f"{address}/jobs", form + "--x--\r\n", "multipart/form-data; boundary=x")
    )
    deadline = time.monotonic() + 600
    while job["state"] in ("queued", "running") and time.monotonic() < deadline:
        time.sleep(0.5)
        job = json.loads(fetch(f"{address}/jobs/{job['id']}"))
    assert job["run"], job
    return job["run"]


def try_service(address, demo):
    assert b"<html" in fetch(f"{address}/")
    assert "/jobs" in json.loads(fetch(f"{address}/openapi.json"))["paths"]
    run = f"{address}/runs/{demo.name}"
    assert any(json.loads(fetch(f"{run}/layer?species={SPECIES}&time=2018-07"))["values"])
    point = f"{run}/point?species={SPECIES}&month=2018-07&longitude=-76.25&latitude=38.3"
    assert json.loads(fetch(point))["limiting"] == "oxygen"

    asked = {"species": SPECIES, "month": "2018-07", "shift": {"temperature": 2}}
    answer = json.loads(fetch(f"{run}/what-if", json.dumps(asked | {"solubility": True})))
    stored = pd.read_csv(demo / "tables/monthly_hsi.csv").query(
        f"species == '{SPECIES}' and scenario == 'warmer' and year == 2018 and month == 7"
    )
    np.testing.assert_allclose(answer["hsi"], stored["hsi"].item(), rtol=1e-4)

    name = run_job(address, STUDY.format(demo=demo, grid=demo / "synthetic_roms/avg_2018.nc"))
    table = pd.read_csv("small/tables/annual_hsi.csv")
    served = json.loads(fetch(f"{address}/runs/{name}/tables/annual_hsi"))["rows"]
    np.testing.assert_allclose([row["hsi"] for row in served], table["hsi"], rtol=1e-4)


def main(demo, other):
    assert (demo / "report.html").stat().st_size
    compare_tables(demo, other)
    try_commands(demo)
    print("habitat serve", flush=True)
    command = [HABITAT, "serve", ".", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            try_service(re.search(r"http://[\d.:]+", server.stdout.readline())[0], demo)
        finally:
            server.terminate()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
