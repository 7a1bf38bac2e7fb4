"""What a projection will compute, checked before anything is read."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from grids.geometry.longitudes import unwrapped
from grids.layers.classes import with_text_as_classes
from habitat.arrays import Array
from habitat.errors import InputError, suggestion
from habitat.suitability.conditions.bottom import STATIC, Period
from habitat.suitability.conditions.monthly_tasks import (
    Task,
    field_names,
    find_periods,
    flat_values,
    month_tasks,
    space_of,
    time_step_of,
)
from habitat.suitability.kernel.classes import grid_classes, unseen_class_notes
from habitat.suitability.kernel.predictor import Predictor
from habitat.suitability.kernel.summaries import Target
from habitat.suitability.scenarios.binding import BoundScenario, bind
from habitat.suitability.scenarios.definitions import BASELINE, Scenario, Sweep
from habitat.suitability.scenarios.other_runs import attach_run
from habitat.suitability.species import (
    Species,
    flat_mask,
    frame_cells,
    resolve_held,
    stand_in_years,
)
from niche_models.covariates import Extrapolation, listed
from niche_models.places import COORDINATES


@dataclass(frozen=True, eq=False)
class Settings:
    """The options of a Projection that apply to every species."""

    extrapolation: Extrapolation
    hypoxia_threshold: float
    seed: int
    exact: bool
    indices: bool
    zones: xr.DataArray | None
    estuary: Collection[str]


class SweepPoint(NamedTuple):
    """The name of a sweep, and the shifts at one of its points."""

    sweep: str
    shift: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Plan:
    """The grid, the species and the scenarios of a projection, checked against each other.

    `cells` are the frames' union, as flat positions in the grid, and `area` is theirs (km2).
    `bound_scenarios` holds the `scenarios` and the `sweep_points`, bound to the grid. A target's
    zones are those named in `zones`, followed by the estuary if there is one.

    `periods` are the grid's own, and then any years that a grid without time stands for.
    `species_periods` has those in which each species is predicted.
    """

    bottom: xr.Dataset
    periods: list[Period]
    species_periods: dict[str, list[Period]]
    cells: Array
    area: Array
    targets: dict[str, Target]
    bound_scenarios: dict[str, BoundScenario]
    sweep_points: dict[str, SweepPoint]
    zones: list[str]
    settings: Settings
    notes: list[str]

    @cached_property
    def scenarios(self) -> list[str]:
        """The baseline, and then the user's."""
        return [name for name in self.bound_scenarios if name not in self.sweep_points]

    @cached_property
    def variables(self) -> list[str]:
        """The grid's variables that any species or scenario needs."""
        inputs = [scenario.inputs for scenario in self.bound_scenarios.values()]
        return self.fields({"oxygen"}.union(*map(self.covariates, self.targets), *inputs))

    @cached_property
    def conditions(self) -> list[Task]:
        """A task for each period, which reads the `variables`."""
        return month_tasks(self.bottom, self.variables, self.cells, self.periods)

    @cached_property
    def day_of_year(self) -> Array:
        return self.bottom["time"].dt.strftime("%j").values.astype(int)

    @property
    def time_step(self) -> str:
        return time_step_of(self.bottom)

    @property
    def grid_periods(self) -> list[Period]:
        """The periods that cover the grid's time axis once."""
        return self.periods[:1] if self.time_step == STATIC else self.periods

    @property
    def mapped_periods(self) -> list[Period]:
        """The periods that have maps. Where some species have years, the rest repeat their map."""
        return (self.time_step == STATIC and self.periods[1:]) or self.periods

    @property
    def has_estuary(self) -> bool:
        return bool(self.settings.estuary)

    @property
    def season(self) -> set[int | None]:
        """The months that a year needs for an annual index."""
        if self.periods[0].month is None:
            return {None}
        months = self.bottom.attrs.get("season", [period.month for period in self.periods])
        return set(np.atleast_1d(months).tolist())

    @property
    def predictions(self) -> int:
        """The number of cell-days to predict, over all species, scenarios and sweeps."""
        return len(self.bound_scenarios) * sum(
            len(target.positions) * len(period.days)
            for name, target in self.targets.items()
            for period in self.species_periods[name]
        )

    def fields(self, names: set[str]) -> list[str]:
        """Those of `names` that the grid has."""
        return sorted(names & set(field_names(self.bottom)))

    def covariates(self, species: str) -> set[str]:
        """The covariates of a species that are not held."""
        predictor = self.targets[species].predictor
        return {each.name for each in predictor.model.covariates if not predictor.holds(each)}


def make_plan(
    bottom: xr.Dataset,
    species: Mapping[str, Species],
    scenarios: Mapping[str, Scenario],
    sweeps: Mapping[str, Sweep],
    settings: Settings,
) -> Plan:
    """The plan, or an InputError for whatever the grid cannot supply."""
    bottom = with_text_as_classes(bottom)
    periods, notes = find_periods(bottom), list[str]()
    frames = {name: frame_cells(name, each.frame, bottom) for name, each in species.items()}
    cells = np.unique(np.concatenate(list(frames.values())))
    area = flat_values(bottom["area"], space_of(bottom))[cells].astype(float)
    zones, masks = _zone_masks(settings, bottom, cells, notes)
    targets, own_periods = {}, {}
    for name, each in species.items():
        held = resolve_held(name, each, bottom, notes)
        predictor = Predictor(
            each.model, held, settings.extrapolation, settings.exact, grid_classes(bottom)
        )
        free = [one for one in each.model.covariates if not predictor.holds(one)]
        notes += unseen_class_notes(name, free, bottom, frames[name])
        is_static = time_step_of(bottom) == STATIC
        years = stand_in_years(name, each, held, notes) if is_static else []
        own_periods[name] = [replace(periods[0], year=year) for year in years] or periods
        predictor.check(own_periods[name], field_names(bottom))
        positions = np.searchsorted(cells, frames[name])
        in_zones = tuple(np.flatnonzero(mask[positions]) for mask in masks)
        places = _places(bottom, frames[name]) if settings.indices else None
        targets[name] = Target(predictor, positions, area[positions], in_zones, places)
    bottom, bound = bind_scenarios(bottom, scenarios, notes)
    points = _bind_sweeps(bottom, sweeps, bound)
    stand_ins = set[Period]().union(*own_periods.values()) - set(periods)
    periods = [*periods, *sorted(stand_ins, key=lambda period: period.year or 0)]
    plan = Plan(
        bottom, periods, own_periods, cells, area, targets, bound, points, zones, settings, notes
    )
    notes += _notes_on_idle_changes(plan, scenarios, sweeps)
    return plan


def bind_scenarios(
    bottom: xr.Dataset, scenarios: Mapping[str, Scenario], notes: list[str]
) -> tuple[xr.Dataset, dict[str, BoundScenario]]:
    """The grid with any other runs beside it, and the baseline and each scenario as steps."""
    if BASELINE in scenarios:
        raise InputError(f'"{BASELINE}" is the untouched scenario. Give this one another name.')
    bound = {}
    for name, scenario in {BASELINE: Scenario(), **scenarios}.items():
        sources: dict[str, str] = {}
        if scenario.run is not None:
            bottom, sources = attach_run(bottom, scenario.run, scenario.year_offset, name, notes)
        bound[name] = bind(f'Scenario "{name}"', scenario, bottom, sources, index_only=False)
    return bottom, bound


def _bind_sweeps(
    bottom: xr.Dataset, sweeps: Mapping[str, Sweep], bound: dict[str, BoundScenario]
) -> dict[str, SweepPoint]:
    """Adds each point to `bound`, under a name that no study file can give a scenario."""
    points = {}
    for sweep, each in sweeps.items():
        for number, scenario in enumerate(each.points()):
            name = f"\0{sweep} {number}"
            bound[name] = bind(f'Sweep "{sweep}"', scenario, bottom, {}, index_only=True)
            points[name] = SweepPoint(sweep, scenario.shift)
    return points


def _notes_on_idle_changes(
    plan: Plan, scenarios: Mapping[str, Scenario], sweeps: Mapping[str, Sweep]
) -> list[str]:
    """A note for each change that cannot affect any species."""
    used = set[str]().union(*map(plan.covariates, plan.targets))
    changes = {f'Scenario "{name}"': each.variables for name, each in scenarios.items()}
    changes |= {f'Sweep "{name}"': tuple(each.shifts) for name, each in sweeps.items()}
    notes = [
        f"{label} changes {variable}, which no formula uses."
        for label, variables in changes.items()
        for variable in variables
        if variable not in used
    ]
    return notes + [
        f'Scenario "{name}" changes nothing: it is limited to cells outside every frame.'
        for name, each in plan.bound_scenarios.items()
        if each.inside is not None and not each.inside[plan.cells].any()
    ]


def _zone_masks(
    settings: Settings, bottom: xr.Dataset, cells: Array, notes: list[str]
) -> tuple[list[str], list[Array]]:
    """The zones' names, and masks on `cells` of each zone and then of the estuary."""
    zones = settings.zones
    if zones is None and not settings.estuary:
        return [], []
    if zones is None or "zone" not in zones.coords or "zone" not in zones.dims:
        raise InputError('Zones need a dimension "zone" of names, as from grids.zone_masks.')
    names = list(map(str, zones["zone"].values))
    masks = [
        flat_mask(f'Zone "{name}"', zones.isel(zone=i), bottom)[cells]
        for i, name in enumerate(names)
    ]
    if empty := [name for name, mask in zip(names, masks, strict=True) if not mask.any()]:
        notes.append(f"These zones hold no cell of any frame, and get no rows: {listed(empty)}.")
    check_estuary(settings.estuary, names)
    estuary = [masks[names.index(name)] for name in settings.estuary]
    return names, masks + ([np.any(estuary, axis=0)] if estuary else [])


def check_estuary(estuary: Iterable[str], zones: Collection[str]) -> None:
    """Refuse a part of the `estuary` that is not among the `zones`."""
    for name in estuary:
        if name not in zones:
            hint = suggestion(name, zones)
            raise InputError(f'The estuary\'s zone "{name}" does not exist. {hint}')


def _places(bottom: xr.Dataset, cells: Array) -> dict[str, Array]:
    """Positions in degrees, with longitudes that do not jump at the antimeridian."""
    water, names = space_of(bottom), [name for name in COORDINATES if name in bottom.variables]
    places = {name: flat_values(bottom[name], water)[cells].astype(float) for name in names}
    if "longitude" in places:
        places["longitude"] = unwrapped(places["longitude"])
    return places
