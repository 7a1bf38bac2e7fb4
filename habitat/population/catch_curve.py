"""Chapman and Robson's estimate of survival from the ages in a catch."""

from typing import Any

import numpy as np
import pandas as pd

from habitat.population.normal import NORMAL_975

FEW_FISH = 30


def chapman_robson(at_age: "pd.Series[float]", full_age: int) -> dict[str, Any]:
    """From the numbers of fish by whole age, of which those of `full_age` or more count.

    The 95% interval of total mortality, `z`, is symmetric on the log scale.
    """
    older = at_age[at_age.index >= full_age]
    n, years = older.sum(), ((older.index.to_numpy() - full_age) * older).sum()
    if years < 1 or n < 2:
        return {"n": n, "flag": "no fish is older than full_age" if n >= 2 else "too few fish"}
    survival = years / (n + years - 1)
    error = np.sqrt(survival * (survival - (years - 1) / (n + years - 2)))
    z, z_se = -np.log(survival), error / survival
    reach = np.exp(NORMAL_975 * z_se / z)
    return {
        "n": n,
        "survival": survival,
        "survival_se": error,
        "z": z,
        "z_se": z_se,
        "z_lower": z / reach,
        "z_upper": z * reach,
        "flag": "few fish" if n < FEW_FISH else "",
    }
