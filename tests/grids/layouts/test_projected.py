"""Synthetic CF files in an equal-area projection, or about a rotated pole."""

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from grids import GridError, open_bottom

X, Y = -800 + 2.0 * np.arange(4), 1000 - 3.0 * np.arange(3)
MAP = np.arange(12.0).reshape(3, 4)
ALBERS = pyproj.CRS("EPSG:3338")
DEGREES = pyproj.Transformer.from_crs(ALBERS, 4326, always_xy=True)
LON, LAT = DEGREES.transform(*np.meshgrid(1000 * X, 1000 * Y))
PARAMETERS = {key: value for key, value in ALBERS.to_cf().items() if key != "crs_wkt"}


def model(mapping=None, units="km"):
    axes = {"x": ("x", X, {"units": units}), "y": ("y", Y, {"units": units})}
    field = xr.DataArray(
        [MAP], {"time": pd.to_datetime(["2020-07-01"]), **axes}, ("time", "y", "x")
    )
    dataset = field.assign_attrs(units="degC").to_dataset(name="tob")
    if mapping:
        dataset["tob"].attrs["grid_mapping"] = "albers"
        dataset["albers"] = ((), 0, mapping)
    return dataset


def opened(dataset, tmp_path, **options):
    dataset.to_netcdf(tmp_path / "model.nc")
    return open_bottom(tmp_path / "model.nc", **options)


def check(bottom):
    np.testing.assert_allclose([bottom["longitude"], bottom["latitude"]], [LON, LAT], atol=1e-4)
    assert bottom["area"].values == pytest.approx(6, rel=0.01)
    assert (bottom["x"] == 1000 * X).all() and "Albers" in bottom.attrs["crs"]
    assert (bottom["temperature"].values == MAP).all()


@pytest.mark.parametrize(
    ("dataset", "crs"),
    [
        (model(ALBERS.to_cf()), None),
        (model(PARAMETERS), "EPSG:3338"),
        (model({"epsg_code": "EPSG:3338"}).rename(x="easting", y="northing"), None),
        (model().transpose("time", "x", "y").rename(x="X", y="Y"), "EPSG:3338"),
        (model(PARAMETERS).assign_coords(lon=(("y", "x"), LON), lat=(("y", "x"), LAT)), None),
    ],
)
def test_cells_are_placed_by_the_mapping_or_the_stated_crs(tmp_path, dataset, crs):
    check(opened(dataset, tmp_path, crs=crs, needed=["x", "y"]))


@pytest.mark.parametrize("false_easting", [400, 400_000])
def test_a_false_origin_is_in_the_units_of_x_unless_it_cannot_be(tmp_path, false_easting):
    dataset = model(PARAMETERS | {"false_easting": false_easting})
    bottom = opened(dataset.assign_coords(x=("x", X + 400, {"units": "km"})), tmp_path)
    np.testing.assert_allclose(bottom["longitude"], LON, atol=1e-4)


def test_a_store_with_levels(tmp_path):
    dataset = model(ALBERS.to_cf()).rename(tob="thetao")
    levels = xr.DataArray([9, 0, np.nan], {"depth": ("depth", [5.0, 15, 25], {"units": "m"})})
    dataset["thetao"] = (dataset["thetao"] + levels).assign_attrs(dataset["thetao"].attrs)
    dataset.to_zarr(tmp_path / "model.zarr", zarr_format=2)
    check(open_bottom(tmp_path / "model.zarr"))


def test_a_rotated_pole_in_a_character_variable(tmp_path):
    dataset = model().drop_vars(["x", "y"]).rename(x="rlon", y="rlat")
    dataset.coords.update({"rlon": np.arange(4) / 10, "rlat": np.arange(3) / 10})
    dataset["tob"].attrs["grid_mapping"] = "pole"
    dataset.to_netcdf(path := tmp_path / "model.nc")
    with netCDF4.Dataset(path, "a") as file:
        pole = file.createVariable("pole", "S1")
        pole.grid_mapping_name = "rotated_latitude_longitude"
        pole.grid_north_pole_latitude, pole.grid_north_pole_longitude = 39.25, -162
    corner = open_bottom(path).isel(rlon=0, rlat=0)
    assert (float(corner["longitude"]), float(corner["latitude"])) == pytest.approx((18, 50.75))
    assert float(corner["area"]) == pytest.approx(11.12**2, rel=0.005)


@pytest.mark.parametrize(
    ("dataset", "crs", "message"),
    [
        (model(), None, "as crs in"),
        (model(units=""), "EPSG:3338", "If they are in km"),
        (model(PARAMETERS), "EPSG:32603", "contradicts"),
        (model({"grid_mapping_name": "albers_conical_equal_area"}), None, "lacks"),
        (model().assign_coords(lon=("x", LON[0]), lat=("y", LAT[:, 0])), "EPSG:3338", "no use"),
    ],
)
def test_what_would_be_misplaced_is_refused(tmp_path, dataset, crs, message):
    with pytest.raises(GridError, match=rf"model\.nc.*{message}"):
        opened(dataset, tmp_path, crs=crs)
