"""What is understood of any file that the program reads. Nothing is fitted, and nothing written."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from grids.geometry.longitudes import describe_extent
from grids.geometry.polygons import overlay
from grids.paths import expand_home, local_path
from grids.stated import Stated
from habitat.errors import InputError
from habitat.onboarding.common.file_kinds import kinds_of
from habitat.onboarding.common.text import block, listing, notes_block
from habitat.onboarding.inspecting.grid import describe_grid
from habitat.onboarding.inspecting.study import describe_study
from habitat.onboarding.inspecting.table import describe_tables, guessed_tows
from habitat.tables import TableFormat
from niche_models import describe_model, load_model


def inspect_paths(
    paths: Sequence[str],
    grid_file: Path | None,
    table_format: TableFormat,
    stated: Stated,
    figure: Path | None,
) -> Iterator[str]:
    """Paragraphs of plain text about each path. Ocean-model files are described together."""
    kinds = kinds_of(paths, lone_table="grid" if stated.crs else "table")
    model_files = [path for path, kind in kinds.items() if kind == "grid"]
    if not model_files:
        _check_unused({"grid-file": grid_file, **vars(stated)})
    if table_format != TableFormat() and "table" not in kinds.values():
        raise InputError("The options for a table's format go with a table, and none was given.")
    if figure:
        _check_figure(figure := expand_home(figure), [*kinds.values()])
    tables = [local_path(path) for path, kind in kinds.items() if kind == "table"]
    for given, kind in kinds.items():
        path = local_path(given)
        if kind == "table":
            yield from describe_tables(tables, table_format) if path == tables[0] else ()
        elif kind == "study":
            yield from describe_study(path, figure)
        elif kind == "model":
            lines = describe_model(load_model(path)).split("\n")
            yield block(f"Niche model: {path.name}", ([line] for line in lines))
        elif kind == "polygons":
            yield from _describe_polygons(path)
        elif given == model_files[0]:
            tows = guessed_tows(tables, table_format)
            yield from describe_grid(model_files, grid_file, stated, tows, figure)


def _check_unused(flags: dict[str, object]) -> None:
    for flag, value in flags.items():
        if value is not None:
            raise InputError(f"--{flag} goes with ocean-model files, and none was given.")


def _check_figure(figure: Path, kinds: Sequence[str]) -> None:
    from habitat.onboarding.inspecting.picture import check_picture_path

    if (count := ("grid" in kinds) + kinds.count("study")) != 1:
        raise InputError(
            f"--figure draws one grid, and {count or 'none'} {'were' if count else 'was'} given. "
            "Give either ocean-model files, or one study with a [grid]."
        )
    check_picture_path(figure)


def _describe_polygons(path: Path) -> Iterator[str]:
    notes: list[str] = []
    found = overlay(path, notes)
    attributes = found.table.columns.drop(found.table.geometry.name)
    rows = [
        ("features", f"{len(found.table):,}"),
        ("coordinate system", found.crs.name),
        ("extent", describe_extent(*found.bounds(), style=".5g")),
        ("area", f"{found.area_km2():,.1f} km2"),
        ("attributes", listing(map(str, attributes), 30) or "none"),
    ]
    yield block(f"Polygons: {path.name}", rows)
    yield from notes_block("Notes", notes)
