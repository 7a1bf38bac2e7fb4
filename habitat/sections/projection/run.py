"""Running the [grid], [scenarios], [sweeps] and [output] sections."""

from collections.abc import Collection, Mapping, Sequence
from importlib.metadata import version
from typing import Any

import dask
import dask.threaded
import pandas as pd
import xarray as xr

from habitat.execution.scheduling import reading_seconds
from habitat.sections.common.context import RunContext
from habitat.sections.common.polygon_files import read_zones
from habitat.sections.common.scenario_files import read_scenario
from habitat.sections.projection.frames import read_frames
from habitat.sections.projection.keys import ProjectionKeys
from habitat.storage import provenance
from habitat.storage.cf_attributes import as_cf
from habitat.storage.files import safe_name
from habitat.storage.gridded_files import write_gridded
from habitat.suitability.conditions.bottom import STATIC
from habitat.suitability.conditions.monthly_tasks import has_months
from habitat.suitability.projection import Projection, compute_with, normal_oxygen_of
from habitat.suitability.results import Results
from habitat.suitability.species import Species
from niche_models import NicheModel

DAILY_FILES = {"netcdf": "daily.nc", "zarr": "daily.zarr"}

_SECONDS_A_PREDICTION = 2e-8


def run_projection(
    keys: ProjectionKeys,
    context: RunContext,
    bottom: xr.Dataset,
    models: Mapping[str, NicheModel],
    dropped: Mapping[str, list[str]],
    tows: pd.DataFrame,
) -> Results:
    """Project each of the `models`, less its `dropped` regions; stage tables and gridded files."""
    fitted = {name: keys.species[name] for name in models}
    context.note_grid(bottom)
    context.record["grid"] = _describe_grid(bottom)
    years = _survey_years(tows) if bottom.attrs["time_step"] == STATIC else None
    keys = keys._replace(species=fitted)
    projection = _projection(keys, context, bottom, models, dropped, years)
    seconds = reading_seconds(bottom) + projection.predictions * _SECONDS_A_PREDICTION
    with context.scheduling.started(seconds) as context.record["scheduler"]:
        with context.staging.temporary() as folder:
            scratch = folder if context.scheduling.is_local else None
            results = compute_with(projection, context.checkpoints, scratch, context.progress)
        if daily := keys.output.daily:
            dataset = _as_dataset([projection.daily()], results.grid, context.title)
            dataset = as_cf(dataset, bottom.attrs["time_step"])
            write_gridded(
                dataset, context.staging.path(DAILY_FILES[daily]), daily, context.progress
            )
    if bottom.attrs["time_step"] == STATIC:
        stood_for = results.monthly_hsi["year"].dropna().unique()
        context.record["grid"]["years"] = sorted(map(int, stood_for))
    context.add_logged_notes(*results.notes)
    context.cautions += results.cautions
    context.add_tables(results.tables)
    _stage_normal_oxygen(projection, context)
    # The monthly means are in this machine's checkpoints, which a cluster may not see.
    with dask.config.set(scheduler=dask.threaded.get, num_workers=context.scheduling.threads):
        cubes = results.suitability, results.hypoxic_days, results.frame
        dataset = _as_dataset(cubes, results.grid, context.title)
        step = step_of_maps(context.record["grid"])
        write_gridded(
            as_cf(dataset, step), context.staging.path("monthly.nc"), "netcdf", context.progress
        )
    return results


def step_of_maps(grid: Mapping[str, Any]) -> str:
    """What one map of monthly.nc covers, given the `grid` of run.json."""
    step = str(grid.get("time_step", "day"))
    return "year" if grid.get("years") else "month" if step == "day" else step


def _survey_years(tows: pd.DataFrame) -> list[int] | None:
    if "year" not in tows:
        return None
    return sorted(set(map(int, pd.to_numeric(tows["year"], errors="coerce").dropna())))


def _projection(
    keys: ProjectionKeys,
    context: RunContext,
    bottom: xr.Dataset,
    models: Mapping[str, NicheModel],
    dropped: Mapping[str, list[str]],
    years: Collection[int] | None,
) -> Projection:
    grid, notes = keys.grid, list[str]()
    frames = read_frames(keys, bottom, dropped, notes)
    zones = read_zones(bottom, grid.zones, grid.zone_field) if grid.zones else None
    notes += [] if zones is None else zones.attrs["notes"].splitlines()
    scenarios = {
        name: read_scenario(name, each, grid, bottom, notes)
        for name, each in keys.scenarios.items()
    }
    context.add_logged_notes(*notes)
    for name, scenario in scenarios.items():
        if scenario.run is not None:
            context.note_grid(scenario.run, scenario=name)
    return Projection(
        bottom,
        {
            name: Species(models[name], frames[name], each.hold, years)
            for name, each in keys.species.items()
        },
        scenarios,
        zones=zones,
        estuary=list(map(str, grid.estuary)),
        sweeps={name: each.sweep() for name, each in keys.sweeps.items()},
        indices=keys.output.indices,
        extrapolation=grid.extrapolation,
        hypoxia_threshold=grid.hypoxia_threshold,
        seed=grid.seed,
    )


def _stage_normal_oxygen(projection: Projection, context: RunContext) -> None:
    """What replaced each scenario's hypoxia: the file of a model, or else one value (mg/L)."""
    record = context.record["normal_oxygen"] = {}
    for name, expected in normal_oxygen_of(projection).items():
        record[name] = expected
        if isinstance(expected, str):
            record[name] = f"models/normal_oxygen/{safe_name(name)}.json"
            context.staging.path(record[name]).write_text(expected, encoding="utf-8")


def _as_dataset(
    cubes: Sequence[xr.DataArray | None], grid: xr.Dataset, title: str | None
) -> xr.Dataset:
    attributes = {
        "Conventions": "CF-1.8",
        "title": title or "Habitat suitability",
        "history": f"{provenance.now()} estuary-habitat {version('estuary-habitat')}",
        "format_version": provenance.FORMAT_VERSION,
    }
    variables = {cube.name: cube for cube in cubes if cube is not None}
    return xr.Dataset({**variables, **grid.data_vars}, attrs=attributes)


def _describe_grid(bottom: xr.Dataset) -> dict[str, Any]:
    step, time = bottom.attrs["time_step"], bottom["time"].dt
    dates = time.strftime("%Y" if step == "year" else "%Y-%m-%d").values
    days: dict[str, str] = {}
    for date in dates if step == "day" else ():
        days[date[:-3]] = f"{days.get(date[:-3], '')} {date[-2:]}".strip()
    return {
        "sizes": dict(bottom.sizes),
        "water_cells": int(bottom["water"].sum()),
        "time_step": step,
        "first": None if step == STATIC else dates[0],
        "last": None if step == STATIC else dates[-1],
        "months": sorted(set(time.month.values.tolist())) if has_months(bottom) else [],
        "days": days,
        "detected": bottom.attrs["detected"].splitlines(),
    }
