"""A negative log likelihood, compiled once with its exact gradient."""

import copy
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from math import prod
from typing import Any, Self

import jax
import numpy as np

from habitat.arrays import Array
from habitat.population.estimation.parameters import Parameter
from habitat.population.estimation.precision import double_precision

Values = Mapping[str, Any]
"""JAX arrays by name."""

Function = Callable[[Values, Any], Any]
"""Of the values and the data. It is written with jax.numpy."""


class Model:
    """`loss` is minus the log likelihood, and `penalty` is added to it for the fit.

    `data` is any nest of arrays. Only the names and shapes of `parameters` are kept, so that one
    model serves several ways of fixing and sharing them.
    """

    def __init__(
        self,
        loss: Function,
        parameters: Sequence[Parameter],
        data: Any,
        penalty: Function = lambda values, data: 0.0,
    ) -> None:
        self._loss, self._penalty = loss, penalty
        self._shapes = {each.name: each.shape for each in parameters}
        with double_precision():
            self._data = jax.device_put(data)
        self._evaluate = jax.jit(jax.value_and_grad(self._objective, has_aux=True))

    def with_data(self, data: Any) -> Self:
        """The same model of other data. If their shapes are the same, nothing is compiled anew."""
        other = copy.copy(self)
        with double_precision():
            other._data = jax.device_put(data)
        return other

    def differentiate(self, function: Function) -> Callable[[Array], tuple[Array, Array]]:
        """A vector function of the parameters alone, compiled to give its value and Jacobian."""

        def with_value(flat: Any, data: Any) -> Any:
            return (function(unflatten(flat, self._shapes), data),) * 2

        compiled = jax.jit(jax.jacfwd(with_value, has_aux=True))

        def at(flat: Array) -> tuple[Array, Array]:
            with double_precision():
                jacobian, value = compiled(flat, self._data)
            return np.asarray(value), np.asarray(jacobian)

        return at

    def objective(self, flat: Array) -> tuple[float, Array, float]:
        """The loss with its penalty, the gradient of that, and the penalty alone."""
        with double_precision():
            (value, penalty), gradient = self._evaluate(flat, self._data)
            return float(value), np.asarray(gradient), float(penalty)

    def evaluate(self, function: Function, flat: Array) -> Any:
        """Any function's arrays at these values."""
        with double_precision():
            compiled = jax.jit(lambda flat, data: function(unflatten(flat, self._shapes), data))
            return jax.device_get(compiled(flat, self._data))

    def linearise(self, function: Function, flat: Array) -> tuple[Array, Array, Array]:
        """A vector function's value, its Jacobian in `flat`, and its loadings on the errors of any
        random effects, of which this model has none.
        """
        value, jacobian = self.differentiate(function)(flat)
        return value, jacobian, np.zeros((len(value), 0))

    def _objective(self, flat: Any, data: Any) -> Any:
        penalty = self._penalty(values := unflatten(flat, self._shapes), data)
        return self._loss(values, data) + penalty, penalty


def unflatten(flat: Any, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Any]:
    """A vector cut into arrays of these `shapes`."""
    ends = accumulate(map(prod, shapes.values()))
    return {
        name: flat[end - prod(shape) : end].reshape(shape)
        for (name, shape), end in zip(shapes.items(), ends, strict=True)
    }
