"""The `habitat extract` command."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from habitat.cli.console import reporting
from habitat.cli.options import Calendar, Crs, Epoch, Scheduler, Workers


def extract(
    files: Annotated[
        list[str],
        typer.Argument(help="Model files, Zarr stores, folders or patterns.", metavar="FILES..."),
    ],
    out: Annotated[Path, typer.Option(help="What to write.", metavar="FILE.nc|FILE.zarr")],
    grid_file: Annotated[
        Path | None, typer.Option(help="The coordinates, land mask and depth.", metavar="FILE")
    ] = None,
    months: Annotated[
        str | None, typer.Option(help="Default: all.", metavar="5,6,7", show_default=False)
    ] = None,
    years: Annotated[
        str | None, typer.Option(help="Default: all.", metavar="2002-2020", show_default=False)
    ] = None,
    variable: Annotated[
        list[str] | None,
        typer.Option(
            help="The files' name for a variable, and its units. May be repeated.",
            metavar="oxygen=NAME[:UNITS]",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = "threads",
    crs: Crs = None,
    epoch: Epoch = None,
    calendar: Calendar = None,
) -> None:
    """Write the daily bottom level of ocean-model files as one small file."""
    month_list, year_list = _parse_numbers(months, "--months"), _parse_numbers(years, "--years")
    choices = _parse_variables(variable or [])
    with reporting() as console, ExitStack() as stack:
        from grids import Variable
        from habitat import extraction
        from habitat.execution.scheduling import Scheduling

        stack.enter_context(Scheduling(scheduler, workers).started(seconds=0))
        bottom = extraction.extract(
            files,
            out,
            variables={ours: Variable(*choice) for ours, choice in choices.items()},
            grid_file=grid_file,
            months=month_list,
            years=year_list,
            progress=console.progress,
            crs=crs,
            epoch=epoch,
            calendar=calendar,
        )
    typer.echo(f"{extraction.describe(bottom)} written to {out}.")


def _parse_numbers(text: str | None, flag: str) -> list[int] | None:
    """The whole numbers that text such as "2002-2005,2010" lists."""
    if text is None:
        return None
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part.strip())
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else None
        if not span:
            raise typer.BadParameter(
                f'"{part}" is not a number or a rising range. Write, say, 5-7,9.', param_hint=flag
            )
        numbers += span
    return numbers


def _parse_variables(entries: list[str]) -> dict[str, tuple[str, str | None]]:
    """For each of our variables, the files' name and units, from text such as oxygen=DO:mg/L."""
    choices: dict[str, tuple[str, str | None]] = {}
    for entry in entries:
        match = re.fullmatch(r"(\w+)=([^:]+)(?::(.+))?", entry.strip())
        if not match or match[1] in choices:
            raise typer.BadParameter(
                f'"{entry}": give each variable once, as oxygen=NAME or oxygen=NAME:UNITS.',
                param_hint="--variable",
            )
        choices[match[1]] = match[2], match[3]
    return choices
