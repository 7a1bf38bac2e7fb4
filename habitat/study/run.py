"""Running a study file from its inputs to its output folder."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dask
import xarray as xr
from threadpoolctl import threadpool_limits

from habitat.files import safe_name
from habitat.folder import Staging, staged
from habitat.gridded_files import write_gridded
from habitat.study import provenance
from habitat.study.fitting import fit_species, read_tows, reference_effort
from habitat.study.projecting import open_grid, project, read_frames
from habitat.study.reading import read_study
from habitat.study.schema import GridSection, Study
from habitat.suitability.execution import Progress, silent
from habitat.suitability.results import Results
from habitat.suitability.species import Species
from habitat.tables import write_table
from niche_models import NicheModel, save_model

_DAILY_FILES = {"netcdf": "daily.nc", "zarr": "daily.zarr"}
_TABLES = ("annual_hsi", "monthly_hsi", "hypoxia", "novelty")


@dataclass(eq=False)
class Run:
    """A finished run: its `models` by species, its `results` if it had a grid, the `files` that it
    wrote in `folder`, and every guess and caution in `notes`.
    """

    title: str | None
    folder: Path
    models: dict[str, NicheModel] = field(default_factory=dict)
    results: Results | None = None
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def run_study(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    progress: Progress = silent,
) -> Run:
    """Run every section of the study file `path`, and write the results in the folder `out`.

    The results replace an earlier run's only when all of them are whole. `workers` is the number
    of months worked on at once, by default one for each core.
    """
    notes: list[str] = []
    study = read_study(Path(path), notes)
    run = Run(study.title, Path(out))
    with staged(run.folder, "run") as staging, _local_workers(workers):
        staging.check(_planned_files(study))
        runner = _Runner(run, staging, progress, [Path(path)])
        runner.announce(notes)
        runner.fit(study)
        if study.grid:
            runner.predict(study, study.grid)
        runner.finish(study)
    return run


@contextmanager
def _local_workers(workers: int | None) -> Iterator[None]:
    with dask.config.set({"num_workers": workers} if workers else {}), threadpool_limits(1):
        yield


def _model_file(species: str) -> str:
    return f"models/{safe_name(species)}.json"


def _planned_files(study: Study) -> list[str]:
    names = ["run.json", *map(_model_file, study.species)]
    if study.grid:
        names += ["monthly.nc", *(f"tables/{name}.csv" for name in _TABLES)]
    return names + ([_DAILY_FILES[study.output.daily]] if study.output.daily else [])


@dataclass
class _Runner:
    """Unpacks each section's settings, and keeps the account that becomes run.json."""

    run: Run
    staging: Staging
    progress: Progress
    inputs: list[Path]
    record: dict[str, Any] = field(default_factory=lambda: {"started": provenance.now()})

    def announce(self, notes: list[str]) -> None:
        for note in notes:
            logging.getLogger("habitat").warning(note)
        self.run.notes += notes

    def fit(self, study: Study) -> None:
        survey = read_tows(study.survey, study.species)
        self.run.notes += survey.notes
        notes = [f"{len(rows):,} rows were dropped: {why}." for why, rows in survey.dropped.items()]
        reference = reference_effort(study.survey, survey, notes)
        for done, (name, section) in enumerate(study.species.items()):
            self.progress("Fitting", done, len(study.species))
            model = self.run.models[name] = fit_species(name, section, survey, reference, notes)
            save_model(model, self.staging.path(_model_file(name)))
        self.progress("Fitting", len(study.species), len(study.species))
        self.announce(notes)
        self.inputs.append(survey.path)
        self.record["reference_effort"] = reference
        self.record["rows"] = provenance.describe_rows(survey, self.run.models)

    def predict(self, study: Study, grid: GridSection) -> None:
        bottom = open_grid(grid, study.species, study.scenarios, self.run.models)
        frames = read_frames(bottom, grid, study.species)
        for opened in (bottom, *frames.values()):
            self.run.notes += opened.attrs["notes"].splitlines()
        species = {}
        for name, each in study.species.items():
            frame = each.frame or grid.frame
            species[name] = Species(
                self.run.models[name], frames[frame] if frame else None, each.hold
            )
        projection = project(bottom, grid, species, study.scenarios)
        results = self.run.results = projection.compute(self.progress)
        self.run.notes += results.notes
        for name, table in results.tables.items():
            write_table(table, self.staging.path(f"tables/{name}.csv"))
        self._write_cube(results.suitability, bottom, "monthly.nc", "netcdf")
        if kind := study.output.daily:
            self._write_cube(projection.daily(), bottom, _DAILY_FILES[kind], kind)
        self.inputs += [*map(Path, bottom.encoding["sources"]), *frames]
        self.record |= {"seeds": {"remove_hypoxia": grid.seed}, "grid": _describe_grid(bottom)}

    def finish(self, study: Study) -> None:
        path = self.staging.path("run.json")
        self.run.files = self.staging.names
        self.record |= {
            "finished": provenance.now(),
            "settings": study.model_dump(mode="json"),
            "intervals": provenance.INTERVALS,
            "notes": self.run.notes,
            "inputs": provenance.describe_inputs(self.inputs),
            "outputs": self.run.files,
        }
        provenance.write_record(path, {"title": study.title} | self.record)

    def _write_cube(self, cube: xr.DataArray, bottom: xr.Dataset, name: str, kind: str) -> None:
        dataset = xr.Dataset(
            {"suitability": cube, "area": bottom["area"], "water": bottom["water"]}
        )
        dataset.attrs = {
            "Conventions": "CF-1.8",
            "title": self.run.title or "Habitat suitability",
            "history": f"{provenance.now()} estuary-habitat {version('estuary-habitat')}",
            "format_version": provenance.FORMAT_VERSION,
        }
        write_gridded(dataset, self.staging.path(name), kind, self.progress)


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
