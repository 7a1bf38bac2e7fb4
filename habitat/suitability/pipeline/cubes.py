"""Suitability as lazy, CF-labelled arrays of (scenario, species, time, *space)."""

import uuid
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from habitat.arrays import Array
from habitat.suitability.conditions.bottom import STATIC, Conditions
from habitat.suitability.conditions.monthly_tasks import Task, constant, space_of
from habitat.suitability.kernel.summaries import Target
from habitat.suitability.pipeline.month import WATER, Month
from habitat.suitability.pipeline.plan import Plan


def daily_cube(plan: Plan, conditions: Sequence[Sequence[Task]]) -> xr.DataArray:
    """Daily suitability, from the tasks that give the Conditions of each scenario and period."""
    shape, task = space_of(plan.bottom).shape, dask.delayed(_daily_field)
    targets = [constant(target) for target in plan.targets.values()]

    def series(months: Sequence[Task], target: Task) -> Any:
        chunks = [
            da.from_delayed(task(month, target, shape), (len(period.days), *shape), np.float32)
            for period, month in zip(plan.periods, months, strict=True)
        ]
        return da.concatenate(chunks)

    data = da.stack([da.stack([series(months, each) for each in targets]) for months in conditions])
    return _label(plan, data, plan.bottom["time"].values, "habitat suitability")


def monthly_cube(plan: Plan, months: Sequence[Month]) -> xr.DataArray:
    """Monthly mean suitability, from the finished months, which keep only each frame's cells."""
    cells = {name: plan.cells[target.positions] for name, target in plan.targets.items()}
    if plan.time_step == STATIC:
        months = [_with_timeless(month, months[0]) for month in months[-len(plan.mapped_periods) :]]
    data = _monthly_array(plan, months, cells, "mean")
    mean = "" if plan.periods[0].month is None else "monthly mean "
    return _label(plan, data, _month_starts(plan), f"{mean}habitat suitability")


def _with_timeless(year: Month, timeless: Month) -> Month:
    """A species without a year term has the same map in each year that the grid stands for."""
    return Month(year.period, {**timeless.summaries, **year.summaries})


def hypoxic_days_cube(plan: Plan, months: Sequence[Month]) -> xr.DataArray:
    """Each cell's hypoxic days in each month. A hypoxic monthly mean counts for all its days."""
    data = _monthly_array(plan, months, {WATER: plan.cells}, "hypoxic days")
    cube = _label(plan, data, _month_starts(plan), "").isel(species=0, drop=True)
    if plan.time_step != "day":
        cube = cube * cube["time"].dt.days_in_month.astype(np.float32)
    threshold = plan.settings.hypoxia_threshold
    cube.attrs = {"long_name": f"days with oxygen at or below {threshold:g} mg/L", "units": "1"}
    return cube.rename("hypoxic_days")


def frame_cube(plan: Plan) -> xr.DataArray:
    """Whether each cell is in each species' frame."""
    water = space_of(plan.bottom)
    inside = np.zeros((len(plan.targets), water.size), bool)
    for row, target in zip(inside, plan.targets.values(), strict=True):
        row[plan.cells[target.positions]] = True
    return xr.DataArray(
        inside.reshape(-1, *water.shape),
        {"species": list(plan.targets), **water.coords},
        ("species", *water.dims),
        "frame",
        {"long_name": "cell of the species' frame", "units": "1"},
    )


def _monthly_array(
    plan: Plan, months: Sequence[Month], cells: Mapping[Any, Array], kind: str
) -> Any:
    """The maps of one `kind` on the whole grid. `cells` says where each species, or WATER, lies."""
    shape = space_of(plan.bottom).shape
    name, origin = f"monthly-{uuid.uuid4().hex}", (0,) * len(shape)
    block = partial(_monthly_block, scenarios=plan.scenarios, cells=cells, kind=kind, shape=shape)
    graph = {
        (name, 0, 0, index, *origin): (partial(block, month),) for index, month in enumerate(months)
    }
    sizes = ((len(plan.scenarios),), (len(cells),), (1,) * len(months), *((n,) for n in shape))
    return da.Array(graph, name, sizes, dtype=np.float32)


def _label(plan: Plan, data: Any, time: Array, long_name: str) -> xr.DataArray:
    water = space_of(plan.bottom)
    time_attributes = {"standard_name": "time", "long_name": "time", "axis": "T"}
    if plan.time_step == "climatology":
        time_attributes["comment"] = "A climatology: the year is nominal."
    elif plan.mapped_periods[0].year is None:
        time_attributes["comment"] = "The grid has no time: this date is nominal."
    coordinates = {
        "scenario": ("scenario", list(plan.scenarios), {"long_name": "scenario"}),
        "species": ("species", list(plan.targets)[: data.shape[1]], {"long_name": "species"}),
        "time": ("time", time, time_attributes),
        **{name: each.variable for name, each in water.coords.items()},
    }
    attributes = {
        "long_name": long_name,
        "units": "1",
        "comment": "Expected catch at the reference effort. A dry cell-day counts as 0.",
    }
    dimensions = ("scenario", "species", "time", *water.dims)
    return xr.DataArray(data, coordinates, dimensions, "suitability", attributes)


def _daily_field(conditions: Conditions, target: Target, shape: tuple[int, ...]) -> Array:
    inside = conditions.take(target.positions)
    field = np.full((len(inside.dry), int(np.prod(shape))), np.nan, np.float32)
    field[:, inside.cells] = target.predictor.daily(inside)
    return field.reshape(-1, *shape)


def _monthly_block(
    month: Month,
    scenarios: Sequence[str],
    cells: Mapping[Any, Array],
    kind: str,
    shape: tuple[int, ...],
) -> Array:
    block = np.full((len(scenarios), len(cells), int(np.prod(shape))), np.nan, np.float32)
    for fields, scenario in zip(block, scenarios, strict=True):
        for field, subject in zip(fields, cells, strict=True):
            if summary := month.summaries.get((scenario, subject)):
                field[cells[subject]] = summary.map(kind)
    return block.reshape(len(scenarios), len(cells), 1, *shape)


def _month_starts(plan: Plan) -> Array:
    if plan.time_step == STATIC and len(plan.periods) > 1:
        return np.array([f"{period.year:04}" for period in plan.mapped_periods], "datetime64[s]")
    time: Array = plan.bottom["time"].values[[period.start for period in plan.periods]]
    if time.dtype.kind == "M":
        return time.astype("datetime64[M]").astype(time.dtype)
    return np.array([stamp.replace(day=1, hour=0, minute=0, second=0) for stamp in time])
