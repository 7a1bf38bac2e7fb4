"""How often the 95% intervals of usage and of its trend hold a known truth.

Negative binomial catches of one scale split between two tows exactly as the model says.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from habitat.usage import estimate_usage, usage_trend

SURVEYS, RESAMPLES, YEARS, TOWS, SLOPE = 200, 20, 15, 30, -0.05


def main() -> None:
    random, truth = np.random.default_rng(0), expit(0.5 + SLOPE * np.arange(YEARS))
    year, years_covered, slopes_covered = np.repeat(np.arange(YEARS), TOWS), [], []
    for _ in range(SURVEYS):
        estuary, coast = (
            pd.DataFrame({"year": year, "catch": random.negative_binomial(each[year], 0.05)})
            for each in (truth, 1 - truth)
        )
        table = estimate_usage(estuary, coast, resamples=RESAMPLES).table
        trend = usage_trend(table)
        years_covered.append((table["lower"] < truth) & (truth < table["upper"]))
        slopes_covered.append(trend.lower < SLOPE < trend.upper)
    print(f"Covered: usage {np.mean(years_covered):.1%}, slope {np.mean(slopes_covered):.1%}")


if __name__ == "__main__":
    main()
