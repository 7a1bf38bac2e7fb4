"""Carrying out a plan month by month, computing only what the checkpoints lack."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dask

from habitat.execution.tasks import Progress, execute
from habitat.storage.checkpoints import Checkpoint, Checkpoints
from habitat.suitability.conditions.bottom import Period
from habitat.suitability.conditions.monthly_tasks import Task, constant
from habitat.suitability.pipeline.checkpoint_keys import CheckpointKeys
from habitat.suitability.pipeline.disk_cache import DiskCache
from habitat.suitability.pipeline.month import (
    SAMPLE,
    WATER,
    Month,
    MonthInputs,
    Summary,
    SummaryKey,
    work_on_month,
)
from habitat.suitability.pipeline.plan import Plan
from habitat.suitability.scenarios import normoxia
from habitat.suitability.scenarios.binding import BoundScenario
from habitat.suitability.scenarios.steps import Step

_HELD_BACK = 72
"""The number of months that are predicted while normal oxygen is being fitted."""


class Pipeline:
    """One pass over the months, or two if a scenario needs a model of normal oxygen.

    The first pass then samples the water for that model, and leaves for the second only the months
    that have hypoxia to remove. `steps` has each scenario's steps, as far as they are fitted.
    """

    def __init__(
        self, plan: Plan, checkpoints: Checkpoints, disk_cache: DiskCache, progress: Progress
    ) -> None:
        self._plan, self._checkpoints, self._progress = plan, checkpoints, progress
        self._keys, self._disk_cache = CheckpointKeys(plan), disk_cache
        self._periods = {name: set(each) for name, each in plan.species_periods.items()}
        self._summaries: dict[str, Summary] = {}
        self._normoxia = {
            name: checkpoints.get(self._keys.normoxia(name))
            for name, scenario in plan.bound_scenarios.items()
            if scenario.remove_hypoxia
        }
        self.steps = {
            name: _scenario_steps(each, self._normoxia.get(name))
            for name, each in plan.bound_scenarios.items()
        }

    def run(self) -> list[Month]:
        """Every period's summaries. Their maps stay in the checkpoints until they are asked for."""
        periods = self._plan.periods
        keys = [self._job_keys(period) for period in periods]
        unfitted = [name for name, checkpoint in self._normoxia.items() if checkpoint is None]
        samples: list[dict[SummaryKey, str]] = [
            {(name, SAMPLE): self._keys.sample(each, name) for name in unfitted}
            for each in self._plan.grid_periods
        ]
        stand_ins = keys[len(samples) :]
        # Some months' predictions are left until the fit, which keeps only one core busy.
        early = len(periods) - (_HELD_BACK if unfitted and self._disk_cache.is_usable else 0)
        first = [(keys[at] if at < early else {}) | each for at, each in enumerate(samples)]
        self._run_pass(first + stand_ins, "Predicting", self._context())
        context = self._context()
        with ThreadPoolExecutor(1) as thread:
            fitting = thread.submit(self._fit_normoxia, unfitted, samples)
            held_back = [{} if at < early else each for at, each in enumerate(keys)]
            self._run_pass(held_back, "Learning normal oxygen", context)
            fitting.result()
        self._run_pass(keys, "Predicting without hypoxia", self._context())
        return [
            Month(period, {job: self._summaries[key] for job, key in jobs.items()})
            for period, jobs in zip(periods, keys, strict=True)
        ]

    def normal_oxygen(self) -> dict[str, str | float]:
        """What each removal of hypoxia put in its place."""
        return {name: fit.metadata["expected"] for name, fit in self._normoxia.items() if fit}

    def notes(self) -> list[str]:
        """What each removal of hypoxia did."""
        return [
            f'Scenario "{name}": {note}'
            for name, checkpoint in self._normoxia.items()
            for note in (checkpoint.metadata["notes"] if checkpoint else ())
        ]

    def _run_pass(
        self, keys: Sequence[Mapping[SummaryKey, str]], stage: str, context: MonthInputs
    ) -> None:
        wanted = [[job for job, key in jobs.items() if not self._is_done(key)] for jobs in keys]
        if not (unfinished := [index for index, jobs in enumerate(wanted) if jobs]):
            return
        shared, task, cache = constant(context), dask.delayed(work_on_month), self._disk_cache
        tasks = [
            task(cache.month(index), constant(wanted[index]), shared, cache.saver(index))
            for index in unfinished
        ]
        for index, done in zip(unfinished, execute(tasks, stage, self._progress), strict=True):
            for job, checkpoint in done.items():
                key = keys[index][job]
                self._remember(key, self._checkpoints.put(key, checkpoint))

    def _context(self) -> MonthInputs:
        plan, settings = self._plan, self._plan.settings
        return MonthInputs(
            scenarios=dict(self.steps),
            samplers={name: _sampler(plan, name) for name in self._normoxia},
            targets=plan.targets,
            area=plan.area,
            threshold=settings.hypoxia_threshold,
            index_only=set(plan.sweep_points),
            with_means=settings.indices,
        )

    def _fit_normoxia(
        self, names: Sequence[str], months: Sequence[Mapping[SummaryKey, str]]
    ) -> None:
        for name in names:
            keys, key = [month[name, SAMPLE] for month in months], self._keys.normoxia(name)
            summaries = [self._summaries[sample] for sample in keys]
            samples = [Checkpoint(each.metadata, each.arrays) for each in summaries]
            threshold = self._plan.bound_scenarios[name].remove_hypoxia or 0
            fitted = self._checkpoints.get(key) or normoxia.fit_normoxia(samples, threshold, name)
            self._normoxia[name] = self._checkpoints.put(key, fitted)
            self.steps[name] = _scenario_steps(self._plan.bound_scenarios[name], fitted)
            for sample in keys:
                self._checkpoints.discard(sample)

    def _job_keys(self, period: Period) -> dict[SummaryKey, str]:
        plan = self._plan
        keys: dict[SummaryKey, str] = {
            (scenario, species): self._keys.outcome(period, scenario, species)
            for scenario in plan.bound_scenarios
            for species in plan.targets
            if period in self._periods[species]
        }
        if "oxygen" in plan.bottom or plan.settings.indices:
            keys |= {(name, WATER): self._keys.water(period, name) for name in plan.scenarios}
        return keys

    def _is_done(self, key: str) -> bool:
        if key not in self._summaries and (checkpoint := self._checkpoints.get(key)):
            self._remember(key, checkpoint)
        return key in self._summaries

    def _remember(self, key: str, checkpoint: Checkpoint) -> None:
        self._summaries[key] = Summary.from_checkpoint(
            checkpoint, partial(self._checkpoints.array, key)
        )


def lazy_steps(plan: Plan, name: str) -> Task:
    """The steps of a scenario as one node of a graph, fitted when that is computed."""
    scenario = plan.bound_scenarios[name]
    if not scenario.remove_hypoxia:
        return constant(_scenario_steps(scenario, None))
    sampler = constant(_sampler(plan, name))
    months = plan.conditions[: len(plan.grid_periods)]
    samples = [dask.delayed(normoxia.Sampler.sample)(sampler, month) for month in months]
    fitted = dask.delayed(normoxia.fit_normoxia)(samples, scenario.remove_hypoxia, constant(name))
    return dask.delayed(_scenario_steps)(constant(scenario), fitted)


def _sampler(plan: Plan, name: str) -> normoxia.Sampler:
    scenario, months, seed = plan.bound_scenarios[name], len(plan.grid_periods), plan.settings.seed
    threshold = scenario.remove_hypoxia or 0
    return normoxia.Sampler(scenario.first_steps(), threshold, months, seed, scenario.inside)


def _scenario_steps(scenario: BoundScenario, fitted: Checkpoint | None) -> list[Step]:
    if not scenario.remove_hypoxia:
        return scenario.steps(None)
    unfitted = normoxia.Reoxygenate(scenario.remove_hypoxia, None)
    return scenario.steps(normoxia.Reoxygenate.from_checkpoint(fitted) if fitted else unfitted)
