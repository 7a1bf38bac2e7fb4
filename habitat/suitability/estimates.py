"""Totals that carry their gradient in a model's coefficients, and so their intervals."""

from dataclasses import dataclass

import numpy as np

from habitat.arrays import Array

_NORMAL_975 = 1.96


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value and its slope in each coefficient."""

    value: float
    gradient: Array

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.gradient + other.gradient)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        below = other.value or np.nan
        ratio = self.value / below
        return Estimate(ratio, (self.gradient - ratio * other.gradient) / below)

    def interval(self, covariance: Array) -> tuple[float, float]:
        """The 95% interval, by the delta method on the log scale. NaN for a negative value."""
        if self.value == 0 and not self.gradient.any():
            return 0.0, 0.0
        if not self.value > 0:
            return np.nan, np.nan
        slope = self.gradient / self.value
        with np.errstate(over="ignore"):
            factor = np.exp(_NORMAL_975 * np.sqrt(abs(slope @ covariance @ slope)))
        return float(self.value / factor), float(self.value * factor)


def columns(name: str, estimate: Estimate, covariance: Array, less: float = 0) -> dict[str, float]:
    """The table columns `name`, `name`_lower and `name`_upper, each minus `less`."""
    lower, upper = estimate.interval(covariance)
    return {
        name: estimate.value - less,
        f"{name}_lower": lower - less,
        f"{name}_upper": upper - less,
    }
