"""A description of ocean-model files: their cells, times and variables."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from covariates.series import year_ranges
from grids.checks.sample import time_label
from grids.geometry.longitudes import bounds_of, describe_extent
from grids.geometry.polygons import centres
from grids.geometry.projection import parse_crs
from grids.stated import Stated
from habitat.onboarding.common.grid_files import UNITS, middle_time_step, open_grid
from habitat.onboarding.common.text import Row, block, listing, notes_block, value_range
from habitat.onboarding.inspecting.checked import describe_check
from habitat.suitability.conditions.bottom import Period
from habitat.suitability.conditions.monthly_tasks import find_periods


def describe_grid(
    paths: Sequence[str],
    grid_file: Path | None,
    stated: Stated,
    tows: pd.DataFrame | None,
    figure: Path | None,
) -> Iterator[str]:
    """The cells, the times, the variables and the check. Only a few time steps are read."""
    bottom, taken = open_grid(paths, grid_file, stated)
    guessed = [f"{taken} was taken as the grid file, from its name."] * (taken != grid_file)
    yield block(f"Grid: {listing(paths, 3)}", grid_rows(bottom))
    yield from notes_block("Notes", [*guessed, *bottom.attrs["notes"].splitlines()])
    sample = middle_time_step(bottom)
    when = f" in one time step ({time_label(sample)})" * (bottom.attrs["time_step"] != "static")
    names = dict.fromkeys([*UNITS, *(str(n) for n in bottom if "file_name" in bottom[n].encoding)])
    rows = [_variable_row(name, sample) for name in names]
    yield block(f"Variables at the bottom, with their range{when}", rows)
    yield from describe_check(bottom, tows, figure)


def grid_rows(bottom: xr.Dataset) -> list[Row]:
    """What is known without reading a field."""
    water = bottom["water"]
    east, north = (each[water.values] for each in centres(bottom))
    return [
        ("files", f"{len(bottom.encoding['sources']):,}"),
        ("shape", f"{' x '.join(map(str, water.shape))} ({', '.join(map(str, water.dims))})"),
        ("water", cells_and_area(water, bottom)),
        ("extent", extent(east, north)),
        *_projection_rows(bottom),
        *_time_rows(bottom),
    ]


def _projection_rows(bottom: xr.Dataset) -> Iterator[Row]:
    if "crs" in bottom.attrs:
        yield "projection", parse_crs(bottom.attrs["crs"]).name


def cells_and_area(mask: xr.DataArray, bottom: xr.Dataset) -> str:
    """Such as "29 cells, 14.5 km2"."""
    area = float(bottom["area"].astype(float).where(mask).sum())
    return f"{int(mask.sum()):,} cells, {area:,.1f} km2"


def extent(longitude: ArrayLike, latitude: ArrayLike) -> str:
    """The bounds of some positions, in degrees."""
    return describe_extent(*bounds_of(longitude, latitude), style=".5g")


def _time_rows(bottom: xr.Dataset) -> Iterator[Row]:
    if (step := bottom.attrs["time_step"]) == "static":
        yield "time step", "none: one field stands for all dates"
        return
    yield "time step", f"{step} ({bottom.sizes['time']:,} in all)"
    if step == "year":
        years = bottom["time"].dt.year.values.tolist()
        yield "years", year_ranges(years)
        yield "absent years", year_ranges(set(range(years[0], years[-1])) - set(years)) or "none"
        return
    periods = find_periods(bottom)
    yield "months", year_ranges(period.month or 0 for period in periods)
    if step == "climatology":
        return
    yield "years", year_ranges(period.year or 0 for period in periods)
    yield "first", time_label(bottom.isel(time=0))
    yield "last", time_label(bottom.isel(time=-1))
    partial = [
        f"{each} (has day {year_ranges(each.days)})" for each in periods if not each.complete
    ]
    yield "absent months", listing(_absent_months(periods), 6) or "none"
    yield "partial months", listing(partial, 6) or "none"


def _absent_months(periods: list[Period]) -> Iterator[str]:
    """The gaps in the record. In one of over a year, a month that no year has is not a gap."""
    present = {12 * (period.year or 0) + (period.month or 1) - 1 for period in periods}
    months = {(period.month or 1) - 1 for period in periods}
    season = months if max(present) - min(present) >= 12 else range(12)
    between = range(min(present), max(present))
    absent = [n for n in between if n % 12 in season and n not in present]
    # Consecutive months are all at the same distance from their positions in the list.
    for _, group in groupby(enumerate(absent), lambda pair: pair[1] - pair[0]):
        gap = [n for _, n in group]
        yield " to ".join(f"{n // 12}-{n % 12 + 1:02}" for n in sorted({gap[0], gap[-1]}))


def _variable_row(name: str, sample: xr.Dataset) -> Row:
    if name not in sample:
        left_out = f"{name} is left out" in sample.attrs["notes"]
        return name, "left out: see the notes" if left_out else "not found"
    field = sample[name]
    return (
        name,
        f'from "{field.encoding.get("file_name", name)}"',
        value_range(field),
        UNITS.get(name, ""),
    )
