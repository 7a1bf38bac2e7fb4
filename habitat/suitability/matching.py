"""Tows matched to the grid: the nearest wet cell on the day, and how the model compares there."""

from collections.abc import Collection, Iterator
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from grids.geometry.areas import EARTH_RADIUS_KM, unit_vectors
from habitat.arrays import Array
from habitat.errors import InputError
from habitat.execution.tasks import Progress, execute, silent
from habitat.suitability.conditions.bottom import Conditions, Period
from habitat.suitability.conditions.monthly_tasks import (
    constant,
    field_names,
    find_periods,
    flat_values,
    month_tasks,
    space_of,
    time_step_of,
)
from niche_models.covariates import listed
from niche_models.places import COORDINATES

MATCHED = ("temperature", "salinity", "oxygen", "depth")

_CELL_WIDTHS = 2
_TIME_PARTS = {
    "day": ["year", "month", "day"],
    "month": ["year", "month"],
    "climatology": ["month"],
    "year": ["year"],
    "static": [],
}


def match_tows(
    tows: pd.DataFrame,
    bottom: xr.Dataset,
    variables: Collection[str] | None = None,
    *,
    max_km: float | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Look up the ocean model's conditions at each tow, in the nearest cell that is wet that day.

    Use it to check the ocean model against what the survey measured, or to supply a covariate
    that the survey lacks. Nothing is interpolated. Open the grid with every month that has tows,
    not only the season's, or the other tows will find no match.

    Parameters
    ----------
    tows
        They need `longitude` and `latitude` (degrees) and a `date`. For monthly fields `year` and
        `month` will do, for a climatology `month`, and for one field a year `year`. A grid without
        time is matched by place alone.
    bottom
        The bottom water, from `grids.open_bottom`.
    variables
        The grid's variables to look up. Without it, they are whichever of temperature, salinity,
        oxygen and depth the grid has.
    max_km
        A tow that is farther than this from the cell's centre gets no values. Without it, the
        limit is twice the square root of that cell's area.
    progress
        A function that is called as the work advances, with the name of the stage, the number of
        its months that are done, and their total.

    Returns
    -------
    pandas.DataFrame
        A row for each tow, with the index of `tows`. It has the `status`, the cell's `longitude`
        and `latitude`, `distance_km`, and the variables. The status is "matched", "too far", "the
        cell lacks a value", "no date or position" or "no record of that day". For one field a year,
        that is "no record of that year".

    Raises
    ------
    InputError
        If the tows lack a column that is needed, or the grid lacks one of `variables`.

    See Also
    --------
    compare_with_tows : The ocean model's bias and error at the matched tows.

    Examples
    --------
    One tow is in the demo's synthetic bay, one is far out at sea, and one is in a month that was
    not opened.

    >>> import pandas as pd
    >>> from grids import open_bottom
    >>> from habitat import match_tows
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> dates = ["2018-07-15", "2018-07-15", "2018-08-15"]
    >>> tows = pd.DataFrame({"longitude": [-76.25, -70, -76.25], "latitude": 38.3, "date": dates})
    >>> matches = match_tows(tows, bottom, ["oxygen"])
    >>> matches["status"].tolist()
    ['matched', 'too far', 'no record of that day']
    >>> matches["oxygen"].notna().tolist()
    [True, False, False]
    """
    names = _variable_names(bottom, variables)
    water = space_of(bottom)
    cells = np.flatnonzero(water.values)
    centres = pd.DataFrame(
        {name: flat_values(bottom[name], water)[cells] for name in (*COORDINATES, "area")}
    )
    times, periods = _times(tows, time_step_of(bottom)), find_periods(bottom)
    known = times.notna().all(axis="columns").to_numpy(bool)
    known = known & tows[COORDINATES].notna().all(axis="columns").to_numpy()
    places, tree = _on_sphere(tows), constant(KDTree(_on_sphere(centres)))
    rows, tasks = [], []
    for period, month in zip(periods, month_tasks(bottom, names, cells, periods), strict=True):
        chosen, days = _tows_in(period, times, known)
        if len(chosen):
            rows.append(chosen)
            wanted = constant((days, places[chosen], names))
            tasks.append(dask.delayed(_match_month)(month, tree, wanted))
    found = np.full((len(tows), 2 + len(names)), np.nan)
    for chosen, result in zip(rows, execute(tasks, "Matching tows", progress), strict=True):
        found[chosen] = result
    table = pd.DataFrame(found, tows.index, ["cell", "distance_km", *names])
    cell = centres.reindex(table.pop("cell")).set_axis(tows.index)
    near = table["distance_km"] <= (max_km or _CELL_WIDTHS * np.sqrt(cell["area"]))
    table.loc[~near, names] = np.nan
    reasons: dict[str, Any] = {
        "matched": near & table[names].notna().all(axis="columns"),
        "the cell lacks a value": near,
        "no date or position": ~known,
        "too far": table["distance_km"].notna(),
    }
    unrecorded = f"no record of that {'year' if time_step_of(bottom) == 'year' else 'day'}"
    status = np.select(list(reasons.values()), np.array(list(reasons)), unrecorded)
    statuses = pd.Series(status, tows.index, name="status")
    return pd.concat([statuses, cell[COORDINATES], table], axis="columns")


def compare_with_tows(tows: pd.DataFrame, matches: pd.DataFrame) -> pd.DataFrame:
    """Score the ocean model against the conditions that the survey measured.

    A bias in a modelled covariate goes straight into the habitat index, and not into its
    interval, so look at this before you trust a projection.

    Parameters
    ----------
    tows
        The tows, with their measurements under the grid's names and in its units.
    matches
        What `match_tows` returned for those tows.

    Returns
    -------
    pandas.DataFrame
        Rows for each `variable` that both tables have: first one with no `month`, for all the
        tows, and then one for each month, if the tows have dates or months. `n` counts the tows
        with both values, and `measured` and `modelled` are their means. `bias` is the mean of
        model less measurement, `rmse` is the root of its mean square, and `correlation` is
        Pearson's.

    Examples
    --------
    These synthetic measurements are all 0.5 degC below the ocean model's values.

    >>> import pandas as pd
    >>> from grids import open_bottom
    >>> from habitat import compare_with_tows, match_tows
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> dates = ["2018-07-05", "2018-07-15", "2018-07-25"]
    >>> tows = pd.DataFrame({"longitude": -76.25, "latitude": 38.3, "date": dates})
    >>> matches = match_tows(tows, bottom)
    >>> tows["temperature"] = matches["temperature"] - 0.5
    >>> compare_with_tows(tows, matches).drop(columns=["measured", "modelled"]).round(3)
          variable  month  n  bias  rmse  correlation
    0  temperature   <NA>  3   0.5   0.5          1.0
    1  temperature      7  3   0.5   0.5          1.0
    """
    columns = ["variable", "month", "n", "measured", "modelled", "bias", "rmse", "correlation"]
    names = matches.columns.drop(["status", "distance_km", *COORDINATES]).intersection(tows.columns)
    rows = [row for name in names for row in _comparisons(name, tows, matches[name])]
    return pd.DataFrame(rows, columns=columns).astype({"month": "Int64"})


def _comparisons(
    name: str, tows: pd.DataFrame, modelled: "pd.Series[float]"
) -> Iterator[dict[str, Any]]:
    pairs = pd.DataFrame({"measured": tows[name], "modelled": modelled, "month": _months(tows)})
    pairs = pairs.dropna(subset=["measured", "modelled"])
    for month, group in [(None, pairs), *pairs.groupby("month")] if len(pairs) else []:
        error = group["modelled"] - group["measured"]
        yield {
            "variable": name,
            "month": month,
            "n": len(group),
            "measured": group["measured"].mean(),
            "modelled": group["modelled"].mean(),
            "bias": error.mean(),
            "rmse": np.sqrt((error**2).mean()),
            "correlation": group[["measured", "modelled"]].corr().iloc[0, 1],
        }


def _months(tows: pd.DataFrame) -> Any:
    if "date" in tows:
        return pd.to_datetime(tows["date"]).dt.month
    return pd.to_numeric(tows.get("month", np.nan))


def _variable_names(bottom: xr.Dataset, variables: Collection[str] | None) -> list[str]:
    fields = [name for name in field_names(bottom) if name not in COORDINATES]
    if absent := [name for name in variables or () if name not in fields]:
        raise InputError(f"The grid has no {listed(absent)} to match. It has: {listed(fields)}.")
    return list(variables or [name for name in MATCHED if name in fields])


def _times(tows: pd.DataFrame, step: str) -> pd.DataFrame:
    """Each tow's year, month and day, as far as the grid's time steps tell those apart."""
    parts = _TIME_PARTS[step]
    by_date = "day" in parts or ("date" in tows and ("month" in parts or "year" not in tows))
    needed = [*COORDINATES, *(["date"] if by_date else parts)]
    if absent := [name for name in needed if name not in tows]:
        raise InputError(
            f"To be matched to the grid the tows need {listed(absent)}. "
            "Name the columns in [survey.columns]."
        )
    if not by_date:
        return tows[parts].astype(float)
    dates = pd.to_datetime(tows["date"]).dt
    return pd.DataFrame({part: getattr(dates, part) for part in parts}, tows.index, dtype=float)


def _tows_in(period: Period, times: pd.DataFrame, known: Array) -> tuple[Array, Array]:
    """The positions of the tows that fall on a time step of `period`, and of those steps in it."""
    inside = known.copy()
    for part in times.columns.intersection(["year", "month"]):
        inside &= times[part].to_numpy() == getattr(period, part)
    if "day" not in times:
        return np.flatnonzero(inside), np.zeros(inside.sum(), int)
    chosen = np.flatnonzero(inside & times["day"].isin(period.days).to_numpy())
    return chosen, np.searchsorted(period.days, times["day"].to_numpy()[chosen])


def _on_sphere(places: pd.DataFrame) -> Array:
    return unit_vectors(*places[COORDINATES].to_numpy(float).T)


def _match_month(
    conditions: Conditions, tree: KDTree, tows: tuple[Array, Array, list[str]]
) -> Array:
    """For each tow: its cell's position, the distance (km), and the values of the variables."""
    days, places, names = tows
    found = np.full((len(days), 2 + len(names)), np.nan)
    pending, count = np.flatnonzero(np.take(~conditions.dry.all(axis=1), days)), 1
    while len(pending):
        chords, nearest = tree.query(places[pending], np.arange(min(count, tree.n)) + 1)
        wet = ~conditions.dry[days[pending, None], nearest]
        settled = np.flatnonzero(wet.any(axis=1))
        first = settled, wet[settled].argmax(axis=1)
        rows, cell = pending[settled], nearest[first]
        values = [
            np.broadcast_to(conditions[name], conditions.dry.shape)[days[rows], cell]
            for name in names
        ]
        distance = 2 * EARTH_RADIUS_KM * np.arcsin(chords[first].clip(max=2) / 2)
        found[rows] = np.column_stack([cell, distance, *values])
        pending, count = np.delete(pending, settled), 8 * count
    return found
