"""Curves of size and maturity, with two parameters that may vary by region and year.

In each grouping the two deviations are bivariate normal, and groupings are independent.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy.stats import chi2

from habitat.arrays import Array
from habitat.population.curves import Cells, Curve
from habitat.population.estimation import (
    Fit,
    MixedModel,
    Model,
    Parameter,
    Quantity,
    Values,
    maximise,
)

POOLED = "pooled"


class Form(NamedTuple):
    """The `groupings` that have random effects, on the first of the two parameters or on `both`."""

    groupings: tuple[str, ...]
    both: bool

    def name(self, curve: Curve) -> str:
        varied = " and ".join(curve.varying[: 1 + self.both])
        return f"{varied} by {' and '.join(self.groupings)}" if self.groupings else POOLED

    def holds(self, other: "Form") -> bool:
        """Whether `other` is this with exactly one thing left out."""
        lacks = len(set(self.groupings) - set(other.groupings))
        is_within = set(other.groupings) <= set(self.groupings) and other.both <= self.both
        return is_within and lacks + self.both - other.both == 1


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every form of one `curve`, fitted to fish with these `levels` in each grouping."""

    curve: Curve
    levels: dict[str, list[Any]]
    forms: dict[str, Form]
    fits: dict[str, Fit]

    def best(self, grouping: str) -> str | None:
        """The converged model of lowest AIC among those with an effect of `grouping`."""
        names = [
            name
            for name, fit in self.fits.items()
            if fit.converged and grouping in self.forms[name].groupings
        ]
        return min(names, key=lambda name: self.fits[name].aic, default=None)

    def ratio_tests(self) -> pd.DataFrame:
        """Each model against each that is one step simpler. Variances are tested at their bound, so
        the chi-square's p-values are too large, by up to about half.
        """
        rows = []
        for (name, fit), (other, simpler) in product(self.fits.items(), repeat=2):
            if self.forms[name].holds(self.forms[other]) and fit.converged and simpler.converged:
                statistic = max(2 * (fit.log_likelihood - simpler.log_likelihood), 0)
                freedom = len(fit.space.names) - len(simpler.space.names)
                rows.append((name, other, statistic, freedom, chi2.sf(statistic, freedom)))
        return pd.DataFrame(rows, columns=["model", "against", "statistic", "df", "p_value"])

    def quantities(self, form: Form) -> Iterator[Quantity]:
        """The fixed effects, and each grouping's standard deviations and correlation."""
        yield from self.of_pool()
        yield from self.curve.others()
        for grouping in form.groupings:
            yield from _spreads(self.curve, grouping, form.both)

    def of_levels(self, grouping: str) -> Iterator[Quantity]:
        """The curve's parameters in each level, with any other grouping at its average."""
        return self._of_curve(grouping, {"grouping": [grouping], "level": self.levels[grouping]})

    def of_pool(self) -> Iterator[Quantity]:
        return self._of_curve(None, {"grouping": [None], "level": [None]})

    def _of_curve(
        self, grouping: str | None, axes: Mapping[str, Sequence[Any]]
    ) -> Iterator[Quantity]:
        def named(name: str) -> Callable[[Values, Any], Any]:
            def value(values: Values, _: Any) -> Any:
                mean = [values[each] for each in self.curve.varying]
                first, second = _deviations(values, grouping) if grouping else (0, 0)
                return self.curve.describe(mean[0] + first, mean[1] + second, values)[name]

            return value

        return (
            Quantity(name, named(name), axes, scale) for name, scale in self.curve.scales.items()
        )


def fit_candidates(
    curve: Curve,
    fish: pd.DataFrame,
    groupings: Sequence[str],
    starts: int,
    seed: int,
    progress: Callable[[int, int], None],
) -> Candidates:
    """`fish` has `x`, `y` and the `groupings`. The mixed models start from the pooled one."""
    levels = {name: sorted(fish[name].unique().tolist()) for name in groupings}
    cells = Cells.of(fish, levels)
    subsets = [each for count in (1, 2) for each in combinations(groupings, count)]
    forms = [Form((), False), *(Form(each, both) for each in subsets for both in (False, True))]
    fixed = curve.parameters(cells)
    pooled = maximise(Model(_loss_of(curve, ()), fixed, cells), fixed, starts, seed)
    fits = {POOLED: pooled}
    if groupings and pooled.converged:
        fixed = [
            replace(each, start=value) for each, value in zip(fixed, pooled.values, strict=True)
        ]
        sizes = curve.deviations(pooled.values[0], pooled.values[1])
        shapes = {name: (2, len(each)) for name, each in levels.items()}
        model = MixedModel(
            _loss_of(curve, groupings),
            fixed + _variances(groupings, forms[0], sizes),
            cells,
            shapes,
        )
        for form in forms[1:]:
            progress(len(fits), len(forms))
            fits[form.name(curve)] = maximise(
                model, fixed + _variances(groupings, form, sizes), starts, seed
            )
    progress(len(forms), len(forms))
    return Candidates(curve, levels, {each.name(curve): each for each in forms}, fits)


def _variances(groupings: Sequence[str], form: Form, sizes: tuple[float, float]) -> list[Parameter]:
    """The Cholesky factor of each grouping's covariance, with 0 for what the `form` lacks."""
    parameters = []
    for name in groupings:
        has_first = name in form.groupings
        has_second = has_first and form.both
        parameters += [
            Parameter(
                f"sd by {name}", sizes[0] * has_first, fixed=not has_first, low=0, size=sizes[0]
            ),
            Parameter(f"covariation by {name}", 0.0, fixed=not has_second, size=sizes[1]),
            Parameter(
                f"further sd by {name}",
                sizes[1] * has_second,
                fixed=not has_second,
                low=0,
                size=sizes[1],
            ),
        ]
    return parameters


def _factor(values: Values, grouping: str) -> Any:
    first, shared, own = (
        values[f"{name} by {grouping}"] for name in ("sd", "covariation", "further sd")
    )
    return jnp.array([[first, 0], [shared, own]])


def _deviations(values: Values, grouping: str) -> Any:
    """(parameter, level)"""
    return _factor(values, grouping) @ values[grouping]


def _loss_of(curve: Curve, groupings: Sequence[str]) -> Callable[[Values, Cells], Any]:
    def loss(values: Values, cells: Cells) -> Any:
        first, second = (values[each] for each in curve.varying)
        for name in groupings:
            deviations = _deviations(values, name)[:, cells.levels[name]]
            first, second = first + deviations[0], second + deviations[1]
        return curve.loss(first, second, values, cells)

    return loss


def _spreads(curve: Curve, grouping: str, both: bool) -> list[Quantity]:
    def covariance(values: Values) -> Any:
        factor = curve.to_users_units() @ _factor(values, grouping)
        return factor @ factor.T

    def correlation(values: Values, _: Any) -> Any:
        matrix = covariance(values)
        return matrix[0, 1] / jnp.sqrt(matrix[0, 0] * matrix[1, 1])

    axes = {"grouping": [grouping]}
    every = [
        Quantity(
            f"sd_{curve.varying[0]}", lambda values, _: jnp.sqrt(covariance(values)[0, 0]), axes
        ),
        Quantity(
            f"sd_{curve.varying[1]}", lambda values, _: jnp.sqrt(covariance(values)[1, 1]), axes
        ),
        Quantity("correlation", correlation, axes, "fisher"),
    ]
    return every if both else every[:1]


def length_weight(length: Array, weight: Array) -> pd.DataFrame:
    """`a` and `b` of weight = a length^b, by least squares on the logarithms."""
    from statsmodels.regression.linear_model import OLS

    fit = OLS(np.log(weight), np.vander(np.log(length), 2, increasing=True)).fit()
    table = pd.DataFrame(
        np.column_stack([fit.params, fit.conf_int()]), columns=["estimate", "lower", "upper"]
    )
    table.iloc[0] = np.exp(table.iloc[0])
    return table.assign(quantity=["a", "b"], se=fit.bse * [table["estimate"][0], 1], flag="")
