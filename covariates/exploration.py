"""Every series against every covariate at several lags.

Two series that each drift will correlate whether or not they are related, and among a hundred
comparisons five will pass for real. So each correlation is also taken after removing what a trend
and the two series' previous values explain, and its interval holds for all of them at once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import t as student

from covariates.errors import SeriesError

FEWEST_YEARS = 8

_CONTROLS = 4
_ERROR_RATE = 0.05
_COLUMNS = ["series", "covariate", "lag", "years", "correlation", "adjusted"]


def explore(
    series: pd.DataFrame, covariates: pd.DataFrame, lags: Sequence[int] = (0, 1, 2)
) -> pd.DataFrame:
    """Correlate each column of `series` with each of `covariates`, `lag` years earlier.

    Both are indexed by year. `correlation` is the plain one. `adjusted` allows for trend and
    autocorrelation, and rests on the `years` that have both values and both previous ones. Its
    interval, `lower` to `upper`, is 95% for the whole table together (Bonferroni). A pair is
    `clear` if that excludes zero, which takes an `adjusted` beyond `needed` and 8 years or more.
    """
    if not lags or min(lags) < 0:
        raise SeriesError("lags must be a list of years, zero or more.")
    rows = [
        {"series": name, "covariate": other, "lag": lag, **_correlations(values, driver, lag)}
        for name, values in series.items()
        for other, driver in covariates.items()
        for lag in sorted(set(lags))
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"adjusted": float})
    freedom = (table["years"] - _CONTROLS - 1).where(table["adjusted"].notna())
    critical = student.isf(_ERROR_RATE / 2 / max(1, freedom.count()), freedom)
    needed = critical / np.sqrt(critical**2 + freedom)
    centre = np.arctanh(table["adjusted"].clip(-1 + 1e-12, 1 - 1e-12))
    table["lower"], table["upper"] = (
        np.tanh(centre + sign * np.arctanh(needed)) for sign in (-1, 1)
    )
    return table.assign(needed=needed, clear=table["adjusted"].abs() > needed)


def _correlations(values: "pd.Series[Any]", driver: "pd.Series[Any]", lag: int) -> dict[str, Any]:
    years = values.index.to_numpy(int)
    columns = [
        each.reindex(years - back).to_numpy(float)
        for each, back in ((values, 0), (driver, lag), (values, 1), (driver, lag + 1))
    ]
    every = np.column_stack([*columns, years - years.mean(), np.ones(len(years))])
    pairs, whole = (
        every[~np.isnan(every[:, :2]).any(axis=1), :2],
        every[~np.isnan(every).any(axis=1)],
    )
    found = {"years": len(whole), "correlation": _correlation(pairs, every[:0, :0])}
    if len(whole) < FEWEST_YEARS:
        return found
    return found | {"adjusted": _correlation(whole[:, :2], whole[:, 2:])}


def _correlation(pairs: Any, controls: Any) -> float:
    """Of two columns, less what the `controls` explain. NaN if either has nothing left."""
    if len(pairs) < 3:
        return np.nan
    left = pairs - pairs.mean(axis=0)
    if controls.size:
        left = left - controls @ np.linalg.lstsq(controls, left, rcond=None)[0]
    sizes = np.linalg.norm(left, axis=0)
    if (sizes <= 1e-9 * np.linalg.norm(pairs, axis=0)).any():
        return np.nan
    return float(left[:, 0] @ left[:, 1] / sizes.prod())
