"""A niche model on the grid: where each covariate comes from, and what a month of it adds up to."""

from collections.abc import Container, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from habitat.arrays import Array
from habitat.errors import InputError
from habitat.suitability import kernel
from habitat.suitability.conditions import Conditions, Period
from habitat.suitability.paths import Encoded, Sweep, TabulatedPath, exact_sweep
from niche_models import ModelError, NicheModel
from niche_models.covariates import AVERAGE, Covariate, Extrapolation, Numeric

ANY_COVARIATE = "(any)"
COMBINATION = "(combination)"

Held = Mapping[str, str | float]


@dataclass(frozen=True, eq=False)
class Outcome:
    """One species in one scenario and month.

    `mean` is each cell's mean suitability, `hsi` its sum times area (km2), and `gradient` the slope
    of `hsi` in the coefficients. `novel` holds the parts of `hsi` from novel cell-days, by cause.
    `missing` and `masked` count the cell-days that were left out of the means.
    """

    mean: Array
    hsi: float
    gradient: Array
    novel: dict[str, float]
    missing: int
    masked: int


class _Coverage(NamedTuple):
    usable: Array
    left_out: Array
    masked: int


def is_held(covariate: Covariate, held: Held, model: NicheModel) -> bool:
    """In ``year + s(year, bs="re")``, holding year at its average leaves the trend alone."""
    uses = sum(each.name == covariate.name for each in model.covariates)
    is_trend = uses > 1 and isinstance(covariate, Numeric)
    return covariate.name in held and not (is_trend and held[covariate.name] == AVERAGE)


class Predictor:
    """Predicts `model` from Conditions. `held` fixes covariates; `exact` forgoes the tables."""

    def __init__(
        self,
        model: NicheModel,
        held: Held | None = None,
        extrapolation: Extrapolation = "clamp",
        exact: bool = False,
    ) -> None:
        self.model, self.held, self.extrapolation = model, dict(held or {}), extrapolation
        self._numeric = [each for each in model.covariates if isinstance(each, Numeric)]
        self._tabulated = None if exact else TabulatedPath(model, extrapolation)

    def daily(self, conditions: Conditions) -> Array:
        """float32 suitability (day, cell): 0 where dry, NaN where missing or masked."""
        encoded = self._encode(conditions)
        coverage = self._coverage(encoded, conditions.dry)
        daily = self._sweep(encoded, coverage.usable, np.zeros(len(conditions.cells))).daily
        daily[coverage.left_out] = np.nan
        return daily

    def month(self, conditions: Conditions, area: Array) -> Outcome:
        """The month's means, index and gradient, for cells of `area` (km2)."""
        encoded = self._encode(conditions)
        usable, left_out, masked = self._coverage(encoded, conditions.dry)
        days = len(usable) - left_out.view(np.uint8).sum(axis=0, dtype=np.uint8).astype(int)
        if left_out.any() and not usable.any():
            # Its dry cells alone would pass for a month without habitat.
            days[:] = 0
        weight = area / np.maximum(days, 1)
        sweep = self._sweep(encoded, usable, weight)
        mean = np.where(days > 0, sweep.total / np.maximum(days, 1), np.nan).astype(np.float32)
        hsi = float((sweep.total * weight).sum()) if days.any() else np.nan
        novel = self._novel_parts(encoded, sweep, weight)
        missing = int(np.count_nonzero(left_out)) - masked
        return Outcome(mean, hsi, sweep.gradient, novel, missing, masked)

    def holds(self, covariate: Covariate) -> bool:
        """Whether `covariate` takes its value from `held`."""
        return is_held(covariate, self.held, self.model)

    def check(self, periods: Sequence[Period], on_grid: Container[Hashable]) -> None:
        """Refuse, before anything is read, a held level, month or year that the model never saw."""
        for each in self.model.covariates:
            if self.holds(each) or each.name not in on_grid:
                for period in periods:
                    self._constant(each, period)

    def _constant(self, covariate: Covariate, period: Period) -> Array:
        """The encoded value of a covariate that is held, or is the month or the year."""
        name = covariate.name
        from_time = period.month if name == "month" else period.year
        value = self.held[name] if self.holds(covariate) else from_time
        try:
            return covariate.encode([value]).reshape(())
        except ModelError as error:
            raise InputError(
                f"{self.model.formula.response}, {period}: {error} "
                f"Set it with hold = {{ {name} = ... }}, or change the grid's months or years."
            ) from None

    def _encode(self, conditions: Conditions) -> Encoded:
        values, rows = {}, {}
        for each in self.model.covariates:
            if self.holds(each) or each.name not in conditions:
                values[each.key] = self._constant(each, conditions.period)
            elif isinstance(each, Numeric):
                values[each.key] = conditions[each.name]
                if each.name in conditions.names:
                    rows[each.key] = conditions.names.index(each.name)
            else:
                field = conditions[each.name]
                values[each.key] = each.encode(field.ravel()).reshape(field.shape)
        return Encoded(values, conditions.daily, rows)

    def _coverage(self, encoded: Encoded, dry: Array) -> _Coverage:
        missing, absent = np.zeros(dry.shape, bool), np.zeros(dry.shape[1], bool)
        for values in encoded.values.values():
            target = missing if values.ndim == 2 else absent
            target |= np.isnan(values)
        left_out = (missing & ~dry) | absent
        masked = np.zeros((), bool)
        if self.extrapolation == "mask":
            for each in self._numeric:
                masked = masked | each.outside(encoded.values[each.key])
            masked = masked & ~(left_out | dry)
            left_out |= masked
        return _Coverage(~(left_out | dry), left_out, int(np.count_nonzero(masked)))

    def _sweep(self, encoded: Encoded, usable: Array, weight: Array) -> Sweep:
        with np.errstate(over="ignore", invalid="ignore"):
            sweep = self._tabulated.sweep(encoded, usable, weight) if self._tabulated else None
            sweep = sweep or exact_sweep(self.model, self.extrapolation, encoded, usable, weight)
        if not np.abs(sweep.total).max() < np.finfo(np.float32).max:
            raise InputError(
                f"{self.model.formula.response}: suitability overflows, far beyond the fitted "
                'range. Check the scenarios, or use extrapolation = "clamp".'
            )
        return sweep

    def _novel_parts(self, encoded: Encoded, sweep: Sweep, weight: Array) -> dict[str, float]:
        envelope = self.model.envelope
        whitener = dict(zip(envelope.names, envelope.whitener, strict=True))
        varying = [each for each in self._numeric if each.key in encoded.rows]
        scores = (
            np.zeros((len(whitener), len(weight))) - (envelope.centre @ envelope.whitener)[:, None]
        )
        steady_novel, parts = np.zeros(len(weight), bool), {}
        for each in self._numeric:
            if each not in varying:
                values = np.broadcast_to(encoded.values[each.key], weight.shape)
                scores += whitener[each.name][:, None] * values
                steady_novel |= (outside := each.outside(values))
                parts[each.name] = float((sweep.total * weight)[outside].sum())
        sums = kernel.novel_sums(
            encoded.stack,
            np.array([encoded.rows[each.key] for each in varying], np.int64),
            np.array([each.bounds for each in varying]).reshape(-1, 2),
            np.array([whitener[each.name] for each in varying], np.float32).reshape(
                len(varying), len(whitener)
            ),
            scores.astype(np.float32),
            steady_novel,
            sweep.daily,
            weight,
        )
        causes = [*(each.name for each in varying), ANY_COVARIATE, COMBINATION]
        return parts | dict(zip(causes, sums.tolist(), strict=True))
