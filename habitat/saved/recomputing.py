"""One month of a run computed again from its grid files, by the run's own kernel."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import dask.local
import numpy as np
import xarray as xr

from grids import GridError
from grids.variables.units import STANDARD_UNITS
from habitat.errors import InputError
from habitat.saved.contents import Contents
from habitat.saved.errors import UnavailableError
from habitat.saved.stored_maps import StoredMaps, time_label
from habitat.sections.common.grid_keys import GridSection, ScenarioSection
from habitat.sections.common.scenario_files import read_scenario
from habitat.sections.projection.grid import grid_fields
from habitat.suitability.conditions.bottom import Conditions
from habitat.suitability.conditions.monthly_tasks import Task, month_tasks
from habitat.suitability.kernel.predictor import Outcome, Predictor
from habitat.suitability.kernel.summaries import Target
from habitat.suitability.pipeline.plan import Plan, Settings, make_plan
from habitat.suitability.scenarios.definitions import BASELINE
from habitat.suitability.scenarios.normoxia import Reoxygenate
from habitat.suitability.scenarios.steps import Step, apply_steps
from habitat.suitability.species import Species

_CACHED_MONTHS = 8
_RELATIVE_TOLERANCE = 1e-5
_ABSOLUTE_PATHS = {"folder": Path()}
_REMEDY = "Stored maps and tables can still be browsed."


class _ScenarioPlan(NamedTuple):
    """A scenario's `plan` and `steps`, and the task that reads each month, by its label."""

    plan: Plan
    steps: list[Step]
    months: dict[str, Task]


class RecomputedMonth(NamedTuple):
    """A species' `conditions` on its frame, and the `outcome` that the run found from them."""

    target: Target
    conditions: Conditions
    outcome: Outcome


class Recomputer:
    """Recomputes months, and checks each against the run's stored map. Threads may share it."""

    def __init__(self, contents: Contents, maps: StoredMaps) -> None:
        self._contents, self._maps = contents, maps
        self._settings = contents.record["settings"]
        self._species = {name: self._settings["species"][name] for name in contents.species}
        self._lock = threading.RLock()
        self._bottom: xr.Dataset | None = None
        self._plans: dict[str, _ScenarioPlan] = {}
        self._conditions = lru_cache(_CACHED_MONTHS)(self._read_conditions)
        self._recomputed = lru_cache(_CACHED_MONTHS)(self._recompute)

    def bottom(self) -> xr.Dataset:
        """The run's grid, opened again."""
        with self._reading_files():
            return self._open_grid()

    def month(self, species: str, scenario: str, month: str) -> RecomputedMonth:
        """One of the run's species, scenarios and months, computed again."""
        self._maps.field(species, scenario, month)  # Refuses names that the run does not have.
        with self._reading_files():
            self._open_grid()
            return self._recomputed(species, scenario, month)

    @contextmanager
    def _reading_files(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except (GridError, InputError) as error:
                self._clear_cache()
                message = f"The run's grid files cannot be used. {error} {_REMEDY}"
                raise UnavailableError(message) from error

    def _clear_cache(self) -> None:
        """Drop all that was read, so that files which have been put back are found."""
        self._bottom, self._plans = None, {}
        self._conditions.cache_clear()
        self._recomputed.cache_clear()

    def _open_grid(self) -> xr.Dataset:
        if self._bottom is not None and not Path(self._bottom.encoding["sources"][0]).exists():
            self._clear_cache()
        if self._bottom is None:
            grid, needed = self._grid_keys(), set[str]()
            for name, section in self._species.items():
                needed |= grid_fields(self._contents.model(name).covariates, section["hold"])
            self._bottom = grid.open(needed, grid.months, grid.years)
        return self._bottom

    def _grid_keys(self) -> GridSection:
        return GridSection.model_validate(self._settings["grid"], context=_ABSOLUTE_PATHS)

    def _recompute(self, species: str, scenario: str, month: str) -> RecomputedMonth:
        target = self._scenario_plan(scenario).plan.targets[species]
        conditions = self._conditions(scenario, month).take(target.positions)
        outcome = target.predictor.month(conditions, target.area)
        stored = self._maps.field(species, scenario, month)[conditions.cells]
        atol = _RELATIVE_TOLERANCE * np.nanmax(np.abs(stored), initial=0) / 100
        same_map = np.allclose(outcome.mean, stored, _RELATIVE_TOLERANCE, atol, equal_nan=True)
        stored_area = self._maps.flat("area")[conditions.cells]
        if not (same_map and np.allclose(target.area, stored_area, atol=0)):
            raise InputError(f"They no longer give the run's map for {month}: they have changed.")
        return RecomputedMonth(target, conditions, outcome)

    def _read_conditions(self, scenario: str, month: str) -> Conditions:
        _, steps, tasks = self._scenario_plan(scenario)
        if month not in tasks:
            raise InputError(f"They no longer hold {month}.")
        return apply_steps(steps, tasks[month].compute(scheduler=dask.local.get_sync))

    def _scenario_plan(self, scenario: str) -> _ScenarioPlan:
        if scenario not in self._plans:
            plan = self._make_plan(scenario)
            variant = plan.bound_scenarios[scenario]
            names = plan.fields({*plan.variables, *STANDARD_UNITS})
            tasks = month_tasks(plan.bottom, names, plan.cells, plan.periods)
            years = plan.bottom["time"].dt.year.values
            labels = [time_label(years[each.start], each.month) for each in plan.periods]
            steps = variant.steps(self._reoxygenate(scenario, variant.remove_hypoxia))
            self._plans[scenario] = _ScenarioPlan(
                plan, steps, dict(zip(labels, tasks, strict=True))
            )
        return self._plans[scenario]

    def _make_plan(self, scenario: str) -> Plan:
        """A plan for that scenario alone, so that another's missing files do not matter."""
        grid, bottom, scenarios = self._grid_keys(), self._open_grid(), {}
        if scenario != BASELINE:
            settings = self._settings["scenarios"][scenario]
            section = ScenarioSection.model_validate(settings, context=_ABSOLUTE_PATHS)
            scenarios[scenario] = read_scenario(scenario, section, grid, bottom, [])
        species = {
            name: Species(self._contents.model(name), self._frame(name, bottom), section["hold"])
            for name, section in self._species.items()
        }
        options = Settings(grid.extrapolation, grid.hypoxia_threshold, 0, False, False, None, ())
        return make_plan(bottom, species, scenarios, {}, options)

    def _frame(self, species: str, bottom: xr.Dataset) -> xr.DataArray:
        inside = self._maps.grid["frame"].values[self._maps.species.index(species)].astype(bool)
        if inside.shape != bottom["water"].shape:
            raise InputError("They are on another grid than the run's.")
        return bottom["water"].copy(data=inside)

    def _reoxygenate(self, scenario: str, threshold: float | None) -> Step | None:
        if threshold is None:
            return None
        expected = self._contents.record["normal_oxygen"][scenario]
        if isinstance(expected, str):
            expected = Predictor(self._contents.model_file(expected))
        return Reoxygenate(threshold, expected)
