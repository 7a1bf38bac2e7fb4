"""Options that several commands share."""

from typing import Annotated, Literal

import typer

Workers = Annotated[
    int | None, typer.Option(min=1, help="Local threads or processes. Default: one for each core.")
]
Scheduler = Annotated[
    str,
    typer.Option(help="auto, threads, processes, or a dask scheduler at tcp://HOST:PORT."),
]
Sheet = Annotated[str | None, typer.Option(help="Which table of a workbook, zip or R file.")]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1252.")]
DecimalMark = Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark.")]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, typer.Option(help="Of dates.")]
Missing = Annotated[
    list[str] | None, typer.Option(help="A code for missing values. May be repeated.")
]
Crs = Annotated[
    str | None, typer.Option(help="Of projected coordinates, if unstated.", metavar="EPSG:32618")
]
Epoch = Annotated[
    str | None, typer.Option(help="When time starts, if unstated.", metavar="2000-01-01")
]
Calendar = Annotated[str | None, typer.Option(help="Such as noleap, if unstated.")]
