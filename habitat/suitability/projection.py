"""Niche models projected on a grid, in every scenario, as dask graphs."""

import logging
from collections.abc import Mapping, Sequence
from typing import get_args

import dask
import numpy as np
import xarray as xr

from habitat.errors import InputError, suggestion
from habitat.suitability import indices, normoxia
from habitat.suitability.cautions import cautions
from habitat.suitability.cubes import Cubes
from habitat.suitability.execution import Progress, execute, silent
from habitat.suitability.month import Month, Target, summarise_month
from habitat.suitability.predictor import Predictor
from habitat.suitability.record import (
    Task,
    constant,
    field_names,
    find_periods,
    flat_values,
    month_tasks,
    space_of,
)
from habitat.suitability.results import Results
from habitat.suitability.scenarios import BASELINE, Scenario, Step, apply_steps
from habitat.suitability.species import Species, frame_cells, resolve_held
from niche_models import NicheModel
from niche_models.covariates import Extrapolation

HYPOXIA_THRESHOLD = 2.5


class Projection:
    """Habitat suitability of `species` on the `bottom` of `grids.open_bottom`.

    Nothing is read until `compute` is called, or the array from `daily` is used. The scenario
    "baseline" is always there. `frame` serves the species that have none of their own, and is all
    the water by default. `extrapolation` says what happens beyond the fitted range of a covariate.
    `hypoxia_threshold` (mg/L) defines the hypoxia table, and `seed` the sample behind
    `remove_hypoxia`. `exact` evaluates every spline instead of its table, many times more slowly.
    """

    def __init__(
        self,
        bottom: xr.Dataset,
        species: Mapping[str, NicheModel | Species],
        scenarios: Mapping[str, Scenario] | None = None,
        *,
        frame: xr.DataArray | None = None,
        extrapolation: Extrapolation = "clamp",
        hypoxia_threshold: float = HYPOXIA_THRESHOLD,
        seed: int = 0,
        exact: bool = False,
    ) -> None:
        if not species:
            raise InputError("There is no species to predict.")
        if extrapolation not in get_args(Extrapolation):
            raise InputError(
                f'extrapolation is "{extrapolation}"; use "clamp", "extend" or "mask".'
            )
        self._bottom, self._threshold, self._seed = bottom, hypoxia_threshold, seed
        self._water, self._periods = space_of(bottom), find_periods(bottom)
        self._notes: list[str] = []
        self._scenarios = _with_baseline(scenarios or {}, bottom)
        self._fitted: dict[str, list[Step]] = {}
        everyone = {
            name: each if isinstance(each, Species) else Species(each)
            for name, each in species.items()
        }
        frames = {
            name: frame_cells(name, frame if each.frame is None else each.frame, bottom)
            for name, each in everyone.items()
        }
        self._cells = np.unique(np.concatenate(list(frames.values())))
        self._area = flat_values(bottom["area"], self._water)[self._cells].astype(float)
        self._targets = {}
        for name, each in everyone.items():
            held = resolve_held(name, each, bottom, self._notes)
            predictor = Predictor(each.model, held, extrapolation, exact)
            predictor.check(self._periods, field_names(bottom))
            positions = np.searchsorted(self._cells, frames[name])
            self._targets[name] = Target(predictor, positions, self._area[positions])
        self._notes += self._idle_changes()
        self._conditions = month_tasks(bottom, self._variables(), self._cells, self._periods)

    def daily(self) -> xr.DataArray:
        """Lazy suitability (scenario, species, time, *space), in chunks of one month.

        It is the expected catch at the reference effort: 0 when a cell is dry, and NaN on land,
        outside the frame, and where a covariate is missing or masked.
        """
        steps, task = map(self._lazy_steps, self._scenarios), dask.delayed(apply_steps)
        months = [[task(each, month) for month in self._conditions] for each in steps]
        return self._cubes().daily(months)

    def compute(self, progress: Progress = silent) -> Results:
        """Read the record month by month, and return the monthly means and the tables."""
        notes = list(self._notes)
        for name in self._scenarios:
            self._fit_steps(name, progress)
            notes += [note for step in self._fitted[name] for note in getattr(step, "notes", ())]
        shared = [constant(each) for each in (self._fitted, self._targets, self._area)]
        task = dask.delayed(summarise_month)
        tasks = [task(each, *shared, self._threshold) for each in self._conditions]
        months: list[Month] = list(execute(tasks, "Predicting", progress))
        season = self._bottom.attrs.get("season", [period.month for period in self._periods])
        tables = indices.all_tables(
            months, self._targets, set(np.atleast_1d(season).tolist()), notes
        )
        notes += cautions(self._periods, tables)
        for note in notes:
            logging.getLogger("habitat").warning(note)
        return Results(**tables, suitability=self._cubes().monthly(months), notes=notes)

    def _cubes(self) -> Cubes:
        return Cubes(self._bottom, self._periods, list(self._scenarios), self._targets, self._cells)

    def _variables(self) -> list[str]:
        used = {"oxygen", *self._covariates()}
        for scenario in self._scenarios.values():
            used |= {*scenario.variables, *(normoxia.COVARIATES if scenario.remove_hypoxia else ())}
        return sorted(name for name in used if name in field_names(self._bottom))

    def _covariates(self) -> set[str]:
        predictors = [target.predictor for target in self._targets.values()]
        return {
            one.name for each in predictors for one in each.model.covariates if not each.holds(one)
        }

    def _idle_changes(self) -> list[str]:
        return [
            f'Scenario "{name}" changes {variable}, which no formula uses.'
            for name, scenario in self._scenarios.items()
            for variable in scenario.variables
            if variable not in self._covariates()
        ]

    def _samples(self, name: str) -> list[Task]:
        scenario = self._scenarios[name]
        settings = constant(scenario.first_steps()), scenario.remove_hypoxia
        task = dask.delayed(normoxia.sample_month)
        return [task(each, *settings, len(self._periods), self._seed) for each in self._conditions]

    def _fit_steps(self, name: str, progress: Progress) -> None:
        if name not in self._fitted:
            scenario = self._scenarios[name]
            tasks = self._samples(name) if scenario.remove_hypoxia else []
            samples = list(execute(tasks, f"Sampling oxygen for {name}", progress)) if tasks else []
            self._fitted[name] = _steps(name, scenario, samples)

    def _lazy_steps(self, name: str) -> Task:
        if name in self._fitted:
            return constant(self._fitted[name])
        scenario = self._scenarios[name]
        samples = self._samples(name) if scenario.remove_hypoxia else []
        return dask.delayed(_steps)(constant(name), constant(scenario), samples)


def _steps(name: str, scenario: Scenario, samples: Sequence[normoxia.Sample]) -> list[Step]:
    steps = scenario.first_steps()
    if scenario.remove_hypoxia:
        steps.append(normoxia.fit_reoxygenation(samples, scenario.remove_hypoxia, name))
    return steps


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
