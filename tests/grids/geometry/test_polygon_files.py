"""Polygon files in folders of folders, and under any name."""

import os
import shutil
import tempfile
import zipfile

import geopandas
import pytest
import shapely
import xarray as xr

from grids import GridError, frame_mask, zone_masks

GRID = xr.Dataset(
    {"water": (("y", "x"), [[True] * 4] * 2), "area": (("y", "x"), [[9800.0] * 4] * 2)},
    {"longitude": ("x", [-76.5, -75.5, -74.5, -73.5]), "latitude": ("y", [37.5, 38.5])},
)
POINT = "<Placemark><name>buoy</name><Point><coordinates>-74,38</coordinates></Point></Placemark>"
PICTURE = (
    "<GroundOverlay><Icon><href>chart.png</href></Icon><LatLonBox><north>39</north>"
    "<south>37</south><east>-73</east><west>-77</west></LatLonBox></GroundOverlay>"
)
ODD = "a!b;c#d?e%20{f} é海".replace("?", "" if os.name == "nt" else "?")


def column(name, west):
    ring = " ".join(f"{x},{y},0" for x, y in shapely.box(west, 37, west + 1, 39).exterior.coords)
    return (
        f"<Placemark><name>{name}</name><Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}"
        "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
    )


def folder(*contents, tag="Folder"):
    return f"<{tag}><name>Places</name>{''.join(contents)}</{tag}>"


def kml(path, *contents):
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2">{folder(*contents, tag="Document")}</kml>'
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    else:
        path.write_text(text, encoding="utf-8")
    return path


def columns(mask):
    return mask.all("y").values.nonzero()[0].tolist()


@pytest.mark.parametrize("suffix", ["kml", "kmz"])
@pytest.mark.parametrize(
    "contents",
    [
        folder(folder(folder(column("bay", -76)))),
        folder() + folder(POINT, folder(column("bay", -76), tag="Document")),
        folder(PICTURE) + folder(folder(column("bay", -76))),
    ],
    ids=["nested", "beside others", "with a picture"],
)
def test_a_polygon_in_nested_folders(tmp_path, suffix, contents):
    assert columns(frame_mask(GRID, kml(tmp_path / f"bay.{suffix}", contents))) == [1]


@pytest.mark.parametrize("suffix", ["kml", "kmz"])
def test_folders_of_one_name_are_all_read_and_that_is_said(tmp_path, suffix):
    inner = folder(column("west", -77), folder(column("east", -74)))
    path = kml(tmp_path / f"bay.{suffix}", column("top", -75), inner)
    frame = frame_mask(GRID, path)
    assert columns(frame) == [0, 2, 3] and "all its folders" in frame.attrs["notes"]
    zones = zone_masks(GRID, path, "Name")
    found = {name: columns(zones.sel(zone=name)) for name in zones["zone"].values}
    assert found == {"west": [0], "top": [2], "east": [3]}


def test_folders_without_polygons_are_refused(tmp_path):
    with pytest.raises(GridError, match=r"bay\.kml holds no polygons"):
        frame_mask(GRID, kml(tmp_path / "bay.kml", folder(folder(POINT)), folder(PICTURE)))


def written(parent, suffix):
    """Where the format allows, in a projection, so that a lost .prj would show."""
    parent.mkdir()
    if suffix in ("kml", "kmz"):
        return kml(parent / f"bay.{suffix}", folder(folder(column("bay", -76))))
    table = geopandas.GeoDataFrame(geometry=[shapely.box(-76, 37, -75, 39)], crs=4326).to_crs(32618)
    table.to_file(parent / f"bay.{suffix.replace('zip', 'shp')}")
    if suffix == "zip":
        files = list(parent.iterdir())
        with zipfile.ZipFile(parent / "bay.zip", "w") as archive:
            for each in files:
                archive.write(each, f"{ODD}/{ODD}{each.suffix}")
                each.unlink()


@pytest.mark.parametrize("suffix", ["shp", "zip", "geojson", "gpkg", "kml", "kmz"])
@pytest.mark.parametrize(
    ("parent", "stem"), [(ODD, "bay"), ("a", ODD), ("a", "b;c"), ("Año 1", "baía"), ("a.zip", "b")]
)
def test_any_characters_in_the_path(tmp_path, monkeypatch, suffix, parent, stem):
    written(tmp_path / "plain", suffix)
    (tmp_path / parent).mkdir()
    for each in (tmp_path / "plain").iterdir():
        shutil.move(each, tmp_path / parent / f"{stem}{each.suffix}")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / parent))
    assert columns(frame_mask(GRID, tmp_path / parent / f"{stem}.{suffix}")) == [1]


def test_an_error_names_the_file_and_not_its_copy(tmp_path):
    (tmp_path / "bay!.geojson").write_text("nothing")
    with pytest.raises(GridError, match=r"bay!\.geojson: cannot be read") as caught:
        frame_mask(GRID, tmp_path / "bay!.geojson")
    assert "bay_" not in str(caught.value)


@pytest.mark.parametrize(
    ("suffix", "encoding"), [("kml", "windows-1252"), ("kml", "GBK"), ("geojson", "utf-16")]
)
def test_text_is_read_in_the_encoding_that_it_declares(tmp_path, suffix, encoding):
    path = kml(tmp_path / "bay.kml", column("baía", -76))
    text = f'<?xml version="1.0" encoding="{encoding}"?>\n{path.read_text("utf-8")}'
    if suffix == "geojson":
        text = geopandas.read_file(path)[["Name", "geometry"]].to_json(ensure_ascii=False)
    (path := tmp_path / f"other.{suffix}").write_text(text, encoding)
    assert columns(zone_masks(GRID, path, "Name").sel(zone="baía")) == [1]


def test_a_feature_with_a_broken_outline_is_not_dropped_in_silence(tmp_path):
    boxes = [shapely.box(-76, 37, -75, 39), shapely.box(-74, 37, -73, 39)]
    text = geopandas.GeoDataFrame(geometry=boxes).to_json().replace("-73.0", '"NA"')
    (tmp_path / "bay.geojson").write_text(text)
    frame = frame_mask(GRID, tmp_path / "bay.geojson")
    assert columns(frame) == [1] and "readable outline are ignored (1)" in frame.attrs["notes"]
