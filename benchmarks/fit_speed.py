"""Fitting beside mgcv, and how time and memory grow to a million rows. Needs R."""

import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from synthetic import make_tows

from niche_models import fit_model

FORMULA = (
    "synthetic_spot ~ s(temperature, k=8) + s(oxygen, k=6) + s(salinity, k=4) + s(depth, k=6)"
    " + offset(log(effort))"
)
IN_R = """
suppressMessages(library(mgcv))
given <- commandArgs(trailingOnly = TRUE)
tows <- read.csv(given[1]); formula <- as.formula(given[2])
seconds <- function(fit) median(replicate(5, system.time(fit())[["elapsed"]]))
cat(seconds(function() gam(formula, nb(), tows, method = "REML")),
    seconds(function() bam(formula, nb(), tows, discrete = TRUE)))
"""


def our_fit(rows: int, repeats: int) -> tuple[float, float]:
    """The median seconds of a fit, and the process's peak memory (GB)."""
    tows, times = make_tows(rows), []
    for _ in range(repeats):
        start = time.perf_counter()
        fit_model(FORMULA, tows)
        times.append(time.perf_counter() - start)
    import resource  # Windows lacks it, and the tests import this script.

    return median(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def mgcv_fits(rows: int) -> list[float]:
    """The median seconds of gam and of bam on the same tows."""
    with tempfile.TemporaryDirectory() as folder:
        make_tows(rows).to_csv(path := Path(folder, "tows.csv"), index=False)
        said = subprocess.check_output(["Rscript", "-e", IN_R, path, FORMULA], text=True)
    return list(map(float, said.split()))


if __name__ == "__main__":
    ours, (gam, bam) = our_fit(3100, 5)[0], mgcv_fits(3100)
    print(f"3,100 tows: {ours:.3f} s")
    print(f"  gam(method='REML')  {gam:.3f} s, {gam / ours:.1f} times ours")
    print(f"  bam(discrete=TRUE)  {bam:.3f} s, {bam / ours:.1f} times ours")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for rows in (125_000, 250_000, 500_000, 1_000_000):
            seconds, memory = fresh.submit(our_fit, rows, 1).result()
            each = 1e6 * seconds / rows
            print(f"{rows:,} rows: {seconds:.1f} s, {each:.1f} us a row, {memory:.2f} GB")
