import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from grids import GridError, open_bottom

TRACERS = ["temp", "salt", "oxygen"]
GRID = ["h", "mask_rho", "pm", "pn", "lon_rho", "lat_rho"]
NAN = np.nan


def packed(scale, offset):
    return {"dtype": "i2", "scale_factor": scale, "add_offset": offset, "_FillValue": 32767}


def with_zeros(model, names):
    for name in names:
        model[name][0, :, 0, :2] = 0
    return model


def test_bottom_level_in_our_units(roms, save):
    path = save(roms())
    bottom = open_bottom(path)
    assert bottom.temperature.dims == bottom.dry.dims == ("time", "eta_rho", "xi_rho")
    assert bottom.temperature.values.dtype == bottom.temperature.dtype == np.float32
    assert_allclose(bottom.temperature[0], [[NAN, 10.5, 10.5], [10.5] * 3])
    assert_allclose(bottom.salinity[:, 1, 1], 20)
    assert_allclose(bottom.oxygen[:, 1, 1], 7.9997, rtol=1e-6)
    assert_allclose(bottom.depth, [[NAN, 2, 3], [4, 5, 6]])
    assert_allclose(bottom.area, [[0.5] * 3, [1] * 3])
    assert_array_equal(bottom.water, [[False, True, True], [True] * 3])
    assert bottom.oxygen.units == "mg/L"
    assert (bottom.time_step, bottom.notes) == ("day", "")
    assert bottom.encoding["sources"] == [str(path)]


def test_packing_with_negative_scales(roms, save):
    encoding = {"temp": packed(-0.001, 3.5), "mask_rho": packed(-1 / 65531, 0.5)}
    bottom = open_bottom(save(roms(), encoding=encoding))
    assert_allclose(bottom.temperature[0], [[NAN, 10.5, 10.5], [10.5] * 3], atol=1e-3)


@pytest.mark.parametrize(
    "encoding",
    [
        {"_FillValue": 1e37, "dtype": "f4"},
        {"_FillValue": -1e37, "dtype": "f4"},
        {"_FillValue": None, "missing_value": -999.9, "dtype": "f4"},
        packed(0.001, 0),
    ],
)
def test_a_fill_on_water_is_missing_and_not_dry(roms, save, encoding):
    model = roms()
    model.temp[0, :, 1, 1] = NAN
    bottom = open_bottom(save(model, encoding={"temp": encoding}))
    assert_allclose(bottom.temperature[:, 1, 1], [NAN, 11.5], rtol=1e-6)
    assert not bottom.dry.any()


@pytest.mark.parametrize("encoding", [{}, {name: packed(-0.013, 101.01) for name in TRACERS}])
def test_all_tracers_zero_is_dry(roms, save, encoding):
    bottom = open_bottom(save(with_zeros(roms(), TRACERS), encoding=encoding))
    assert np.argwhere(bottom.dry.values).tolist() == [[0, 0, 1]]
    assert bottom[["temperature", "salinity", "oxygen"]].to_array()[:, 0, 0, 1].isnull().all()


@pytest.mark.parametrize("zeros", [["oxygen"], ["temp"], ["temp", "salt"], ["salt", "oxygen"]])
def test_some_tracers_zero_is_water(roms, save, zeros):
    assert not open_bottom(save(with_zeros(roms(), zeros))).dry.any()


@pytest.mark.parametrize(("zeros", "dry"), [(TRACERS, 1), (["temp", "salt"], 0)])
def test_a_tracer_that_is_left_out_still_decides_what_is_dry(roms, save, zeros, dry):
    model = with_zeros(roms(), zeros)
    del model.oxygen.attrs["units"]
    bottom = open_bottom(save(model), needed=["temperature"])
    assert "oxygen" not in bottom
    assert bottom.dry.sum() == dry


@pytest.mark.parametrize(("kind", "dry"), [("averages", 1), ("history", 0)])
def test_two_zeros_are_dry_only_in_averages(roms, save, kind, dry):
    model = with_zeros(roms(), TRACERS).drop_vars("oxygen").assign_attrs(type=f"ROMS {kind} file")
    assert open_bottom(save(model)).dry.sum() == dry


def test_a_lone_tracer_is_never_dry(roms, save):
    bottom = open_bottom(save(with_zeros(roms(), TRACERS).drop_vars(["temp", "salt"])))
    assert bottom.oxygen[0, 0, 1] == 0
    assert "Dry cells cannot be told" in bottom.notes


def test_a_day_is_the_mean_of_its_wet_records(roms, save):
    model = roms([0, 0.25, 0.5])
    wet = np.ones((3, 2, 3))
    wet[:, 0, :2] = wet[0, 1, 1] = 0
    model["wetdry_mask_rho"] = (("ocean_time", "eta_rho", "xi_rho"), wet)
    bottom = open_bottom(save(model))
    assert_allclose(bottom.temperature, [[[NAN, NAN, 10.25], [10.25, 10.375, 10.25]]])
    assert np.argwhere(bottom.dry.values).tolist() == [[0, 0, 1]]


@pytest.mark.parametrize("levels", [[0, 1], [0, 2], [0, 3], [3, 2, 1, 0]])
def test_subsets_that_keep_the_bottom(roms, save, levels):
    assert open_bottom(save(roms().isel(s_rho=levels))).salinity[0, 1, 1] == 20


@pytest.mark.parametrize("level", [0, [0]])
def test_one_level_cut_from_the_bottom(roms, save, level):
    model = roms().assign_coords(s_rho=[-0.975, -0.925, -0.875, -0.825])
    assert open_bottom(save(model.isel(s_rho=level))).salinity[0, 1, 1] == 20


@pytest.mark.parametrize("levels", [[18, 19], [1, 2, 3], [1, 19], [1], [2], [10], 19, 1])
def test_levels_that_miss_the_bottom_are_refused(roms, save, levels):
    model = roms().isel(s_rho=[0] * 20).assign_coords(s_rho=(np.arange(20) - 19.5) / 20)
    with pytest.raises(GridError, match="do not reach the bottom"):
        open_bottom(save(model.isel(s_rho=levels)), needed=["depth"])


def test_unlabelled_levels(roms, save):
    model = roms().drop_vars("s_rho")
    assert "first level is taken" in open_bottom(save(model)).notes
    with pytest.raises(GridError, match="reach the bottom"):
        open_bottom(save(model.isel(s_rho=[3])))


def test_a_separate_grid_file_in_the_same_folder(roms, save, tmp_path):
    whole = open_bottom(save(roms(), "whole/model.nc"))
    data, grid = save(roms().drop_vars(GRID)), save(roms()[GRID], "grid.nc")
    assert open_bottom(tmp_path, grid_file=grid).equals(whole)
    assert open_bottom(tmp_path).equals(whole)
    with pytest.raises(GridError, match="grid_file"):
        open_bottom(data)


def test_a_data_file_can_be_the_grid_file(roms, save, tmp_path):
    first = save(roms([0.5]), "a.nc")
    save(roms([1.5]).drop_vars(GRID), "b.nc")
    assert_allclose(open_bottom(tmp_path, grid_file=first).temperature[:, 1, 1], [10.5, 11.5])


def test_the_grid_file_of_another_run_is_refused(roms, save):
    model = roms()
    for grid in (model[GRID].isel(xi_rho=[0, 1]), model[GRID].assign(lat_rho=model.lat_rho + 1)):
        with pytest.raises(GridError, match=r"grid\.nc"):
            open_bottom(save(model), grid_file=save(grid, "grid.nc"))


def test_areas_from_curvilinear_coordinates(roms, save):
    bottom = open_bottom(save(roms().drop_vars(["pm", "pn"])))
    assert_allclose(bottom.area[:, 1], 111.195**2 * np.cos(np.radians([37, 38])), rtol=1e-3)


def test_the_names_of_croco_and_ucla_roms(roms, save):
    names = {"eta_rho": "y_rho", "xi_rho": "x_rho", "lon_rho": "nav_lon_rho"}
    model = roms().drop_vars("s_rho").rename(names).assign_attrs(Cs_r=[-0.8, -0.4, -0.2, -0.1])
    assert open_bottom(save(model)).salinity[0, 1, 1] == 20
    stretched = model.drop_attrs(deep=False).assign(Cs_rho=("s_rho", model.Cs_r))
    for whole in (model, stretched):
        with pytest.raises(GridError, match="reach the bottom"):
            open_bottom(save(whole.isel(s_rho=[1, 2, 3])))
