"""A fit's trends, loadings, covariate effects and fitted values as tables, with 95% intervals."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from covariates.factors.fitting import FactorFit
from covariates.factors.likelihood import Array
from covariates.factors.uncertainty import with_standard_errors

STRONG_LOADING = 0.2


class FactorEstimates(NamedTuple):
    """Long tables, each with `estimate`, `lower` and `upper`. Trends are varimax-rotated.

    `loadings` and `effects` are in standard deviations of the series (or of its logarithm), for a
    unit of the trend or a standard deviation of the covariate. `fits` are in the series' own units.
    After log standardisation, `trends` also has a `multiplier`: the factor by which the trend
    scales the geometric mean of the series.
    """

    trends: pd.DataFrame
    loadings: pd.DataFrame
    effects: pd.DataFrame
    fits: pd.DataFrame


def estimate_factors(fit: FactorFit) -> FactorEstimates:
    """Intervals take the model as given, and are empty unless it is at a proper maximum."""
    data, model = fit.data, fit.model
    values, errors = with_standard_errors(fit)
    steps, names, numbers = data.series.index, data.series.columns, range(1, model.trends + 1)
    spare = data.series.count().to_numpy() - model.trends - len(model.covariates) - 1
    reach = stdtrit(np.maximum(spare, 1), 0.975)

    trends = _interval(values.trends.T, errors.trends.T, reach.min())
    if data.logged:
        shares = _interval(values.shares.T, errors.shares.T, reach.min())
        trends["multiplier"] = np.exp(shares["estimate"])
        trends |= {f"multiplier_{end}": np.exp(shares[end]) for end in ("lower", "upper")}
    loadings = _interval(values.loadings.T, errors.loadings.T, reach)
    loadings["strong"] = np.abs(values.loadings.T) > STRONG_LOADING
    effects = _interval(values.effects.T, errors.effects.T, reach)
    scores = _interval(values.fitted, errors.fitted, reach) | {"observed": data.series.to_numpy()}
    fits = {key: data.restore(each).T for key, each in scores.items() if key != "se"}
    fits["fit_ratio"] = np.broadcast_to(fit.fit_ratios, values.fitted.shape).T
    return FactorEstimates(
        _long({"trend": numbers, "time": steps}, trends),
        _long({"trend": numbers, "series": names}, loadings),
        _long({"covariate": model.covariates, "series": names}, effects),
        _long({"series": names, "time": steps}, fits),
    )


def _interval(estimate: Array, error: Array, reach: Array) -> dict[str, Any]:
    lower, upper = estimate - reach * error, estimate + reach * error
    return {"estimate": estimate, "se": error, "lower": lower, "upper": upper}


def _long(keys: Mapping[str, Any], columns: Mapping[str, Array]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    return pd.DataFrame({name: each.ravel() for name, each in columns.items()}, index).reset_index()
