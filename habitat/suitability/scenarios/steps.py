"""The steps of a scenario: each takes a month's Conditions, and returns them changed.

A step that needs nothing but its amount is a `PlainStep`, listed at the end of this file.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from habitat.arrays import Array
from habitat.suitability.conditions.bottom import Conditions

Step = Callable[[Conditions], Conditions]

_NEVER_NEGATIVE = ("oxygen", "salinity")


class PlainStep(Protocol):
    """A step that is made from the value of one field of a Scenario."""

    @property
    def variables(self) -> Collection[str]:
        """Those that it changes."""

    def __call__(self, conditions: Conditions) -> Conditions: ...


Kinds = Mapping[str, Callable[[Any], PlainStep]]
"""Plain steps by the name of their field, in the order in which they are applied."""


def apply_steps(steps: Sequence[Step], conditions: Conditions) -> Conditions:
    """The conditions after every step."""
    for step in steps:
        conditions = step(conditions)
    return conditions


def _changed(conditions: Conditions, changes: Mapping[str, Array]) -> Conditions:
    """The conditions with `changes`, among which oxygen and salinity stop at zero."""
    floored = {name: np.maximum(changes[name], 0) for name in _NEVER_NEGATIVE if name in changes}
    return conditions.updated({**changes, **floored})


@dataclass(frozen=True)
class Substitute:
    """Takes each variable, and `dry`, from its namesake in another run: `sources` pairs them."""

    sources: Mapping[str, str]

    def __call__(self, conditions: Conditions) -> Conditions:
        fields = {
            name: conditions[source] for name, source in self.sources.items() if name in conditions
        }
        return conditions.updated(fields, dry=conditions[self.sources["dry"]] > 0)


@dataclass(frozen=True, eq=False)
class Delta:
    """Adds to each of some variables its field for the month, which covers the whole grid."""

    fields: Mapping[str, Mapping[int | None, Array]]

    def __call__(self, conditions: Conditions) -> Conditions:
        month, cells = conditions.period.month, conditions.cells
        changes = {
            name: conditions[name] + each[month][cells] for name, each in self.fields.items()
        }
        return _changed(conditions, changes)


@dataclass(frozen=True)
class Scale:
    """Multiplies each of some variables."""

    factors: Mapping[str, float]

    @property
    def variables(self) -> Collection[str]:
        return self.factors.keys()

    def __call__(self, conditions: Conditions) -> Conditions:
        changes = {name: conditions[name] * factor for name, factor in self.factors.items()}
        return _changed(conditions, changes)


@dataclass(frozen=True)
class Shift:
    """Adds an amount to each of some variables."""

    amounts: Mapping[str, float]

    @property
    def variables(self) -> Collection[str]:
        return self.amounts.keys()

    def __call__(self, conditions: Conditions) -> Conditions:
        changes = {name: conditions[name] + amount for name, amount in self.amounts.items()}
        return _changed(conditions, changes)


@dataclass(frozen=True)
class Solubility:
    """Applies `steps`, then multiplies oxygen by its saturation after them over that before."""

    steps: Sequence[Step]

    def __call__(self, conditions: Conditions) -> Conditions:
        after = apply_steps(self.steps, conditions)
        before = conditions.cache("saturation", lambda: _saturation(conditions))
        oxygen = after["oxygen"] * _saturation(after) / before
        return _changed(after, {"oxygen": oxygen})


def _saturation(conditions: Conditions) -> Array:
    """Oxygen at saturation, up to a constant factor. It is by volume, whereas gsw's is by mass."""
    import gsw

    # The equations are undefined for the slightly negative salinities that ocean models give.
    salinity, temperature = np.maximum(conditions["salinity"], 0), conditions["temperature"]
    with np.errstate(invalid="ignore"):
        density = gsw.rho(gsw.SR_from_SP(salinity), temperature, 0)
        return np.asarray(gsw.O2sol_SP_pt(salinity, temperature) * density)


@dataclass(frozen=True)
class Floor:
    """Raises lower oxygen to `level` (mg/L)."""

    level: float

    @property
    def variables(self) -> Collection[str]:
        return ("oxygen",)

    def __call__(self, conditions: Conditions) -> Conditions:
        return conditions.updated({"oxygen": np.maximum(conditions["oxygen"], self.level)})


@dataclass(frozen=True, eq=False)
class Within:
    """Applies `steps` to the cells of the grid that are `inside`, and leaves the rest alone."""

    steps: Sequence[Step]
    inside: Array

    def __call__(self, conditions: Conditions) -> Conditions:
        after, inside = apply_steps(self.steps, conditions), self.inside[conditions.cells]
        if after is conditions:
            return conditions
        return replace(
            conditions,
            daily=np.where(inside, after.daily, conditions.daily),
            static={
                name: np.where(inside, each, conditions[name])
                for name, each in after.static.items()
            },
            dry=np.where(inside, after.dry, conditions.dry),
        )


MOVES: Kinds = {"scale": Scale, "shift": Shift}
"""They come after any delta, and solubility follows them."""

LIMITS: Kinds = {"oxygen_floor": Floor}
"""They come last, after any removal of hypoxia."""


def stated_amounts(scenario: object, kinds: Kinds) -> dict[str, Any]:
    """What a Scenario, or its section of a study, gives for `kinds`. Zero is an amount."""
    amounts = {name: getattr(scenario, name) for name in kinds}
    return {
        name: dict(amount) if isinstance(amount, Mapping) else amount
        for name, amount in amounts.items()
        if amount not in (None, {})
    }


def stated_steps(scenario: object, kinds: Kinds) -> list[PlainStep]:
    """The steps for those amounts."""
    return [kinds[name](amount) for name, amount in stated_amounts(scenario, kinds).items()]


def stated_variables(scenario: object, kinds: Kinds) -> list[str]:
    """The variables that those steps change."""
    return [name for step in stated_steps(scenario, kinds) for name in step.variables]
