"""Running a study file from its inputs to its output folder."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from habitat.errors import InputError
from habitat.execution.prefetch import PrefetchedFits
from habitat.execution.scheduling import Scheduling
from habitat.execution.tasks import Progress, silent
from habitat.sections.common.confinement import Confinement
from habitat.sections.common.context import RunContext
from habitat.sections.common.regions import dropped_regions
from habitat.sections.niches.fitting import Fitted
from habitat.sections.niches.matching import run_matching
from habitat.sections.niches.run import Fitter, expected_covariates, run_species
from habitat.sections.niches.tows import read_tows
from habitat.sections.projection.grid import GridOpener
from habitat.sections.projection.run import DAILY_FILES, run_projection
from habitat.storage import provenance
from habitat.storage.checkpoints import Checkpoint, CheckpointFolder, NewCheckpoints
from habitat.storage.folder import WORK, staged
from habitat.storage.inputs import (
    recording_inputs,
)
from habitat.study.reading import read_study
from habitat.study.schema import Study
from habitat.study.sections import SECTIONS
from habitat.suitability.overview import summary_html
from habitat.suitability.results import ALWAYS_WRITTEN, Results, species_cover
from habitat.suitability.sentences import describe_intervals, species_findings
from habitat.tables.writing import neutralise
from niche_models import NicheModel
from niche_models.arrays import one_thread


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A study that has just been run, as `run_study` returns it.

    Read `cautions` before you use any number. A notebook shows the run as a short summary. To come
    back to a results folder later, use `open_run`.

    Attributes
    ----------
    title
        The study's title, if it has one.
    folder
        The folder that holds the results.
    models
        Each species' fitted `NicheModel`, by name.
    results
        The projection's `Results`, with its maps, or None if no species was projected on a grid.
    tables
        Every table that was written, by its file's name without ".csv".
    files
        The names of the files that were written, relative to `folder`.
    notes
        Every guess that was made, and every remark and caution, in plain sentences.
    findings
        By heading, the sentences of the sections other than the habitat models and their
        projection, such as [usage] and [growth].
    cautions
        Those of the notes that bear on whether to trust the results.
    failures
        For each species that could not be fitted, the reason. Only the `run` of an
        `IncompleteRunError` has any.
    """

    title: str | None
    folder: Path
    models: dict[str, NicheModel]
    results: Results | None
    tables: dict[str, pd.DataFrame]
    files: list[str]
    notes: list[str]
    findings: dict[str, list[str]]
    cautions: list[str]
    failures: dict[str, str]

    def __repr__(self) -> str:
        return f"<Run in {self.folder}; tables: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        return summary_html(self.title or "Run", self.tables, self.findings, self.cautions)


class IncompleteRunError(InputError):
    """Some species could not be fitted, and everything else was finished and written.

    It is raised so that a script cannot mistake a partial run for a whole one. Catch it to go on
    with the species that were fitted.

    Attributes
    ----------
    run
        The `Run`, whose `failures` give the reason for each species that is missing.
    """

    run: Run


def run_study(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    report: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Run:
    """Run every section of a study file, and write the results in a folder.

    This is the command `habitat run` as a function. The results replace an earlier run's in
    one step, or not at all. The fits and the months of projection that an earlier run into the
    same folder finished are not computed again, unless their inputs have changed.

    Parameters
    ----------
    path
        The study file, in TOML. The paths in it are relative to its own folder.
    out
        The folder for the results. It is made if need be. A file there that this program did not
        write is never replaced.
    report
        Whether to draw the figures and write the GIS files and report.html. The tables are the
        same without them, and come sooner.
    workers
        The number of local threads or processes. None stands for one on each core.
    scheduler
        Where the projection runs: "threads", "processes" (a local dask.distributed cluster),
        "auto" for whichever of those suits the size of the work, or the address of a running
        cluster. None stands for dask's current scheduler. A script that starts processes needs
        the usual guard, ``if __name__ == "__main__":``.
    progress
        A function that is called with the name of a stage, its steps done, and its steps in all.

    Returns
    -------
    run : Run
        The models, tables, findings and cautions.

    Raises
    ------
    InputError
        If the study file, a table or the output folder cannot be used. A mistake in the ocean
        model's files is a `grids.GridError`. Each message gives the place and the remedy.
    IncompleteRunError
        If some species cannot be fitted. The rest has then been written all the same.

    See Also
    --------
    open_run : Opens a results folder again.

    Examples
    --------
    The smallest study fits one model. In these synthetic tows, the logarithm of the expected catch
    rises by 0.1 for each degree, and the model finds that slope.

    >>> from pathlib import Path
    >>> import numpy as np
    >>> import pandas as pd
    >>> from habitat import run_study
    >>> random = np.random.default_rng(1)
    >>> temperature = random.uniform(10, 30, 500)
    >>> spot = random.poisson(np.exp(0.1 * temperature))
    >>> pd.DataFrame({"temperature": temperature, "spot": spot}).to_csv("tows.csv", index=False)
    >>> _ = Path("study.toml").write_text('''
    ... [survey]
    ... path = "tows.csv"
    ... [species.spot]
    ... formula = "spot ~ temperature"
    ... family = "poisson"
    ... ''')
    >>> run = run_study("study.toml", "results", report=False)
    >>> terms = run.tables["model_terms"].set_index("term")
    >>> print(f"{terms.loc['temperature', 'estimate']:.2f}")
    0.10
    >>> Path("results/models/spot.json").exists()
    True
    """
    return run_study_with(
        Path(path), Path(out), report, Scheduling(scheduler, workers), progress, None
    )


def run_study_with(
    path: Path,
    out: Path,
    report: bool,
    scheduling: Scheduling,
    progress: Progress,
    prefetched: PrefetchedFits | None,
    confinement: Confinement | None = None,
) -> Run:
    """As `run_study`, with any `prefetched` fits, and perhaps within a `confinement`."""
    started, notes = provenance.now(), list[str]()
    with ExitStack() as stack:
        inputs = stack.enter_context(recording_inputs())
        study, checkpoints = read_study(path, notes, confinement), _checkpoints(out)
        _check_extras(study)
        staging = stack.enter_context(staged(out, "run", checkpoints.prune))
        stack.enter_context(one_thread())
        staging.check(_late_files(study, report))
        context = RunContext(staging, checkpoints, scheduling, progress)
        context.record |= {"title": study.title, "started": started}
        context.add_notes(notes + _spreadsheet_formula_notes(study))
        fits, failures, results = _run_habitat(study, context, prefetched)
        _run_analyses(study, context)
        context.add_cautions(inputs.cautions())
        record = _record(study, fits, failures, results, context)
        record["inputs"] = inputs.describe()
        if report:
            from habitat.study.reporting import run_report

            run_report(record, fits, results, context)
        record |= {"outputs": staging.names, "fingerprints": staging.fingerprints()}
        provenance.write_record(staging.path(provenance.RECORD), record)
    models = {name: fitted.model for name, fitted in fits.items()}
    run = Run(
        study.title,
        out,
        models,
        results,
        context.tables,
        staging.names,
        context.notes,
        record["findings"],
        context.cautions,
        failures,
    )
    if run.failures:
        count = f"{len(run.failures)} of {len(study.species)} species"
        heading = f"{count} could not be fitted. All other results are in {out}."
        error = IncompleteRunError("\n".join([heading, *run.failures.values()]))
        error.run = run
        raise error
    return run


def prefetch_fits(path: Path, out: Path) -> Iterator[dict[str, Checkpoint]]:
    """The fits that a run of the study at `path` would make. Nothing is written."""
    study = read_study(path, [])
    if study.survey and not study.matching:
        survey = read_tows(study.survey, study.species, None, study.grid)
        new = NewCheckpoints(_checkpoints(out))
        fitter = Fitter.of(survey, study.survey, study.validation, [])
        for section in study.species.values():
            with one_thread():
                fitter.fit(section, new)
            yield new.take()


def _checkpoints(out: Path) -> CheckpointFolder:
    return CheckpointFolder(out.absolute() / WORK / "checkpoints")


def _run_habitat(
    study: Study, context: RunContext, prefetched: PrefetchedFits | None
) -> tuple[dict[str, Fitted], dict[str, str], Results | None]:
    """The fits, the reason for each fit that failed, and the projection."""
    if study.survey is None:
        return {}, {}, None
    survey = read_tows(study.survey, study.species, study.matching, study.grid)
    context.add_logged_notes(*survey.notes)
    context.add_cautions(survey.cautions)
    measured = survey.tows
    if study.matching and study.grid:
        survey = run_matching(survey, study.matching, study.grid, context)
    keys = study.projection
    opener = GridOpener(keys) if keys else None
    # While the helper fits, this process has nothing better to do than to open the grid.
    # A grid that has no days to store is also better refused before the fits than after them.
    early = prefetched or study.output.daily
    if opener and early and (expected := expected_covariates(study.species, survey.tows)):
        opener.open(expected)
    fits, failures = run_species(
        survey, study.survey, study.species, study.validation, context, prefetched
    )
    if not (fits or study.analyses):
        raise InputError("\n".join(failures.values()))
    if not (fits and keys and opener):
        return fits, failures, None
    models = {name: each.model for name, each in fits.items()}
    bottom = opener.open({name: each.covariates for name, each in models.items()})
    context.note_grid(bottom, measured)
    dropped = {
        name: dropped_regions(each.tables["regions"])
        for name, each in fits.items()
        if study.regions
    }
    return fits, failures, run_projection(keys, context, bottom, models, dropped, survey.tows)


def _run_analyses(study: Study, context: RunContext) -> None:
    """Each is given its own keys, the context, and what its entry names of the others."""
    known = dict(study)
    for entry in SECTIONS:
        keys, needs = known[entry.name], {name: known[name] for name in entry.needs}
        known[f"{entry.name}_results"] = entry.runner()(keys, context, **needs) if keys else None


def _check_extras(study: Study) -> None:
    for name, section in study.analyses.items():
        if section.needs_jax and find_spec("jax") is None:
            raise InputError(
                f"[{name}] needs JAX, which is not installed. Install this program with its extra, "
                'as in: pip install ".[population]", or "estuary-habitat[population] @ git+URL".'
            )


def _spreadsheet_formula_notes(study: Study) -> list[str]:
    return [
        f'"{name}" gets a leading apostrophe in the tables, or a spreadsheet would run it.'
        for name in (*study.species, *study.scenarios)
        if neutralise(name) != name
    ]


def _late_files(study: Study, report: bool) -> list[str]:
    """Files written after the long work, which should not be found in the way only then."""
    names = [provenance.RECORD, *(["report.html"] if report else [])]
    if study.grid and study.species:
        names += ["monthly.nc", *(f"tables/{name}.csv" for name in ALWAYS_WRITTEN)]
    return names + ([DAILY_FILES[study.output.daily]] if study.output.daily else [])


def _record(
    study: Study,
    fits: dict[str, Fitted],
    failures: dict[str, str],
    results: Results | None,
    context: RunContext,
) -> dict[str, Any]:
    seeded = {"remove_hypoxia": study.grid, "validation": study.validation}
    record = {
        "finished": provenance.now(),
        "settings": study.model_dump(mode="json"),
        "seeds": {"residuals": 0} | {name: each.seed for name, each in seeded.items() if each},
        "checkpoints": {
            "reused": context.checkpoints.reused,
            "computed": context.checkpoints.computed,
        },
        "intervals": describe_intervals({name: each.model for name, each in fits.items()}),
        "failures": failures,
        "notes": context.notes,
        "cautions": context.cautions,
        "findings": {each.title: each.findings for each in context.chapters},
        "species_findings": {
            name: species_findings(context.tables, name, each.model, species_cover(results, name))
            for name, each in fits.items()
        },
    }
    return provenance.versions() | context.record | record
