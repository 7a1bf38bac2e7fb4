"""A whole run and an extract, beside the R loop and the bare read. Needs R, and 4 GB of disk.

Usage: python benchmarks/grid_speed.py [FOLDER]     A folder that is given keeps the data for reuse.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from subprocess import DEVNULL

import netCDF4
import numpy as np
import psutil
from grid_data import write_raw_days, write_study

HABITAT = Path(sys.executable).with_name("habitat")
YEARS, RAW_DAYS, REPEATS, ROUNDS = 19, 90, 3, 7
PREDICTIONS = 15_210 * 153 * YEARS * 4 * 2


@contextmanager
def _command(*arguments: object) -> Iterator[list[str]]:
    """OUT stands for a new folder, so that no checkpoint helps."""
    with tempfile.TemporaryDirectory() as out:
        yield [str(each).replace("OUT", out) for each in (HABITAT, *arguments)]


def seconds(*arguments: object) -> float:
    """The wall-clock time of a command."""
    with _command(*arguments) as command:
        start = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        return time.perf_counter() - start


def usual_seconds(*arguments: object) -> float:
    return median(seconds(*arguments) for _ in range(REPEATS))


def peak_memory(*arguments: object) -> float:
    """Resident GB of all a command's processes together. Watching slows it, so it is not timed."""
    with _command(*arguments) as command:
        process, peak = psutil.Popen(command, stdout=DEVNULL, stderr=DEVNULL), 0
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed")
    return peak / 1e9


def bare_read(folder: Path) -> float:
    """Seconds for a plain netCDF4 loop over the bottom slabs."""
    start = time.perf_counter()
    for path in sorted(folder.glob("*.nc")):
        with netCDF4.Dataset(path) as file:
            for name in ("temp", "salt", "oxygen"):
                file[name][:, 0]
    return time.perf_counter() - start


def r_seconds(folder: Path) -> list[float]:
    """What R would take for the study, from one month: reading, predict.gam, predict.bam."""
    script = Path(__file__).with_name("r_loop.R")
    said = subprocess.check_output(
        ["Rscript", script, folder / "tows.csv", folder / "roms/2002-07.nc"]
    )
    rows, reading, *predicting = map(float, said.split())
    return [PREDICTIONS * each / rows for each in (reading / 8, *predicting)]


def report_run(folder: Path) -> None:
    """The study's size. We and R take turns, so that a busy spell of the machine hits both."""
    # Also compiles the kernel, which a machine does once.
    short = peak_memory("run", folder / "short.toml", "--out", "OUT", "--no-report")
    study = "run", folder / "long.toml", "--out", "OUT"
    rounds = [(*r_seconds(folder), seconds(*study, "--no-report")) for _ in range(ROUNDS)]
    reading, gam, bam, ours = np.array(rounds).T
    memory = peak_memory(*study, "--no-report")
    print(f"habitat run, {PREDICTIONS / 1e6:.0f} M predictions: {median(ours):.1f} s")
    for name, theirs in (("gam", gam), ("bam", bam)):
        low, usual, high = np.quantile(theirs / ours, [0, 0.5, 1])
        rate = PREDICTIONS / median(theirs) / 1e6
        print(f"  predict.{name}: {rate:.2f} M rows/s, {usual:.0f} ({low:.0f}-{high:.0f}) times")
    print(f"  ncdf4's reading would add {median(reading):.0f} s to either")
    print(f"  the report adds {usual_seconds(*study) - median(ours):.1f} s")
    print(f"  bare read: {bare_read(folder / 'roms'):.1f} s")
    print(f"  memory: {memory:.2f} GB, {memory / short:.2f} times a tenth as long")


def report_extract(folder: Path) -> None:
    """Compressed files of ROMS-ECB's size. We and the loop take turns."""
    command = "extract", folder, "--out", "OUT/bottom.nc"
    plain, ours = np.array([(bare_read(folder), seconds(*command)) for _ in range(ROUNDS)]).T
    low, usual, high = np.quantile(ours / plain, [0, 0.5, 1])
    print(f"habitat extract, {RAW_DAYS} days: {median(ours):.1f} s")
    print(f"  plain netCDF4 loop: {median(plain):.1f} s")
    print(f"  we take {usual:.2f} ({low:.2f}-{high:.2f}) of that")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        data = Path(sys.argv[1] if len(sys.argv) > 1 else temporary)
        if not (data / "raw").exists():
            write_study(data / "study", YEARS)
            write_raw_days(data / "raw", RAW_DAYS)
        report_run(data / "study")
        report_extract(data / "raw")
    print(f"habitat --help: {usual_seconds('--help'):.2f} s")
