"""A niche model on the grid: where each covariate comes from, and what a month of it adds up to."""

from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from grids.layers.classes import by_class
from habitat.arrays import Array
from habitat.errors import InputError
from habitat.suitability.conditions.bottom import Conditions, Period
from habitat.suitability.kernel.classes import Classes, level_codes
from habitat.suitability.kernel.evaluation import (
    Encoded,
    Evaluation,
    TabulatedModel,
    evaluate_exactly,
)
from habitat.suitability.kernel.novelty import Novelty
from niche_models import ModelError, NicheModel
from niche_models.covariates import AVERAGE, Covariate, Extrapolation, Factor, Numeric

Held = Mapping[str, str | float]


@dataclass(frozen=True, eq=False)
class Outcome:
    """One species in one scenario and month.

    `daily` is suitability by (day, cell), and `mean` each cell's mean of it. `hsi` is the sum of
    area x `mean` over the `area` (km2) that has a mean, and `gradient` is its gradient with respect
    to the coefficients. The part of `hsi` from novel cell-days is given by cause in `novel`, and by
    cell in `novel_by_cell`. `missing` and `masked` count the cell-days that were `left_out` of the
    means. `weight` is each cell's area over its number of days.
    """

    mean: Array
    hsi: float
    area: float
    gradient: Array
    novel: dict[str, float]
    missing: int
    masked: int
    novel_by_cell: Array
    weight: Array
    daily: Array
    left_out: Array


class _Coverage(NamedTuple):
    """Which cell-days are predicted and which left out, and the `days` in each cell's mean."""

    usable: Array
    left_out: Array
    days: Array
    missing: int
    masked: int

    @classmethod
    def of(cls, left_out: Array, dry: Array, masked: int = 0) -> "_Coverage":
        usable, absent = ~(left_out | dry), np.count_nonzero(left_out)
        days = len(usable) - left_out.view(np.uint8).sum(axis=0, dtype=np.uint8).astype(int)
        if absent and not usable.any():
            # Its dry cells alone would pass for a month without habitat.
            days[:] = 0
        return cls(usable, left_out, days, int(absent) - masked, masked)


def _unmasked_coverage(fields: Iterable[Array], dry: Array) -> _Coverage:
    missing, absent = np.zeros(dry.shape, bool), np.zeros(dry.shape[1], bool)
    for values in fields:
        target = missing if values.ndim == 2 else absent
        target |= np.isnan(values)
    return _Coverage.of((missing & ~dry) | absent, dry)


def is_held(covariate: Covariate, held: Held, model: NicheModel) -> bool:
    """In ``year + s(year, bs="re")``, holding year at its average leaves the trend alone."""
    uses = sum(each.name == covariate.name for each in model.covariates)
    is_trend = uses > 1 and isinstance(covariate, Numeric)
    return covariate.name in held and not (is_trend and held[covariate.name] == AVERAGE)


def encode_constant(covariate: Covariate, value: object, species: str, period: Period) -> Array:
    """One `value` for all of a `period`. A level that no tow has is refused."""
    try:
        return covariate.encode([value]).reshape(())
    except ModelError as error:
        raise InputError(
            f"{species}, {period}: {error} "
            f"Set it with hold = {{ {covariate.name} = ... }}, or change the "
            f"grid's {'years' if period.month is None else 'months or years'}."
        ) from None


class Predictor:
    """Predicts `model` from Conditions. `held` fixes covariates; `exact` forgoes the tables.

    `classes` are the grid's. A cell whose class no tow had counts as missing.
    """

    def __init__(
        self,
        model: NicheModel,
        held: Held | None = None,
        extrapolation: Extrapolation = "clamp",
        exact: bool = False,
        classes: Classes | None = None,
    ) -> None:
        self.model, self.held, self.extrapolation = model, dict(held or {}), extrapolation
        self.classes = {
            name: each for name, each in (classes or {}).items() if name in model.formula.variables
        }
        self._levels = {
            each: level_codes(each, self.classes[each.name])
            for each in model.covariates
            if isinstance(each, Factor) and each.name in self.classes
        }
        self._numeric = model.ranges
        self._novelty = Novelty(model)
        self._tabulated = None if exact else TabulatedModel(model, extrapolation)

    def aside(self) -> Self:
        """The same predictor for one question, which leaves what this one keeps of its cells."""
        other = copy(self)
        other._tabulated = self._tabulated and self._tabulated.aside()
        return other

    def daily(self, conditions: Conditions) -> Array:
        """float32 suitability (day, cell): 0 where dry, NaN where missing or masked."""
        encoded = self._encode(conditions)
        coverage = self._coverage(encoded, conditions)
        daily = self._evaluate(encoded, coverage.usable, np.zeros(0)).daily
        daily[coverage.left_out] = np.nan
        return daily

    def month(self, conditions: Conditions, area: Array) -> Outcome:
        """The month's means, index and gradient, for cells of `area` (km2)."""
        encoded = self._encode(conditions)
        usable, left_out, days, missing, masked = self._coverage(encoded, conditions)
        weight = area / np.maximum(days, 1)
        result = self._evaluate(encoded, usable, weight)
        mean = np.where(days > 0, result.total / np.maximum(days, 1), np.nan).astype(np.float32)
        hsi = float((result.total * weight).sum()) if days.any() else np.nan
        novel, by_cell = self._novelty.parts(encoded, result, weight)
        return Outcome(
            mean=mean,
            hsi=hsi,
            area=float((area * (days > 0)).sum()),
            gradient=result.gradient,
            novel=novel,
            missing=missing,
            masked=masked,
            novel_by_cell=by_cell,
            weight=weight,
            daily=result.daily,
            left_out=left_out,
        )

    def total(self, conditions: Conditions, weight: Array) -> Array:
        """The sum of suitability times `weight`, (cell,) or (day, cell), then its gradient."""
        encoded = self._encode(conditions)
        result = self._evaluate(encoded, self._coverage(encoded, conditions).usable, weight)
        total = (weight * (result.total if weight.ndim == 1 else result.daily)).sum()
        return np.append(total, result.gradient)

    def numeric_fields(self, conditions: Conditions) -> list[str]:
        """The numeric covariates that come from `conditions`."""
        return [
            each.name for each in self._numeric if each.name in conditions and not self.holds(each)
        ]

    def holds(self, covariate: Covariate) -> bool:
        """Whether `covariate` takes its value from `held`."""
        return is_held(covariate, self.held, self.model)

    def check(self, periods: Sequence[Period], on_grid: Container[Hashable]) -> None:
        """Refuse, before anything is read, a held level, month or year that the model never saw."""
        for covariate in self.model.covariates:
            if self.holds(covariate) or covariate.name not in on_grid:
                for period in periods:
                    self._constant(covariate, period)

    def _constant(self, covariate: Covariate, period: Period) -> Array:
        """The encoded value of a covariate that is held, or is the month or the year."""
        name = covariate.name
        from_time = period.month if name == "month" else period.year
        value = self.held[name] if self.holds(covariate) else from_time
        return encode_constant(covariate, value, self.model.formula.response, period)

    def _encode(self, conditions: Conditions) -> Encoded:
        values, rows = {}, {}
        for covariate in self.model.covariates:
            if self.holds(covariate) or covariate.name not in conditions:
                values[covariate.key] = self._constant(covariate, conditions.period)
            elif isinstance(covariate, Numeric):
                field = conditions[covariate.name]
                values[covariate.key] = covariate.aligned(field)
                if covariate.name in conditions.names and values[covariate.key] is field:
                    rows[covariate.key] = conditions.names.index(covariate.name)
            elif covariate in self._levels:
                codes = conditions[covariate.name]
                values[covariate.key] = by_class(codes, self._levels[covariate], np.nan)
            else:
                field = conditions[covariate.name]
                values[covariate.key] = covariate.encode(field.ravel()).reshape(field.shape)
        return Encoded(values, conditions.daily, rows)

    def _coverage(self, encoded: Encoded, conditions: Conditions) -> _Coverage:
        """Shared by all the species that use the same fields and levels, unless they mask."""
        fields = {key: each for key, each in encoded.values.items() if each.ndim}
        build = partial(_unmasked_coverage, fields.values(), conditions.dry)
        coverage = conditions.cache(frozenset([*fields, *self._levels]), build)
        if self.extrapolation != "mask":
            return coverage
        masked = np.zeros_like(coverage.usable)
        for each in self._numeric:
            masked |= each.outside(encoded.values[each.key]) & coverage.usable
        return _Coverage.of(coverage.left_out | masked, conditions.dry, int(masked.sum()))

    def _evaluate(self, encoded: Encoded, usable: Array, weight: Array) -> Evaluation:
        with np.errstate(over="ignore", invalid="ignore"):
            fast = self._tabulated.evaluate(encoded, usable, weight) if self._tabulated else None
            result = fast or evaluate_exactly(
                self.model, self.extrapolation, encoded, usable, weight
            )
        if not np.abs(result.total).max() < np.finfo(np.float32).max:
            raise InputError(
                f"{self.model.formula.response}: suitability overflows, far beyond the fitted "
                'range. Check the scenarios, or use extrapolation = "clamp".'
            )
        return result
