"""The trend in usage: a beta regression on year."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, stdtr, stdtrit

from habitat.arrays import Array
from habitat.beta_regression import Regression, beta_regression
from habitat.usage.estimates import TAIL

FEWEST_YEARS = 4


class Trend(NamedTuple):
    """The change in the logit of usage per year with its 95% interval; NaN if `flag` says why.

    `slope_se` is the asymptotic error; the interval and `p_value` allow for the number of years.
    `line` has the fitted usage, lower and upper for each year from the first used to the last.
    """

    years: int
    slope: float = np.nan
    slope_se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    p_value: float = np.nan
    flag: str = ""
    line: pd.DataFrame | None = None


def usage_trend(table: pd.DataFrame) -> Trend:
    """The trend through the rows of `table` (year, usage) whose usage is between 0 and 1."""
    rows = table[table["usage"].between(0, 1, inclusive="neither")]
    if len(rows) < FEWEST_YEARS:
        return Trend(len(rows), flag=f"fewer than {FEWEST_YEARS} years have an estimate")
    centre = rows["year"].mean()
    design = np.vander(rows["year"].to_numpy() - centre, 2, increasing=True)
    fit = beta_regression(rows["usage"].to_numpy(), design)
    if fit is None:
        return Trend(len(rows), flag="the beta regression did not converge")
    slope, error = fit.coefficients[1], np.sqrt(fit.covariance[1, 1])
    # Maximum likelihood understates a short series' scatter. Correct it as least squares does.
    freedom = len(rows) - 2
    inflation = np.sqrt(len(rows) / freedom)
    reach = -stdtrit(freedom, TAIL) * inflation
    margin, p_value = reach * error, 2 * stdtr(freedom, -abs(slope) / (error * inflation))
    line = _line(fit, np.arange(rows["year"].min(), rows["year"].max() + 1), centre, reach)
    return Trend(len(rows), slope, error, slope - margin, slope + margin, p_value, "", line)


def _line(fit: Regression, years: Array, centre: float, reach: float) -> pd.DataFrame:
    design = np.vander(years - centre, 2, increasing=True)
    logits = design @ fit.coefficients
    margin = reach * np.sqrt((design @ fit.covariance * design).sum(axis=1))
    ends = {"usage": logits, "lower": logits - margin, "upper": logits + margin}
    return pd.DataFrame({"year": years} | {name: expit(each) for name, each in ends.items()})
