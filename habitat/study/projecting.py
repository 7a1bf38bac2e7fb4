"""Running the [grid], [scenarios] and [output] sections."""

from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from habitat.gridded_files import write_gridded
from habitat.scheduling import reading_seconds
from habitat.study import provenance
from habitat.study.account import Account
from habitat.study.fitting import Fitted
from habitat.study.ground import open_grid, read_frames
from habitat.study.regions import dropped_regions
from habitat.study.schema import GridSection, Study
from habitat.suitability.projection import Projection, compute_with
from habitat.suitability.results import Results
from habitat.suitability.species import Species

DAILY_FILES = {"netcdf": "daily.nc", "zarr": "daily.zarr"}

_SECONDS_A_PREDICTION = 2e-8


def run_grid(
    study: Study, grid: GridSection, fits: Mapping[str, Fitted], account: Account
) -> Results:
    """Project every species, and stage the tables and the gridded files."""
    bottom = open_grid(study, grid, {name: each.model.covariates for name, each in fits.items()})
    notes = bottom.attrs["notes"].splitlines()
    dropped = {
        name: dropped_regions(each.tables["regions"])
        for name, each in fits.items()
        if study.survey.regions
    }
    frames = read_frames(study, grid, bottom, dropped, notes)
    account.keep(*notes)
    account.inputs += map(Path, bottom.encoding["sources"])
    account.inputs += filter(None, [grid.frame, *(each.frame for each in study.species.values())])
    account.record["grid"] = _describe_grid(bottom)
    projection = Projection(
        bottom,
        {
            name: Species(fits[name].model, frames[name], each.hold)
            for name, each in study.species.items()
        },
        {name: each.scenario() for name, each in study.scenarios.items()},
        extrapolation=grid.extrapolation,
        hypoxia_threshold=grid.hypoxia_threshold,
        seed=grid.seed,
    )
    seconds = reading_seconds(bottom) + projection.predictions * _SECONDS_A_PREDICTION
    with account.scheduling.started(seconds) as account.record["scheduler"]:
        with account.staging.temporary() as folder:
            scratch = folder if account.scheduling.is_local else None
            results = compute_with(projection, account.checkpoints, scratch, account.progress)
        if daily := study.output.daily:
            dataset = _labelled(projection.daily(), bottom, study.title)
            write_gridded(
                dataset, account.staging.path(DAILY_FILES[daily]), daily, account.progress
            )
    account.keep(*results.notes)
    account.add_tables(results.tables)
    # The monthly means are in this machine's checkpoints, which a cluster may not see.
    with dask.config.set(scheduler="sync"):
        dataset = _labelled(results.suitability, bottom, study.title)
        write_gridded(dataset, account.staging.path("monthly.nc"), "netcdf", account.progress)
    return results


def _labelled(cube: xr.DataArray, bottom: xr.Dataset, title: str | None) -> xr.Dataset:
    attributes = {
        "Conventions": "CF-1.8",
        "title": title or "Habitat suitability",
        "history": f"{provenance.now()} estuary-habitat {version('estuary-habitat')}",
        "format_version": provenance.FORMAT_VERSION,
    }
    return xr.Dataset(
        {"suitability": cube, "area": bottom["area"], "water": bottom["water"]}, attrs=attributes
    )


def _describe_grid(bottom: xr.Dataset) -> Mapping[str, Any]:
    dates = bottom["time"].dt.strftime("%Y-%m-%d").values
    return {
        "sizes": dict(bottom.sizes),
        "water_cells": int(bottom["water"].sum()),
        "time_step": bottom.attrs["time_step"],
        "first": dates[0],
        "last": dates[-1],
        "months": sorted(set(bottom["time"].dt.month.values.tolist())),
        "detected": bottom.attrs["detected"].splitlines(),
    }
