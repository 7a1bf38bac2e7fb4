"""The `habitat serve` command."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from habitat.cli.console import reporting
from habitat.cli.options import Scheduler, Workers
from habitat.errors import InputError
from habitat.execution.interrupts import uninterrupted
from habitat.service.settings import Settings
from habitat.wording import command_line

Megabytes = Annotated[int, typer.Option(min=1, help="For one job.")]


def serve(
    folder: Annotated[Path, typer.Argument(help="A run, or a folder of runs.", metavar="DIR")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 8000,
    host: Annotated[str, typer.Option(help="Any but loopback needs a token.")] = Settings.host,
    token: Annotated[
        str | None, typer.Option(envvar="HABITAT_TOKEN", help="What every client must present.")
    ] = None,
    allow_host: Annotated[
        list[str] | None, typer.Option(help="A further name of this server. May be repeated.")
    ] = None,
    data_root: Annotated[
        Path | None, typer.Option(help="What submitted studies may read. Default: DIR.")
    ] = None,
    max_upload_mb: Megabytes = Settings.max_upload_mb,
    max_rows: Annotated[int, typer.Option(min=1, help="For one prediction.")] = Settings.max_rows,
    max_queue: Annotated[int, typer.Option(min=0, help="Unfinished jobs.")] = Settings.max_queue,
    max_job_memory_mb: Annotated[
        int | None, typer.Option(help="Memory for all of a job's processes. Default: no limit.")
    ] = None,
    max_job_minutes: Annotated[
        float | None, typer.Option(help="The time that a job may run. Default: no limit.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = Settings.scheduler,
) -> None:
    """Open results in a browser, and run jobs sent over HTTP."""
    with reporting():
        from habitat.service.app import listening
        from habitat.service.catalogue import Catalogue

        with suppress(OSError):
            _check_not_file(folder)
        settings = Settings(
            folder.resolve(),
            (data_root or folder).resolve(),
            host,
            token,
            tuple(allow_host or ()),
            max_upload_mb,
            max_rows,
            max_queue,
            scheduler,
            workers,
            max_job_memory_mb,
            max_job_minutes,
        )
        address, server, sockets = listening(settings, port)
    typer.echo(f"Serving {folder} at {address} (Ctrl-C stops it)")
    if not Catalogue(settings.folder).folders():
        remedy = "Serve the folder that habitat run was given as --out, or submit a job."
        typer.echo(f"Note: {folder} has no finished run. {remedy}", err=True)
    for note in settings.notes_on_caps():
        typer.echo(f"Note: {note}", err=True)
    with uninterrupted(lambda: setattr(server, "should_exit", True)):
        server.run(sockets)


def _check_not_file(path: Path) -> None:
    if not path.is_file():
        return
    if path.suffix.lower() == ".toml":
        remedy = command_line("run", path, "--out", "results") + ", then habitat serve results"
    else:
        is_result = path.with_name("run.json").is_file()
        remedy = command_line("serve", path.parent if is_result else "DIR")
    raise InputError(f"{path} is not a folder. Serve a run's results: {remedy}")
