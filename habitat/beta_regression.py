"""Beta regression of proportions between 0 and 1, as R's betareg fits it."""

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
    """Fit `shares` to a `design` matrix, with the logit link and constant precision.

    The covariance is from the expected information. The result is None if the fit did not converge.
    """
    from statsmodels.othermod.betareg import BetaModel

    # Convergence is judged below, by the gradient.
    with warnings.catch_warnings(action="ignore"):
        model = BetaModel(shares, design)
        try:
            start = model.fit(disp=False, maxiter=500).params
            fit = model.fit(start, method="newton", disp=False)
            # Before 0.15, statsmodels ignores hessian's own argument for this.
            model.hess_type = "eim"
            covariance = np.linalg.inv(-model.hessian(fit.params))
        except (np.linalg.LinAlgError, ValueError):
            return None
        score = model.score(fit.params)
        if not (abs(score @ covariance @ score) < 1e-6 and covariance.diagonal().min() > 0):
            return None
        return Regression(fit.params[:-1], covariance[:-1, :-1], np.exp(fit.params[-1]), fit.llf)
