"""`habitat serve`"""

from pathlib import Path
from typing import Annotated

import typer

from habitat.cli.console import reporting
from habitat.cli.options import Scheduler, Workers
from habitat.service.settings import Settings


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
    max_upload_mb: Annotated[int, typer.Option(min=1, help="For one job.")] = Settings.upload_mb,
    max_rows: Annotated[int, typer.Option(min=1, help="For one prediction.")] = Settings.rows,
    max_queue: Annotated[int, typer.Option(min=0, help="Unfinished jobs.")] = Settings.queue,
    workers: Workers = None,
    scheduler: Scheduler = Settings.scheduler,
) -> None:
    """Open results in a browser, and run jobs sent over HTTP."""
    with reporting():
        from habitat.service.app import listening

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
        )
        address, server, sockets = listening(settings, port)
    typer.echo(f"Serving {folder} at {address} (Ctrl-C stops it)")
    server.run(sockets)
