"""A covariate from the ocean model: a variable's area-weighted mean over a zone."""

import dask
import numpy as np
import pandas as pd
import xarray as xr

from covariates import Observations
from covariates.series import Step, stamps
from grids.variables.units import STANDARD_UNITS
from habitat.arrays import Array
from habitat.errors import InputError, suggestion
from habitat.execution.scheduling import reading_seconds
from habitat.execution.tasks import execute
from habitat.sections.common.climate.keys import CovariateSection
from habitat.sections.common.context import RunContext
from habitat.sections.common.grid_keys import GridSection
from habitat.sections.common.grid_months import open_in_months
from habitat.sections.common.polygon_files import read_frame, read_zones
from habitat.suitability.conditions.bottom import Conditions
from habitat.suitability.conditions.monthly_tasks import (
    constant,
    find_periods,
    flat_values,
    has_months,
    month_tasks,
)

_LEAST_AREA_SHARE = 0.9


def zone_series(
    variable: str, section: CovariateSection, grid: GridSection | None, context: RunContext
) -> "Observations | pd.Series[float]":
    """The mean of each record in the metric's months, whichever season [grid] itself has.

    A grid with one field a year gives a series by year.
    """
    if grid is None:
        raise InputError(f'variable = "{variable}" needs a [grid] section. Add one.')
    season = None if len(section.season) == 12 else section.season
    bottom = open_in_months(grid, variable, season, None)
    context.note_grid(bottom)
    label, step = f"The grid's {variable}", _step(bottom, variable)
    if not has_months(bottom):
        _check_yearly(label, section)
    water, periods = bottom["water"], find_periods(bottom)
    cells = np.flatnonzero(flat_values(_mask(bottom, section, grid, context), water))
    if not len(cells):
        raise InputError(f"{label}: the zone holds the centre of no water cell. Enlarge it.")
    area = constant(flat_values(bottom["area"], water)[cells].astype(float))
    months = month_tasks(bottom, [variable], cells, periods)
    tasks = [dask.delayed(_weighted_means)(month, area) for month in months]
    with context.scheduling.started(reading_seconds(bottom)):
        means = np.concatenate(list(execute(tasks, f"Averaging {variable}", context.progress)))
    if not has_months(bottom):
        return pd.Series(means, pd.Index([each.year for each in periods], name="year"), name=label)
    days = [
        (each.year, each.month, day if step == "day" else 1)
        for each in periods
        for day in each.days
    ]
    times = stamps(label, pd.DataFrame(days, columns=["year", "month", "day"]))
    return Observations(label, pd.Series(means, times), step, STANDARD_UNITS.get(variable))


def _check_yearly(label: str, section: CovariateSection) -> None:
    metric = [] if section.metric in (None, "mean") else ["metric"]
    if stray := metric + section.given("months", "least_share"):
        raise InputError(
            f"{label} has one field a year, so the covariate's {stray[0]} cannot be applied. "
            "Remove it."
        )


def _step(bottom: xr.Dataset, variable: str) -> Step:
    step = bottom.attrs["time_step"]
    if step in ("climatology", "static") or "time" not in bottom[variable].dims:
        raise InputError(f"The grid's {variable} is the same in every year, so is no covariate.")
    if bottom["time"].dt.calendar == "360_day" and step == "day":
        raise InputError("A covariate needs real dates, but the grid has a 360-day calendar.")
    return "day" if step == "day" else "month"


def _mask(
    bottom: xr.Dataset, section: CovariateSection, grid: GridSection, context: RunContext
) -> xr.DataArray:
    if section.within:
        mask = read_frame(bottom, section.within)
        context.add_logged_notes(*mask.attrs["notes"].splitlines())
        return mask
    if section.zone is None:
        context.add_notes([f"With no zone or within, {section.variable} is a mean over all water."])
        return bottom["water"]
    if grid.zones is None:
        raise InputError("zone names one of the zones of [grid], which has none. Add zones.")
    masks = read_zones(bottom, grid.zones, grid.zone_field)
    context.add_logged_notes(*masks.attrs["notes"].splitlines())
    names, wanted = list(map(str, masks["zone"].values)), str(section.zone)
    if wanted not in names:
        raise InputError(f'{grid.zones.name} has no zone "{wanted}". {suggestion(wanted, names)}')
    return masks.isel(zone=names.index(wanted), drop=True)


def _weighted_means(month: Conditions, area: Array) -> Array:
    """Dry cells do not count. A day is NaN if too much of the wet area has no value."""
    [values] = month.daily
    is_known = np.isfinite(values)
    known, wet = is_known @ area, ~month.dry @ area
    enough = (known > 0) & (known >= _LEAST_AREA_SHARE * wet)
    return np.asarray(np.where(is_known, values, 0) @ area / np.where(enough, known, np.nan))
