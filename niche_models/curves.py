"""Response curves: the catch at each value of a covariate, averaged over the observed others."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from niche_models.arrays import Array, one_thread
from niche_models.covariates import Covariate, Factor
from niche_models.model import NicheModel
from niche_models.observed import Observed

_MOST_ROWS = 5_000
_COLUMNS = ["covariate", "value", "level", "mean", "lower", "upper"]


def response_curves(model: NicheModel, tows: pd.DataFrame, points: int = 100) -> pd.DataFrame:
    """Marginal mean suitability, with 95% bands, along every covariate.

    A numeric covariate gets `points` rows, with a `value` across its fitted range; a factor gets
    one for each `level`. At each, every tow is given that value and keeps its own for the other
    covariates, and the predictions are averaged. Above 5,000 tows a seeded sample stands in.
    """
    observed = Observed.of(model, tows, _MOST_ROWS)
    with one_thread():
        rows = [row for each in model.covariates for row in _curve(observed, each, points)]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"value": float})


def _curve(observed: Observed, covariate: Covariate, points: int) -> Iterator[dict[str, Any]]:
    model, designs = observed.model, [part.design.copy(order="F") for part in observed.parts]
    if isinstance(covariate, Factor):
        grid, labels = np.arange(len(covariate.levels), dtype=float), list(covariate.levels)
    else:
        grid, labels = np.linspace(covariate.low, covariate.high, points), []
    affected = [
        (
            design[:, span],
            term,
            term.columns({covariate.key: grid}) if len(term.keys) == 1 else None,
        )
        for design, regression in zip(designs, model.regressions, strict=True)
        for term, span in regression.spans
        if covariate.key in term.keys
    ]
    for index, value in enumerate(grid):
        values = observed.values | {covariate.key: np.full(len(observed.rows), value)}
        for columns, term, on_grid in affected:
            columns[:] = term.columns(values) if on_grid is None else on_grid[index]
        place = {"level": labels[index]} if labels else {"value": value}
        yield {"covariate": covariate.name, **place, **_band(model, designs)}


def _band(model: NicheModel, designs: list[Array]) -> dict[str, float]:
    """By the delta method on the link scale, so that the band stays within what is possible."""
    suitability, slopes = model.combine(designs)
    gradient = np.concatenate([s @ design for s, design in zip(slopes, designs, strict=True)])
    mean = suitability.mean()
    reach = (
        np.array([-1.96, 1.96]) * np.sqrt(gradient @ model.covariance @ gradient) / len(suitability)
    )
    with np.errstate(all="ignore"):
        if model.family == "gaussian":
            lower, upper = mean + reach
        elif model.family == "binomial":
            lower, upper = expit(logit(mean) + reach / (mean * (1 - mean)))
        else:
            lower, upper = mean * np.exp(reach / mean)
    return {"mean": mean, "lower": lower, "upper": upper}
