"""Which files a new study is about: those that were named, or else those lying nearby."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from grids.paths import RASTER_SUFFIXES, local_path
from grids.stated import Stated
from habitat.errors import InputError
from habitat.onboarding.common.cell_tables import is_table_of_cells
from habitat.onboarding.common.file_kinds import NETCDF_SUFFIXES, Kind, kinds_of
from habitat.onboarding.common.text import listing
from habitat.onboarding.survey.files import SurveyFiles
from habitat.onboarding.survey.finding import find_survey, may_hold_tables
from habitat.tables import TableFormat

_POLYGON_SUFFIXES = (".geojson", ".shp", ".gpkg", ".kml")
_ZARR_MARKERS = (".zgroup", "zarr.json")
_RESULTS = ("models", "tables", "maps", "figures", "monthly.nc", "daily.nc", "daily.zarr")


@dataclass(frozen=True)
class Inputs:
    """The files of a study. `grid` holds files, folders or patterns, and may be empty.

    `survey_found` lists, and `grid_found` marks, files that were found nearby and not named.
    `polygons` are the polygon files that the same search found.
    """

    survey: SurveyFiles
    grid: Sequence[Path]
    grid_file: Path | None
    frame: Path | None
    survey_found: Sequence[Path]
    grid_found: bool
    polygons: Sequence[Path]
    stated: Stated = field(default_factory=Stated)


def choose_inputs(
    paths: Sequence[str],
    survey: Path | None,
    grid: Sequence[str],
    grid_file: Path | None,
    frame: Path | None,
    stated: Stated,
    table_format: TableFormat,
    species: Sequence[str],
) -> Inputs:
    """Sort `paths` by their kind. Without a survey, look in this folder and one level down."""
    kinds = {Path(path): kind for path, kind in kinds_of(paths).items()}
    if others := [path for path, kind in kinds.items() if kind in ("study", "model")]:
        raise InputError(f"{others[0]} is not a survey table, an ocean-model file or a frame.")
    tables = [*filter(None, [survey]), *(path for path in kinds if kinds[path] == "table")]
    frame = _one_frame(frame, kinds)
    files = [*(path for path, kind in kinds.items() if kind == "grid"), *map(local_path, grid)]
    top = [] if tables else _entries(Path())
    nearby = top + [path for each in top if not _is_zarr(each) for path in _entries(each)]
    are_found, grid_found = not tables, not files
    cells = [path for path in nearby if is_table_of_cells(path)]
    taken = {path.resolve() for path in (*cells, *files)}
    tables = tables or _find_tables([path for path in nearby if path.resolve() not in taken])
    opened, found = find_survey(tables, are_found, table_format, species)
    files = files or _find_grid(nearby) or _find_prediction_grid(nearby, cells)
    if not files and stated != Stated():
        raise InputError("--crs, --epoch and --calendar describe a grid. Pass --grid PATH.")
    if not files and (grid_file or frame):
        raise InputError("A grid file or a frame needs ocean-model files. Pass --grid PATH.")
    polygons = [path for path in nearby if path.suffix.lower() in _POLYGON_SUFFIXES]
    return Inputs(opened, files, grid_file, frame, found, grid_found, polygons, stated)


def _one_frame(flagged: Path | None, kinds: dict[Path, Kind]) -> Path | None:
    given = [*filter(None, [flagged]), *(path for path in kinds if kinds[path] == "polygons")]
    if len(given) > 1:
        raise InputError(f"A study has one frame, but got: {listing(map(str, given))}. Give one.")
    return given[0] if given else None


def _entries(folder: Path) -> list[Path]:
    """What a folder holds, less hidden files, Excel's lock files and a run's results."""
    with suppress(OSError):
        results = _RESULTS if (folder / "run.json").exists() else ()
        paths = sorted(folder.iterdir())
        return [p for p in paths if not p.name.startswith((".", "~$")) and p.name not in results]
    return []


def _is_zarr(path: Path) -> bool:
    with suppress(OSError):
        return any((path / marker).is_file() for marker in _ZARR_MARKERS)
    return False


def _find_tables(nearby: list[Path]) -> list[Path]:
    if not (tables := list(filter(may_hold_tables, nearby))):
        raise InputError("There is no table in this folder or one level down. Pass --survey FILE.")
    return tables


def _find_prediction_grid(nearby: list[Path], cells: list[Path]) -> list[Path]:
    """The one table of cells, or the GeoTIFFs of the one folder that has any."""
    candidates = {path: [path] for path in cells}
    for path in nearby:
        if path.suffix.lower() in RASTER_SUFFIXES:
            candidates.setdefault(path.parent, []).append(path)
    if len(candidates) > 1:
        found = listing(str(paths[0]) for paths in candidates.values())
        raise InputError(f"Found the prediction grids {found}. Say which to use with --grid PATH.")
    return next(iter(candidates.values()), [])


def _find_grid(nearby: list[Path]) -> list[Path]:
    """The one Zarr store, or the netCDF files of the one folder that has any."""
    candidates = {path: [path] for path in nearby if _is_zarr(path)}
    for path in nearby:
        if path.suffix.lower() in NETCDF_SUFFIXES:
            candidates.setdefault(path.parent, []).append(path)
    if len(candidates) > 1:
        raise InputError(
            f"Found ocean-model files in: {listing(map(str, candidates))}. "
            "Say which to use with --grid PATH, and with --grid-file FILE if one is the grid alone."
        )
    return next(iter(candidates.values()), [])
