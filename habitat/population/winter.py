"""Winter's natural mortality from its severity: the coldest day, or the degree days of cold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.stats import t as student

from habitat.arrays import Array

Metric = Literal["minimum", "degree_days"]

_LARGEST_LOG = 20.0


@dataclass(frozen=True)
class Severity:
    """Of daily mean temperatures (degC) in the `months`. Degree days are below `threshold`."""

    metric: Metric
    threshold: float
    months: Sequence[int]

    def of(self, temperature: Array) -> Array:
        """Over the first axis, passing over NaN."""
        if self.metric == "minimum":
            return np.asarray(np.fmin.reduce(temperature, axis=0, initial=np.nan), float)
        return np.asarray(np.fmax(self.threshold - temperature.astype(float), 0).sum(axis=0))

    def joined(self, first: Array, second: Array) -> Array:
        """Of two stretches together."""
        return np.asarray(np.fmin(first, second) if self.metric == "minimum" else first + second)

    def winter_of(self, year: int, month: int) -> int:
        """A winter is named by the year in which it starts."""
        return year - (month < self.months[0])

    def by_winter(self, daily: "pd.Series[float]") -> pd.DataFrame:
        """From the first winter with a value to the last: its `days`, those `missing`, and
        `severity`.
        """
        known = pd.DatetimeIndex(daily.dropna().index)
        days = pd.date_range(f"{known.min().year - 1}", f"{known.max().year + 1}-12-31")
        days = days[days.month.isin(self.months)]
        winters = daily.reindex(days).groupby(
            [self.winter_of(each.year, each.month) for each in days]
        )
        rows = [
            (winter, len(values), values.isna().sum(), float(self.of(values.to_numpy())))
            for winter, values in winters
        ]
        table = pd.DataFrame(rows, columns=["winter", "days", "missing", "severity"])
        has_any = table["missing"] < table["days"]
        return table[has_any.cummax() & has_any[::-1].cummax()].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Relation:
    """log M = intercept + slope x severity, for the whole winter.

    A fitted one has the `covariance` of the two, the multiple of a standard error that `reach`es
    95%, and the `bounds` of the severities that it was fitted to.
    """

    coefficients: Array
    covariance: Array
    reach: float = np.nan
    bounds: tuple[float, float] = (-np.inf, np.inf)
    r_squared: float = np.nan

    @classmethod
    def given(cls, intercept: float, slope: float) -> "Relation":
        return cls(np.array([intercept, slope]), np.full((2, 2), np.nan))

    @classmethod
    def fitted(cls, severity: Array, mortality: Array) -> "Relation":
        """By least squares."""
        from statsmodels.regression.linear_model import OLS

        fit = OLS(np.log(mortality), np.vander(severity, 2, increasing=True)).fit()
        bounds = float(severity.min()), float(severity.max())
        return cls(
            fit.params, fit.cov_params(), student.ppf(0.975, fit.df_resid), bounds, fit.rsquared
        )

    def mortality(self, severity: Array, errors: float = 0) -> Array:
        """M, moved by that many standard errors of the line."""
        link = self.coefficients[0] + self.coefficients[1] * severity
        if errors:
            (first, both), (_, second) = self.covariance
            link = link + errors * np.sqrt(first + 2 * both * severity + second * severity**2)
        return np.asarray(np.exp(np.minimum(link, _LARGEST_LOG)))

    def is_beyond(self, severity: Array) -> Array:
        return np.asarray((severity < self.bounds[0]) | (severity > self.bounds[1]))

    def table(self, severity: Array) -> pd.DataFrame:
        """M with its 95% interval, and the share `killed`."""
        estimate = self.mortality(severity)
        lower, upper = (self.mortality(severity, sign * self.reach) for sign in (-1, 1))
        columns = {
            "estimate": estimate,
            "lower": lower,
            "upper": upper,
            "killed": -np.expm1(-estimate),
        }
        return pd.DataFrame(columns | {"extrapolated": self.is_beyond(severity)})

    def mean_killed(self, severity: Array, area: Array) -> tuple[float, float, float]:
        """Weighted by `area`, with a 95% interval that is symmetric in log(-log(1 - share))."""
        mortality, weight = self.mortality(severity), area / area.sum()
        left, pull = weight @ np.exp(-mortality), weight * mortality * np.exp(-mortality)
        slopes = np.array([pull.sum(), pull @ severity])
        with np.errstate(all="ignore"):
            power = np.exp(
                self.reach * np.sqrt(slopes @ self.covariance @ slopes) / (left * -np.log(left))
            )
            return 1 - left, 1 - left ** (1 / power), 1 - left**power
