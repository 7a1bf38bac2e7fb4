"""Store mgcv's fits to the synthetic tows in tests/niche_models/mgcv, for the tests."""

import json
from pathlib import Path

from mgcv import fit_with_mgcv

FOLDER = Path(__file__).parents[1] / "tests/niche_models/mgcv"
OFFSET = " + offset(log(effort))"
CASES = [
    ("negative_binomial", "fish ~ s(temperature, k=8) + s(oxygen, k=6) + s(depth, k=4)" + OFFSET),
    ("negative_binomial", "fish ~ s(oxygen) + temperature + vessel + factor(month)" + OFFSET),
    ("negative_binomial", "fish ~ te(temperature, oxygen, k=4) + s(station, bs='re')" + OFFSET),
    ("negative_binomial", "fish ~ s(temperature, bs='cr', k=7) + s(oxygen, bs='ps', k=8)"),
    ("negative_binomial", "fish ~ te(temperature, oxygen, k=c(5, 6), bs=c('tp', 'ps'))"),
    ("negative_binomial", "fish ~ s(temperature, oxygen, k=20)"),
    ("negative_binomial", "fish ~ s(temperature, bs='cc', k=7) + s(oxygen, k=5)"),
    ("gamma", "mass ~ s(temperature) + s(oxygen) + factor(month)" + OFFSET),
    ("tweedie", "weight ~ s(temperature, k=7) + s(oxygen, k=5)" + OFFSET),
    ("poisson", "fish ~ s(temperature, k=7) + s(oxygen, k=5)" + OFFSET),
    ("binomial", "present ~ s(temperature, k=7) + s(oxygen, k=5)" + OFFSET),
    ("gaussian", "mass ~ s(temperature, k=7) + s(oxygen, k=5)"),
]

if __name__ == "__main__":
    cases = [
        {
            "family": family,
            "formula": formula,
            "knots": {"temperature": [10, 32]} if "cc" in formula else {},
        }
        for family, formula in CASES
    ]
    shared = {
        "tows": str(FOLDER / "synthetic_tows.csv"),
        "factors": ["station"],
        "points": 25,
        "reference_effort": 10,
    }
    fits = fit_with_mgcv([case | shared for case in cases])
    lines = [json.dumps(case | fit) for case, fit in zip(cases, fits, strict=True)]
    (FOLDER / "fits.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")
