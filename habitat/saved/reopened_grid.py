"""A run's grid files opened again, and each scenario's conditions from them."""

import threading
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import dask.local
import xarray as xr

from grids.storage.changes import stamp
from grids.variables.units import STANDARD_UNITS
from habitat.errors import InputError
from habitat.saved.contents import Contents
from habitat.saved.recorded_inputs import RecordedInputs
from habitat.saved.sized_cache import SizedCache
from habitat.saved.stored_maps import StoredMaps, time_label
from habitat.sections.common.grid_keys import GridSection, ScenarioSection
from habitat.sections.common.layer_files import with_layers
from habitat.sections.common.scenario_files import read_scenario
from habitat.sections.projection.grid import grid_fields
from habitat.suitability.conditions.bottom import RUN_MARK, Conditions
from habitat.suitability.conditions.monthly_tasks import Task, month_tasks
from habitat.suitability.kernel.predictor import Predictor
from habitat.suitability.pipeline.plan import Settings, bind_scenarios, make_plan
from habitat.suitability.scenarios.definitions import BASELINE, Scenario
from habitat.suitability.scenarios.normoxia import Reoxygenate
from habitat.suitability.scenarios.steps import Step, apply_steps
from habitat.suitability.species import Species

_CACHED_BYTES = 256_000_000
# A read takes several times the memory of what it returns.
_READS_AT_ONCE = 2
_ABSOLUTE_PATHS = {"folder": Path()}

_Stamps = dict[str, tuple[int, ...] | None]
"""The state of some files, by path. It is None for one that is gone."""


class _Recipe(NamedTuple):
    """A scenario as the fields that are read, by their `names`, and the `steps` that change them.

    `files` has, for each month's label, those that its conditions come from.
    """

    names: tuple[str, ...]
    steps: list[Step]
    files: dict[str, _Stamps]


class ReopenedGrid:
    """The grid as it was when opened, and a `cache` of what came of it. Threads may share it.

    It raises GridError or InputError where the files cannot be used.
    """

    def __init__(self, contents: Contents, maps: StoredMaps) -> None:
        self._contents, settings = contents, contents.record["settings"]
        self._keys = keys = GridSection.model_validate(settings["grid"], context=_ABSOLUTE_PATHS)
        keys.share_crs(settings["survey"].get("crs"))
        held = {name: settings["species"][name]["hold"] for name in contents.species}
        needed = (grid_fields(contents.model(name).covariates, held[name]) for name in held)
        years = contents.record["grid"].get("years")
        bottom = keys.open(set[str]().union(*needed) - set(keys.layers), keys.months, keys.years)
        used = [each for name in held for each in contents.model(name).covariates]
        self.bottom = with_layers(bottom, keys.layers, used)
        species = {
            name: Species(contents.model(name), _frame(name, maps, self.bottom), held[name], years)
            for name in held
        }
        options = Settings(keys.extrapolation, keys.hypoxia_threshold, 0, False, False, None, ())
        self._plan = make_plan(self.bottom, species, {}, {}, options)
        self.targets, self.cache = self._plan.targets, SizedCache(_CACHED_BYTES)
        time, periods = self.bottom["time"].dt, self._plan.periods
        dates = list(zip(time.year.values.tolist(), time.month.values.tolist(), strict=True))
        self._dates = [dates[each.start] for each in periods]
        self._labels = [
            time_label(*date) if each.month else time_label(each.year)
            for each, date in zip(periods, self._dates, strict=True)
        ]
        self._lock, self._reading = threading.Lock(), threading.Semaphore(_READS_AT_ONCE)
        self._tasks: dict[tuple[str, ...], dict[str, Task]] = {}
        self._months_in: dict[str, set[str]] = {}
        self._files = self._files_by_month(self.bottom, 0)
        self._recipes: dict[str, _Recipe] = {}
        self._inputs = RecordedInputs(contents.record)

    def check_unchanged(self, scenario: str, month: str) -> None:
        """Refuse a month if any file behind it is no longer as it was opened."""
        for path, known in self._recipe(scenario).files.get(month, {}).items():
            if _stamp(Path(path)) != known:
                raise InputError(f"{path} was changed or removed after it was opened.")

    def unchecked(self, species: str, scenario: str, month: str) -> dict[str, str]:
        """The fields that may not be the run's, each with the name of a file that has changed.

        The stored map vouches only for the fields that the species' formula uses.
        """
        names, _, files = self._recipe(scenario)
        used = self._plan.covariates(species)
        every = list(files.get(month, ()))
        own = [path for path in every if month in self._months_in.get(path, [month])]
        found = {}
        for name in (name for name in names if name not in used and RUN_MARK not in name):
            paths = own if "time" in self.bottom[name].dims else every
            if changed := next(filter(self._inputs.has_changed, paths), None):
                found[name] = Path(changed).name
        return found

    def conditions(self, scenario: str, month: str) -> Conditions:
        """The month on the cells of all the frames. Scenarios share one reading of the files."""
        names, steps, _ = self._recipe(scenario)

        def read() -> Conditions:
            return self.cache.get((names, month), lambda: self._read(names, month), self.size_of)

        if not steps:
            return read()
        return self.cache.get(
            (scenario, month),
            lambda: apply_steps(steps, read()),
            lambda conditions: self.size_of(conditions, is_final=True),
        )

    def size_of(self, conditions: Conditions, is_final: bool = False) -> int:
        """Their bytes, with room for what they come to keep in their own cache.

        That is two masks for each set of covariates, and oxygen's saturation unless they are final.
        """
        masks = 2 * len({frozenset(self._plan.covariates(name)) for name in self.targets})
        by_cell = conditions.cells, *conditions.static.values()
        arrays = sum(each.nbytes for each in (conditions.daily, conditions.dry, *by_cell))
        return arrays + (masks + (0 if is_final else 8)) * conditions.dry.size

    def _read(self, names: tuple[str, ...], month: str) -> Conditions:
        if month not in self._tasks[names]:
            raise InputError(f"They no longer hold {month}.")
        with self._reading:
            conditions: Conditions = self._tasks[names][month].compute(
                scheduler=dask.local.get_sync
            )
        return conditions

    def _recipe(self, scenario: str) -> _Recipe:
        if scenario not in self._recipes:
            with self._lock:
                if scenario not in self._recipes:
                    self._recipes[scenario] = self._make_recipe(scenario)
        return self._recipes[scenario]

    def _make_recipe(self, name: str) -> _Recipe:
        """For that scenario alone, so that another's missing files do not matter."""
        scenarios, files = {}, self._files
        if name != BASELINE:
            scenarios[name], own = self._read_scenario(name)
            files = {month: files[month] | own[month] for month in files}
        bottom, bound = bind_scenarios(self.bottom, scenarios, [])
        plan = replace(self._plan, bottom=bottom, bound_scenarios=bound)
        names = tuple(plan.fields({*plan.variables, *STANDARD_UNITS}))
        if names not in self._tasks:
            tasks = month_tasks(bottom, names, plan.cells, plan.periods)
            self._tasks[names] = dict(zip(self._labels, tasks, strict=True))
        steps = bound[name].steps(self._reoxygenate(name, bound[name].remove_hypoxia))
        return _Recipe(names, steps, files)

    def _read_scenario(self, name: str) -> tuple[Scenario, dict[str, _Stamps]]:
        """The scenario, and its own files by month."""
        settings = self._contents.record["settings"]["scenarios"][name]
        section = ScenarioSection.model_validate(settings, context=_ABSOLUTE_PATHS)
        always = _stamps(filter(None, [section.within, *(each.path for each in section.delta)]))
        scenario = read_scenario(name, section, self._keys, self.bottom, [])
        if scenario.run is None:
            return scenario, dict.fromkeys(self._labels, always)
        files = self._files_by_month(scenario.run, scenario.year_offset)
        return scenario, {month: each | always for month, each in files.items()}

    def _files_by_month(self, run: xr.Dataset, year_offset: int) -> dict[str, _Stamps]:
        """Each month's own files, and those that gave the cells. A run may have ten thousand."""
        layers = [each.path for each in self._keys.layers.values()]
        others = [*layers, *run.encoding.get("grid_files", ())]
        always = filter(None, [run.encoding["sources"][0], self._keys.grid_file, *others])
        shared, by_month = _stamps(always), run.encoding["month_sources"]
        files = {}
        for label, (year, month) in zip(self._labels, self._dates, strict=True):
            own = by_month.get((year + year_offset, month), ())
            files[label] = shared | _stamps(own)
            for path in own:
                self._months_in.setdefault(path, set()).add(label)
        return files

    def _reoxygenate(self, scenario: str, threshold: float | None) -> Step | None:
        if threshold is None:
            return None
        expected = self._contents.record["normal_oxygen"][scenario]
        if isinstance(expected, str):
            expected = Predictor(self._contents.model_file(expected))
        return Reoxygenate(threshold, expected)


def _frame(species: str, maps: StoredMaps, bottom: xr.Dataset) -> xr.DataArray:
    inside = maps.grid["frame"].values[maps.species.index(species)].astype(bool)
    if inside.shape != bottom["water"].shape:
        raise InputError("They are on another grid than the run's.")
    return bottom["water"].copy(data=inside)


def _stamps(paths: Iterable[str | Path]) -> _Stamps:
    return {str(path): _stamp(Path(path)) for path in paths}


def _stamp(path: Path) -> tuple[int, ...] | None:
    """The time of the last change of status shows a rewrite that keeps the size and the date."""
    try:
        return *stamp(path), path.stat().st_ctime_ns
    except OSError:
        return None
