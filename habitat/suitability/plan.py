"""What a projection will compute, checked before anything is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from habitat.arrays import Array
from habitat.errors import InputError, suggestion
from habitat.suitability import normoxia
from habitat.suitability.conditions import Period
from habitat.suitability.month import Target
from habitat.suitability.predictor import Predictor
from habitat.suitability.record import (
    Task,
    field_names,
    find_periods,
    flat_values,
    month_tasks,
    space_of,
)
from habitat.suitability.scenarios import BASELINE, Scenario
from habitat.suitability.species import Species, frame_cells, resolve_held
from niche_models.covariates import Extrapolation


@dataclass(frozen=True)
class Settings:
    """The options of a Projection that apply to every species."""

    extrapolation: Extrapolation
    hypoxia_threshold: float
    seed: int
    exact: bool


@dataclass(frozen=True, eq=False)
class Plan:
    """`cells` are the frames' union, as flat positions in the grid, and `area` theirs (km2)."""

    bottom: xr.Dataset
    periods: list[Period]
    cells: Array
    area: Array
    targets: dict[str, Target]
    scenarios: dict[str, Scenario]
    settings: Settings
    notes: list[str] = field(default_factory=list)

    @cached_property
    def variables(self) -> list[str]:
        """The grid's variables that any species or scenario needs."""
        needed = (*map(self.covariates, self.targets), *map(self.inputs, self.scenarios))
        return self.fields({"oxygen"}.union(*needed))

    @cached_property
    def conditions(self) -> list[Task]:
        """A task for each period, which reads those."""
        return month_tasks(self.bottom, self.variables, self.cells, self.periods)

    @property
    def season(self) -> set[int]:
        """The months that a year needs for an annual index."""
        months = self.bottom.attrs.get("season", [period.month for period in self.periods])
        return set(np.atleast_1d(months).tolist())

    @property
    def predictions(self) -> int:
        """The number of cell-days to predict, over all species and scenarios."""
        cells = sum(len(target.positions) for target in self.targets.values())
        return cells * self.bottom.sizes["time"] * len(self.scenarios)

    def fields(self, names: set[str]) -> list[str]:
        """Those of `names` that the grid has."""
        return sorted(names & set(field_names(self.bottom)))

    def covariates(self, species: str) -> set[str]:
        """The covariates of a species that are not held."""
        predictor = self.targets[species].predictor
        return {each.name for each in predictor.model.covariates if not predictor.holds(each)}

    def inputs(self, scenario: str) -> set[str]:
        """The variables that a scenario changes or looks at."""
        steps = self.scenarios[scenario]
        return {*steps.variables, *(normoxia.COVARIATES if steps.remove_hypoxia else ())}


def make_plan(
    bottom: xr.Dataset,
    species: Mapping[str, Species],
    scenarios: Mapping[str, Scenario],
    settings: Settings,
) -> Plan:
    """The plan, or an InputError for whatever the grid cannot supply."""
    periods, notes = find_periods(bottom), list[str]()
    frames = {name: frame_cells(name, each.frame, bottom) for name, each in species.items()}
    cells = np.unique(np.concatenate(list(frames.values())))
    area = flat_values(bottom["area"], space_of(bottom))[cells].astype(float)
    targets = {}
    for name, each in species.items():
        held = resolve_held(name, each, bottom, notes)
        predictor = Predictor(each.model, held, settings.extrapolation, settings.exact)
        predictor.check(periods, field_names(bottom))
        positions = np.searchsorted(cells, frames[name])
        targets[name] = Target(predictor, positions, area[positions])
    plan = Plan(
        bottom, periods, cells, area, targets, _with_baseline(scenarios, bottom), settings, notes
    )
    used = set[str]().union(*map(plan.covariates, targets))
    notes += [
        f'Scenario "{name}" changes {variable}, which no formula uses.'
        for name, scenario in scenarios.items()
        for variable in scenario.variables
        if variable not in used
    ]
    return plan


def _with_baseline(scenarios: Mapping[str, Scenario], bottom: xr.Dataset) -> dict[str, Scenario]:
    if scenarios.get(BASELINE, Scenario()) != Scenario():
        raise InputError(f'"{BASELINE}" is the untouched scenario. Give this one another name.')
    fields = [name for name in field_names(bottom) if name not in bottom.coords]
    for name, scenario in scenarios.items():
        for variable in scenario.variables:
            if variable not in fields:
                raise InputError(
                    f'Scenario "{name}" changes "{variable}", which the grid does not have. '
                    + suggestion(variable, fields)
                )
        if scenario.remove_hypoxia and "time" not in bottom["oxygen"].dims:
            raise InputError(f'Scenario "{name}": remove_hypoxia needs oxygen that varies in time.')
    return {BASELINE: Scenario(), **scenarios}
