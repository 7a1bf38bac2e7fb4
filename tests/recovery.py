"""Running one population section, and comparing estimates with a simulated truth."""

import numpy as np

from habitat import run_study


def run(folder, text, report=False, **tables):
    """Writes each of `tables` as NAME.csv beside the study."""
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(text, "utf-8")
    return run_study(folder / "study.toml", folder / "out", report=report)


def assert_recovers(rows, truth, precision):
    """Each estimate is within 3.5 standard errors of the truth, and those are usually less than
    the share `precision` of it, so that a vague fit cannot pass.
    """
    assert len(rows) and (rows["flag"] == "").all()
    misses = ((rows["estimate"] - truth) / rows["se"]).astype(float)
    assert np.abs(misses).max() < 3.5, rows.assign(truth=truth, misses=misses)
    assert np.median(np.abs(rows["se"] / truth)) < precision
