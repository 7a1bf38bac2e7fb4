"""A normal random intercept for each station, integrated out by Laplace's approximation.

The parameters are the years' logits, the dispersion, and the stations' standard deviation. An
intercept is that deviation times a standard normal score, so a deviation of 0 is no boundary.
"""

import numpy as np

from habitat.arrays import Array
from habitat.usage.likelihood import Pairs, Terms, likelihood_terms
from habitat.usage.newton import ROUNDING, Point

_MODE_STEPS = 60
_MODE_TOLERANCE = 1e-9
_NUDGE = 1e-6


class StationLikelihood:
    """The marginal likelihood. It remembers the last scores, to start the next search from."""

    def __init__(self, pairs: Pairs, start: Array) -> None:
        self._pairs = pairs
        self._parameters = start
        self._scores = np.zeros(pairs.station.max() + 1)
        self._score_slopes = np.zeros((len(self._scores), len(start)))

    def rough(self, parameters: Array) -> Point:
        """The exact value and gradient, with a Hessian that is only good for taking steps."""
        mode = self._mode(parameters)
        if mode is None:
            return Point(parameters, -np.inf, parameters * np.nan, np.diag(parameters * np.nan))
        scores, terms = mode
        spread, totals = parameters[-1], Terms(*np.sum(terms, axis=2))
        curvature = 1 - spread**2 * totals.by_logit2
        cross = _by_score_and_parameters(terms, totals, scores, spread)
        slopes = cross / curvature[:, None]
        self._parameters, self._scores, self._score_slopes = parameters, scores, slopes

        relative = _curvature_slopes(terms, totals, scores, spread, slopes) / curvature[:, None]
        value = totals.value.sum() - (scores @ scores + np.log(curvature).sum()) / 2
        gradient, hessian = _joint_derivatives(terms, totals, scores)
        hessian += cross.T @ slopes + relative.T @ relative / 2
        hessian[-1, -1] += (totals.by_logit2 / curvature).sum()
        return Point(parameters, value, gradient - relative.sum(axis=0) / 2, hessian)

    def exact(self, parameters: Array) -> Point:
        """As `rough`, with the Hessian from differences of the gradient."""
        point = self.rough(parameters)
        if not np.isfinite(point.value):
            return point
        nudged = parameters + _NUDGE * np.eye(len(parameters))
        changes = np.array([self.rough(each).gradient for each in nudged]) - point.gradient
        return point._replace(hessian=(changes + changes.T) / (2 * _NUDGE))

    def _mode(self, parameters: Array) -> tuple[Array, Terms] | None:
        """Each station's most likely score, and the terms there; None if the search fails."""
        logits, dispersion, spread = parameters[:-2], parameters[-2], parameters[-1]
        scores = self._scores + (self._score_slopes @ (parameters - self._parameters)).clip(-1, 1)
        best, step = np.full(len(scores), -np.inf), np.zeros(len(scores))
        for _ in range(_MODE_STEPS):
            trial = scores + step
            terms = likelihood_terms(self._pairs, logits + spread * trial[:, None], dispersion)
            value = terms.value.sum(axis=1) - trial**2 / 2
            curvature = 1 - spread**2 * terms.by_logit2.sum(axis=1)
            newton = (spread * terms.by_logit.sum(axis=1) - trial) / np.maximum(curvature, 0.1)
            if np.abs(newton).max() < _MODE_TOLERANCE:
                return (trial, terms) if curvature.min() > 0 else None
            better = value >= best - ROUNDING
            scores, best = np.where(better, trial, scores), np.where(better, value, best)
            step = np.where(better, newton.clip(-1, 1), step / 2)
        return None


def fixed_derivatives(terms: Terms, size: int) -> tuple[Array, Array]:
    """The gradient and Hessian for the logits and the dispersion, padded to `size` parameters."""
    years = terms.value.shape[1]
    gradient, diagonal = np.zeros((2, size))
    gradient[:years], gradient[years] = terms.by_logit.sum(axis=0), terms.by_dispersion.sum()
    diagonal[:years], diagonal[years] = terms.by_logit2.sum(axis=0), terms.by_dispersion2.sum()
    hessian = np.diag(diagonal)
    hessian[years, :years] = hessian[:years, years] = terms.by_logit_dispersion.sum(axis=0)
    return gradient, hessian


def _joint_derivatives(terms: Terms, totals: Terms, scores: Array) -> tuple[Array, Array]:
    """The gradient and Hessian with the scores held still."""
    gradient, hessian = fixed_derivatives(terms, terms.value.shape[1] + 2)
    gradient[-1] = scores @ totals.by_logit
    hessian[-1, :-2] = hessian[:-2, -1] = scores @ terms.by_logit2
    hessian[-1, -2] = hessian[-2, -1] = scores @ totals.by_logit_dispersion
    hessian[-1, -1] = scores**2 @ totals.by_logit2
    return gradient, hessian


def _by_score_and_parameters(terms: Terms, totals: Terms, scores: Array, spread: float) -> Array:
    by_spread = totals.by_logit + spread * scores * totals.by_logit2
    return np.column_stack(
        [spread * terms.by_logit2, spread * totals.by_logit_dispersion, by_spread]
    )


def _curvature_slopes(
    terms: Terms, totals: Terms, scores: Array, spread: float, score_slopes: Array
) -> Array:
    """How each station's curvature changes with the parameters, as its score follows them."""
    fixed = np.column_stack(
        [terms.by_logit3, totals.by_logit2_dispersion, scores * totals.by_logit3]
    )
    slopes: Array = -(spread**2) * (fixed + spread * totals.by_logit3[:, None] * score_slopes)
    slopes[:, -1] -= 2 * spread * totals.by_logit2
    return slopes
