"""Random effects, integrated out by the Laplace approximation."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from habitat.arrays import Array
from habitat.population.estimation.model import Function, Model, named
from habitat.population.estimation.parameters import Parameter

_ITERATIONS, _HALVINGS = 60, 30
_SETTLED = 1e-16
_NEAR = 1e-6


class MixedModel(Model):
    """A model whose `loss` also sees standard normal arrays, of the shapes in `effects`.

    The loss scales them by its own parameters, so a standard deviation of 0 is no special case.
    """

    def __init__(
        self,
        loss: Function,
        parameters: Sequence[Parameter],
        data: Any,
        effects: Mapping[str, tuple[int, ...]],
    ) -> None:
        super().__init__(loss, parameters, data)
        self._effects = effects
        self._last = np.zeros(sum(map(prod, effects.values())))
        self._inner = jax.jit(self._local_shape)
        self._outer = jax.jit(jax.value_and_grad(self._marginal))

    def objective(self, flat: Array) -> tuple[float, Array, float]:
        with jax.enable_x64(True):
            value, gradient = self._outer(flat, *self._mode(flat), self._data)
            return float(value), np.asarray(gradient), 0.0

    def evaluate(self, function: Function, flat: Array) -> Any:
        """With the effects at their modes."""
        with jax.enable_x64(True):
            return jax.device_get(function(self._with(flat, self._mode(flat)[0]), self._data))

    def linearise(self, function: Function, flat: Array) -> tuple[Array, Array, Array]:
        """The modes follow the parameters, and the effects have errors of their own about them."""

        def moved(flat: Any, shift: Any, mode: Any, inverse: Any, data: Any) -> Any:
            effects = self._following(flat, mode, inverse, data) + shift
            return (function(self._with(flat, effects), data),) * 2

        with jax.enable_x64(True):
            mode, inverse = self._mode(flat)
            both = jax.jit(jax.jacfwd(moved, argnums=(0, 1), has_aux=True))
            (slopes, own), value = both(flat, 0 * mode, mode, inverse, self._data)
        spread, axes = np.linalg.eigh(np.nan_to_num(inverse))
        return (
            np.asarray(value),
            np.asarray(slopes),
            np.asarray(own) @ (axes * np.sqrt(spread.clip(0))),
        )

    def _with(self, flat: Any, effects: Any) -> dict[str, Any]:
        return self._named(flat) | named(effects, self._effects)

    def _joint(self, effects: Any, flat: Any, data: Any) -> Any:
        return self._loss(self._with(flat, effects), data) + effects @ effects / 2

    def _local_shape(self, effects: Any, flat: Any, data: Any) -> Any:
        """The joint loss, with its gradient and Hessian in the effects."""

        def slope(effects: Any) -> Any:
            value, gradient = jax.value_and_grad(self._joint)(effects, flat, data)
            return gradient, (value, gradient)

        hessian, (value, gradient) = jax.jacfwd(slope, has_aux=True)(effects)
        return value, gradient, hessian

    def _following(self, flat: Any, mode: Any, inverse: Any, data: Any) -> Any:
        """A Newton step from the mode goes nowhere, but has the mode's slope in the parameters."""
        return mode - inverse @ jax.grad(self._joint)(mode, flat, data)

    def _marginal(self, flat: Any, mode: Any, inverse: Any, data: Any) -> Any:
        value, _, hessian = self._local_shape(
            self._following(flat, mode, inverse, data), flat, data
        )
        return value + jnp.log(jnp.diag(jnp.linalg.cholesky(hessian))).sum()

    def _mode(self, flat: Array) -> tuple[Array, Array]:
        """The likeliest effects and their covariance, by Newton's method; NaN if there are none."""

        def at(effects: Array) -> tuple[Array, float, Array, Array]:
            value, gradient, hessian = map(np.asarray, self._inner(effects, flat, self._data))
            is_finite = np.isfinite(value + hessian.sum())
            return effects, float(value) if is_finite else np.inf, gradient, hessian

        effects, value, gradient, hessian = min(
            at(self._last), at(0 * self._last), key=lambda each: each[1]
        )
        for _ in range(_ITERATIONS if np.isfinite(value) else 0):
            curvatures, axes = np.linalg.eigh(hessian)
            inverse = axes / np.maximum(np.abs(curvatures), 1e-6) @ axes.T
            step = -inverse @ gradient
            if (gain := -gradient @ step) < _SETTLED * (1 + abs(value)):
                self._last = effects + step
                return self._last, inverse
            for length in 0.5 ** np.arange(_HALVINGS):
                # Near the mode the gain is lost in rounding, and the whole step is safe.
                if (trial := at(effects + length * step))[1] <= value or gain < _NEAR:
                    break
            if not np.isfinite(trial[1]):
                break
            effects, value, gradient, hessian = trial
        return effects * np.nan, hessian * np.nan
