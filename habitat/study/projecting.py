"""Running the [grid], [scenarios] and [output] sections."""

from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from grids import frame_mask, zone_masks
from grids.units import STANDARD_UNITS
from habitat.errors import InputError
from habitat.gridded_files import write_gridded
from habitat.scheduling import reading_seconds
from habitat.study import provenance
from habitat.study.account import Account
from habitat.study.fitting import Fitted
from habitat.study.regions import dropped_regions, trim_frame
from habitat.study.schema import GridSection, Study
from habitat.suitability.projection import Projection, compute_with
from habitat.suitability.results import Results
from habitat.suitability.species import Species
from niche_models.covariates import Numeric

DAILY_FILES = {"netcdf": "daily.nc", "zarr": "daily.zarr"}

_SECONDS_A_PREDICTION = 2e-8


def run_grid(
    study: Study, grid: GridSection, fits: Mapping[str, Fitted], account: Account
) -> Results:
    """Project every species, and stage the tables and the gridded files."""
    bottom = _open_grid(study, grid, fits)
    _refuse_second_names(bottom)
    account.keep(*bottom.attrs["notes"].splitlines())
    account.inputs += map(Path, bottom.encoding["sources"])
    account.record["grid"] = _describe_grid(bottom)
    frames = _trimmed_frames(study, fits, bottom, _frames(study, grid, bottom, account), account)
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


def _open_grid(study: Study, grid: GridSection, fits: Mapping[str, Fitted]) -> xr.Dataset:
    """A survey's factors are looked for only if [grid.variables] names them."""
    changed = {name for each in study.scenarios.values() for name in each.scenario().variables}
    needed = changed & set(STANDARD_UNITS)
    for name, fitted in fits.items():
        numeric = {each.name for each in fitted.model.covariates if isinstance(each, Numeric)}
        needed |= numeric - {"year", "month", *study.species[name].hold}
    return grid.open(needed, grid.months, grid.years)


def _refuse_second_names(bottom: xr.Dataset) -> None:
    """Under any other name, oxygen and its kin would escape unit conversion and every scenario."""
    sources = {str(name): each.encoding.get("file_name") for name, each in bottom.items()}
    ours = {sources[name]: name for name in STANDARD_UNITS if name in sources}
    for name, source in sources.items():
        if name not in STANDARD_UNITS and (proper := ours.get(source)):
            raise InputError(
                f'"{name}" is the grid\'s {proper}. Write {proper} in the formulas, '
                f'and in [survey.columns]: {proper} = "{name}"'
            )


def _frames(
    study: Study, grid: GridSection, bottom: xr.Dataset, account: Account
) -> dict[str, xr.DataArray]:
    """Each species' frame. A polygon file is read once, however many species use it."""
    masks: dict[Path | None, xr.DataArray] = {None: bottom["water"]}
    for path in (grid.frame, *(each.frame for each in study.species.values())):
        if path and path not in masks:
            masks[path] = frame_mask(bottom, path)
            account.keep(*masks[path].attrs["notes"].splitlines())
            account.inputs.append(path)
    return {name: masks[each.frame or grid.frame] for name, each in study.species.items()}


def _trimmed_frames(
    study: Study,
    fits: Mapping[str, Fitted],
    bottom: xr.Dataset,
    frames: dict[str, xr.DataArray],
    account: Account,
) -> dict[str, xr.DataArray]:
    if not (regions := study.survey.regions):
        return frames
    dropped = {name: dropped_regions(fitted.tables["regions"]) for name, fitted in fits.items()}
    if regions.path is None:
        remedy = "Give [survey.regions] a path of polygons, or give the species a frame."
        untrimmed = [name for name in fits if dropped[name] and not study.species[name].frame]
        account.announce(
            [f"{name}: its frame still holds its dropped regions. {remedy}" for name in untrimmed]
        )
        return frames
    zones = zone_masks(bottom, regions.path, regions.field)
    account.keep(*zones.attrs["notes"].splitlines())
    return {
        name: trim_frame(frames[name], zones, dropped[name], regions.path.name) for name in fits
    }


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
