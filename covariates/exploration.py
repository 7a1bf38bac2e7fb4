"""Every series against every covariate at several lags.

Among a hundred comparisons five will pass for real, so each interval holds for all of them at once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from covariates.errors import SeriesError
from covariates.metrics import lagged
from covariates.relations import (
    ERROR_RATE,
    FEWEST_YEARS,
    Relation,
    correlation,
    least_correlation,
    relations,
    widest,
)

_CONTROLS = 4
_COLUMNS = ["series", "covariate", "lag", "years", "correlation", "adjusted"]


def explore(
    series: pd.DataFrame, covariates: pd.DataFrame, lags: Sequence[int] = (0, 1, 2)
) -> pd.DataFrame:
    """Correlate each column of `series` with each of `covariates`, `lag` years earlier.

    Both are indexed by year. `correlation` is the plain one. `adjusted` allows for a straight trend
    and autocorrelation, and rests on the `years` that have both values and both previous ones, of
    which it needs 8. Its interval, `lower` to `upper`, is 95% for the whole table together
    (Bonferroni), and excludes zero where `adjusted` is beyond `needed`. `robust_lower` and
    `robust_upper` widen it to allow for skew, outliers and curved trends. A pair is `clear` only if
    they exclude zero.

    >>> random = np.random.default_rng(0)
    >>> climate = pd.DataFrame(random.normal(size=(30, 2)), range(1990, 2020), ["nao", "amo"])
    >>> fish = pd.DataFrame({"spot": climate["nao"].shift(1) + random.normal(0, 0.4, 30)})
    >>> explore(fish, climate).query("clear")[["covariate", "lag"]].to_numpy().tolist()
    [['nao', 1]]
    """
    if not lags or min(lags) < 0:
        raise SeriesError("lags must be a list of years, zero or more.")
    pairs = [
        ((name, other, lag), values, lagged(driver, lag))
        for name, values in series.items()
        for other, driver in covariates.items()
        for lag in sorted(set(lags))
    ]
    rows = [(*keys, *_correlations(values, driver)) for keys, values, driver in pairs]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"years": int, "adjusted": float})
    freedom = (table["years"] - _CONTROLS - 1).where(table["adjusted"].notna())
    rate = ERROR_RATE / max(1, freedom.count())
    ends = [
        _intervals(Relation(adjusted, np.nan, spare), relations(values, driver), rate)
        for adjusted, spare, (_, values, driver) in zip(
            table["adjusted"], freedom, pairs, strict=True
        )
    ]
    lower, upper, robust_lower, robust_upper = np.reshape(ends, (-1, 4)).T
    return table.assign(
        lower=lower,
        upper=upper,
        needed=least_correlation(freedom, rate),
        clear=(robust_lower > 0) | (robust_upper < 0),
        robust_lower=robust_lower,
        robust_upper=robust_upper,
    )


def _intervals(plain: Relation, robust: list[Relation], rate: float) -> tuple[float, ...]:
    each = [relation.correlation_interval(rate) for relation in (plain, *robust)]
    return *each[0], *widest(each)


def _correlations(values: "pd.Series[Any]", driver: "pd.Series[Any]") -> tuple[int, float, float]:
    """The years that the adjusted correlation rests on, the plain one, and the adjusted one."""
    years = values.index.to_numpy(int)
    columns = [
        each.reindex(years - back).to_numpy(float) for back in (0, 1) for each in (values, driver)
    ]
    every = np.column_stack([*columns, years])
    pair = every[np.isfinite(every[:, :2]).all(axis=1), :2]
    whole = every[np.isfinite(every).all(axis=1)]
    adjusted = correlation(whole[:, :2], whole[:, 2:]) if len(whole) >= FEWEST_YEARS else np.nan
    return len(whole), correlation(pair, pair[:, :0]), adjusted
