"""What is understood of any file that the program reads. Nothing is fitted, and nothing written."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import xarray as xr

from grids.paths import local_path
from grids.polygons import DEGREES, overlay
from habitat.errors import InputError
from habitat.onboarding.grid_summary import describe_grid, extent
from habitat.onboarding.kinds import kind_of
from habitat.onboarding.study_summary import describe_study
from habitat.onboarding.table_summary import describe_table
from habitat.onboarding.text import block, listing, remarks
from habitat.tables import TableFormat
from niche_models import describe_model, load_model

_DETECT = TableFormat()
_EQUAL_AREA = "EPSG:6933"


def inspect_paths(
    paths: Sequence[str], grid_file: Path | None = None, table_format: TableFormat = _DETECT
) -> Iterator[str]:
    """Paragraphs of plain text about each path. Ocean-model files are taken as one record."""
    kinds = {path: kind_of(path) for path in paths}
    record = [path for path, kind in kinds.items() if kind == "grid"]
    if grid_file and not record:
        raise InputError("--grid-file goes with ocean-model files, and none was given.")
    if table_format != _DETECT and "table" not in kinds.values():
        raise InputError("The options for a table's format go with a table, and none was given.")
    for given, kind in kinds.items():
        path = local_path(given)
        if kind == "table":
            yield from describe_table(path, table_format)
        elif kind == "study":
            yield from describe_study(path)
        elif kind == "model":
            lines = describe_model(load_model(path)).split("\n")
            yield block(f"Niche model: {path.name}", ([line] for line in lines))
        elif kind == "polygons":
            yield from _describe_polygons(path)
        elif given == record[0]:
            yield from describe_grid(record, grid_file)


def _describe_polygons(path: Path) -> Iterator[str]:
    import geopandas

    notes: list[str] = []
    no_cells = xr.Dataset({name: ("cell", []) for name in ("water", "longitude", "latitude")})
    found = overlay(no_cells, path, notes)
    outline = geopandas.GeoSeries([found.outline], crs=found.crs)
    west, south, east, north = outline.to_crs(DEGREES).total_bounds
    attributes = found.table.columns.drop(found.table.geometry.name)
    rows = [
        ("features", f"{len(found.table):,}"),
        ("coordinate system", outline.crs.name),
        ("extent", extent([west, east], [south, north])),
        ("area", f"{outline.to_crs(_EQUAL_AREA).area.sum() / 1e6:,.1f} km2"),
        ("attributes", listing(map(str, attributes), 30) or "none"),
    ]
    yield block(f"Polygons: {path.name}", rows)
    yield from remarks("Notes", notes)
