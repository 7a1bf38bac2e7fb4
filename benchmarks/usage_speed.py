"""One species with 1,000 resamples, beside glmmTMB refitting some of the same pairings. Needs R."""

import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from usage_data import fit_with_glmmtmb, make_pairs

from habitat.usage import estimate_usage
from habitat.usage.pairing import Pairing, generator

RESAMPLES, REFITS = 1000, 6
YEARS, TOWS = 15, 28


def compare(label: str, estuary: pd.DataFrame, coast: pd.DataFrame) -> None:
    """Print processor times, leaving out each side's first fit, which loads its code."""
    estimate_usage(estuary, coast, resamples=2)
    start = time.process_time()
    usage = estimate_usage(estuary, coast, resamples=RESAMPLES)
    ours = time.process_time() - start
    pairing = Pairing(estuary, coast)
    sets = [pairing.draw(generator(0, "", "", resample)) for resample in range(REFITS)]
    fits = fit_with_glmmtmb([pd.DataFrame(each._asdict()) for each in sets])
    theirs = fits.groupby("set")["seconds"].first()[1:].median()
    their_usage = 1 / (1 + np.exp(-fits["logit"].to_numpy()))
    gap = np.abs(usage.draws[:REFITS].to_numpy().ravel() - their_usage).max()
    print(
        f"{label}: {ours:.2f} s for {RESAMPLES:,} resamples; glmmTMB {theirs:.3f} s a fit; "
        f"{theirs * RESAMPLES / ours:.0f} times as fast; largest difference in mu {gap:.1e}"
    )


def main() -> None:
    pairs = make_pairs(0, np.linspace(1, -1, YEARS).tolist(), TOWS, 1.0, 0.8)
    estuary, coast = (pairs[["year"]].assign(catch=pairs[side]) for side in ("estuary", "coast"))
    with threadpool_limits(1):
        compare("Random design", estuary, coast)
        compare("Fixed stations", estuary.assign(station=pairs["station"]), coast)


if __name__ == "__main__":
    main()
