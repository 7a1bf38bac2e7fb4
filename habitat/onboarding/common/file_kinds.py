"""What kind of file a path is, judged by its first bytes before its suffix."""

import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from grids.paths import RASTER_SUFFIXES, is_clutter, local_path
from grids.storage.signatures import NETCDF_SIGNATURES, TIFF_SIGNATURES
from habitat.errors import InputError
from habitat.onboarding.common.cell_tables import is_table_of_cells
from habitat.storage.folder import is_being_replaced
from habitat.surveys.standards import archive_or_file
from habitat.wording import command_line
from niche_models.model_file import FORMAT

Kind = Literal["grid", "table", "study", "model", "polygons"]

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")

_BYTES_READ = 65_536
_RESULTS = ("run.json", "report.html", "monthly.nc", "daily.nc", "daily.zarr")
_SIGNATURES: dict[Kind, tuple[bytes, ...]] = {
    "grid": (*NETCDF_SIGNATURES, *TIFF_SIGNATURES),
    "polygons": (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb\x03"),
    "table": (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PAR1", b"RDX", b"X\n\0"),
}
_TEXT_PATTERNS: dict[Kind, str] = {
    "model": rf'\A\W*"format"\s*:\s*"{FORMAT}"',
    "polygons": r'(?s)\A[^\w"]*(\{.*"type"\s*:\s*"(Feature|(Multi)?Polygon)|<.*\b(kml|gml)\b)',
    "study": r"(?m)\A([ \t]*(#.*|\w+ *=.*)?\r?\n)*+ *\[[a-z_]+(\..*)?\]\s*(#.*)?$",
    "table": r"\A[^\n{<=#]*[,;\t].*\n.*[,;\t]",
}
_SUFFIXES: dict[str, Kind] = {".toml": "study", ".json": "model", ".geojson": "polygons"}


def kinds_of(paths: Sequence[str], lone_table: Kind = "table") -> dict[str, Kind]:
    """The kind of each path, less the clutter that a shell's wildcard brings with the others."""
    wanted = [path for path in paths if not is_clutter(path)] or paths
    kinds = {path: kind_of(path) for path in wanted}
    return dict.fromkeys(kinds, lone_table) if list(kinds.values()) == ["table"] else kinds


def kind_of(given: str | Path) -> Kind:
    """Most folders and all patterns are grids. Whatever is not recognised is tried as a table."""
    path = local_path(given)
    try:
        _check_not_results(path, given)
        if archive_or_file(path) != path:
            return "table"
        if path.is_dir() or (not path.exists() and re.search(r"[*?[]", str(given))):
            return "grid"
        if not path.is_file():
            raise InputError(f"{given}: there is no such file.")
        with path.open("rb") as file:
            start = file.read(_BYTES_READ)
    except OSError as error:
        raise InputError(f"{given}: cannot be read ({error.strerror}).") from None
    suffix = path.suffix.lower()
    by_suffix = (
        "grid" if suffix in NETCDF_SUFFIXES + RASTER_SUFFIXES else _SUFFIXES.get(suffix, "table")
    )
    is_zip = start.startswith(b"PK\x03\x04")
    kind = _kind_of_zip(path) if is_zip else _kind_of_content(start) or by_suffix
    return "grid" if kind == "table" and is_table_of_cells(path) else kind


def _check_not_results(path: Path, given: str | Path) -> None:
    """Refuse a run's output. A folder that holds model files beside it still counts as a grid."""
    folder = path.parent if path.name in _RESULTS else path
    if is_being_replaced(folder):
        raise InputError(
            f"A run was stopped while it replaced the results in {folder}. To put the earlier "
            f"ones back, run the study again, or browse them: {command_line('serve', folder)}"
        )
    if not (path.exists() and (folder / "run.json").is_file() and (folder / "tables").is_dir()):
        return
    gridded = (each for each in folder.iterdir() if each.suffix in (*NETCDF_SUFFIXES, ".zarr"))
    if folder != path or all(each.name in _RESULTS for each in gridded):
        shown = Path(given) if folder == path else Path(given).parent
        raise InputError(
            f"{given} is what a run wrote, not an input. "
            f"To see the results: {command_line('serve', shown)}"
        )


def _kind_of_content(start: bytes) -> Kind | None:
    for kind, signatures in _SIGNATURES.items():
        if start.startswith(signatures):
            return kind
    # Without its zero bytes and byte-order mark, UTF-16 reads as plain text.
    text = start.replace(b"\0", b"").decode("ascii", "ignore")
    return next(
        (kind for kind, pattern in _TEXT_PATTERNS.items() if re.search(pattern, text)), None
    )


def _kind_of_zip(path: Path) -> Kind:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if any(name.lower().endswith((".shp", ".kml", ".gpkg")) for name in archive.namelist()):
            return "polygons"
    return "table"
