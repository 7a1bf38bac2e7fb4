"""Another model run, laid beside the baseline's fields so that one task reads both."""

import numpy as np
import xarray as xr

from grids.geometry.longitudes import wrapped
from grids.layers.classes import classes_of
from habitat.errors import InputError
from habitat.suitability.conditions.bottom import RUN_MARK, STATIC, WITHOUT_MONTHS
from habitat.suitability.conditions.monthly_tasks import (
    changeable_fields,
    flat_values,
    space_of,
    time_step_of,
)
from niche_models.covariates import listed

_SAME_PLACE = 1e-3
"""Degrees."""


def attach_run(
    bottom: xr.Dataset, run: xr.Dataset, year_offset: int, name: str, notes: list[str]
) -> tuple[xr.Dataset, dict[str, str]]:
    """`bottom` with the fields of `run` under new names, and each field's new name."""
    label, water = f'Scenario "{name}"', space_of(bottom)
    run = _in_same_order(bottom, run)
    _check_same_grid(bottom, run, label)
    days = _matching_days(bottom, run, year_offset, label)
    fields = changeable_fields(bottom)
    kept = [each for each in fields if classes_of(bottom[each]) or "layer" in bottom[each].encoding]
    if unused := [each for each in kept if each in run]:
        notes.append(f"{label}: the baseline's {listed(unused)} is used, and not its run's.")
    fields = [each for each in fields if each not in kept]
    if absent := [each for each in fields if each not in run]:
        notes.append(f"{label}: its run has no {listed(absent)}, so the baseline's is used.")
    sources = {each: f"{each}{RUN_MARK}{name}" for each in (*fields, "dry") if each not in absent}
    joined = bottom.copy()
    for ours, new in sources.items():
        sizes = {"time": run.sizes["time"], **space_of(run).sizes}
        field = run[ours].variable if ours in run else xr.Variable((), False)
        if ours == "dry" or "time" in bottom[ours].dims:
            joined[new] = (("time", *water.dims), field.set_dims(sizes).isel(time=days).data)
        elif "time" in field.dims and time_step_of(bottom) != STATIC:
            raise InputError(
                f"{label}: its run's {ours} varies in time, and the baseline's does not. "
                "Give both runs in the same form."
            )
        else:
            values = flat_values(run[ours].isel(time=0, missing_dims="ignore"), space_of(run))
            joined[new] = (water.dims, values.reshape(water.shape))
    theirs = run.encoding.get("fingerprints", {})
    joined.encoding["fingerprints"] = {
        (year, month): fingerprints
        | {
            new: theirs.get((year + year_offset, month), {}).get(ours)
            for ours, new in sources.items()
        }
        for (year, month), fingerprints in bottom.encoding.get("fingerprints", {}).items()
    }
    return joined, sources


def _in_same_order(bottom: xr.Dataset, run: xr.Dataset) -> xr.Dataset:
    """A regular grid that is numbered from another meridian has its columns in another order."""
    if "longitude" not in bottom.coords or "longitude" not in run.coords:
        return run
    ours, theirs = bottom["longitude"], run["longitude"]
    if ours.ndim != 1 or ours.shape != theirs.shape or space_of(run).ndim != 2:
        return run
    order = np.array([np.abs(wrapped(theirs.values - each)).argmin() for each in ours.values])
    return run if (order == np.arange(len(order))).all() else run.isel({theirs.dims[0]: order})


def _check_same_grid(bottom: xr.Dataset, run: xr.Dataset, label: str) -> None:
    ours, theirs = space_of(bottom), space_of(run)
    same = ours.shape == theirs.shape
    for name in ("longitude", "latitude"):
        if same and name in bottom.coords and name in run.coords:
            gap = flat_values(bottom[name], ours) - flat_values(run[name], theirs)
            same = bool((np.abs(wrapped(gap[ours.values.ravel()])) < _SAME_PLACE).all())
    if not same:
        raise InputError(
            f"{label}: its run is on another grid than the baseline. "
            "For another grid, give its change from the past as a delta."
        )
    if differing := np.count_nonzero(ours.values != theirs.values):
        raise InputError(
            f"{label}: its run's land mask differs from the baseline's in {differing:,} cells, "
            "which would pass for a change of habitat. Give [grid] a grid_file with one mask."
        )
    if (step := time_step_of(run)) != time_step_of(bottom):
        if step == STATIC:
            raise InputError(f"{label}: its run {WITHOUT_MONTHS[step]}, unlike the baseline.")
        raise InputError(f"{label}: its run is by {step}, and the baseline is not.")


def _matching_days(bottom: xr.Dataset, run: xr.Dataset, year_offset: int, label: str) -> list[int]:
    if time_step_of(bottom) == STATIC and year_offset:
        raise InputError(f"{label}: the grid {WITHOUT_MONTHS[STATIC]}. Remove year_offset.")
    theirs = {date: index for index, date in enumerate(_dates(run, 0))}
    wanted = _dates(bottom, year_offset)
    if lacking := [date for date in wanted if date not in theirs]:
        is_yearly = time_step_of(bottom) == "year"
        unit, keys = ("years", "years") if is_yearly else ("days", "months or years")
        raise InputError(
            f"{label}: its run lacks {len(lacking):,} of the baseline's {unit}, the first being "
            f"{lacking[0]}. Narrow the grid's {keys}, or set year_offset."
        )
    return [theirs[date] for date in wanted]


def _dates(dataset: xr.Dataset, year_offset: int) -> list[str]:
    time = dataset["time"].dt
    if time_step_of(dataset) == "year":
        return [str(year + year_offset) for year in time.year.values]
    parts = zip(time.year.values + year_offset, time.month.values, time.day.values, strict=True)
    return [f"{year}-{month:02}-{day:02}" for year, month, day in parts]
