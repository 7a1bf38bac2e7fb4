"""Maximum likelihood on JAX, in double precision. It knows nothing of fish.

A model is a function of named arrays. A `MixedModel` has random effects too.
`Parameter`s bound, fix and share their elements, `maximise`
finds and checks the optimum, and a `Fit` gives intervals for anything derived from them.
"""

from habitat.population.estimation.fit import Fit, aic_table, maximise
from habitat.population.estimation.intervals import (
    AT_BOUND,
    ESTIMATES,
    NOT_IDENTIFIED,
    Quantity,
    report,
)
from habitat.population.estimation.laplace import MixedModel
from habitat.population.estimation.model import Model, Values
from habitat.population.estimation.parameters import Parameter

__all__ = [
    "AT_BOUND",
    "ESTIMATES",
    "NOT_IDENTIFIED",
    "Fit",
    "MixedModel",
    "Model",
    "Parameter",
    "Quantity",
    "Values",
    "aic_table",
    "maximise",
    "report",
]
