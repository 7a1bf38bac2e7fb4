"""Options that several commands share."""

from typing import Annotated

import typer

Workers = Annotated[
    int | None, typer.Option(min=1, help="Local threads or processes. Default: one for each core.")
]
Scheduler = Annotated[
    str,
    typer.Option(help="auto, threads, processes, or a dask scheduler at tcp://HOST:PORT."),
]
