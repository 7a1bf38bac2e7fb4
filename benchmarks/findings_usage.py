"""How often a trend in usage is clear where the ratio of the surveys has none, and where it has.

    python benchmarks/findings_usage.py [SETS]

A design gives one pair of surveys for each species or estuary. A set counts if any trend is clear.
"Covered" is the share of the ratio's intervals that hold its true slope.
"""

import sys

import numpy as np
import pandas as pd

from habitat.usage import estimate_usage, usage_trend

RESAMPLES = 4


def wander(random, years, memory, sd):
    """Multipliers whose logarithm is AR(1), with innovations of `sd`; a random walk at 1."""
    logs = random.normal(0, sd, years)
    logs[0] /= np.sqrt(1 - memory**2) if memory < 1 else 1
    for year in range(1, years):
        logs[year] += memory * logs[year - 1]
    return np.exp(logs)


def tows(random, means, count=60, size=0.4):
    """Negative binomial catches, `count` a year."""
    year = np.repeat(np.arange(len(means)), count)
    catch = random.poisson(random.gamma(size, np.asarray(means)[year] / size))
    return pd.DataFrame({"year": 2000 + year, "catch": catch})


def fall(share, years=20):
    return np.geomspace(1, share, years)


def drifting(random, years, memory, sd, share=1.0):
    """Year effects in the estuary alone, about a ratio that ends at `share` of its start."""
    means = 20 * fall(share, years) * wander(random, years, memory, sd)
    return tows(random, means), tows(random, np.full(years, 10))


def at_fixed_stations(random):
    """Stations that differ much and for good, so that the tows overstate the sampling error."""
    year = np.repeat(np.arange(20), 30)
    means = [np.tile(random.gamma(0.5, 40, 30), 20) for _ in range(2)]
    means[0] *= wander(random, 20, 0.7, 0.15)[year]
    return [pd.DataFrame({"year": 2000 + year, "catch": random.poisson(each)}) for each in means]


GROWING = np.geomspace(8, 120, 20).astype(int)
EMPTY = {
    "stock falls tenfold": lambda r: [(tows(r, 20 * fall(0.1)), tows(r, 4 * fall(0.1)))],
    "stock falls, patchy": lambda r: [
        (tows(r, 10 * fall(0.1), size=0.8), tows(r, 40 * fall(0.1), size=0.15))
    ],
    "stock falls to years of no catch": lambda r: [
        (tows(r, 20 * fall(0.02)), tows(r, 0.3 * fall(0.02)))
    ],
    "coastal tows rise from 8 to 120": lambda r: [
        (tows(r, 20 * fall(1)), tows(r, 10 * fall(1), GROWING, 0.15))
    ],
    "year effects, AR 0.5": lambda r: [drifting(r, 20, 0.5, 0.5)],
    "year effects, AR 0.8": lambda r: [drifting(r, 20, 0.8, 0.4)],
    "year effects on the coast, AR 0.7": lambda r: [drifting(r, 30, 0.7, 0.3)[::-1]],
    "year effects, AR 0.7, 10 years": lambda r: [drifting(r, 10, 0.7, 0.4)],
    "year effects, AR 0.7, fixed stations": lambda r: [at_fixed_stations(r)],
    "year effects, AR 0.7, six species": lambda r: [drifting(r, 20, 0.7, 0.4) for _ in range(6)],
    "year effects, random walk": lambda r: [drifting(r, 20, 1, 0.25)],
}
PLANTED = {
    "ratio falls by 70%": (0.3, lambda r: [drifting(r, 20, 0, 0, 0.3)]),
    "ratio falls by 90%, AR 0.5": (0.1, lambda r: [drifting(r, 20, 0.5, 0.3, 0.1)]),
    "ratio falls by 70%, one of four species": (
        0.3,
        lambda r: [drifting(r, 20, 0, 0, share) for share in (0.3, 1, 1, 1)],
    ),
}


def trends(design, sets, seed=0):
    """For each set, the trend of each pair of surveys."""
    for number in range(sets):
        pairs = design(np.random.default_rng([seed, number]))
        tables = [estimate_usage(*pair, resamples=RESAMPLES).table for pair in pairs]
        yield [usage_trend(table, comparisons=len(pairs)) for table in tables]


def share_clear(design, sets, seed=0):
    return np.mean([any(each.clear for each in found) for found in trends(design, sets, seed)])


def main(sets):
    for title, (share, design) in ({k: (1, d) for k, d in EMPTY.items()} | PLANTED).items():
        found, truth = list(trends(design, sets)), np.log(share) / 19
        clear = np.mean([any(each.clear for each in one) for one in found])
        plain = np.mean([any(each.p_value < 0.05 for each in one) for one in found])
        covered = np.mean([one[0].ratio_lower < truth < one[0].ratio_upper for one in found])
        print(
            f"{title}: clear {clear:.1%}; beta regression alone {plain:.0%}; covered {covered:.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
