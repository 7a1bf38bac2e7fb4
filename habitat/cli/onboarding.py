"""The commands for a first look at one's files."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from habitat.cli.console import reporting
from habitat.cli.options import (
    Calendar,
    Crs,
    DateOrder,
    DecimalMark,
    Encoding,
    Epoch,
    Missing,
    Sheet,
)

GridFile = Annotated[
    Path | None, typer.Option(help="A file with the grid's coordinates and mask.", metavar="FILE")
]
StudyFile = Annotated[Path, typer.Option(help="The file to write.", metavar="STUDY.toml")]


def inspect(
    paths: Annotated[
        list[str], typer.Argument(help="Files, folders or patterns.", metavar="PATH...")
    ],
    grid_file: GridFile = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    missing: Missing = None,
    crs: Crs = None,
    epoch: Epoch = None,
    calendar: Calendar = None,
    figure: Annotated[
        Path | None, typer.Option(help="Draw the grid as it was read.", metavar="FILE.png")
    ] = None,
) -> None:
    """Say what is understood of a grid, table, study, model or polygon file."""
    with _reporting_errors_only():
        from grids.stated import Stated
        from habitat.onboarding.inspecting.files import inspect_paths
        from habitat.tables import TableFormat

        table_format = TableFormat(sheet, encoding, decimal, date_order, tuple(missing or ()))
        stated = Stated(crs, epoch, calendar)
        for description in inspect_paths(paths, grid_file, table_format, stated, figure):
            typer.echo(f"{description}\n")


def init(
    paths: Annotated[
        list[str] | None,
        typer.Argument(
            help="Default: look in this folder.", metavar="[SURVEY] [CATCHES] [GRID...]"
        ),
    ] = None,
    survey: Annotated[Path | None, typer.Option(help="The table of tows.", metavar="FILE")] = None,
    grid: Annotated[
        list[str] | None, typer.Option(help="Ocean-model files. May be repeated.", metavar="PATH")
    ] = None,
    grid_file: GridFile = None,
    frame: Annotated[
        Path | None, typer.Option(help="Polygons to predict in.", metavar="FILE")
    ] = None,
    species: Annotated[
        list[str] | None, typer.Option(help="A species to model. May be repeated.", metavar="NAME")
    ] = None,
    out: StudyFile = Path("study.toml"),
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    date_order: DateOrder = None,
    missing: Missing = None,
    crs: Crs = None,
    epoch: Epoch = None,
    calendar: Calendar = None,
) -> None:
    """Look at a survey and a grid, and write a commented study file."""
    with _reporting_errors_only():
        from grids.stated import Stated
        from habitat.onboarding.drafting.inputs import choose_inputs
        from habitat.onboarding.drafting.study_file import draft_receivers, draft_study
        from habitat.tables import TableFormat

        table_format = TableFormat(sheet, encoding, decimal, date_order, tuple(missing or ()))
        stated = Stated(crs, epoch, calendar)
        is_plain = not (survey or grid or grid_file or frame or species) and stated == Stated()
        if is_plain and (summary := draft_receivers(paths or [], out, table_format)):
            typer.echo(summary)
            return
        files = paths or [], survey, grid or [], grid_file, frame
        inputs = choose_inputs(*files, stated, table_format, species or [])
        typer.echo(draft_study(inputs, out, species or []))


@contextmanager
def _reporting_errors_only() -> Iterator[None]:
    """These commands print the notes themselves. Errors may quote a file, and so are escaped."""
    with reporting() as console:
        from habitat.onboarding.common.text import printable

        console.setLevel(logging.ERROR)
        try:
            yield
        except ValueError as error:
            error.args = ("\n".join(map(printable, str(error).split("\n"))),)
            raise
