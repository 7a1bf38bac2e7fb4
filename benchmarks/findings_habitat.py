"""Robust intervals and the habitat findings, in synthetic surveys whose years share their luck.

Usage: python benchmarks/findings_habitat.py [SURVEYS]
"""

import logging
import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from habitat import Projection, Scenario, Species
from habitat.suitability.sentences import species_findings
from niche_models import check_model, fit_model

TOWS, WARMING = 80, 2.0
CURVE = "s(temperature, k=6)"
RANDOM = ' + s(year, bs="re")'


class Design(NamedTuple):
    """`year_sd` and `shoal_sd` are on the log scale. A niche of infinite `width` (degC) is flat."""

    year_sd: float = 0.6
    shoal_sd: float = 0.0
    terms: str = CURVE
    years: int = 14
    width: float = 6.0
    family: str = "negative_binomial"
    held: bool = False


COVERAGE = {
    "Independent tows": Design(year_sd=0),
    "Good and bad years": Design(),
    "The same, 6 years": Design(years=6),
    "The same, a hurdle": Design(family="hurdle"),
    "Shoals that move each year": Design(0.4, 0.8),
    "Good and bad years, `factor(year)`": Design(terms=CURVE + " + factor(year)"),
    'Good and bad years, `s(year, bs="re")`': Design(terms=CURVE + RANDOM),
    "The same, held at its average": Design(terms=CURVE + RANDOM, held=True),
    "Shoals, `factor(year)`": Design(0.4, 0.8, CURVE + " + factor(year)"),
}
SHORT = {"Independent tows, 4 years": Design(year_sd=0, years=4)}
EMPTY = {
    "No niche, independent tows": Design(year_sd=0, width=np.inf),
    "No niche, good and bad years": Design(width=np.inf),
    "No niche, shoals": Design(0.4, 0.8, width=np.inf),
    "No niche, 4 good and bad years": Design(width=np.inf, years=4),
    "No niche, 4 years of shoals, `factor(year)`": Design(
        0.4, 0.8, CURVE + " + factor(year)", 4, np.inf
    ),
}


def niche(temperature: np.ndarray, width: float) -> np.ndarray:
    return np.exp(2.5 - 0.5 * ((temperature - 20) / width) ** 2)


def survey(design: Design, random: np.random.Generator) -> tuple[pd.DataFrame, float]:
    """The tows, and the first year's luck: its mean catch over the niche's."""
    years = []
    for year in range(2001, 2001 + design.years):
        place = random.random((TOWS, 2))
        temperature = 26 - 8 * place[:, 1] + random.normal(0, 1.5) + random.normal(0, 1.5, TOWS)
        waves = np.cos(place @ random.normal(0, 5, (2, 50)) + 2 * np.pi * random.random(50))
        luck = np.exp(design.year_sd * random.normal() + design.shoal_sd * waves.sum(axis=1) / 5)
        fish = random.poisson(random.exponential(niche(temperature, design.width) * luck))
        years.append({"year": year, "temperature": temperature, "fish": fish, "luck": luck})
    tows = pd.concat(map(pd.DataFrame, years), ignore_index=True)
    return tows, years[0]["luck"].mean()


def summers(years: int) -> xr.Dataset:
    """One July record of 20 cells for each year, some years warmer than others."""
    dates = pd.to_datetime([f"{year}-07-15" for year in range(2001, 2001 + years)])
    temperature = np.linspace(20, 24, 20) + np.sin(np.arange(years))[:, None]
    cells = {"area": ("cell", np.ones(20)), "water": ("cell", np.ones(20, bool))}
    fields = cells | {"temperature": (("time", "cell"), temperature)}
    return xr.Dataset(fields, {"time": dates}, {"time_step": "month"})


def one_survey(design: Design, seed: int) -> dict[str, float]:
    """Whether the first year's intervals hold the truth, and what the findings state."""
    tows, luck = survey(design, np.random.default_rng(seed))
    model = fit_model(f"fish ~ {design.terms}", tows, family=design.family)
    bottom, warm = summers(design.years), {"warm": Scenario(shift={"temperature": WARMING})}
    species = Species(model, hold={"year": "average"} if design.held else {})
    tables = Projection(bottom, {"fish": species}, warm).compute().tables
    baseline, warmed = tables["annual_hsi"].query("year == 2001").to_dict("records")
    now, then = (
        niche(bottom["temperature"].values[0] + x, design.width).sum() for x in (0, WARMING)
    )
    if "year" not in design.terms:
        luck = np.exp((design.year_sd**2 + design.shoal_sd**2) / 2)
    truths = {
        "hsi": (baseline, now * (1 if design.held else luck)),
        "change": (warmed, then / now - 1),
    }
    said, checks = species_findings(tables, "fish", model), check_model(model, tows)
    return {
        f"{name} {kind or 'model_'}": row[f"{name}_{kind}lower"]
        <= truth
        <= row[f"{name}_{kind}upper"]
        for name, (row, truth) in truths.items()
        for kind in ("", "robust_")
    } | {
        "change stated": said[-1].startswith("Scenario"),
        "year stated": "the year farthest" in said[0],
        "check fails": "fail" in set(checks.query("check == 'year clusters'")["status"]),
    }


def rates(design: Design, surveys: int, seed: int = 0) -> "pd.Series[float]":
    """The share of `surveys` with each outcome."""
    return pd.DataFrame([one_survey(design, seed + each) for each in range(surveys)]).mean()


if __name__ == "__main__":
    logging.disable()
    for title, each in (COVERAGE | SHORT | EMPTY).items():
        found = rates(each, int(sys.argv[1]) if len(sys.argv) > 1 else 400)
        print(f"{title}: " + "; ".join(f"{name} {x:.1%}" for name, x in found.items()), flush=True)
