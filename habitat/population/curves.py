"""The curves of [growth]. Each has a `first` and a `second` parameter that groups may move."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.population.estimation import Parameter, Quantity, Values
from habitat.population.estimation.intervals import Scale


class Cells(NamedTuple):
    """Fish with the same `x` and `levels`: how many `fish`, their `mean` response and sum of
    `squares`.
    """

    x: Array
    fish: Array
    mean: Array
    squares: Array
    levels: dict[str, Array]

    @classmethod
    def of(cls, fish: pd.DataFrame, levels: Mapping[str, list[Any]]) -> "Cells":
        same = fish.groupby(["x", *levels])["y"]
        sums = pd.DataFrame(
            {"n": same.size(), "mean": same.mean(), "variance": same.var(ddof=0)}
        ).reset_index()
        codes = {
            name: pd.Index(each).get_indexer(pd.Index(sums[name])) for name, each in levels.items()
        }
        x, count, mean, variance = (
            sums[each].to_numpy(float) for each in ("x", "n", "mean", "variance")
        )
        return cls(x, count, mean, count * variance, codes)


class Curve(ABC):
    """`varying` names the first and second parameters. `scales` has all that `describe` gives."""

    varying: ClassVar[tuple[str, str]]
    scales: ClassVar[dict[str, Scale]]

    @abstractmethod
    def parameters(self, cells: Cells) -> list[Parameter]:
        """Single numbers, beginning with the two that are `varying`."""

    @abstractmethod
    def loss(self, first: Any, second: Any, values: Values, cells: Cells) -> Any: ...

    @abstractmethod
    def describe(self, first: Any, second: Any, values: Values) -> dict[str, Any]:
        """The curve's parameters as users know them."""

    @abstractmethod
    def predict(self, described: Mapping[str, Any], x: Any) -> Array:
        """The curve at `x`, from what `describe` gave."""

    @abstractmethod
    def deviations(self, first: float, second: float) -> tuple[float, float]:
        """Typical standard deviations between groups."""

    def others(self) -> list[Quantity]:
        return []

    def to_users_units(self) -> Array:
        """Turns deviations of the first and second into those of the `varying` parameters."""
        return np.eye(2)


class LengthAtAge(Curve):
    """Von Bertalanffy's curve, with normal errors."""

    varying = ("asymptote", "k")
    scales: ClassVar[dict[str, Scale]] = {"asymptote": "log", "k": "log", "t0": "linear"}

    def parameters(self, cells: Cells) -> list[Parameter]:
        top, k, t0 = _rough_curve(cells.x, cells.mean, cells.fish)
        spread = _spread(cells)
        return [
            *_growth_parameters(top, k),
            Parameter("t0", t0, size=1 / k),
            Parameter("sd", spread, low=0, size=spread),
        ]

    def loss(self, first: Any, second: Any, values: Values, cells: Cells) -> Any:
        return _normal_loss(
            first * -jnp.expm1(-second * (cells.x - values["t0"])), values["sd"], cells
        )

    def describe(self, first: Any, second: Any, values: Values) -> dict[str, Any]:
        return {"asymptote": first, "k": second, "t0": values["t0"]}

    def predict(self, described: Mapping[str, Any], x: Any) -> Array:
        return np.asarray(described["asymptote"] * _grown(described, x))

    def deviations(self, first: float, second: float) -> tuple[float, float]:
        return 0.1 * first, 0.1 * second

    def others(self) -> list[Quantity]:
        return [Quantity("sd_residual", lambda values, _: values["sd"])]


@dataclass(frozen=True)
class WeightAtAge(LengthAtAge):
    """The same curve to the power `exponent`, fitted to log weight. t0 is below the `youngest`."""

    exponent: float
    youngest: float

    def parameters(self, cells: Cells) -> list[Parameter]:
        top, k, t0 = _rough_curve(cells.x, np.exp(cells.mean / self.exponent), cells.fish)
        lead, spread = max(self.youngest - t0, 0.1 / k), _spread(cells)
        return [
            *_growth_parameters(top**self.exponent, k),
            Parameter("t0", lead, low=0, size=lead),
            Parameter("sd", spread, low=0, size=spread),
        ]

    def loss(self, first: Any, second: Any, values: Values, cells: Cells) -> Any:
        grown = -jnp.expm1(-second * (cells.x - self.youngest + values["t0"]))
        return _normal_loss(jnp.log(first) + self.exponent * jnp.log(grown), values["sd"], cells)

    def describe(self, first: Any, second: Any, values: Values) -> dict[str, Any]:
        return {"asymptote": first, "k": second, "t0": self.youngest - values["t0"]}

    def predict(self, described: Mapping[str, Any], x: Any) -> Array:
        return np.asarray(described["asymptote"] * _grown(described, x) ** self.exponent)


@dataclass(frozen=True)
class Maturity(Curve):
    """Logistic in age or length, which is fitted in units of `unit` about `centre`."""

    centre: float
    unit: float

    varying = ("intercept", "slope")
    scales: ClassVar[dict[str, Scale]] = {
        "intercept": "linear",
        "slope": "linear",
        "at_50": "linear",
    }

    def parameters(self, cells: Cells) -> list[Parameter]:
        return [Parameter("intercept", 0.0, size=2), Parameter("slope", 1.0, size=2)]

    def loss(self, first: Any, second: Any, values: Values, cells: Cells) -> Any:
        logit = first + second * (cells.x - self.centre) / self.unit
        return cells.fish @ (jax.nn.softplus(logit) - cells.mean * logit)

    def describe(self, first: Any, second: Any, values: Values) -> dict[str, Any]:
        intercept, slope = first - second * self.centre / self.unit, second / self.unit
        return {"intercept": intercept, "slope": slope, "at_50": -intercept / slope}

    def predict(self, described: Mapping[str, Any], x: Any) -> Array:
        return np.asarray((1 + np.tanh((described["intercept"] + described["slope"] * x) / 2)) / 2)

    def deviations(self, first: float, second: float) -> tuple[float, float]:
        return 0.5, 0.5

    def to_users_units(self) -> Array:
        return np.array([[1, -self.centre / self.unit], [0, 1 / self.unit]])


def _growth_parameters(top: float, k: float) -> list[Parameter]:
    return [Parameter("asymptote", top, low=0, size=top), Parameter("k", k, low=0, size=k)]


def _grown(described: Mapping[str, Any], age: Any) -> Any:
    return np.maximum(-np.expm1(-described["k"] * (age - described["t0"])), 0)


def _normal_loss(expected: Any, sd: Any, cells: Cells) -> Any:
    squares = cells.squares.sum() + cells.fish @ (cells.mean - expected) ** 2
    return squares / (2 * sd**2) + cells.fish.sum() * jnp.log(sd * np.sqrt(2 * np.pi))


def _spread(cells: Cells) -> float:
    """Half the response's standard deviation."""
    mean = np.average(cells.mean, weights=cells.fish)
    squares = cells.squares.sum() + cells.fish @ (cells.mean - mean) ** 2
    return float(np.sqrt(squares / cells.fish.sum())) / 2 or 1.0


def _rough_curve(age: Array, size: Array, count: Array) -> tuple[float, float, float]:
    """The asymptote, k and t0. For a given k the curve is a straight line in exp(-k age)."""
    span, found = np.ptp(age), [(np.inf, 1.2 * size.max(), 2 / np.ptp(age), age.min() - 1)]
    for k in np.geomspace(0.3, 12, 25) / span:
        decay = np.exp(-k * (age - age.min()))
        slope, top = np.polyfit(decay, size, 1, w=np.sqrt(count))
        if slope < 0 < top:
            error = count @ (size - top - slope * decay) ** 2
            found.append((error, top, k, age.min() + np.log(-slope / top) / k))
    return min(found)[1:]
