"""How often nominal 95% intervals hold the truth, over seeded synthetic surveys of 3,100 tows.

Usage: python benchmarks/interval_coverage.py [SURVEYS]
"""

import logging
import sys

import numpy as np
import pandas as pd
import xarray as xr
from synthetic import make_tows, water

from habitat import Projection, Scenario
from habitat.demo.fishes import NICHES, REFERENCE_AREA, Niche
from niche_models import NicheModel, check_model, fit_model, response_curves

TERMS = "s(temperature) + s(oxygen) + s(salinity) + s(depth)"
SHIFT = {"oxygen": 1.0}


def july() -> xr.Dataset:
    """A month of 200 cells."""
    generator, dates = np.random.default_rng(1), pd.date_range("2002-07-01", "2002-07-31")
    depth = generator.uniform(3, 28, 200)
    fields = water(generator, generator.random(200), depth, dates.day_of_year.to_numpy()[:, None])
    static = {"depth": depth, "area": np.ones(200), "water": np.ones(200, bool)}
    variables = {name: (("time", "cell"), values) for name, values in fields.items()}
    return xr.Dataset(
        variables | {name: ("cell", each) for name, each in static.items()}, {"time": dates}
    )


def curve_coverage(model: NicheModel, tows: pd.DataFrame, niche: Niche) -> float:
    """The share of evenly spaced points, over all four curves, whose band holds the truth."""
    columns = {name: tows[name].to_numpy() for name in model.formula.variables}
    curves = response_curves(model, tows, points=20)
    truth = [
        niche.catch(columns | {row.covariate: row.value}).mean() for row in curves.itertuples()
    ]
    return float(((curves["lower"] <= truth) & (truth <= curves["upper"])).mean())


def one_survey(seed: int, bottom: xr.Dataset, checks: bool) -> dict[str, float]:
    """Whether each interval covers, for a survey of one of the four species in turn."""
    name, niche = list(NICHES.items())[seed % len(NICHES)]
    tows = make_tows(3100, seed)
    model = fit_model(f"{name} ~ {TERMS}", tows, effort="effort", reference_effort=REFERENCE_AREA)
    table = (
        Projection(bottom, {name: model}, {"aerated": Scenario(shift=SHIFT)}).compute().annual_hsi
    )
    index = niche.catch(bottom).mean(axis=0).sum()
    change = niche.catch(bottom.assign(oxygen=bottom["oxygen"] + 1)).mean(axis=0).sum() / index - 1
    outcome = {
        "response curves": curve_coverage(model, tows, niche),
        "annual index": table["hsi_lower"][0] <= index <= table["hsi_upper"][0],
        "change": table["change_lower"][1] <= change <= table["change_upper"][1],
    }
    if checks:
        generator = np.random.default_rng([seed, 1])
        placed = tows.assign(
            longitude=generator.random(len(tows)), latitude=generator.random(len(tows))
        )
        passed = (
            check_model(model, placed)
            .groupby("check")["status"]
            .agg(lambda s: "fail" not in set(s))
        )
        outcome |= {f"passes {check}": each for check, each in passed.items()}
    return outcome


def coverage(surveys: int, checks: bool = False) -> "pd.Series[float]":
    """The mean outcome over `surveys` seeds."""
    bottom = july()
    return pd.DataFrame([one_survey(seed, bottom, checks) for seed in range(surveys)]).mean()


if __name__ == "__main__":
    logging.disable()
    print(
        coverage(int(sys.argv[1]) if len(sys.argv) > 1 else 400, checks=True).round(3).to_string()
    )
