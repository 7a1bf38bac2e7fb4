"""Synthetic water and tows for the benchmarks, with the demo's four known niches."""

import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.demo.fishes import NICHES, REFERENCE_AREA

THETA = 0.5


def water(
    generator: np.random.Generator, upstream: Array, depth: Array, day: Array
) -> dict[str, Array]:
    """Bottom conditions in our units. `upstream` runs from 0 to 1, and `day` is of the year."""
    shape = np.broadcast(upstream, depth, day).shape
    summer = np.exp(-(((day - 200) / 48) ** 2))
    means = {
        "temperature": (13 + 15 * np.exp(-(((day - 212) / 75) ** 2)) - 0.1 * depth, 1.0),
        "salinity": (27 - 22 * upstream + 0.2 * depth, 1.2),
        "oxygen": (8.4 - summer * (2 + 0.3 * depth * np.sin(np.pi * upstream)), 0.7),
    }
    return {
        name: np.maximum(mean + spread * generator.standard_normal(shape, np.float32), 0.05)
        for name, (mean, spread) in means.items()
    }


def make_tows(rows: int, seed: int = 0) -> pd.DataFrame:
    """Negative binomial catches of each of the demo's species, in May to September."""
    generator = np.random.default_rng(seed)
    depth, day = generator.uniform(2, 29, rows), generator.integers(121, 274, rows)
    tows = pd.DataFrame(
        water(generator, generator.random(rows), depth, day) | {"depth": depth}
    ).round(2)
    tows["effort"] = generator.lognormal(np.log(REFERENCE_AREA), 0.25, rows).round()
    for name, niche in NICHES.items():
        mean = niche.catch(tows) * tows["effort"].to_numpy() / REFERENCE_AREA
        tows[name] = generator.negative_binomial(THETA, THETA / (THETA + mean))
    return tows
