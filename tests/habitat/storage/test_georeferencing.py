"""GDAL finds each cell's own value at its longitude and latitude, in every gridded file."""

import re
import shutil
import warnings
from contextlib import contextmanager

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from builders import STUDY, write_roms, write_study
from compliance_checker.suite import CheckSuite
from guises import sea, signed
from rasterio.errors import NotGeoreferencedWarning
from rasterio.warp import reproject

from grids import open_bottom
from habitat import open_run, run_study
from habitat.extraction import extract
from habitat.report.gis import write_maps
from habitat.storage.cf_attributes import as_cf
from habitat.storage.gridded_files import write_gridded

ROW, COLUMN = np.indices((7, 9))
X, Y = COLUMN[0], ROW[:, 0]
FINE = np.float32(284 + X / 100), np.float32(37 - Y / 100)
EVEN = {
    "ascending": (-76 + X / 10, 37 + Y / 10),
    "descending": (-76 - X / 10, 37 - Y / 10),
    "from 0": (284 + X / 10, 37 + Y / 10),
    "date line": (176.5 + X, 50.0 + Y),
    "date line, signed, named": ((356.5 + X) % 360 - 180, 50.0 + Y),
    "Greenwich": ((356.5 + X) % 360, 50.0 - Y),
    "global": (20.0 + 40 * X, 10.0 * Y),
    "float32": FINE,
    "transposed": (-76 + X / 10, 37 + Y / 10),
    "in 2-D": (-76 + COLUMN / 10, 37 + ROW / 10),
    "float32 in 2-D": tuple(np.meshgrid(*FINE)),
}
# GDAL's Zarr driver can place none of those that follow.
EVEN_IN_NETCDF = {
    "float32, named": FINE,
    "float32, ascending, named": (FINE[0], FINE[1][::-1]),
    "one row": (-76 + X / 10, np.array([37.0])),
    "one column": (np.array([-76.0]), 37 + Y / 10),
}
UNEVEN = {
    "uneven": (-76 + X / 10, 37 + Y / 10 + Y**2 / 200),
    "uneven, descending, named": (-76 + X / 10, 37 - Y / 10 - Y**2 / 200),
    "uneven where GDAL does not look": (-76 + (X + 2 * (X > 2)) / 10, 37 + Y / 10),
    "transposed in 2-D": (-76 + ROW / 10, 37 + COLUMN / 10),
    "rotated": (-76 + COLUMN / 10 - ROW / 30, 37 + ROW / 10 + COLUMN / 50),
    "rotated, date line": (179.6 + COLUMN / 10 - ROW / 30, 37 - ROW / 10 + COLUMN / 50),
    "sorted across 180": (np.sort((356.5 + X) % 360 - 180), 50.0 + Y),
    "sorted across 0": (np.sort((356.5 + X) % 360), 50.0 + Y),
}
GRIDS = EVEN | EVEN_IN_NETCDF | UNEVEN
KINDS = ["descending", "date line, signed, named", "float32", "in 2-D", "float32, named"]
KINDS += ["one row", "uneven", "rotated", "rotated, date line", "sorted across 180"]
REAL = [
    "glorys/GLORYS_NA_2012.nc",
    "ches_romsecb_climatology/ches_atlas_monthly.nc",
    "roms_doppio_his/ROMS3D_00.nc",
    "roms_nordic4km_avg/Nordic_subset.nc",
]
ODD = "Año 海!;#%20{x}"
WINTER = "[winter_kill]\nintercept = 0.1\nslope = -0.1\n"


def model_file(path, grid):
    """No two cells have the same temperature."""
    east, north = GRIDS[grid]
    space = ("latitude", "longitude") if "named" in grid else ("lat", "lon")
    places = dict(zip(space, (north, east), strict=True))
    shape = (len(north), len(east))
    if east.ndim == 2:
        space, shape = ("y", "x"), east.shape
        places = {"lon": (space, east), "lat": (space, north)}
    field = np.arange(2 * np.prod(shape)).reshape(2, *shape) / 10
    variables = {
        "tob": (("time", *space), field, {"units": "degC"}),
        "areacello": (space, np.full(shape, 90.0), {"units": "km2"}),
    }
    model = xr.Dataset(variables, {"time": pd.date_range("2002-07-01", periods=2), **places})
    (model.transpose("time", "lon", "lat") if grid == "transposed" else model).to_netcdf(path)
    return path


@contextmanager
def opened(path, variable=None, band=""):
    names = {".nc": f'NETCDF:"{path}":{variable}', ".zarr": f'ZARR:"{path}":/{variable}{band}'}
    with (
        warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
        rasterio.open(names.get(path.suffix, path)) as file,
    ):
        yield file


def at_centres(file, grid, band=1):
    """What GDAL has at each cell's centre, having warped a file that has geolocation arrays."""
    east, north = (
        grid[name].variable.set_dims(dict(grid["water"].sizes)).values
        for name in ("longitude", "latitude")
    )
    if not file.transform.is_identity:
        assert file.crs.to_epsg() == 4326
        return looked_up(file.read(band), file.transform, east, north)
    system = rasterio.CRS.from_wkt(file.tags(ns="GEOLOCATION")["SRS"])
    assert file.crs is None and system.to_epsg() == 4326
    with rasterio.open(file.tags(ns="GEOLOCATION")["X_DATASET"]) as positions:
        known = positions.read(1, masked=True)
    size = 20 * max(east.shape)
    box = known.min(), north.min(), known.max(), north.max()
    transform = rasterio.Affine(
        (box[2] - box[0]) / size, 0, box[0], 0, (box[1] - box[3]) / size, box[3]
    )
    image = np.full((size, size), np.nan, np.float32)
    reproject(rasterio.band(file, band), image, dst_crs="EPSG:4326", dst_transform=transform)
    return looked_up(image, transform, east, north)


def looked_up(image, transform, east, north):
    values = np.full(east.shape, np.nan, np.float32)
    for turn in (-360, 0, 360):
        column = np.floor((east + turn - transform.c) / transform.a).astype(int)
        row = np.floor((north - transform.f) / transform.e).astype(int)
        inside = (column >= 0) & (column < image.shape[1]) & (row >= 0) & (row < image.shape[0])
        values[inside] = image[row[inside], column[inside]]
    return values


def assert_in_place(file, grid, expected, band=1):
    """A warp ends at the outermost centres, so it may lack those cells, but never has another's."""
    found, expected = at_centres(file, grid, band), np.asarray(expected, np.float32)
    assert np.isfinite(found).sum() > np.isfinite(expected).sum() / 3
    if file.transform.is_identity:
        expected = np.where(np.isnan(found), np.nan, expected)
    np.testing.assert_array_equal(found, expected)


def cf_errors(path):
    suite = CheckSuite()
    suite.load_all_available_checkers()
    if path.suffix == ".zarr":
        # The checker reads netCDF, so it is given the store's variables and attributes as they are.
        with xr.open_dataset(path, engine="zarr", decode_cf=False) as store:
            for each in store.variables.values():
                each.encoding = {"_FillValue": each.attrs.pop("_FillValue", None)}
                each.encoding |= {"dtype": "S1"} if each.dtype.kind in "OUT" else {}
            store.to_netcdf(path := path.with_suffix(".zarr.nc"))
    with suite.load_dataset(str(path)) as file:
        assert file.Conventions == "CF-1.8"
        [(groups, crashes)] = suite.run_all(file, ["cf:1.8"]).values()
    failed = [each for each in groups if each.weight == 3 and each.value[0] < each.value[1]]
    return [(each.name, each.msgs) for each in failed] + list(crashes.items())


@pytest.mark.parametrize("grid", GRIDS)
def test_an_extract_and_a_geotiff_are_in_place(tmp_path, grid):
    bottom = extract(model_file(tmp_path / "model.nc", grid), tmp_path / "out.nc").load()
    with opened(tmp_path / "out.nc", "temperature") as file:
        assert file.transform.is_identity == (grid in UNEVEN)
        assert_in_place(file, bottom, bottom["temperature"][1], band=2)
    write_maps(bottom["temperature"], bottom, "temperature", "degC", tmp_path / "out.tif")
    with opened(tmp_path / "out.tif") as file:
        assert_in_place(file, bottom, bottom["temperature"][1], band=2)
    xr.testing.assert_allclose(open_bottom(tmp_path / "out.nc"), bottom, rtol=0, atol=1e-9)
    with xr.open_dataset(tmp_path / "out.nc") as file:
        assert {"longitude", "latitude"} <= set(file["temperature"].coords)


@pytest.mark.slow
@pytest.mark.parametrize("grid", KINDS)
def test_a_store_is_in_place_or_nowhere_and_both_formats_pass_the_checker(tmp_path, grid):
    model = model_file(tmp_path / "model.nc", grid)
    for name in ("out.nc", "out.zarr"):
        bottom = extract(model, tmp_path / name).load()
        assert cf_errors(tmp_path / name) == []
    with opened(tmp_path / "out.zarr", "temperature", ":1") as file:
        if grid in EVEN:
            assert_in_place(file, bottom, bottom["temperature"][1])
        else:
            assert file.transform.is_identity and file.crs is None
    xr.testing.assert_allclose(open_bottom(tmp_path / "out.zarr"), bottom, rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.reference
@pytest.mark.parametrize("name", REAL)
def test_extracts_of_real_models(shared, tmp_path, name):
    bottom = extract(shared / "data/grids" / name, tmp_path / "out.nc")
    with opened(tmp_path / "out.nc", "temperature") as file:
        assert_in_place(file, bottom, bottom["temperature"][0])
    assert cf_errors(tmp_path / "out.nc") == []


def test_a_mesh_is_put_nowhere(tmp_path):
    sea(-76, signed, "mesh").to_netcdf(tmp_path / "model.nc")
    extract(tmp_path / "model.nc", tmp_path / "out.nc")
    with opened(tmp_path / "out.nc", "temperature") as file:
        assert file.transform.is_identity and file.crs is None and not file.tags(ns="GEOLOCATION")
    assert cf_errors(tmp_path / "out.nc") == []
    with xr.open_dataset(tmp_path / "out.nc") as file:
        assert {"longitude", "latitude"} <= set(file["temperature"].coords)


def labels_of(tags):
    """A band's scenario, species and month, from its own metadata alone."""
    return {
        name: dict(re.findall(r"(-?\d+): ([^,]+)", tags[f"{name}_numbers"]))[number]
        for name in ("scenario", "species", "time")
        if (number := tags.get(f"NETCDF_DIM_{name}"))
    }


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_each_band_says_what_it_shows(tmp_path, calendar):
    grid = open_bottom(model_file(tmp_path / "model.nc", "ascending"))[["water", "area"]]
    time = xr.date_range("1969-12-01", periods=4, freq="MS", calendar=calendar)
    labels = {"scenario": ["baseline", "+2 °C"], "species": ["spot", "bass", "eel"], "time": time}
    cube = xr.DataArray(np.arange(24.0).reshape(2, 3, 4), labels) * grid["area"]
    dataset = grid.assign(suitability=cube.chunk(time=1))
    write_gridded(as_cf(dataset, "month"), tmp_path / "out.nc", "netcdf")
    with opened(tmp_path / "out.nc", "suitability") as file:
        assert file.count == 24
        for band in file.indexes:
            assert_in_place(file, grid, cube.sel(labels_of(file.tags(band))).squeeze(), band)


@pytest.mark.slow
@pytest.mark.parametrize(("daily", "turn"), [("zarr", 0), ("netcdf", 0.2)])
def test_every_gridded_file_of_a_run(tmp_path, daily, turn):
    study = write_study(tmp_path / ODD, f'{STUDY}{WINTER}[output]\ndaily = "{daily}"\n')
    write_roms(tmp_path / "roms.nc", pd.date_range("2002-06-01", "2003-07-31"))
    model = xr.load_dataset(tmp_path / "roms.nc")
    model["lon_rho"] += turn * (model["lat_rho"] - 38)
    model.to_netcdf(tmp_path / "roms.nc")
    (study.parent / "roms/2003.nc").unlink()
    (tmp_path / "roms.nc").replace(study.parent / "roms/2002.nc")
    results = run_study(study, out := study.parent / "out").results
    grid, names = results.grid, {"scenario": "no_hypoxia", "species": "fish"}
    july = results.suitability.sel(**names, time="2003-07").squeeze().compute()
    xr.testing.assert_allclose(
        open_run(out).map("fish", "2003-07", "no_hypoxia").variable, july.variable
    )
    # Other tools are not at issue here, so they are given a plain path.
    out = shutil.copytree(out, tmp_path / "out")
    with opened(out / "monthly.nc", "suitability") as file:
        assert labels_of(file.tags(8)) == names | {"time": "2003-07"}
        assert_in_place(file, grid, july, 8)
    days = out / {"zarr": "daily.zarr", "netcdf": "daily.nc"}[daily]
    with opened(days, "suitability", ":0:0:0") as file, xr.open_dataset(days) as stored:
        assert_in_place(file, grid, stored["suitability"][0, 0, 0])
    coldest = model["temp"].isel(s_rho=0).sel(ocean_time=slice("2002-11", "2003-02")).min(axis=0)
    with opened(out / "winter_kill.nc", "severity") as file:
        assert labels_of(file.tags(1)) == {"scenario": "baseline"}
        assert file.tags(1)["NETCDF_DIM_winter"] == "2002"
        assert_in_place(file, grid, coldest.where(grid["water"]))
    for path in (out / "monthly.nc", days, out / "winter_kill.nc"):
        assert cf_errors(path) == []
    for path in (out / "maps").glob("*.tif"):
        with opened(path) as file:
            np.testing.assert_array_equal(np.isfinite(at_centres(file, grid)), grid["water"])
    with opened(out / "maps/fish.annual.tif") as file:
        assert file.tags(4) == names | {"year": "2003"}
        assert_in_place(file, grid, results.maps("fish")["annual"][1, 1], 4)
    good = geopandas.read_file(out / "maps/habitat.gpkg", layer="good")
    inside = shapely.contains_xy(
        good.geometry[0], grid["longitude"].values, grid["latitude"].values
    )
    assert good.crs.to_epsg() == 4326
    np.testing.assert_array_equal(inside, results.maps("fish")["good"][0, 0] == 1)
