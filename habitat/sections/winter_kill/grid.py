"""Winter kill on the ocean model's grid, in every scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from grids import GridError
from habitat.arrays import Array
from habitat.errors import InputError
from habitat.execution.scheduling import reading_seconds
from habitat.execution.tasks import execute
from habitat.population.winter.mortality import Relation, Severity
from habitat.sections.common.context import Chapter, Maps, Plot, RunContext
from habitat.sections.common.grid_keys import GridSection, ScenarioSection
from habitat.sections.common.grid_months import open_in_months
from habitat.sections.common.polygon_files import read_frame
from habitat.sections.common.scenario_files import read_scenario
from habitat.sections.winter_kill.figures import plot_winter_maps
from habitat.sections.winter_kill.findings import Evidence, compare_scenarios
from habitat.storage import provenance
from habitat.storage.cf_attributes import as_cf
from habitat.storage.gridded_files import write_gridded
from habitat.suitability.conditions.bottom import WITHOUT_MONTHS, Conditions
from habitat.suitability.conditions.monthly_tasks import (
    constant,
    find_periods,
    flat_values,
    month_tasks,
)
from habitat.suitability.pipeline.plan import bind_scenarios
from habitat.suitability.scenarios.definitions import Scenario
from habitat.suitability.scenarios.steps import Step, apply_steps
from habitat.suitability.species import frame_cells

_TEMPERATURE = "temperature"
_MORTALITY = "natural mortality over the winter"
_REMEDY = "Give [grid] daily winter temperatures, or set on_grid = false."
_RESULTS = ("severity", "killed", "lower", "upper", "extrapolated_share")
_MUCH_BEYOND = 0.1


def run_on_grid(
    grid: GridSection,
    scenarios: Mapping[str, ScenarioSection],
    severity: Severity,
    evidence: Evidence,
    least_share: float,
    chapter: Chapter,
    context: RunContext,
) -> None:
    """Stage winter_kill.nc and its table. [grid] years are those in which the winters start."""
    relation = evidence.relation
    years = grid.years and sorted(
        {year + (month < severity.months[0]) for year in grid.years for month in severity.months}
    )
    winter_grid = grid.model_copy(update={"months": list(severity.months), "years": years})
    bottom = _open(winter_grid, context)
    frame = read_frame(bottom, grid.frame) if grid.frame else None
    cells = frame_cells("[grid]", frame, bottom)
    cold = _severities(winter_grid, scenarios, bottom, cells, severity, least_share, context)
    wanted = [each for each in cold["winter"].values if not grid.years or each in grid.years]
    cold = cold.sel(winter=wanted)
    if cold.isnull().all():
        raise InputError(
            "The grid has no winter with every day of the months "
            f"{list(severity.months)}. {_REMEDY}"
        )
    area = flat_values(bottom["area"], bottom["water"])[cells].astype(float)
    table = pd.DataFrame(_winter_rows(cold, area, relation))
    compared, sentences = compare_scenarios(cold, area, evidence)
    context.add_tables({"winter_kill_grid": table, "winter_kill_scenarios": compared})
    chapter.findings.extend(sentences)
    context.add_cautions(list(_cautions(table, area.sum())))
    whole = cold.dropna("winter", how="all")
    maps = _dataset(whole, cells, bottom, relation, severity, context.title)
    write_gridded(as_cf(maps), context.staging.path("winter_kill.nc"), "netcdf")
    context.maps.append(Maps("winter_kill", maps["M"], maps, _MORTALITY, "1"))
    caption = (
        "The share of the fish that a winter kills, as a mean over the whole winters, if they "
        f"stay in their cell.{evidence.caveat}"
    )
    draw = partial(plot_winter_maps, maps, evidence.heading("Winter kill"))
    chapter.plots.append(Plot("winter_kill_maps", caption, draw))


def _open(grid: GridSection, context: RunContext) -> xr.Dataset:
    try:
        bottom = open_in_months(grid, _TEMPERATURE, grid.months, grid.years)
    except GridError as error:
        raise InputError(f"{error} {_REMEDY}") from error
    if kind := WITHOUT_MONTHS.get(bottom.attrs["time_step"]):
        raise InputError(f"The grid {kind}, so it does not show a winter's cold days. {_REMEDY}")
    if bottom.attrs["time_step"] != "day" or "time" not in bottom[_TEMPERATURE].dims:
        raise InputError(
            f"The grid has no daily fields, and a month's mean hides its cold days. {_REMEDY}"
        )
    context.note_grid(bottom)
    return bottom


def _scenarios(
    grid: GridSection,
    scenarios: Mapping[str, ScenarioSection],
    bottom: xr.Dataset,
    context: RunContext,
) -> Iterator[tuple[str, Scenario]]:
    """Only what each does to temperature, so that the winter's files need no oxygen."""
    notes: list[str] = []
    for name, section in scenarios.items():
        whole = read_scenario(name, section, grid, bottom, notes)
        if whole.run is not None:
            context.note_grid(whole.run, scenario=name)
        moves: dict[str, Any] = {
            step: {key: each for key, each in getattr(whole, step).items() if key == _TEMPERATURE}
            for step in ("delta", "scale", "shift")
        }
        own = replace(whole, **moves, solubility=False, remove_hypoxia=None, oxygen_floor=None)
        yield name, own
    context.add_logged_notes(*notes)


def _severities(
    grid: GridSection,
    scenarios: Mapping[str, ScenarioSection],
    bottom: xr.Dataset,
    cells: Array,
    severity: Severity,
    least_share: float,
    context: RunContext,
) -> xr.DataArray:
    """(scenario, winter, cell); NaN where days are lacking, or the cell was never wet."""
    notes: list[str] = []
    definitions = dict(_scenarios(grid, scenarios, bottom, context))
    joined, bound_scenarios = bind_scenarios(bottom, definitions, notes)
    context.add_notes(notes)
    inputs = set[str]().union(*(each.inputs for each in bound_scenarios.values()))
    needed = {each for each in inputs if each.startswith((_TEMPERATURE, "dry"))}
    names, periods = sorted({_TEMPERATURE, *needed}), find_periods(bottom)
    steps = constant([each.steps(None) for each in bound_scenarios.values()])
    tasks = [
        dask.delayed(_measure_month)(each, steps, constant(severity))
        for each in month_tasks(joined, names, cells, periods)
    ]
    sums: dict[int, Array] = {}
    with context.scheduling.started(reading_seconds(bottom)):
        months = execute(tasks, "Measuring winters", context.progress)
        for period, month in zip(periods, months, strict=True):
            if (winter := severity.winter_of(period.year or 0, period.month or 0)) in sums:
                so_far = sums[winter]
                month = np.array([severity.combine(so_far[0], month[0]), *(so_far[1:] + month[1:])])
            sums[winter] = month
    maps = []
    for winter, (cold, wet, dry) in sums.items():
        least_days = least_share * _days_in_winter(winter, severity, bottom) - 1e-9
        maps.append(np.where((wet > 0) & (wet + dry >= least_days), cold, np.nan))
    labels = {"scenario": list(bound_scenarios), "winter": list(sums)}
    return xr.DataArray(np.stack(maps, axis=1), labels, ("scenario", "winter", "cell"))


def _measure_month(
    conditions: Conditions, scenarios: Sequence[Sequence[Step]], severity: Severity
) -> Array:
    """The month's severity, wet days and dry days, each on (scenario, cell)."""
    parts = []
    for steps in scenarios:
        changed = apply_steps(steps, conditions)
        wet, dry = (~np.isnan(changed[_TEMPERATURE])).sum(axis=0), changed.dry.sum(axis=0)
        parts.append((severity.measure(changed[_TEMPERATURE]), wet, dry))
    return np.array(parts).swapaxes(0, 1)


def _days_in_winter(winter: int, severity: Severity, bottom: xr.Dataset) -> int:
    """In days of the model's own calendar."""
    import cftime

    calendar = bottom["time"].dt.calendar
    starts = (
        cftime.datetime(
            winter + (month < severity.months[0]), month, 1, calendar=calendar, has_year_zero=True
        )
        for month in severity.months
    )
    return sum(each.daysinmonth for each in starts)


def _winter_rows(cold: xr.DataArray, area: Array, relation: Relation) -> Iterator[dict[str, Any]]:
    for scenario, by_winter in zip(cold["scenario"].values, cold.values, strict=True):
        for winter, values in zip(cold["winter"].values, by_winter, strict=True):
            known = ~np.isnan(values)
            row = {"scenario": scenario, "winter": winter, "area_km2": area[known].sum()}
            row |= dict.fromkeys(_RESULTS, np.nan)
            if known.any():
                weights, values = area[known] / area[known].sum(), values[known]
                row["severity"] = weights @ values
                row["killed"], row["lower"], row["upper"] = relation.mean_killed(values, weights)
                row["extrapolated_share"] = weights @ relation.is_outside(values)
            yield row | {"flag": "" if known.any() else "incomplete"}


def _cautions(table: pd.DataFrame, whole_km2: float) -> Iterator[str]:
    if len(partial_winters := table.loc[table["flag"] != "", "winter"].unique()):
        yield (
            "Winter kill: on the grid, the winters starting in "
            f"{', '.join(map(str, partial_winters))} lack days, and have no map."
        )
    if (least := table.loc[table["flag"] == "", "area_km2"].min() / whole_km2) < 1 - _MUCH_BEYOND:
        yield (
            f"Winter kill: in some winters only {least:.0%} of the area has a value, the rest "
            "being dry or lacking days."
        )
    if (most := table["extrapolated_share"].max()) > _MUCH_BEYOND:
        yield (
            f"Winter kill: up to {most:.0%} of the area is beyond the severities of the "
            "calibration."
        )


def _dataset(
    cold: xr.DataArray,
    cells: Array,
    bottom: xr.Dataset,
    relation: Relation,
    severity: Severity,
    title: str | None,
) -> xr.Dataset:
    water = bottom["water"]
    field = np.full((*cold.shape[:2], water.size), np.nan)
    field[..., cells] = cold.values
    field, dims = field.reshape(*cold.shape[:2], *water.shape), ("scenario", "winter", *water.dims)
    mortality = relation.mortality(field).astype(np.float32)
    units = "degC" if severity.metric == "minimum" else "K day"
    variables: Mapping[str, Any] = {
        "M": (dims, mortality, {"long_name": _MORTALITY, "units": "1"}),
        "severity": (dims, field.astype(np.float32), {"long_name": severity.name, "units": units}),
    }
    years = cold["winter"].values.astype(np.int32)
    winters = "winter", years, {"long_name": "year in which the winter starts"}
    static = bottom[[each for each in ("water", "area", "triangles") if each in bottom]]
    maps = static.drop_encoding().assign(variables)
    maps = maps.assign_coords(scenario=cold["scenario"].values, winter=winters)
    maps.attrs = {
        "title": title or "Winter kill",
        "history": f"{provenance.now()} estuary-habitat {version('estuary-habitat')}",
        "format_version": provenance.FORMAT_VERSION,
    }
    return maps
