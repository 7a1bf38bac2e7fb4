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
from habitat.onboarding.survey.guess import guess_survey, read_survey_table
from habitat.tables import TableFormat

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".gz", ".xlsx")
_POLYGON_SUFFIXES = (".geojson", ".shp", ".gpkg", ".kml")
_ZARR_MARKERS = (".zgroup", "zarr.json")
_RESULTS = ("models", "tables", "maps", "figures", "monthly.nc", "daily.nc", "daily.zarr")


@dataclass(frozen=True)
class Inputs:
    """The files of a study. `grid` holds files, folders or patterns, and may be empty.

    `survey_found` and `grid_found` mark files that were found nearby and not named by the user.
    `polygons` are the polygon files that the same search found.
    """

    survey: Path
    grid: Sequence[Path]
    grid_file: Path | None
    frame: Path | None
    survey_found: bool
    grid_found: bool
    polygons: Sequence[Path]
    stated: Stated = field(default_factory=Stated)


def choose_inputs(
    paths: Sequence[str],
    survey: Path | None,
    grid: Sequence[str],
    grid_file: Path | None,
    frame: Path | None,
    stated: Stated | None = None,
) -> Inputs:
    """Sort `paths` by their kind. Without a survey, look in this folder and one level down."""
    kinds = {Path(path): kind for path, kind in kinds_of(paths).items()}
    if others := [path for path, kind in kinds.items() if kind in ("study", "model")]:
        raise InputError(f"{others[0]} is not a survey table, an ocean-model file or a frame.")
    survey, frame = _at_most_one("table", survey, kinds), _at_most_one("polygons", frame, kinds)
    files = [*(path for path, kind in kinds.items() if kind == "grid"), *map(local_path, grid)]
    top = [] if survey else _entries(Path())
    nearby = top + [path for each in top if not _is_zarr(each) for path in _entries(each)]
    found = survey is None, not files
    cells = [path for path in nearby if is_table_of_cells(path)]
    taken = {path.resolve() for path in (*cells, *files)}
    survey = survey or _find_survey([path for path in nearby if path.resolve() not in taken])
    files = files or _find_grid(nearby) or _find_prediction_grid(nearby, cells)
    if not files and stated not in (None, Stated()):
        raise InputError("--crs, --epoch and --calendar describe a grid. Pass --grid PATH.")
    if not files and (grid_file or frame):
        raise InputError("A grid file or a frame needs ocean-model files. Pass --grid PATH.")
    polygons = [path for path in nearby if path.suffix.lower() in _POLYGON_SUFFIXES]
    return Inputs(survey, files, grid_file, frame, *found, polygons, stated or Stated())


def _at_most_one(kind: Kind, flagged: Path | None, kinds: dict[Path, Kind]) -> Path | None:
    given = [*filter(None, [flagged]), *(path for path in kinds if kinds[path] == kind)]
    if len(given) > 1:
        role = "survey" if kind == "table" else "frame"
        remedy = "Give one." + " Pass a table of cells with --grid FILE." * (kind == "table")
        raise InputError(f"A study has one {role}, but got: {listing(map(str, given))}. {remedy}")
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


def _find_survey(nearby: list[Path]) -> Path:
    tables = [path for path in nearby if path.suffix.lower() in _TABLE_SUFFIXES and path.is_file()]
    if not tables:
        raise InputError("There is no table in this folder or one level down. Pass --survey FILE.")
    surveys = tables if len(tables) == 1 else list(filter(_is_possible_survey, tables))
    if len(surveys) != 1:
        found = listing(map(str, surveys or tables))
        raise InputError(f"Found the tables {found}. Say which has the tows with --survey FILE.")
    return surveys[0]


def _is_possible_survey(path: Path) -> bool:
    """A table that cannot be read may be the survey all the same, unless it is just prose."""
    try:
        return bool(guess_survey(read_survey_table(path, TableFormat())).catches.species)
    except InputError:
        return path.suffix.lower() != ".txt"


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
