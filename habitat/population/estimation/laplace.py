"""Random effects, integrated out by the Laplace approximation."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from habitat.arrays import Array
from habitat.population.estimation.model import Function, Model, unflatten
from habitat.population.estimation.parameters import Parameter
from habitat.population.estimation.precision import double_precision

_ITERATIONS, _HALVINGS = 60, 30
_TOLERANCE = 1e-16
_FULL_STEP_BELOW = 1e-6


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
        self._last_mode = np.zeros(sum(map(prod, effects.values())))
        self._inner = jax.jit(self._derivatives)
        self._outer = jax.jit(jax.value_and_grad(self._marginal))

    def objective(self, flat: Array) -> tuple[float, Array, float]:
        with double_precision():
            value, gradient = self._outer(flat, *self._mode(flat), self._data)
            return float(value), np.asarray(gradient), 0.0

    def evaluate(self, function: Function, flat: Array) -> Any:
        """With the effects at their modes."""
        with double_precision():
            return jax.device_get(function(self._values(flat, self._mode(flat)[0]), self._data))

    def linearise(self, function: Function, flat: Array) -> tuple[Array, Array, Array]:
        """The modes follow the parameters, and the effects have errors of their own about them."""

        def moved(flat: Any, shift: Any, mode: Any, inverse: Any, data: Any) -> Any:
            effects = self._newton_step(flat, mode, inverse, data) + shift
            return (function(self._values(flat, effects), data),) * 2

        with double_precision():
            mode, inverse = self._mode(flat)
            compiled = jax.jit(jax.jacfwd(moved, argnums=(0, 1), has_aux=True))
            (jacobian, in_effects), value = compiled(flat, 0 * mode, mode, inverse, self._data)
        variances, eigenvectors = np.linalg.eigh(np.nan_to_num(inverse))
        loadings = np.asarray(in_effects) @ (eigenvectors * np.sqrt(variances.clip(0)))
        return np.asarray(value), np.asarray(jacobian), loadings

    def _values(self, flat: Any, effects: Any) -> dict[str, Any]:
        return unflatten(flat, self._shapes) | unflatten(effects, self._effects)

    def _joint(self, effects: Any, flat: Any, data: Any) -> Any:
        return self._loss(self._values(flat, effects), data) + effects @ effects / 2

    def _derivatives(self, effects: Any, flat: Any, data: Any) -> Any:
        """The joint loss, with its gradient and Hessian in the effects."""

        def with_gradient(effects: Any) -> Any:
            value, gradient = jax.value_and_grad(self._joint)(effects, flat, data)
            return gradient, (value, gradient)

        hessian, (value, gradient) = jax.jacfwd(with_gradient, has_aux=True)(effects)
        return value, gradient, hessian

    def _newton_step(self, flat: Any, mode: Any, inverse: Any, data: Any) -> Any:
        """From the mode it goes nowhere, but it has the mode's derivatives in the parameters."""
        return mode - inverse @ jax.grad(self._joint)(mode, flat, data)

    def _marginal(self, flat: Any, mode: Any, inverse: Any, data: Any) -> Any:
        """The Laplace approximation: the joint loss, and half the Hessian's log determinant."""
        effects = self._newton_step(flat, mode, inverse, data)
        value, _, hessian = self._derivatives(effects, flat, data)
        return value + jnp.log(jnp.diag(jnp.linalg.cholesky(hessian))).sum()

    def _mode(self, flat: Array) -> tuple[Array, Array]:
        """The likeliest effects and their covariance, by Newton's method; NaN if there are none."""

        def at(effects: Array) -> tuple[Array, float, Array, Array]:
            value, gradient, hessian = map(np.asarray, self._inner(effects, flat, self._data))
            is_finite = np.isfinite(value + hessian.sum())
            return effects, float(value) if is_finite else np.inf, gradient, hessian

        starts = at(self._last_mode), at(0 * self._last_mode)
        effects, value, gradient, hessian = min(starts, key=lambda each: each[1])
        for _ in range(_ITERATIONS if np.isfinite(value) else 0):
            eigenvalues, eigenvectors = np.linalg.eigh(hessian)
            inverse = eigenvectors / np.maximum(np.abs(eigenvalues), 1e-6) @ eigenvectors.T
            step = -inverse @ gradient
            if (decrement := -gradient @ step) < _TOLERANCE * (1 + abs(value)):
                self._last_mode = effects + step
                return self._last_mode, inverse
            for length in 0.5 ** np.arange(_HALVINGS):
                trial = at(effects + length * step)
                # Near the mode the decrement is lost in rounding, and the whole step is safe.
                if trial[1] <= value or decrement < _FULL_STEP_BELOW:
                    break
            if not np.isfinite(trial[1]):
                break
            effects, value, gradient, hessian = trial
        return effects * np.nan, hessian * np.nan
