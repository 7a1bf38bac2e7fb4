"""Newton's method with step halving, for a likelihood that need not be concave."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from habitat.arrays import Array

_LONGEST_STEP = 2.0
_HALVINGS = 25
_FLAT = 1e-8
_CONVERGED = 1e-9
ROUNDING = 1e-9


class Point(NamedTuple):
    """A log likelihood and its derivatives at some parameters."""

    parameters: Array
    value: float
    gradient: Array
    hessian: Array


class Summit(NamedTuple):
    """Where the search ended, and the parameters' variances if that is a maximum."""

    point: Point
    variances: Array | None


def maximise(evaluate: Callable[[Array], Point], start: Array, steps: int = 100) -> Summit:
    """Climb until a step would move the parameters by under 1e-4 standard errors."""
    point = evaluate(start)
    for _ in range(steps):
        if not np.isfinite(point.value + point.hessian.sum()):
            break
        curvatures, axes = np.linalg.eigh(-point.hessian)
        inverse = (axes / np.maximum(np.abs(curvatures), _FLAT)) @ axes.T
        step = inverse @ point.gradient
        if step @ point.gradient < _CONVERGED:
            if curvatures[0] > -_FLAT:
                return Summit(point, inverse.diagonal())
            # A saddle, such as sigma = 0 when the counts are overdispersed.
            step = axes[:, 0]
        higher = _advance(evaluate, point, step / max(1, np.abs(step).max() / _LONGEST_STEP))
        if higher is None:
            break
        point = higher
    return Summit(point, None)


def _advance(evaluate: Callable[[Array], Point], point: Point, step: Array) -> Point | None:
    for halving in range(_HALVINGS):
        trial = evaluate(point.parameters + step / 2**halving)
        if trial.value >= point.value - ROUNDING:
            return trial
    return None
