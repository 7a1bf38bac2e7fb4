"""A scenario bound to a grid: checked against it, and turned into steps."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from grids.layers.classes import classes_of
from habitat.arrays import Array
from habitat.errors import InputError, suggestion
from habitat.storage.checkpoints import digest
from habitat.suitability.conditions.bottom import WITHOUT_MONTHS
from habitat.suitability.conditions.monthly_tasks import (
    changeable_fields,
    flat_values,
    has_months,
    space_of,
    time_step_of,
)
from habitat.suitability.scenarios import normoxia
from habitat.suitability.scenarios.definitions import Scenario
from habitat.suitability.scenarios.steps import (
    LIMITS,
    MOVES,
    Delta,
    Solubility,
    Step,
    Substitute,
    Within,
    stated_amounts,
    stated_steps,
)
from habitat.suitability.species import frame_cells


@dataclass(frozen=True, eq=False)
class BoundScenario:
    """The steps `before` and `after` any removal of hypoxia, and the cells they apply `inside`.

    `inputs` are the variables that they change or look at, and `key` is a digest of what they do.
    `index_only` marks a point of a sweep, of which only the index is wanted.
    """

    before: list[Step]
    remove_hypoxia: float | None
    after: list[Step]
    inside: Array | None
    inputs: set[str]
    key: str
    index_only: bool

    def first_steps(self) -> list[Step]:
        """The steps whose result the removal of hypoxia is fitted to."""
        return self._limited(self.before)

    def steps(self, reoxygenate: Step | None) -> list[Step]:
        """All the steps, given the removal of hypoxia if there is one."""
        return self._limited([*self.before, *filter(None, [reoxygenate]), *self.after])

    def _limited(self, steps: list[Step]) -> list[Step]:
        return steps if self.inside is None else [Within(steps, self.inside)]


def bind(
    label: str, scenario: Scenario, bottom: xr.Dataset, sources: Mapping[str, str], index_only: bool
) -> BoundScenario:
    """Check `scenario` against the grid, and turn it into steps. Errors start with `label`.

    `sources` names the variables of `bottom` that hold the scenario's other run, if it has one.
    """
    inputs = {*scenario.variables, *(("temperature", "salinity") if scenario.solubility else ())}
    _check_fields(label, scenario, inputs, bottom)
    months = set(bottom["time"].dt.month.values.tolist()) if scenario.delta else set()
    fields = {
        str(name): _by_month(label, field, bottom, months) for name, field in scenario.delta.items()
    }
    moves: list[Step] = [Delta(fields)] if fields else []
    moves += stated_steps(scenario, MOVES)
    before: list[Step] = [Substitute(sources)] if sources else []
    before += [Solubility(moves)] if scenario.solubility else moves
    after: list[Step] = [*stated_steps(scenario, LIMITS)]
    inside = None
    if scenario.within is not None:
        inside = np.zeros(space_of(bottom).size, bool)
        inside[frame_cells(label, scenario.within, bottom)] = True
    inputs |= {*sources.values(), *(normoxia.COVARIATES if scenario.remove_hypoxia else ())}
    # Scenarios with one key share their results, so it must cover every step.
    amounts = stated_amounts(scenario, {**MOVES, **LIMITS})
    key = digest(sources, fields, amounts, scenario.solubility, scenario.remove_hypoxia, inside)
    return BoundScenario(before, scenario.remove_hypoxia, after, inside, inputs, key, index_only)


def _check_fields(label: str, scenario: Scenario, names: set[str], bottom: xr.Dataset) -> None:
    fields = changeable_fields(bottom)
    if (name := min(names - set(fields), default=None)) is not None:
        verb = "changes" if name in scenario.variables else "needs"
        raise InputError(
            f'{label} {verb} "{name}", which the grid does not have. {suggestion(name, fields)}'
        )
    if name := next((each for each in sorted(names) if classes_of(bottom[each])), None):
        raise InputError(f'{label} changes "{name}", which has classes and not amounts.')
    if "oxygen" in names and "time" not in bottom["oxygen"].dims and has_months(bottom):
        raise InputError(f"{label} needs oxygen that varies in time.")


def _by_month(
    label: str, field: xr.DataArray, bottom: xr.Dataset, months: Collection[int]
) -> dict[int | None, Array]:
    """A change field's values on every cell, for each of `months`."""
    water = space_of(bottom)
    if {name: size for name, size in field.sizes.items() if name != "month"} != dict(water.sizes):
        raise InputError(
            f"{label}: the delta of {field.name} is not on the grid. Use grids.open_change."
        )
    if kind := WITHOUT_MONTHS.get(time_step_of(bottom)):
        if "month" in field.dims:
            raise InputError(
                f"{label}: the delta of {field.name} differs by month, but the grid {kind}. Give "
                "a single map: the mean change over the months that the grid's fields stand for."
            )
        return {None: flat_values(field, water)}
    if "month" not in field.dims:
        return dict.fromkeys(sorted(months), flat_values(field, water))
    if lacking := sorted(set(months) - set(field["month"].values.tolist())):
        raise InputError(f"{label}: the delta of {field.name} lacks the months {lacking}.")
    return {month: flat_values(field.sel(month=month), water) for month in sorted(months)}
