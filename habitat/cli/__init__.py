"""The `habitat` command: a thin caller of the Python API, which it imports only when needed."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from habitat.cli.arguments import expand_arguments
from habitat.cli.console import reporting
from habitat.cli.extract import extract
from habitat.cli.onboarding import init, inspect
from habitat.cli.options import DateOrder, DecimalMark, Encoding, Missing, Scheduler, Sheet, Workers
from habitat.cli.serve import serve
from habitat.errors import InputError, suggestion
from habitat.execution.interrupts import stopping_quietly
from habitat.execution.prefetch import prefetching
from habitat.wording import command_line

app = typer.Typer(
    help="Fish habitat suitability from trawl surveys and ocean-model output.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Folder = Annotated[Path, typer.Option(help="The folder for the results.", metavar="DIR")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip figures, rasters and HTML.")]

_DATA_SUFFIXES = (
    *(".csv", ".tsv", ".xls", ".xlsx", ".rds", ".rda", ".rdata", ".parquet", ".nc", ".nc4"),
    *(".gz", ".bz2", ".xz", ".zip"),
)

_OWN_PROCESS = "own process"
"""Only as a command may the program start another copy of itself."""


def main() -> None:
    """Exit 0 on success, 2 for the user's mistakes, and 1 otherwise."""
    # Importing the numerical libraries makes a million objects, which would be searched for cycles
    # over and over, and once more on the way out.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    arguments = list(expand_arguments(sys.argv[1:])) if sys.platform == "win32" else None
    with stopping_quietly():
        app(arguments, prog_name="habitat", obj=_OWN_PROCESS)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"estuary-habitat {version('estuary-habitat')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    context: typer.Context,
    study: Annotated[Path, typer.Argument(help="The study file.", metavar="STUDY.toml")],
    out: Folder,
    no_report: NoReport = False,
    workers: Workers = None,
    scheduler: Scheduler = "auto",
) -> None:
    """Run every section of a study."""
    with_helper = context.obj == _OWN_PROCESS and scheduler != "threads" and workers != 1
    fits = partial(_prefetch_fits, study, out)
    with reporting() as console, prefetching(fits, with_helper) as prefetched:
        from habitat.execution.scheduling import Scheduling
        from habitat.study.run import IncompleteRunError, run_study_with
        from habitat.study.summary import summarise

        with suppress(OSError):
            _check_study_path(study)
        scheduling = Scheduling(scheduler, workers)
        try:
            finished = run_study_with(
                study, out, not no_report, scheduling, console.progress, prefetched
            )
        except IncompleteRunError as error:
            typer.echo(summarise(error.run) + "\n")
            raise
    typer.echo(summarise(finished))


def _prefetch_fits(study: Path, out: Path) -> Iterator[dict[str, Any]]:
    """The import is left to the helper process, so that it can start before anything slow."""
    from habitat.study.run import prefetch_fits

    return prefetch_fits(study, out)


def _check_study_path(path: Path) -> None:
    """Refuse a folder, a data file or a misspelt name, and suggest the study that was meant."""
    if path.suffix.lower() in _DATA_SUFFIXES:
        command = command_line("init", path)
        raise InputError(f"{path} is data, not a study file. To draft one from it: {command}")
    is_folder = path.is_dir()
    if is_folder or not path.exists():
        nearby = _files_in(path if is_folder else path.parent, "*.toml")
        hint = suggestion(str(path), nearby) if nearby else "Check the folder, or run: habitat init"
        reason = "it is a folder" if is_folder else "there is no such file"
        raise InputError(f"{path}: cannot be read as a study ({reason}). {hint}")


def _check_model_path(model: Path, points: Path) -> None:
    """Refuse a folder, a model's summary or the table, and suggest the model that was meant."""
    if model.suffix.lower() in _DATA_SUFFIXES and points.suffix.lower() == ".json":
        raise InputError(f"Give the model ({points}) first, and then the table ({model}).")
    if model.is_dir():
        meant = _files_in(model / "models", "*.json") or _files_in(model, "*.json")
    else:
        as_json = model.with_suffix(".json")
        meant = [str(as_json)] if model.suffix == ".txt" and as_json.is_file() else []
    if meant:
        raise InputError(f"{model} is not a model file. {suggestion('', meant)}")


def _files_in(folder: Path, pattern: str) -> list[str]:
    from grids.paths import matching_names

    names = matching_names(pattern, folder)
    return sorted(str(folder / name) for name in names if name != "pyproject.toml")


@app.command()
def demo(
    context: typer.Context,
    out: Folder = Path("demo"),
    no_report: NoReport = False,
    workers: Workers = None,
) -> None:
    """Write a synthetic study, and run it."""
    with reporting() as console:
        from habitat.demo import write_demo

        study = write_demo(out, console.progress)
    run(context, study, out, no_report, workers)
    typer.echo("All of this is synthetic. To start your own study: habitat init TOWS GRID")


@app.command()
def predict(
    model: Annotated[Path, typer.Argument(help="A model of a run.", metavar="MODEL.json")],
    points: Annotated[
        Path,
        typer.Argument(help="The formula's covariates, in degC, mg/L and m.", metavar="POINTS.csv"),
    ],
    out: Annotated[Path, typer.Option(help="The file to write.", metavar="FILE.csv")],
    extrapolation: Annotated[
        Literal["clamp", "extend", "mask"], typer.Option(help="Beyond the fitted range.")
    ] = "clamp",
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    missing: Missing = None,
) -> None:
    """Add a model's predictions to the rows of a table."""
    with reporting():
        from habitat.points import predict_file
        from habitat.tables import TableFormat
        from niche_models import load_model
        from niche_models.description import describe_suitability

        with suppress(OSError):
            _check_model_path(model, points)
        table_format = TableFormat(sheet, encoding, decimal, date_order, tuple(missing or ()))
        rows = predict_file(fitted := load_model(model), points, out, extrapolation, table_format)
    typer.echo(f"{len(rows):,} rows written to {out}; {rows['novel'].sum():,} are novel.")
    typer.echo(describe_suitability(fitted))


for command in (init, inspect, extract, serve):
    app.command()(command)
