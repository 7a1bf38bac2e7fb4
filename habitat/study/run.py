"""Running a study file from its inputs to its output folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import dask
import pandas as pd

from habitat.folder import staged
from habitat.study import provenance
from habitat.study.account import Account
from habitat.study.projecting import DAILY_FILES, run_grid
from habitat.study.reading import read_study
from habitat.study.schema import Study
from habitat.study.species import run_species
from habitat.suitability.execution import Progress, silent
from habitat.suitability.results import Results
from habitat.tables.writing import neutralise
from niche_models import NicheModel
from niche_models.arrays import one_thread


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run: its `models` by species, its `results` if it had a grid, all its `tables` by
    name, the `files` that it wrote in `folder`, and every guess and caution in `notes`.
    """

    title: str | None
    folder: Path
    models: dict[str, NicheModel]
    results: Results | None
    tables: dict[str, pd.DataFrame]
    files: list[str]
    notes: list[str]


def run_study(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    report: bool = True,
    workers: int | None = None,
    progress: Progress = silent,
) -> Run:
    """Run every section of the study file `path`, and write the results in the folder `out`.

    The results replace an earlier run's only when all of them are whole. Without `report` no
    figures are drawn. `workers` is the number of months worked on at once, by default one a core.
    """
    started, notes = provenance.now(), list[str]()
    study = read_study(Path(path), notes)
    with staged(Path(out), "run") as staging, _local_workers(workers):
        staging.check(_late_files(study))
        account = Account(
            staging, progress, [Path(path)], record={"title": study.title, "started": started}
        )
        account.announce(notes + _formula_like_names(study))
        fits = run_species(study.survey, study.species, study.validation, account)
        results = run_grid(study, study.grid, fits, account) if study.grid else None
        if report:
            from habitat.study.figures import draw_figures

            draw_figures(study.title, fits, account)
        _write_record(study, account)
    models = {name: fitted.model for name, fitted in fits.items()}
    return Run(
        study.title, Path(out), models, results, account.tables, staging.names, account.notes
    )


@contextmanager
def _local_workers(workers: int | None) -> Iterator[None]:
    with dask.config.set({"num_workers": workers} if workers else {}), one_thread():
        yield


def _formula_like_names(study: Study) -> list[str]:
    return [
        f'"{name}" gets a leading apostrophe in the tables, or a spreadsheet would run it.'
        for name in (*study.species, *study.scenarios)
        if neutralise(name) != name
    ]


def _late_files(study: Study) -> list[str]:
    """Files written after the long work, which should not be found in the way only then."""
    names = ["run.json"]
    if study.grid:
        names += ["monthly.nc", *(f"tables/{name}.csv" for name in Results.table_names())]
    return names + ([DAILY_FILES[study.output.daily]] if study.output.daily else [])


def _write_record(study: Study, account: Account) -> None:
    seeded = {"remove_hypoxia": study.grid, "validation": study.validation}
    path = account.staging.path("run.json")
    record = {
        "finished": provenance.now(),
        "settings": study.model_dump(mode="json"),
        "seeds": {"residuals": 0} | {name: each.seed for name, each in seeded.items() if each},
        "intervals": provenance.INTERVALS,
        "notes": account.notes,
        "inputs": provenance.describe_inputs(account.inputs),
        "outputs": account.staging.names,
    }
    provenance.write_record(path, account.record | record)
