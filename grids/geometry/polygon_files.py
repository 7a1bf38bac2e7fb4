"""Polygon files of any format as tables, whatever characters their paths have."""

import codecs
import os
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import shapely

from grids.errors import GridError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# pyogrio parses a path as a URL, in which "!" also parts an archive from its member.
_MISREAD = re.compile(r"[!;#?%{}\t\n]|\.zip[/\\]", re.IGNORECASE)
_DECLARATION = re.compile(r"""\A<\?xml[^>]*?encoding=["']([\w.-]+)["'][^>]*>""")
_KML_DRIVERS = ("KML", "LIBKML")


def read_polygons(path: Path, notes: list[str]) -> "GeoDataFrame":
    """The file's one layer, or the placemarks in all the folders of a KML file."""
    if not path.exists():
        raise GridError(f"{path}: there is no such polygon file.")
    readable = path
    try:
        with (
            warnings.catch_warnings(record=True, action="always") as caught,
            _under_plain_name(path) as readable,
        ):
            table = _read(_gdal_path(readable), path, notes)
    except GridError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, zipfile.BadZipFile) as error:
        reason = str(error).replace(str(readable), str(path))
        raise GridError(f"{path}: cannot be read as polygons ({reason})") from error
    notes.extend(f"{path}: {w.message}" for w in caught or () if w.category is RuntimeWarning)
    return table


@contextmanager
def plain_folder() -> Iterator[Path]:
    """A temporary folder whose path pyogrio takes as it stands."""
    # On Windows, pyogrio leaves alone a path that starts with a drive.
    is_usable = os.name == "nt" or not _MISREAD.search(tempfile.gettempdir())
    with tempfile.TemporaryDirectory(dir=None if is_usable else "/tmp") as folder:
        yield Path(folder)


@contextmanager
def _under_plain_name(path: Path) -> Iterator[Path]:
    """`path`, or a copy of it and of its namesakes, such as a shapefile's .dbf and .prj.

    Text that declares another encoding is copied as UTF-8, since GDAL knows few others.
    """
    encoding = _other_encoding(path)
    if not (encoding or _MISREAD.search(str(path.absolute()))):
        yield path.absolute()
        return
    with plain_folder() as folder:
        copy = folder / _MISREAD.sub("_", path.name)
        if encoding:
            copy.write_text(_DECLARATION.sub("", path.read_text(encoding)), encoding="utf-8")
        elif path.is_dir():
            shutil.copytree(path, copy)
        else:
            shutil.copyfile(path, copy)
            for other in path.parent.iterdir():
                if other.stem == path.stem and other != path and _is_sidecar(other):
                    shutil.copyfile(other, folder / _MISREAD.sub("_", other.name))
        yield copy


def _other_encoding(path: Path) -> str | None:
    """What a KML or GeoJSON file says that it is written in, unless that is UTF-8."""
    if path.suffix.lower() not in (".kml", ".geojson", ".json") or path.is_dir():
        return None
    with path.open("rb") as stream:
        start = stream.read(200)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    declared = _DECLARATION.match(start.decode("latin-1"))
    return declared[1] if declared and codecs.lookup(declared[1]).name != "utf-8" else None


def _is_sidecar(path: Path) -> bool:
    """Those of shapefiles, MapInfo's two formats, GML, CSV and an open GeoPackage."""
    known = r"\.(shp|shx|dbf|prj|cpg|dat|map|id|ind|mid|xsd|gfs|csvt|gpkg-wal)"
    return bool(re.fullmatch(known, path.suffix, re.IGNORECASE)) and path.is_file()


def _gdal_path(path: Path) -> str:
    """GDAL looks only at the top of a zip, whereas zipping a folder puts a shapefile below it."""
    if path.suffix.lower() != ".zip":
        return str(path)
    with zipfile.ZipFile(path) as archive:
        members = [Path(name) for name in archive.namelist() if name.lower().endswith(".shp")]
    folders = {member.parent for member in members if not member.name.startswith(".")}
    if len(folders) > 1:
        raise ValueError("it has several layers; save the frame in a file of its own")
    return f"/vsizip/{path / folders.pop()}" if folders else str(path)


def _read(location: str, path: Path, notes: list[str]) -> "GeoDataFrame":
    import geopandas
    import pyogrio

    layers = geopandas.list_layers(location).dropna(subset="geometry_type")["name"]
    if layers.empty:
        raise GridError(f"{path} holds no polygons.")
    if pyogrio.read_info(location, layer=int(layers.index[0]))["driver"] in _KML_DRIVERS:
        return _placemarks(location, layers, path, notes)
    if len(layers) > 1:
        raise GridError(
            f"{path} has several layers ({', '.join(layers)}). Save the frame in a file of its own."
        )
    return geopandas.read_file(location, layer=layers.iloc[0], on_invalid="fix")


def _placemarks(
    location: str, folders: "pd.Series[str]", path: Path, notes: list[str]
) -> "GeoDataFrame":
    """GDAL makes a layer of each folder, even of one that holds only other folders."""
    import geopandas

    tables, with_polygons = [], []
    for number, name in folders.items():
        table = geopandas.read_file(location, layer=number, on_invalid="fix")
        # A picture that is laid on the ground comes as the polygon of its edges.
        if "icon" in table and (is_picture := table["icon"].fillna("") != "").any():
            notes.append(f"{path}: image overlays are ignored.")
            table = table[~is_picture]
        if len(table):
            tables.append(table.dropna(axis="columns", how="all"))
        if (shapely.get_dimensions(table.geometry.to_numpy()) == 2).any():
            with_polygons.append(name)
    if not with_polygons:
        raise GridError(f"{path} holds no polygons. A frame must be an area, not points or lines.")
    if len(with_polygons) > 1:
        notes.append(
            f"{path}: the polygons of all its folders are used ({', '.join(with_polygons)})."
        )
    return pd.concat(tables, ignore_index=True)
