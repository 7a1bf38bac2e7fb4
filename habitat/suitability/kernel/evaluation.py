"""Two ways from covariates to suitability and its gradient: by tables, and exactly."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from habitat.arrays import Array
from habitat.suitability.conditions.cache import Cache
from habitat.suitability.kernel import loops
from niche_models import NicheModel
from niche_models.arrays import row_blocks
from niche_models.covariates import Extrapolation, Numeric, limit_to_range
from niche_models.terms.design import Term
from niche_models.terms.tabulation import Table, tabulate


class Encoded(NamedTuple):
    """The covariates' `values` by key, each (day, cell), (cell,) or a scalar.

    `stack` is the month's daily fields, and `rows` says which of them hold a covariate as it is,
    so that the compiled loops need no copy.
    """

    values: dict[str, Array]
    stack: Array
    rows: dict[str, int]


class Evaluation(NamedTuple):
    """Suitability as `daily` (day, cell), which is 0 where unusable, and as its `total` by cell.

    `gradient` is that of the weighted sum of suitability, with respect to the coefficients.
    """

    daily: Array
    total: Array
    gradient: Array


def evaluate_exactly(
    model: NicheModel, extrapolation: Extrapolation, encoded: Encoded, usable: Array, weight: Array
) -> Evaluation:
    """Through the model's own design matrix, a few thousand cell-days at a time."""
    daily, gradient = np.zeros(usable.shape), np.zeros(model.size)
    days, cells = np.nonzero(usable)
    for block in row_blocks(len(days), model.size):
        at = days[block], cells[block]
        values = {key: np.broadcast_to(v, usable.shape)[at] for key, v in encoded.values.items()}
        daily[at], jacobian = model.evaluate(values, len(at[0]), extrapolation != "extend")
        gradient += np.broadcast_to(weight, usable.shape)[at] @ jacobian if len(weight) else 0
    return Evaluation(daily.astype(np.float32), daily.sum(axis=0), gradient)


class _Slot(NamedTuple):
    """A `term`, the number of its `regression`, and its `span` among all the coefficients."""

    term: Term
    regression: int
    span: slice


class _Columns(NamedTuple):
    """A static term's `design` (coefficient, cell), and its `effect` on each cell's predictor."""

    design: Array
    effect: Array


class TabulatedModel:
    """Looks up the terms that change by the day, and folds the rest into one factor per cell."""

    def __init__(self, model: NicheModel, extrapolation: Extrapolation) -> None:
        self._extrapolation = extrapolation
        self._links = np.array([loops.LINKS[str(each.family.link)] for each in model.regressions])
        self._coefficients = np.concatenate([each.coefficients for each in model.regressions])
        sizes = [len(regression.coefficients) for regression in model.regressions]
        self._intercepts = np.cumsum([0, *sizes[:-1]])
        self._slots = [
            _Slot(term, index, slice(first + span.start, first + span.stop))
            for index, first in enumerate(self._intercepts)
            for term, span in model.regressions[index].spans
        ]
        self._ranges = [{each.key: each for each in part.ranges} for part in model.regressions]
        self._cache, self._by_cells = Cache(), Cache()

    def aside(self) -> Self:
        """One that shares the tables, for cells whose static terms are not worth keeping."""
        other = copy(self)
        other._by_cells = Cache()
        return other

    def evaluate(self, encoded: Encoded, usable: Array, weight: Array) -> Evaluation | None:
        """The same as `evaluate_exactly`, or None if some term cannot be tabulated."""
        tabulated, static = [], []
        for slot in self._slots:
            if all(encoded.values[key].ndim < 2 for key in slot.term.keys):
                static.append((slot, self._static_columns(slot, encoded)))
            elif table := self._table(slot, encoded):
                tabulated.append((slot, table))
            else:
                return None
        stack, rows = _stacked(tabulated, encoded)
        key = tuple(rows.items()), *((slot.span.start, each.bounds) for slot, each in tabulated)
        tables = self._cache(key, lambda: _pack(tabulated, rows))
        sums = loops.Sums(
            np.empty(usable.shape, np.float32),
            np.zeros(cells := usable.shape[1]),
            np.zeros((2, len(tables.heights))),
            np.zeros((len(self._links), cells)),
        )
        base = self._base(static, cells)
        loops.evaluate(stack, usable, base, self._links, tables, np.atleast_2d(weight), sums)
        gradient = np.zeros(len(self._coefficients))
        gradient[self._intercepts] = sums.cell.sum(axis=1)
        for slot, columns in static:
            by_cell = sums.cell[slot.regression]
            derivative = by_cell if columns.effect.size > 1 else [by_cell.sum()]
            gradient[slot.span] = columns.design @ derivative
        histogram = sums.histogram[0] - np.diff(sums.histogram[1], prepend=0)
        for (slot, table), start in zip(tabulated, tables.start, strict=True):
            gradient[slot.span] = table.project(histogram[start : start + table.heights.size])
        return Evaluation(sums.daily, sums.total, gradient)

    def _base(self, static: list[tuple[_Slot, _Columns]], cells: int) -> Array:
        """The intercept and the static terms of each regression, as a mean (or odds) by cell."""
        base = np.repeat(self._coefficients[self._intercepts, None], cells, axis=1)
        for slot, columns in static:
            base[slot.regression] += columns.effect
        for row, link in zip(base, self._links, strict=True):
            if link != loops.IDENTITY:
                np.exp(row, out=row)
        return base

    def _static_columns(self, slot: _Slot, encoded: Encoded) -> _Columns:
        """The term's columns for each cell, or one row for all. Zeros where a value is missing."""
        keys = slot.term.keys
        arrays = np.broadcast_arrays(*(np.atleast_1d(encoded.values[key]) for key in keys))

        def build() -> _Columns:
            values = dict(zip(keys, arrays, strict=True))
            ranges = self._ranges[slot.regression].values()
            limited = limit_to_range(ranges, values, self._extrapolation)
            known = ~np.isnan(sum(limited.values(), np.zeros(len(arrays[0]))))
            columns = np.zeros((len(known), slot.term.size))
            if known.any():
                columns[known] = slot.term.columns({key: limited[key][known] for key in keys})
            effect = columns @ self._coefficients[slot.span]
            return _Columns(np.ascontiguousarray(columns.T), effect)

        return self._by_cells((slot.span.start, *(each.tobytes() for each in arrays)), build)

    def _table(self, slot: _Slot, encoded: Encoded) -> Table | None:
        ranges = self._ranges[slot.regression]
        if not set(slot.term.keys) <= set(ranges):
            return None
        bounds = tuple(self._bounds(ranges[key], encoded.values[key]) for key in slot.term.keys)
        multiplies = bool(self._links[slot.regression] != loops.IDENTITY)
        return self._cache(
            (slot.span.start, bounds),
            lambda: tabulate(slot.term, self._coefficients[slot.span], bounds, multiplies),
        )

    def _bounds(self, fitted: Numeric, values: Array) -> tuple[float, float]:
        """The fitted range; when extending, widened in whole steps so that months share tables."""
        low, high = fitted.low, fitted.high
        if self._extrapolation != "extend":
            return low, high
        step = (high - low) / 2
        below = low - float(np.fmin.reduce(values, axis=None, initial=low))
        above = float(np.fmax.reduce(values, axis=None, initial=high)) - high
        return low - step * np.ceil(below / step), high + step * np.ceil(above / step)


def _stacked(
    tabulated: list[tuple[_Slot, Table]], encoded: Encoded
) -> tuple[Array, dict[str, int]]:
    """The daily stack and its rows by key. A surface's static variable, such as depth, joins it."""
    stack, rows = encoded.stack, dict(encoded.rows)
    for key in (key for slot, _ in tabulated for key in slot.term.keys):
        if key not in rows:
            rows[key] = len(stack)
            extra = np.broadcast_to(encoded.values[key], stack.shape[1:])
            stack = np.concatenate([stack, extra[None]], dtype=np.float32)
    return stack, rows


def _pack(tabulated: list[tuple[_Slot, Table]], rows: dict[str, int]) -> loops.Tables:
    variable, nodes = np.ones((2, len(tabulated), 2), np.int64)
    low, density = np.zeros((2, len(tabulated), 2))
    for index, (slot, table) in enumerate(tabulated):
        for axis, (key, ends) in enumerate(zip(slot.term.keys, table.bounds, strict=True)):
            variable[index, axis], nodes[index, axis] = rows[key], table.heights.shape[axis]
            low[index, axis] = ends[0]
            density[index, axis] = (nodes[index, axis] - 1) / (ends[1] - ends[0])
    regression = np.array([slot.regression for slot, _ in tabulated], np.int64)
    sizes = nodes.prod(axis=1)
    heights = np.concatenate([np.zeros(0), *(table.heights.ravel() for _, table in tabulated)])
    start = sizes.cumsum() - sizes
    rises = np.diff(heights)
    return loops.Tables(regression, variable, low, density, nodes, start, heights, rises)
