"""Whether a series answers to a covariate from one year to the next.

Two series that each drift, bend or remember their past will correlate whether or not they are
related, and so will two that happen to have an extreme value in the same year. So a relation is
measured on what is left of both after a smooth trend and their previous values, and it is measured
twice: on the values, and on their ranks. Ranks alone would not do, since they give any two steadily
rising series the same shape.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit
from scipy.stats import rankdata

Array = NDArray[np.float64]

ERROR_RATE = 0.05
FEWEST_YEARS = 8

_YEARS_FOR_A_BEND = 12
_MOST_BENDS = 5
_LEAST_FREEDOM = 2


class Relation(NamedTuple):
    """A partial correlation with its degrees of freedom. Times `scale`, it is the slope."""

    correlation: float
    scale: float
    freedom: float

    def correlation_interval(self, error_rate: float) -> tuple[float, float]:
        """It leaves out zero exactly when the t test rejects."""
        centre = np.arctanh(np.clip(self.correlation, -1 + 1e-12, 1 - 1e-12))
        reach = np.arctanh(least_correlation(self.freedom, error_rate))
        return float(np.tanh(centre - reach)), float(np.tanh(centre + reach))

    def slope_interval(self, error_rate: float) -> tuple[float, float]:
        """In the series' units for one of the covariate's."""
        error = np.sqrt(max(0.0, 1 - self.correlation**2) / self.freedom)
        reach = -stdtrit(self.freedom, error_rate / 2) * error
        return self.scale * (self.correlation - reach), self.scale * (self.correlation + reach)


_UNKNOWN = Relation(np.nan, np.nan, np.nan)


def relations(
    values: "pd.Series[float]", driver: "pd.Series[float]", others: pd.DataFrame | None = None
) -> list[Relation]:
    """The relation of the values and that of their normal scores, holding the `others` fixed.

    All are indexed by year. The results are NaN if the years are too few, or nothing is left.
    """
    index = values.index.sort_values()
    given = [each for each in (values, driver, others) if each is not None]
    columns = np.column_stack([each.reindex(index).to_numpy(float) for each in given])
    is_whole = np.isfinite(columns).all(axis=1)
    years, columns = index.to_numpy(float)[is_whole], columns[is_whole]
    if len(years) <= FEWEST_YEARS or not np.ptp(columns, axis=0).all():
        return [_UNKNOWN]
    ratio = columns[:, 0].std() / columns[:, 1].std()
    found = [_relation(years, z_scores(each)) for each in (columns, normal_scores(columns))]
    return [each._replace(scale=each.scale * ratio) for each in found]


def widest(intervals: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The interval that holds all these, and so leaves out zero only if they all agree."""
    lowers, uppers = np.transpose(intervals)
    return float(lowers.min()), float(uppers.max())


def least_correlation(freedom: Any, error_rate: float) -> Any:
    """The size of correlation at which a two-sided t test rejects."""
    critical = -stdtrit(freedom, error_rate / 2)
    return critical / np.sqrt(critical**2 + freedom)


def normal_scores(columns: Array) -> Array:
    """Each column's ranks, as quantiles of the normal distribution."""
    scores: Array = ndtri(rankdata(columns, axis=0) / (len(columns) + 1))
    return scores


def z_scores(columns: Array) -> Array:
    """Each column less its mean, over its standard deviation if it has one."""
    spreads = columns.std(axis=0)
    scores: Array = (columns - columns.mean(axis=0)) / np.where(spreads > 0, spreads, 1)
    return scores


def residuals(columns: Array, controls: Array) -> Array:
    """What least squares on the `controls` and a constant leaves of each column."""
    left, design = columns - columns.mean(axis=0), z_scores(controls)
    return np.asarray(left - design @ np.linalg.lstsq(design, left, rcond=None)[0])


def correlation(pair: Array, controls: Array) -> float:
    """Of two columns, less what the `controls` explain. NaN if either has nothing left."""
    if len(pair) < 3:
        return np.nan
    left = residuals(pair, controls)
    sizes = np.linalg.norm(left, axis=0)
    if (sizes <= 1e-9 * np.linalg.norm(pair, axis=0)).any():
        return np.nan
    return float(left[:, 0] @ left[:, 1] / sizes.prod())


def _relation(years: Array, columns: Array) -> Relation:
    # Across a long gap, the previous values say little, and both series would seem to jump.
    steps = np.diff(years)
    now = np.flatnonzero(steps <= 2 * np.median(steps)) + 1
    bends = min(len(now) // _YEARS_FOR_A_BEND, _MOST_BENDS)
    trend = legvander(np.interp(years[now], years[[0, -1]], [-1, 1]), 1 + bends)[:, 1:]
    pair, controls = columns[now, :2], np.hstack([trend, columns[now, 2:], columns[now - 1]])
    freedom = len(now) - controls.shape[1] - 2
    found = correlation(pair, controls)
    if len(now) < FEWEST_YEARS or freedom < _LEAST_FREEDOM or np.isnan(found):
        return _UNKNOWN
    left = residuals(pair, controls)
    sizes = np.linalg.norm(left, axis=0)
    effective = (freedom + 2) / _inflation(left / sizes, max(1, bends)) - 2
    return Relation(found, sizes[0] / sizes[1], max(1.0, effective))


def _inflation(pair: Array, lags: int) -> float:
    """Bartlett's factor for a correlation's variance, from two columns of unit length."""
    products = [(pair[lag:] * pair[:-lag]).sum(axis=0).prod() for lag in range(1, lags + 1)]
    return max(1.0, 1 + 2 * float(np.sum(products)))
