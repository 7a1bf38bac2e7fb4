"""Totals that carry their gradient in a model's coefficients, and so their intervals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit, logit

from habitat.arrays import Array

Scale = Literal["log", "logit", "linear"]

NORMAL_975 = 1.96


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value and its slope in each coefficient."""

    value: float
    gradient: Array

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.gradient + other.gradient)

    def __mul__(self, other: "Estimate | float") -> "Estimate":
        if not isinstance(other, Estimate):
            return Estimate(self.value * other, self.gradient * other)
        slope = self.gradient * other.value + self.value * other.gradient
        return Estimate(self.value * other.value, slope)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        below = other.value or np.nan
        ratio = self.value / below
        return Estimate(ratio, (self.gradient - ratio * other.gradient) / below)

    def interval(self, covariance: Array, scale: Scale = "log") -> tuple[float, float]:
        """The 95% interval, by the delta method on a scale. NaN for a value that is off it."""
        value = self.value
        reach = NORMAL_975 * np.sqrt(abs(self.gradient @ covariance @ self.gradient))
        if scale == "linear" or reach <= 1e-12 * abs(value):
            return float(value - reach), float(value + reach)
        if not 0 < value < (1 if scale == "logit" else np.inf):
            return np.nan, np.nan
        with np.errstate(over="ignore"):
            if scale == "log":
                factor = np.exp(reach / value)
                return float(value / factor), float(value * factor)
        reach /= value * (1 - value)
        return float(expit(logit(value) - reach)), float(expit(logit(value) + reach))


def columns(name: str, estimate: Estimate, covariance: Array, less: float = 0) -> dict[str, float]:
    """The table columns `name`, `name`_lower and `name`_upper, each minus `less`."""
    lower, upper = estimate.interval(covariance)
    return {
        name: estimate.value - less,
        f"{name}_lower": lower - less,
        f"{name}_upper": upper - less,
    }


def change_columns(total: Estimate, baseline: Estimate, covariance: Array) -> dict[str, float]:
    """The columns of `change`. A ratio to a negative baseline would have the wrong sign."""
    ratio = total / baseline * (1 if baseline.value > 0 else np.nan)
    return columns("change", ratio, covariance, less=1)
