"""Carrying out a plan month by month, computing only what the checkpoints lack."""

from collections.abc import Sequence
from functools import partial

import dask

from habitat.checkpoints import Checkpoints, Piece
from habitat.suitability import normoxia
from habitat.suitability.conditions import Period
from habitat.suitability.execution import Progress, execute
from habitat.suitability.keys import Keys
from habitat.suitability.month import OXYGEN, Job, Month, Tally, work_on_month
from habitat.suitability.plan import Plan
from habitat.suitability.record import Task, constant
from habitat.suitability.scenarios import Scenario, Step
from habitat.suitability.spool import Spool


class Pipeline:
    """One pass over the record for each scenario that removes hypoxia, then one for everything."""

    def __init__(
        self, plan: Plan, checkpoints: Checkpoints, spool: Spool, progress: Progress
    ) -> None:
        self._plan, self._checkpoints, self._progress = plan, checkpoints, progress
        self._keys, self._spool = Keys(plan), spool

    def steps(self, name: str) -> list[Step]:
        """The steps of a scenario, with its model of normal oxygen fitted."""
        scenario = self._plan.scenarios[name]
        if not scenario.remove_hypoxia:
            return scenario.steps(None)
        key = self._keys.normoxia(name)
        if not (piece := self._checkpoints.find(key)):
            keys = [self._keys.sample(period, name) for period in self._plan.periods]
            fitted = normoxia.fit_normoxia(self._samples(name, keys), scenario.remove_hypoxia, name)
            piece = self._checkpoints.keep(key, fitted)
            for each in keys:
                self._checkpoints.discard(each)
        return scenario.steps(normoxia.Reoxygenate.of(piece))

    def months(self, steps: dict[str, list[Step]]) -> list[Month]:
        """Every period's outcomes. Their maps stay in the checkpoints until they are asked for."""
        plan = self._plan
        keys = [self._job_keys(period) for period in plan.periods]
        found = (self._found(key) for jobs in keys for key in jobs.values())
        tallies = dict(filter(None, found))
        wanted = [[job for job, key in jobs.items() if key not in tallies] for jobs in keys]
        unfinished = [index for index, jobs in enumerate(wanted) if jobs]
        shared = [constant(each) for each in (steps, plan.targets, plan.area)]
        task = partial(dask.delayed(work_on_month), threshold=plan.settings.hypoxia_threshold)
        tasks = [task(self._spool.month(i), constant(wanted[i]), *shared) for i in unfinished]
        results = execute(tasks, "Predicting", self._progress)
        for index, pieces in zip(unfinished, results, strict=True):
            for job, piece in pieces.items():
                key = keys[index][job]
                tallies[key] = self._tally(key, self._checkpoints.keep(key, piece))
        return [
            Month(period, {job: tallies[key] for job, key in jobs.items()})
            for period, jobs in zip(plan.periods, keys, strict=True)
        ]

    def _samples(self, name: str, keys: list[str]) -> list[Piece]:
        found = {key: piece for key in keys if (piece := self._checkpoints.find(key))}
        lacking = [index for index, key in enumerate(keys) if key not in found]
        tasks = _sample_tasks(self._plan, name, [self._spool.month(i, again=True) for i in lacking])
        results = execute(tasks, f"Sampling oxygen for {name}", self._progress)
        for index, piece in zip(lacking, results, strict=True):
            found[keys[index]] = self._checkpoints.keep(keys[index], piece)
        return [found[key] for key in keys]

    def _job_keys(self, period: Period) -> dict[Job, str]:
        plan = self._plan
        keys: dict[Job, str] = {
            (scenario, species): self._keys.outcome(period, scenario, species)
            for scenario in plan.scenarios
            for species in plan.targets
        }
        return keys | ({OXYGEN: self._keys.oxygen(period)} if "oxygen" in plan.bottom else {})

    def _found(self, key: str) -> tuple[str, Tally] | None:
        piece = self._checkpoints.find(key)
        return piece and (key, self._tally(key, piece))

    def _tally(self, key: str, piece: Piece) -> Tally:
        return Tally.of(piece, partial(self._checkpoints.array, key))


def _sample_tasks(plan: Plan, name: str, months: Sequence[Task]) -> list[Task]:
    """For each month, the task that offers rows for a scenario's model of normal oxygen."""
    scenario, task = plan.scenarios[name], dask.delayed(normoxia.sample_month)
    settings = scenario.remove_hypoxia, len(plan.periods), plan.settings.seed
    steps = constant(scenario.first_steps())
    return [task(month, steps, *settings) for month in months]


def lazy_steps(plan: Plan, name: str) -> Task:
    """The steps of a scenario as one node of a graph, fitted when that is computed."""
    scenario = plan.scenarios[name]
    samples = _sample_tasks(plan, name, plan.conditions) if scenario.remove_hypoxia else []
    return dask.delayed(_fitted_steps)(constant(name), constant(scenario), samples)


def _fitted_steps(name: str, scenario: Scenario, samples: Sequence[Piece]) -> list[Step]:
    if not scenario.remove_hypoxia:
        return scenario.steps(None)
    fitted = normoxia.fit_normoxia(samples, scenario.remove_hypoxia, name)
    return scenario.steps(normoxia.Reoxygenate.of(fitted))
