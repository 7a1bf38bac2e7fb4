"""Scenarios: changes to the conditions, applied in a fixed order before prediction."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import isfinite

import numpy as np

from habitat.arrays import Array
from habitat.errors import InputError
from habitat.suitability.conditions import Conditions

BASELINE = "baseline"

Step = Callable[[Conditions], Conditions]

_NEVER_NEGATIVE = ("oxygen", "salinity")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A what-if. Its steps are applied in the order listed here.

    `shift` adds to variables, in our units: ``{"temperature": 2.0}``.
    `remove_hypoxia` is a threshold (mg/L): oxygen at or below it is replaced by what water of that
    temperature, salinity, depth and month holds elsewhere.
    """

    shift: Mapping[str, float] = field(default_factory=dict)
    remove_hypoxia: float | None = None

    def __post_init__(self) -> None:
        if not all(map(isfinite, self.shift.values())):
            raise InputError("Each shift must be a finite number.")
        if self.remove_hypoxia is not None and not 0 < self.remove_hypoxia < 15:
            raise InputError(
                f"remove_hypoxia is {self.remove_hypoxia}. Give a threshold in mg/L, such as 2.5."
            )

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables that it changes."""
        return (*self.shift, *(["oxygen"] if self.remove_hypoxia else []))

    def first_steps(self) -> list[Step]:
        """The steps before the removal of hypoxia, which is fitted to what they leave."""
        return [Shift(self.shift)] if self.shift else []

    def steps(self, reoxygenate: Step | None) -> list[Step]:
        """All the steps, given the fitted removal of hypoxia if there is one."""
        return [*self.first_steps(), *filter(None, [reoxygenate])]


@dataclass(frozen=True)
class Shift:
    """Adds an amount to each of some variables."""

    amounts: Mapping[str, float]

    def __call__(self, conditions: Conditions) -> Conditions:
        changes = {name: conditions[name] + amount for name, amount in self.amounts.items()}
        return conditions.updated({name: _possible(name, each) for name, each in changes.items()})


def _possible(name: str, values: Array) -> Array:
    return np.maximum(values, 0) if name in _NEVER_NEGATIVE else values


def apply_steps(steps: Sequence[Step], conditions: Conditions) -> Conditions:
    """The conditions after every step."""
    for step in steps:
        conditions = step(conditions)
    return conditions
