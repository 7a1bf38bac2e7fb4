"""The tag model at the size of the striped bass study: time, memory, and how well it recovers.

Usage: python benchmarks/tag_speed.py
"""

import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd
from grid_speed import HABITAT
from tag_data import fully_selected, in_the_bay, natural, write_programme

YEARS, OLDEST, TAGS = 31, 11, 172_555


def report_coverage(name: str, rows: pd.DataFrame, truth: pd.Series) -> None:
    rows = rows.assign(truth=truth).drop_duplicates("estimate")
    known = rows.dropna(subset="lower")
    share = known["truth"].between(known["lower"], known["upper"]).mean()
    print(
        f"  {name}: {share:.1%} of {len(known)} intervals hold the truth; "
        f"{len(rows) - len(known)} have none"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        study, out = write_programme(Path(temporary), YEARS, OLDEST, TAGS), Path(temporary, "out")
        start = time.perf_counter()
        subprocess.run([HABITAT, "run", study, "--out", out, "--no-report"], check=True)
        seconds = time.perf_counter() - start
        models, rates, places = (
            pd.read_csv(out / f"tables/tag_{name}.csv")
            for name in ("models", "mortality", "occupancy")
        )
    import resource  # Windows lacks it, and the tests import this script.

    memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    print(f"{TAGS:,} tags: {seconds:.0f} s, {memory:.2f} GB\n{models.T}")
    rows = rates.query("quantity == 'M'")
    report_coverage("M", rows, natural(rows, OLDEST))
    rows = rates.query("quantity == 'F' and fleet == 'sport'").dropna(subset="season")
    report_coverage("F", rows, fully_selected(rows, "sport", "harvested"))
    rows = places.query("region == 'bay'")
    report_coverage("occupancy", rows, in_the_bay(rows, OLDEST))
