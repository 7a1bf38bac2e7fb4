"""What a worker does with one month, from one read, and the form in which that is kept."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from habitat.arrays import Array
from habitat.checkpoints import Piece
from habitat.suitability.conditions import Conditions, Period
from habitat.suitability.estimates import Estimate
from habitat.suitability.normoxia import NotFittedError, Sampler
from habitat.suitability.predictor import Predictor
from habitat.suitability.scenarios import BASELINE, Step, apply_steps

Job = tuple[str, str | int]
"""A scenario, and a species or else WATER or SAMPLE."""

WATER, SAMPLE = range(2)
OXYGEN: Job = (BASELINE, WATER)
_MAP = "map of "


class Target(NamedTuple):
    """A species' predictor, and its frame's `positions` among the cells read and `area` (km2)."""

    predictor: Predictor
    positions: Array
    area: Array


@dataclass(frozen=True, eq=False)
class Tally:
    """A finished job: its `facts` and small `arrays`. Its maps are fetched when wanted."""

    facts: Mapping[str, Any]
    arrays: Mapping[str, Array]
    _fetch: Callable[[str], Array]

    @classmethod
    def of(cls, piece: Piece, fetch: Callable[[str], Array]) -> "Tally":
        small = {name: each for name, each in piece.arrays.items() if not name.startswith(_MAP)}
        return cls(piece.facts, small, fetch)

    def map(self, name: str = "mean") -> Array:
        """A value for each cell: by default, a species' mean suitability."""
        return self._fetch(_MAP + name)

    @property
    def hsi(self) -> Estimate:
        """A species' index."""
        return Estimate(self.facts["hsi"], self.arrays["gradient"])


@dataclass(frozen=True, eq=False)
class Month:
    """The finished jobs of a period."""

    period: Period
    tallies: Mapping[Job, Tally]


class Work(NamedTuple):
    """What every month needs. `area` (km2) covers all the cells read; `threshold` is of hypoxia."""

    scenarios: Mapping[str, Sequence[Step]]
    samplers: Mapping[str, Sampler]
    targets: Mapping[str, Target]
    area: Array
    threshold: float


def work_on_month(
    conditions: Conditions, jobs: Sequence[Job], work: Work, keep: Callable[[Conditions], None]
) -> dict[Job, Piece]:
    """Do the `jobs`. If some must wait for a model of oxygen, `keep` is given the conditions."""
    pieces = {job: work.samplers[job[0]].sample(conditions) for job in jobs if job[1] == SAMPLE}
    rest = sorted((job for job in jobs if job not in pieces), key=lambda job: job[0])
    for scenario, group in groupby(rest, lambda job: job[0]):
        with suppress(NotFittedError):
            changed = apply_steps(work.scenarios[scenario], conditions)
            # A scenario that finds nothing to change shares the baseline's conditions and work.
            pieces |= {
                job: changed.memo(job[1], partial(_do, changed, job[1], work)) for job in group
            }
    if len(pieces) < len(jobs):
        keep(conditions)
    return pieces


def _do(conditions: Conditions, subject: str | int, work: Work) -> Piece:
    if isinstance(subject, str):
        return _suitability(conditions, work.targets[subject])
    return _oxygen(conditions, work.area, work.threshold)


def _suitability(conditions: Conditions, target: Target) -> Piece:
    outcome = target.predictor.month(conditions.take(target.positions), target.area)
    facts = {name: getattr(outcome, name) for name in ("hsi", "area", "novel", "missing", "masked")}
    return Piece(facts, {"gradient": outcome.gradient, _MAP + "mean": outcome.mean})


def _oxygen(conditions: Conditions, area: Array, threshold: float) -> Piece:
    """The hypoxic share of the wet cell-days, and their mean oxygen, both weighted by area."""
    oxygen = np.broadcast_to(conditions["oxygen"], conditions.dry.shape)
    present = ~np.isnan(oxygen)
    whole = float((present.sum(axis=0) * area).sum()) or np.nan
    hypoxic = (oxygen <= threshold).sum(axis=0)
    total = np.where(present, oxygen, 0).sum(axis=0, dtype=float)
    sums = {"extent": hypoxic, "mean_oxygen": total}
    return Piece({name: float((each * area).sum() / whole) for name, each in sums.items()}, {})
