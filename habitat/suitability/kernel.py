"""The compiled loops over a month's cell-days.

Each works along strips of one day's cells, short enough that its scratch rows stay in the
first-level cache and simple enough that the compiler can use vector instructions.
"""

from typing import NamedTuple

import numpy as np

from habitat.arrays import Array
from habitat.suitability.compiling import compiled, inner

LOG, LOGIT, IDENTITY = range(3)
LINKS = {"log": LOG, "logit": LOGIT, "identity": IDENTITY}

_STRIP = 512
_JUST_UNDER_ONE = 1 - 2**-23


class Tables(NamedTuple):
    """Every tabulated term of a model, one to a row; the second axis has a surface's two variables.

    A term multiplies the mean (or odds) of its `regression`, or adds to it under the identity link;
    a surface that multiplies is tabulated as its logarithm.
    Its `heights` begin at `start`. A value's node is (value - `low`) x `density`, of `nodes`;
    a curve has one node on its second axis.
    """

    regression: Array
    variable: Array
    low: Array
    density: Array
    nodes: Array
    start: Array
    heights: Array


class Sums(NamedTuple):
    """What a sweep adds to: suitability by `daily` (day, cell) and in `total` (cell); and the
    weighted slope of suitability in each regression's predictor, by table node (`histogram`)
    and by `cell` (regression, cell).
    """

    daily: Array
    total: Array
    histogram: Array
    cell: Array


@compiled
def sweep(
    values: Array,
    usable: Array,
    base: Array,
    links: Array,
    tables: Tables,
    weight: Array,
    sums: Sums,
) -> None:
    """Predict the `usable` cell-days of `values` (variable, day, cell), and gather the gradient.

    `base` (regression, cell) holds the terms that do not change within the month.
    """
    terms, cells = len(tables.regression), usable.shape[1]
    node = np.empty((terms, 2, _STRIP), np.uint32)
    part = np.empty((terms, 2, _STRIP), np.float32)
    means, suitability, pull = np.empty((len(links), _STRIP)), np.empty(_STRIP), np.empty(_STRIP)
    for first in range(0, cells, _STRIP):
        last = min(first + _STRIP, cells)
        width = last - first
        for day in range(usable.shape[0]):
            for regression in range(len(links)):
                _copy(base[regression, first:last], means[regression])
            for term in range(terms):
                for axis in range(1 + (tables.nodes[term, 1] > 1)):
                    row = values[tables.variable[term, axis], day, first:last]
                    _locate(row, tables, term, axis, node[term, axis], part[term, axis])
                regression = tables.regression[term]
                _look_up(tables, term, node[term], part[term], pull[:width])
                if tables.nodes[term, 1] > 1 and links[regression] != IDENTITY:
                    _exponentiate(pull[:width])
                _combine(pull[:width], links[regression], means[regression])
            _multiply_means(means, links, usable[day, first:last], suitability)
            _record(suitability, sums.daily[day, first:last], sums.total[first:last])
            for regression in range(len(links)):
                slope = means[regression] if links[regression] == LOGIT else suitability
                _pull(links[regression], suitability, slope, usable[day, first:last],
                      weight[first:last], pull, sums.cell[regression, first:last])  # fmt: skip
                for term in range(terms):
                    if tables.regression[term] == regression:
                        _spread(tables, term, node[term], part[term], pull[:width], sums.histogram)


@inner
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def _locate(row: Array, tables: Tables, term: int, axis: int, node: Array, part: Array) -> None:
    """The node below each value, and the part of the way to the next. Clamps; NaN goes to 0."""
    low, density = np.float32(tables.low[term, axis]), np.float32(tables.density[term, axis])
    zero, top = np.float32(0), np.float32((tables.nodes[term, axis] - 1) * _JUST_UNDER_ONE)
    for i in range(len(row)):
        position = (row[i] - low) * density
        position = position if position > zero else zero
        position = position if position < top else top
        whole = np.int32(position)
        node[i], part[i] = whole, position - np.float32(whole)


@inner
def _look_up(tables: Tables, term: int, node: Array, part: Array, found: Array) -> None:
    heights, across = tables.heights[tables.start[term] :], np.uint32(tables.nodes[term, 1])
    one = np.uint32(1)
    if across == 1:
        for i in range(len(found)):
            below = heights[node[0, i]]
            found[i] = below + part[0, i] * (heights[node[0, i] + one] - below)
        return
    for i in range(len(found)):
        at, along = node[0, i] * across + node[1, i], part[1, i]
        near = heights[at] + along * (heights[at + one] - heights[at])
        far = heights[at + across] + along * (heights[at + across + one] - heights[at + across])
        found[i] = near + part[0, i] * (far - near)


@inner
def _spread(tables: Tables, term: int, node: Array, part: Array, pull: Array, total: Array) -> None:
    """The transpose of `_look_up`: share each `pull` among the nodes around its value."""
    histogram, across = total[tables.start[term] :], np.uint32(tables.nodes[term, 1])
    one = np.uint32(1)
    if across == 1:
        for i in range(len(pull)):
            at, whole, far = node[0, i], pull[i], pull[i] * part[0, i]
            histogram[at] += whole - far
            histogram[at + one] += far
        return
    for i in range(len(pull)):
        at, along, far = node[0, i] * across + node[1, i], part[1, i], pull[i] * part[0, i]
        histogram[at] += (pull[i] - far) * (1 - along)
        histogram[at + one] += (pull[i] - far) * along
        histogram[at + across] += far * (1 - along)
        histogram[at + across + one] += far * along


@inner
def _exponentiate(row: Array) -> None:
    for i in range(len(row)):
        row[i] = np.exp(row[i])


@inner
def _combine(found: Array, link: int, mean: Array) -> None:
    for i in range(len(found)):
        mean[i] = mean[i] + found[i] if link == IDENTITY else mean[i] * found[i]


@inner
def _multiply_means(means: Array, links: Array, usable: Array, suitability: Array) -> None:
    """Suitability, 0 where not usable. Odds in `means` are left as the chance of absence."""
    for i in range(len(usable)):
        suitability[i] = 1.0
    for regression in range(len(links)):
        mean = means[regression]
        for i in range(len(usable)):
            suitability[i] = suitability[i] * mean[i] if usable[i] else 0.0
        if links[regression] == LOGIT:
            for i in range(len(usable)):
                mean[i] = 1 / (1 + mean[i]) if usable[i] else 0.0
                suitability[i] *= mean[i]


@inner
def _record(suitability: Array, daily: Array, total: Array) -> None:
    for i in range(len(daily)):
        daily[i] = suitability[i]
        total[i] += suitability[i]


@inner
def _pull(
    link: int,
    suitability: Array,
    absence: Array,
    usable: Array,
    weight: Array,
    pull: Array,
    by_cell: Array,
) -> None:
    """`weight` times the slope of suitability in one regression's linear predictor."""
    for i in range(len(weight)):
        slope = suitability[i] * absence[i] if link == LOGIT else suitability[i]
        pull[i] = weight[i] * (usable[i] if link == IDENTITY else slope)
        by_cell[i] += pull[i]


@compiled
def novel_sums(
    values: Array,
    rows: Array,
    bounds: Array,
    whitener: Array,
    steady_scores: Array,
    steady_novel: Array,
    daily: Array,
    weight: Array,
) -> Array:
    """The weighted suitability of the cell-days that are beyond `bounds` in each of the `rows` of
    `values`; beyond them in any, or `steady_novel`; and within them but outside the envelope.

    A cell-day's scores in the envelope are `steady_scores` (score, cell) + values @ `whitener`.
    """
    sums, cells = np.zeros(len(rows) + 2), daily.shape[1]
    novel = np.empty(_STRIP, np.bool_)
    scratch = np.empty((3, _STRIP), np.float32)
    # Unpacking `scratch` would hide from numba that its rows are contiguous.
    amount, score, distance = scratch[0], scratch[1], scratch[2]
    for first in range(0, cells, _STRIP):
        last = min(first + _STRIP, cells)
        width = last - first
        for day in range(daily.shape[0]):
            _weigh(daily[day, first:last], weight[first:last], amount, distance)
            _copy(steady_novel[first:last], novel)
            for index, row in enumerate(rows):
                sums[index] += _beyond(values[row, day, first:last], bounds[index], amount, novel)
            for axis in range(len(steady_scores)):
                _copy(steady_scores[axis, first:last], score)
                for index, row in enumerate(rows):
                    _add_multiple(values[row, day, first:last], whitener[index, axis], score)
                _add_squares(score[:width], distance)
            _tally(novel[:width], distance, amount, sums[-2:])
    return sums


@inner
def _weigh(daily: Array, weight: Array, amount: Array, distance: Array) -> None:
    for i in range(len(daily)):
        amount[i], distance[i] = daily[i] * weight[i], 0


@inner
def _beyond(row: Array, bounds: Array, amount: Array, novel: Array) -> float:
    total, low, high = 0.0, bounds[0], bounds[1]
    for i in range(len(row)):
        outside = (row[i] < low) | (row[i] > high)
        total += amount[i] if outside else 0.0
        novel[i] |= outside
    return total


@inner
def _add_multiple(row: Array, factor: float, total: Array) -> None:
    for i in range(len(row)):
        total[i] += row[i] * factor


@inner
def _add_squares(row: Array, total: Array) -> None:
    for i in range(len(row)):
        total[i] += row[i] * row[i]


@inner
def _tally(novel: Array, distance: Array, amount: Array, sums: Array) -> None:
    beyond = combined = 0.0
    for i in range(len(novel)):
        beyond += amount[i] if novel[i] else 0.0
        combined += amount[i] if (distance[i] > 1) & (not novel[i]) else 0.0
    sums[0] += beyond
    sums[1] += combined
