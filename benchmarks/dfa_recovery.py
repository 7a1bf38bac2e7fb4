"""How often the dynamic factor search finds a planted covariate, or an absent one, and its time."""

import time

import numpy as np
import pandas as pd

from covariates.factors import estimate_factors, fit_factors, search_factors

LOADINGS = np.array([0.5, 0.4, -0.3, 0.3])
EFFECTS = np.array([0.8, 0.0, 0.5, -0.5])


def simulate(
    seed: int, years: int, effects=EFFECTS
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Four series on one trend, three covariates of which "driver" acts, and the trend."""
    random, index = np.random.default_rng(seed), pd.RangeIndex(1990, 1990 + years, name="year")
    covariates = pd.DataFrame(random.normal(size=(years, 3)), index, ["driver", "rain", "wind"])
    trend = random.normal(size=years).cumsum()
    values = np.outer(trend, LOADINGS) + np.outer(covariates["driver"], effects)
    values += 20 + random.normal(0, 0.4, values.shape)
    return pd.DataFrame(values, index, ["spot", "croaker", "scup", "skate"]), covariates, trend


def coverage(years: int, repeats: int = 200) -> float:
    """The share of 95% intervals that hold the true effect, when the model is the true one."""
    covered = []
    for seed in range(repeats):
        series, covariates, _ = simulate(seed, years)
        effects = estimate_factors(fit_factors(series, covariates[["driver"]])).effects
        truth = EFFECTS * covariates["driver"].std() / series.std().to_numpy()
        covered += list((effects["lower"] < truth) & (truth < effects["upper"]))
    return float(np.mean(covered))


def chosen_covariates(years: int, effects: np.ndarray, repeats: int) -> list[tuple[str, ...]]:
    searches = (search_factors(*simulate(seed, years, effects)[:2]) for seed in range(repeats))
    return [search.chosen.model.covariates if search.chosen else () for search in searches]


if __name__ == "__main__":
    for years in (12, 25):
        print(f"{years} years: intervals cover {coverage(years):.1%}", flush=True)
        started = time.process_time()
        planted = chosen_covariates(years, EFFECTS, 10)
        absent = chosen_covariates(years, 0 * EFFECTS, 20)
        seconds = (time.process_time() - started) / (len(planted) + len(absent))
        print(
            f"  driver found in {sum('driver' in each for each in planted)} of {len(planted)}; "
            f"a covariate chosen in {sum(map(bool, absent))} of {len(absent)} with no driver; "
            f"{seconds:.1f} s of CPU for a search",
            flush=True,
        )
