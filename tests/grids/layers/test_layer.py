"""Layers against sums on paper. The grid has 2 x 3 cells of 0.04 degrees on the equator."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely
import xarray as xr

from grids import GridError, open_layer
from grids.layers import base, cell_points

PIXELS = np.arange(96.0).reshape(8, 12) ** 2
MEANS = PIXELS.reshape(2, 4, 3, 4).mean(axis=(1, 3))


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    monkeypatch.setattr(base, "_WINDOW", 5)
    monkeypatch.setattr(cell_points, "_POINTS_AT_ONCE", 8000)


def grid(west=10.0):
    east = (west + np.array([0.02, 0.06, 0.1]) + 180) % 360 - 180
    positions = {"longitude": ("x", east), "latitude": ("y", [0.02, -0.02])}
    return xr.Dataset({"water": (("y", "x"), np.ones((2, 3), bool))}, positions)


def tows(*places):
    return pd.DataFrame(places, columns=["longitude", "latitude"])


def tiff(path, values, west=10.0, north=0.04, size=0.01, crs="EPSG:4326", nodata=None, **settings):
    bands = np.reshape(values, (-1, *np.shape(values)[-2:]))
    count, height, width = bands.shape
    place = {"crs": crs, "transform": rasterio.Affine(size, 0, west, 0, -size, north)}
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=bands.dtype, nodata=nodata, **place
    ) as file:
        file.write(bands)
        for name, value in settings.items():
            setattr(file, name, value)
    return path


def strips(path, edges, crs=4326, **attributes):
    boxes = [shapely.box(west, -1, east, 1).segmentize(0.01) for west, east in edges]
    geopandas.GeoDataFrame(attributes, geometry=boxes, crs=4326).to_crs(crs).to_file(path)
    return path


@pytest.mark.parametrize("west", [10, 179.95, 283])
def test_a_cell_has_the_mean_of_its_pixels_and_a_tow_its_own(tmp_path, west):
    path = tiff(tmp_path / "slope.tif", PIXELS, west)
    np.testing.assert_allclose(open_layer(path, grid(west)), MEANS, rtol=1e-6)
    places = tows((west + 0.115 - 360, 0.025), (west + 0.13, 0), (np.nan, 0))
    sampled = open_layer(path, places, "slope")
    np.testing.assert_array_equal(sampled, [23**2, np.nan, np.nan])
    assert "2 of the 3 tows are outside it" in sampled.attrs["notes"]


def test_nodata_scale_and_offset(tmp_path):
    stored = np.full((8, 12), 10, "int16")
    stored[:4, :3], stored[4:, 8:], stored[0, 3] = -1, -1, 50
    path = tiff(tmp_path / "a.tif", stored, nodata=-1, scales=[0.5], offsets=[100])
    layer = open_layer(path, grid())
    np.testing.assert_allclose(layer, [[110, 105, 105], [105, 105, np.nan]], rtol=1e-6)
    assert "1 of the 6 water cells are outside" in layer.notes
    assert "less than half of 1 cells" in layer.notes


def test_classes_are_the_commonest_and_never_averaged(tmp_path):
    path = tiff(tmp_path / "a.tif", np.tile(np.uint8([1, 9, 9, 2, 1, 1, 1, 9, 2, 2, 2, 2]), (8, 1)))
    layer = open_layer(path, grid(), classes=True)
    assert [layer.classes[int(code)] for code in layer[0]] == ["9", "1", "2"]
    assert open_layer(path, tows((10.035, 0)), classes=True).tolist() == ["2"]
    assert "set classes = true" in open_layer(path, grid()).notes


def test_a_projected_raster_on_turned_and_scattered_cells(tmp_path):
    """The mean of a plane over a parallelogram is its value at the centre."""
    row, column = np.indices((300, 300)) + 0.5
    path = tiff(tmp_path / "a.tif", column + 2 * row, 400e3, 4130e3, 100, "EPSG:32618")
    j, i = np.indices((3, 3))
    x, y = 410e3 + 3000 * i + 1000 * j, 4110e3 + 3000 * j - 1000 * i
    east, north = pyproj.Transformer.from_crs(32618, 4326, always_xy=True).transform(x, y)
    fields = {"water": i >= 0, "area": i * 0 + 4.0, "longitude": east, "latitude": north}
    expected = (x - 400e3) / 100 + 2 * (4130e3 - y) / 100
    turned = xr.Dataset({name: (("j", "i"), each) for name, each in fields.items()})
    np.testing.assert_allclose(open_layer(path, turned), expected, atol=0.1)
    table = xr.Dataset({name: ("cell", each.ravel()) for name, each in fields.items()})
    np.testing.assert_allclose(open_layer(path, table), expected.ravel(), atol=0.5)


def test_a_node_has_the_mean_over_its_third_of_a_triangle(tmp_path):
    """Over a node's third, its own barycentric coordinate averages 22/36, and the others 7/36."""
    path = tiff(tmp_path / "a.tif", np.tile(np.arange(360) + 0.5, (360, 1)), 10, 0.36, 0.001)
    mesh = xr.Dataset(
        {"water": ("node", [True] * 3), "triangles": (("face", "corner"), [[0, 1, 2]])},
        {"longitude": ("node", [10, 10.36, 10]), "latitude": ("node", [0, 0, 0.36])},
    )
    np.testing.assert_allclose(open_layer(path, mesh), [70, 220, 70], atol=0.2)


def test_uneven_cells_reach_halfway_to_their_neighbours(tmp_path):
    path = tiff(tmp_path / "a.tif", np.tile(np.arange(200) + 0.5, (80, 1)), size=0.001)
    uneven = grid().assign_coords(longitude=("x", [10.02, 10.04, 10.12]))
    np.testing.assert_allclose(open_layer(path, uneven)[0], [20, 55, 120], atol=0.2)


@pytest.mark.parametrize(("suffix", "crs"), [("gpkg", 32632), ("shp", 3857), ("geojson", 4326)])
def test_polygons(tmp_path, suffix, crs):
    edges = [(9, 10.05), (10.05, 10.08)]
    path = strips(tmp_path / f"a.{suffix}", edges, crs, kind=["mud", "sand"], grain=[1.0, 5])
    np.testing.assert_allclose(open_layer(path, grid(), "grain")[0], [1, 4, np.nan], rtol=1e-6)
    kind = open_layer(path, grid(), field="kind")
    np.testing.assert_array_equal(kind[0], [0, 1, np.nan])
    assert kind.classes == ["mud", "sand"]
    assert open_layer(path, tows((10.045, 0)), "KIND").tolist() == ["mud"]
    with pytest.raises(GridError, match=r'not evident among kind, grain. Name it: field = "kind"'):
        open_layer(path, grid(), "sediment")


def test_a_patch_lies_on_top_of_a_larger_polygon_across_the_date_line(tmp_path):
    path = strips(tmp_path / "a.gpkg", [(-179.99, -179.95), (179, 181)], id=[1, 2], v=[7.0, 1])
    layer = open_layer(path, grid(179.97))
    np.testing.assert_allclose(layer[0], [1, 7, 1])
    assert "smallest one is used" in layer.notes


@pytest.mark.parametrize("form", ["plain", "transposed", "curvilinear", "gdal"])
def test_netcdf(tmp_path, form):
    axes = {"lat": 0.035 - np.arange(8) / 100, "lon": 10.005 + np.arange(12) / 100}
    dataset, path = xr.DataArray(PIXELS, axes).to_dataset(name="z"), tmp_path / "a.nc"
    if form == "gdal":
        metre = 111319.49079327358
        source = tiff(tmp_path / "a.tif", PIXELS, 10 * metre, 0.04 * metre, metre / 100, 3857)
        rasterio.shutil.copy(source, path, driver="netCDF")
    elif form == "curvilinear":
        east, north = np.meshgrid(axes["lon"], axes["lat"])
        fields = {"z": PIXELS, "lon": east, "lat": north}
        xr.Dataset({name: (("j", "i"), each) for name, each in fields.items()}).to_netcdf(path)
    elif form == "transposed":
        dataset.expand_dims("time").transpose().sortby("lat").to_netcdf(path)
    else:
        dataset.to_netcdf(path, encoding={"z": {"dtype": "i2", "add_offset": 9.0, "_FillValue": 1}})
    np.testing.assert_allclose(open_layer(path, grid()), MEANS, rtol=1e-6)


def test_flag_meanings_name_the_classes(tmp_path):
    axes = {"lat": [-1.0, 1], "lon": [9.0, 11]}
    flags = {"flag_values": np.int8([3, 5]), "flag_meanings": "mud sand"}
    xr.DataArray(np.int8([[5, 3]] * 2), axes, name="bed", attrs=flags).to_netcdf(tmp_path / "a.nc")
    assert open_layer(tmp_path / "a.nc", tows((9, 0), (11, 0))).tolist() == ["sand", "mud"]


def test_height_in_feet_becomes_depth_without_the_land(tmp_path):
    height = np.full((8, 12), -100.0)
    height[:, 0] = 500
    layer = open_layer(tiff(tmp_path / "a.tif", height, units=["ft"]), grid(), "depth")
    np.testing.assert_allclose(layer, 30.48)
    assert "negated" in layer.notes


def test_bands_by_description_and_by_number(tmp_path):
    path = tiff(tmp_path / "a.tif", [PIXELS, -PIXELS], descriptions=["mud", "slope"])
    for layer in (open_layer(path, grid(), "slope"), open_layer(path, grid(), "mud", field=2)):
        np.testing.assert_allclose(layer, -MEANS, rtol=1e-6)
    with pytest.raises(GridError, match=r'no band "3". Set field to one of: mud, slope'):
        open_layer(path, grid(), field=3)


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"west": -10}, {}, "no value at any of the water cells. It spans longitude -10.00"),
        ({"west": 4e5, "crs": None}, {}, "names no coordinate system"),
        ({"values": np.where(PIXELS, 1, -9999.0)}, {}, "value -9999, far from all others"),
        ({"values": PIXELS + 0.5}, {"classes": True}, "which are not classes"),
    ],
)
def test_rasters_that_are_refused(tmp_path, settings, options, message):
    path = tiff(tmp_path / "a.tif", **{"values": PIXELS} | settings)
    with pytest.raises(GridError, match=rf"a\.tif: .*{message}"):
        open_layer(path, grid(), **options)


def test_nodata_beside_the_file_is_not_passed_over(tmp_path):
    path = tiff(tmp_path / "a.tif", PIXELS)
    (tmp_path / "a.tif.aux.xml").write_text("<PAMDataset><NoDataValue>0</NoDataValue></PAMDataset>")
    with pytest.raises(GridError, match=r"NoDataValue is in a\.tif\.aux\.xml"):
        open_layer(path, grid())


@pytest.mark.parametrize("suffix", ["vrt", "tif", "geojson", "shp", "gpkg", "kml"])
def test_a_file_that_points_to_another_is_refused_under_any_name(tmp_path, suffix):
    other = strips(tmp_path / "other.geojson", [(9, 11)], v=[1.0])
    source = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    (path := tmp_path / f"a.{suffix}").write_text(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>")
    with pytest.raises(GridError, match=r"must be a GeoTIFF|refers to other files"):
        open_layer(path, grid())


def test_a_code_is_refused_however_large_the_values_of_the_other_sign(tmp_path):
    metres = np.where(PIXELS, 20_000 + PIXELS, -9999)
    with pytest.raises(GridError, match="value -9999, far from all others"):
        open_layer(tiff(tmp_path / "distance.tif", metres), grid())
    heights = np.where(PIXELS, -900.0, -999)
    assert (
        open_layer(tiff(tmp_path / "a.tif", heights), tows((10.005, 0.035), (10.1, 0)))[0] == -999
    )


def test_a_false_origin_is_in_the_kilometres_of_the_axes(tmp_path):
    mapping = pyproj.CRS(32632).to_cf() | {"false_easting": 500.0}
    del mapping["crs_wkt"]
    x, y = np.arange(0.0, 1000, 10), [-10.0, 0, 10]
    axes = {"y": ("y", y, {"units": "km"}), "x": ("x", x, {"units": "km"})}
    fields = {"east": (("y", "x"), [x] * 3, {"grid_mapping": "utm"}), "utm": ((), 0, mapping)}
    xr.Dataset(fields, axes).to_netcdf(tmp_path / "a.nc")
    assert open_layer(tmp_path / "a.nc", tows((9, 0))).tolist() == [500]


@pytest.mark.parametrize(("highest", "expected"), [(100, [np.nan, 11]), (5, [255, 11])])
def test_a_valid_range_marks_missing_data_unless_the_map_contradicts_it(
    tmp_path, highest, expected
):
    axes = {"lat": 0.035 - np.arange(8) / 100, "lon": 10.005 + np.arange(12) / 100}
    mud = np.where(PIXELS, np.sqrt(PIXELS), 255)
    attributes = {"valid_range": [0.0, highest]}
    xr.DataArray(mud, axes, name="mud", attrs=attributes).to_netcdf(tmp_path / "a.nc")
    sampled = open_layer(tmp_path / "a.nc", tows((10.005, 0.035), (10.115, 0.035)))
    np.testing.assert_array_equal(sampled, expected)
