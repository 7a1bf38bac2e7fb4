"""Regression of shares between 0 and 1."""

import warnings
from typing import NamedTuple

import numpy as np

from habitat.arrays import Array


class Regression(NamedTuple):
    """Coefficients on the logit scale, their covariance, and the beta distribution's precision."""

    coefficients: Array
    covariance: Array
    precision: float
    log_likelihood: float


def beta_regression(shares: Array, design: Array) -> Regression | None:
    """Logit link and constant precision, with the expected information. None if unconverged."""
    from statsmodels.othermod.betareg import BetaModel

    # Convergence is judged below, by the gradient.
    with warnings.catch_warnings(action="ignore"):
        model = BetaModel(shares, design)
        try:
            rough = model.fit(disp=False, maxiter=500).params
            fit = model.fit(rough, method="newton", disp=False)
            covariance = np.linalg.inv(-model.hessian(fit.params, observed=False))
        except (np.linalg.LinAlgError, ValueError):
            return None
        score = model.score(fit.params)
        if not (abs(score @ covariance @ score) < 1e-6 and covariance.diagonal().min() > 0):
            return None
        return Regression(fit.params[:-1], covariance[:-1, :-1], np.exp(fit.params[-1]), fit.llf)
