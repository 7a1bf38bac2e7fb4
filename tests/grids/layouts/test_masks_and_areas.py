import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Geod

from grids import GridError, open_bottom, open_change
from grids.geometry.lattice import Lattice

SPACE = ("lat", "lon")
WATER = np.array([[0, 0, 1, 1], [0, 1, 1, 1], [1, 1, 1, 1]])
SPHERE = Geod(a=6371.0088, f=0)


def sea(values=10.0, name="tob", units="degC", shape=WATER.shape, **attributes):
    """Two days on cells of 0.1 degrees."""
    return xr.Dataset(
        {name: (("time", *SPACE), values + np.zeros((2, *shape)), {"units": units, **attributes})},
        {
            "time": ("time", [0.5, 1.5], {"units": "days since 2020-07-01"}),
            "lat": 37 + 0.1 * np.arange(shape[0]),
            "lon": 3 + 0.1 * np.arange(shape[1]),
        },
    )


def curvilinear(model, east, north):
    model = model.drop_vars(SPACE).rename(lat="y", lon="x")
    return model.assign(nav_lon=(("y", "x"), east), nav_lat=(("y", "x"), north))


def box_km2(west, east, south, north):
    return abs(
        SPHERE.polygon_area_perimeter([west, east, east, west], [south, south, north, north])[0]
    )


@pytest.mark.parametrize(
    ("name", "values", "attributes"),
    [
        ("mask", 2 - WATER, {"flag_masks": [1, 2], "flag_meanings": "water land"}),
        ("mask", np.where(WATER, 9, 2), {"flag_masks": [1, 2, 8], "flag_meanings": "sea land ice"}),
        ("kind", 7 - 4 * WATER, {"flag_values": [3, 7], "flag_meanings": "ocean land"}),
        ("land_mask", 1 - WATER, {}),
        ("KMT", 5 * WATER, {}),
        (
            "m",
            WATER,
            {"standard_name": "land_binary_mask", "option_0": "land", "option_1": "water"},
        ),
    ],
)
def test_masks_by_their_own_words(save, name, values, attributes):
    model = sea().assign({name: (SPACE, values, attributes)})
    assert_array_equal(open_bottom(save(model)).water, WATER)


@pytest.mark.parametrize("records", [1, 2])
@pytest.mark.slow
def test_a_grid_with_a_leftover_time(save, records):
    model = sea().isel(time=slice(records))
    model["mask"] = model.tob * 0 + WATER
    model["deptho"] = (model.tob * 3).assign_attrs(units="m")
    model["areacello"] = (model.tob * 1e7).assign_attrs(units="m2")
    bottom = open_bottom(save(model))
    assert_array_equal(bottom.water, WATER)
    assert_allclose([bottom.area[2, 2], bottom.depth[2, 2]], [100, 30])


@pytest.mark.parametrize("land", [0, np.nan])
def test_a_mask_that_the_data_contradict(save, land):
    mask = sea().drop_dims("time").assign(m=(SPACE, WATER, {"standard_name": "land_binary_mask"}))
    bottom = open_bottom(save(sea(np.where(WATER, 10, land))), grid_file=save(mask, "grid.nc"))
    assert_array_equal(bottom.water, WATER)
    assert "mask is reversed" in bottom.notes


@pytest.mark.slow
def test_a_change_field_whose_land_mask_is_one_on_water(save):
    change = sea(2.0 * WATER, "delta_temp").isel(time=0, drop=True).assign(landmask=(SPACE, WATER))
    found = open_change(save(change, "change.nc"), open_bottom(save(sea(10.0 * WATER))))
    assert_allclose(found.temperature, np.where(WATER, 2, np.nan))


def test_land_stored_as_zero(save):
    bottom = open_bottom(save(sea(10.0 * WATER)))
    assert (bottom.water.sum(), bottom.temperature.mean()) == (9, 10)
    assert "3 cells that always have exactly 0" in bottom.notes


def test_true_zeros_stay_water(save):
    fading = np.array([0, 0.2, 5, 8]) + np.zeros((3, 1))
    assert open_bottom(save(sea(fading))).water.all()
    anoxic = sea(8.0 * WATER, "o2b", "mg/L").merge(sea())
    assert open_bottom(save(anoxic, "anoxic.nc")).oxygen.mean() == 6


def test_a_grid_file_that_is_not_understood_is_refused(save):
    grid = sea().drop_dims("time").assign(bay_msk=(SPACE, WATER))
    with pytest.raises(GridError, match=r'grid\.nc: "bay_msk" is not understood as the land mask'):
        open_bottom(save(sea()), grid_file=save(grid, "grid.nc"))


def test_a_grid_file_that_adds_nothing_is_refused(save):
    model = curvilinear(sea(), *np.indices(WATER.shape, float))
    grid = model.drop_dims("time").assign(kb=(("y", "x"), WATER))
    with pytest.raises(GridError, match=r"grid\.nc: .* no land mask.*kb"):
        open_bottom(save(model), grid_file=save(grid, "grid.nc"))


def test_bounds_along_one_axis(save):
    model = sea().assign(edges=(("lat", "side"), [[36.9, 37.05], [37.05, 37.15], [37.15, 38]]))
    model.lat.attrs["bounds"] = "edges"
    assert_allclose(open_bottom(save(model)).area[2], box_km2(0, 0.1, 37.15, 38), rtol=1e-5)
    model["edges"] += 5
    assert_allclose(open_bottom(save(model)).area[2], box_km2(0, 0.1, 37.15, 37.25), rtol=1e-5)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [0, 1, 3, 2]])
@pytest.mark.slow
def test_four_corners(save, order):
    north, east = np.indices(WATER.shape) + np.array([60.0, 178])[:, None, None]
    model = curvilinear(sea(), east, north)
    for name, steps in (("nav_lon", [-1, 1, 1, -1]), ("nav_lat", [-1, -1, 1, 1])):
        corners = model[name] + xr.DataArray(0.2 * np.array(steps)[order], dims="corner")
        model[f"{name}_bounds"] = (corners + 180) % 360 - 180
        model[name].attrs["bounds"] = f"{name}_bounds"
    assert_allclose(open_bottom(save(model)).area[0], box_km2(0, 0.4, 59.8, 60.2), rtol=1e-6)


def test_a_thinned_file_covers_the_same_sea(save):
    model = sea(shape=(6, 8))
    model["areacello"] = (SPACE, np.full((6, 8), box_km2(0, 0.1, 37.2, 37.3)), {"units": "km2"})
    thinned = open_bottom(save(model.thin(lat=2, lon=2)))
    assert_allclose(thinned.area.sum(), model.areacello.sum())


@pytest.mark.slow
def test_a_meridian_given_twice_is_refused_but_metres_are_not(save):
    with pytest.raises(GridError, match="would count twice"):
        open_bottom(save(sea().assign_coords(lon=[0, 120, 240, 0])))
    metres = sea().assign_coords(lon=5e5 + 3600 * np.arange(4), lat=4e6 + 3600 * np.arange(3))
    assert_allclose(open_bottom(save(metres), crs="EPSG:32618").area, 3.6**2, rtol=2e-3)


@pytest.mark.parametrize(("first", "last"), [(0, 360), (-180, 180), (-45, 375), (360, 0)])
def test_columns_that_wrap_round_the_globe_count_once(save, first, last):
    axes = {"lat": [-60, 0, 60], "lon": np.linspace(first, last, abs(last - first) // 30 + 1)}
    globe = xr.DataArray(np.full((3, len(axes["lon"])), 10.0), axes, attrs={"units": "degC"})
    bottom = open_bottom(save(globe.to_dataset(name="tob")))
    assert bottom["water"].sum() == 36 and "wrap round the globe" in bottom.attrs["notes"]
    assert_allclose(bottom["area"].where(bottom["water"]).sum(), 510.07e6, rtol=1e-4)
    places = np.column_stack([np.arange(-179.0, 180, 7), np.zeros(52)])
    assert bottom["water"].values.ravel()[Lattice.of(bottom).locate(places)].all()


@pytest.mark.parametrize("has_mask", [True, False])
def test_a_halo_and_a_north_fold_count_once(save, has_mask):
    north, east = np.indices((4, 12)) * np.array([10.0, 30])[:, None, None]
    folded = (np.vstack([each, each[-1, ::-1]]) for each in (east, north))
    east, north = (np.pad(each, [(0, 0), (1, 1)], "wrap") for each in folded)
    east[:, -1] += 360
    model = curvilinear(sea(shape=(5, 14)), east, north + 20)
    model["e1t"] = model["e2t"] = model.nav_lon * 0 + 1000
    bottom = open_bottom(save(model.assign(mask=model.e1t > 0) if has_mask else model))
    assert bottom.area.where(bottom.water).sum() == bottom.temperature[0].count() == 48


@pytest.mark.parametrize(
    ("packing", "limits"),
    [
        ({}, {"valid_range": [-3.0, 40.0]}),
        ({}, {"valid_min": -3.0}),
        ({"scale_factor": 0.01, "add_offset": 20}, {"valid_range": np.int16([-2300, 2000])}),
        ({"scale_factor": 0.01, "add_offset": 20}, {"valid_min": -3.0, "valid_max": 40.0}),
    ],
)
def test_values_beyond_the_valid_range_are_missing(save, packing, limits):
    encoding = packing and packing | {"dtype": "int16", "_FillValue": -32767}
    bottom = open_bottom(save(sea(np.where(WATER, 10, -5), **limits), encoding={"tob": encoding}))
    assert_allclose(bottom.temperature[1], np.where(WATER, 10, np.nan), rtol=1e-6)


def test_the_valid_range_of_the_bathymetry(save):
    model = sea().assign(deptho=(SPACE, np.where(WATER, 30.0, -10), {"valid_min": -5.0}))
    assert_allclose(open_bottom(save(model)).depth, np.where(WATER, 30, np.nan))


@pytest.mark.parametrize(
    "limits", [[270.0, 310.0], [40.0, -3.0], np.int16([1, 28336]), [0.0, 11.95]]
)
@pytest.mark.slow
def test_a_wrong_valid_range_loses_no_data(save, limits):
    values = 0.5 + np.arange(24.0).reshape(2, 3, 4)
    values[1] -= 0.5
    assert_allclose(open_bottom(save(sea(values, valid_range=limits))).temperature, values)
