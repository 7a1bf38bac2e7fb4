"""What a worker does with one month: every scenario and species, from one read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from habitat.arrays import Array
from habitat.suitability.conditions import Conditions, Period
from habitat.suitability.predictor import Outcome, Predictor
from habitat.suitability.scenarios import Step, apply_steps


class Target(NamedTuple):
    """A species' predictor, and its frame's `positions` among the cells read and `area` (km2)."""

    predictor: Predictor
    positions: Array
    area: Array


class Oxygen(NamedTuple):
    """The hypoxic share of the wet cell-days, and their mean oxygen (mg/L), weighted by area."""

    extent: float
    mean_oxygen: float


@dataclass(frozen=True, eq=False)
class Month:
    """The outcomes of a period by (scenario, species), and its oxygen if the grid has any."""

    period: Period
    outcomes: Mapping[tuple[str, str], Outcome]
    oxygen: Oxygen | None


def summarise_month(
    conditions: Conditions,
    scenarios: Mapping[str, Sequence[Step]],
    targets: Mapping[str, Target],
    area: Array,
    hypoxia_threshold: float,
) -> Month:
    """Monthly means and indices. `area` (km2) covers all the cells of `conditions`."""
    outcomes = {}
    for scenario, steps in scenarios.items():
        changed = apply_steps(steps, conditions)
        for species, (predictor, positions, frame_area) in targets.items():
            outcomes[scenario, species] = predictor.month(changed.take(positions), frame_area)
    oxygen = _oxygen(conditions, area, hypoxia_threshold) if "oxygen" in conditions else None
    return Month(conditions.period, outcomes, oxygen)


def _oxygen(conditions: Conditions, area: Array, threshold: float) -> Oxygen:
    oxygen = np.broadcast_to(conditions["oxygen"], conditions.dry.shape)
    present = ~np.isnan(oxygen)
    whole = float((present.sum(axis=0) * area).sum()) or np.nan
    hypoxic = (oxygen <= threshold).sum(axis=0)
    total = np.where(present, oxygen, 0).sum(axis=0, dtype=float)
    return Oxygen(float((hypoxic * area).sum() / whole), float((total * area).sum() / whole))
