"""A bottom-level Dataset as one lazy task for each calendar month."""

from collections.abc import Collection, Mapping
from itertools import groupby
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from habitat.arrays import Array
from habitat.errors import InputError
from habitat.suitability.conditions.bottom import (
    RUN_MARK,
    STATIC,
    WITHOUT_MONTHS,
    Conditions,
    Period,
)
from habitat.suitability.conditions.survey_axes import SURVEY_AXES, covariate_field

Task = Any
"""A dask.delayed value."""

SharedFields = tuple[Array, tuple[str, ...], Mapping[str, Array]]
"""The cells, the names of the daily variables, and the static ones."""


def constant(value: object) -> Task:
    """`value` as one node of a graph, which dask neither searches nor copies into each task."""
    return dask.delayed(value, traverse=False, pure=False)


def space_of(bottom: xr.Dataset) -> xr.DataArray:
    """The water mask, whose dimensions give the order in which cells are numbered."""
    if absent := [name for name in ("time", "water", "area") if name not in bottom.variables]:
        raise InputError(f"The grid lacks {', '.join(absent)}. Open it with grids.open_bottom.")
    return bottom["water"]


def time_step_of(bottom: xr.Dataset) -> str:
    """What one record of the grid covers."""
    return str(bottom.attrs.get("time_step", "day"))


def has_months(bottom: xr.Dataset) -> bool:
    """False for a grid with one field a year, or with no time."""
    return time_step_of(bottom) not in WITHOUT_MONTHS


def field_names(bottom: xr.Dataset) -> list[str]:
    """The variables that can be covariates. A survey's "area" is not the area of a cell."""
    space, axes = set(space_of(bottom).dims), {own: axis for axis, own in SURVEY_AXES.items()}
    names = (
        axes.get(str(name), str(name))
        for name, variable in bottom.variables.items()
        if name not in ("area", "water", "dry") and space & set(variable.dims)
    )
    return list(dict.fromkeys(names))


def changeable_fields(bottom: xr.Dataset) -> list[str]:
    """The variables that a scenario can change: neither positions, nor another run's fields."""
    names = [name for name in field_names(bottom) if SURVEY_AXES.get(name) not in bottom]
    return [name for name in names if name not in bottom.coords and RUN_MARK not in name]


def flat_values(field: xr.DataArray, water: xr.DataArray) -> Array:
    """A field without time, with one value for every cell of the grid."""
    return np.ravel(field.variable.set_dims(dict(water.sizes)).values)


def find_periods(bottom: xr.Dataset) -> list[Period]:
    """The calendar months on the time axis, or else its years or its one step, in order."""
    if "time" not in bottom.dims or not bottom.sizes["time"]:
        raise InputError("The grid has no time axis, or no day on it. Select days with a slice.")
    time, step = bottom["time"].dt, time_step_of(bottom)
    if step in WITHOUT_MONTHS:
        return _periods_without_months(time.year.values.tolist(), step)
    stamps = list(map(tuple, np.column_stack([time.year, time.month, time.day]).tolist()))
    if stamps != sorted(set(stamps)):
        raise InputError("The grid's time must increase, with one step a day at most.")
    lengths = time.days_in_month.values
    periods, start = [], 0
    for (year, month), group in groupby(stamps, lambda stamp: stamp[:2]):
        days = tuple(day for *_, day in group)
        complete = bool(step != "day" or len(days) == lengths[start])
        label = None if step == "climatology" else year
        periods.append(Period(label, month, days, start, complete))
        start += len(days)
    return periods


def _periods_without_months(years: list[int], step: str) -> list[Period]:
    if years != sorted(set(years)) or (step == STATIC and len(years) > 1):
        raise InputError(f"The grid {WITHOUT_MONTHS[step]}, but its time axis says otherwise.")
    return [
        Period(None if step == STATIC else year, None, (1,), at) for at, year in enumerate(years)
    ]


def shared_fields(bottom: xr.Dataset, names: Collection[str], cells: Array) -> SharedFields:
    """What the Conditions of every month have in common."""
    # The steps of a scenario give oxygen a value for each time step, so it needs room for them.
    always = () if has_months(bottom) else ("oxygen",)
    fields = {name: covariate_field(bottom, name) for name in names}
    varying = tuple(name for name in names if "time" in fields[name].dims or name in always)
    water = space_of(bottom)
    static = {
        name: flat_values(fields[name], water)[cells] for name in names if name not in varying
    }
    return cells, varying, static


def month_tasks(
    bottom: xr.Dataset, names: Collection[str], cells: Array, periods: list[Period]
) -> list[Task]:
    """A task for each period, which gives its Conditions for the variables `names` on `cells`."""
    layout = _, varying, _ = shared_fields(bottom, names, cells)
    dry = bottom["dry"] if "dry" in bottom else xr.DataArray(False)
    fields = [dry, *(bottom[name] for name in varying)]
    if time_step_of(bottom) == STATIC:
        chunks = [_monthly_chunks(field, bottom, periods[:1]) * len(periods) for field in fields]
    else:
        chunks = [_monthly_chunks(field, bottom, periods) for field in fields]
    shared = constant(layout)
    return [
        dask.delayed(_build_conditions)(constant(period), shared, *month)
        for period, *month in zip(periods, *chunks, strict=True)
    ]


def _monthly_chunks(field: xr.DataArray, bottom: xr.Dataset, periods: list[Period]) -> list[Task]:
    """The field's whole grid for each period, however it was chunked."""
    sizes = {"time": bottom.sizes["time"], **space_of(bottom).sizes}
    array = field.variable.set_dims(sizes).data
    chunks = (tuple(len(period.days) for period in periods), *[-1] * (array.ndim - 1))
    if isinstance(array, da.Array):
        lazy = array.rechunk(chunks)
    else:
        lazy = da.from_array(array, chunks, name=False)
    # Optimising each variable's graph apart would make each of them read the files again.
    return list(lazy.to_delayed(optimize_graph=False).ravel())


def _build_conditions(
    period: Period, layout: SharedFields, dry: Array, *fields: Array
) -> Conditions:
    cells, names, static = layout
    days = len(period.days)
    daily = np.empty((len(fields), days, len(cells)), np.float32)
    for row, field in zip(daily, fields, strict=True):
        flat = field.reshape(days, -1).astype(np.float32, copy=False)
        flat.take(cells, axis=1, out=row, mode="clip")
    dry = dry.reshape(days, -1).take(cells, axis=1).astype(bool, copy=False)
    dry_places = np.flatnonzero(dry)
    for name, row in zip(names, daily, strict=True):
        if RUN_MARK not in name:
            row.put(dry_places, np.nan)
    return Conditions(period, cells, names, daily, static, dry)
