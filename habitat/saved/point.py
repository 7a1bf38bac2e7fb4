"""The conditions in one cell through a month, and what limits a species there."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from grids.layers.classes import by_class, classes_of
from habitat.arrays import Array
from habitat.saved.errors import AbsentError
from habitat.saved.recomputing import RecomputedMonth
from habitat.suitability.conditions.bottom import RUN_MARK, Conditions
from habitat.suitability.conditions.survey_axes import covariate_field, position_names
from habitat.suitability.indices.maps import TRIAL_VALUES
from niche_models.covariates import Numeric


@dataclass(frozen=True, eq=False)
class Point:
    """One cell in one month and scenario, as `SavedRun.point` returns it.

    Attributes
    ----------
    days
        A row for each of the grid's time steps in the month. The columns are `time` (text, such
        as "2018-07-15"), the conditions (`temperature` in degC, `salinity`, `oxygen` in mg/L,
        `depth` in m and so on), `suitability`, and `novel`, which is true where a covariate is
        beyond the range of the tows. If a file of the month has changed since the run, the
        conditions that the formula does not use are left out, with a warning.
    gains
        For each numeric covariate that comes from the grid, other than a position,
        how much the month's mean suitability would rise if that covariate alone were at its
        best. The best is chosen for each day among 21 evenly spaced values in the range of the
        tows. Gains are in the units of suitability, have no intervals, and do not add up.
    """

    days: pd.DataFrame
    gains: dict[str, float]

    @property
    def limiting(self) -> str | None:
        """The covariate with the largest gain, or None if none would raise suitability."""
        gaining = {name: gain for name, gain in self.gains.items() if gain > 0}
        return max(gaining, key=gaining.__getitem__, default=None)


def describe_point(month: RecomputedMonth, cell: int, label: str) -> Point:
    """The days of one `cell` of the flattened grid, in the month with that `label`."""
    if not len(position := np.flatnonzero(month.conditions.cells == cell)):
        raise AbsentError("That place is outside the species' frame.")
    conditions, predictor = month.conditions.take(position), month.target.predictor
    count, used = len(conditions.dry), predictor.numeric_fields(conditions)
    names = [name for name in (*conditions.names, *conditions.static) if RUN_MARK not in name]
    if unchecked := month.unchecked:
        names = [name for name in names if name not in unchecked]
        logging.getLogger("habitat").warning(
            f"{next(iter(unchecked.values()))} has changed since the run, so the conditions that "
            f"the formula does not use are left out: {', '.join(unchecked)}."
        )
    dates = [f"{label}-{day:02}" for day in conditions.period.days]
    days: dict[str, Any] = {"time": dates if conditions.period.month else [label]}
    days |= {name: np.broadcast_to(conditions[name], (count, 1))[:, 0] for name in names}
    for name in names:
        if labels := classes_of(covariate_field(month.bottom, name)):
            days[name] = by_class(days[name], labels, None)
    numeric = [each for each in predictor.model.ranges if each.name in used]
    positions = position_names(month.bottom)
    movable = [each for each in numeric if each.name not in positions]
    trials = predictor.aside().daily(_trials(conditions, movable))
    days["suitability"] = trials[:, -1]
    outside = [each.outside(days[each.name]) for each in numeric]
    days["novel"] = np.any([np.zeros(count, bool), *outside], axis=0)
    return Point(pd.DataFrame(days), _gains(trials, movable))


def _gains(daily: Array, covariates: list[Numeric]) -> dict[str, float]:
    """For each of the `covariates`, the mean gain if it took its best value on each day."""
    known = daily[~np.isnan(daily[:, -1])]
    if not len(known):
        return dict.fromkeys((each.name for each in covariates), np.nan)
    best = known[:, :-1].reshape(len(known), len(covariates), TRIAL_VALUES).max(axis=2)
    return {
        each.name: float(np.maximum(values - known[:, -1], 0).mean())
        for each, values in zip(covariates, best.T, strict=True)
    }


def _trials(conditions: Conditions, covariates: list[Numeric]) -> Conditions:
    """One cell repeated for each trial value of each covariate, and last as it is."""
    repeats = np.zeros(len(covariates) * TRIAL_VALUES + 1, int)
    trials = replace(
        conditions,
        cells=conditions.cells[repeats],
        daily=conditions.daily[..., repeats],
        static={name: values[repeats] for name, values in conditions.static.items()},
        dry=conditions.dry[:, repeats],
    )
    for index, each in enumerate(covariates):
        own = slice(index * TRIAL_VALUES, (index + 1) * TRIAL_VALUES)
        trials[each.name][..., own] = np.linspace(each.low, each.high, TRIAL_VALUES)
    return trials
