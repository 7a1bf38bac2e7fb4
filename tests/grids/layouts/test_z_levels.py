import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from grids import GridError, open_bottom
from grids.layouts import fields

NAN = np.nan
BOTTOM = [[NAN, 20, 19], [19, 18, 17]]
SPACE = ("lat", "lon")


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0]])
@pytest.mark.parametrize(("units", "scale"), [("m", 1), ("centimeters", 100), ("m", -1)])
def test_the_deepest_level_with_data(z_levels, save, order, units, scale):
    model = z_levels().isel(lev=order)
    model["lev"] = (model.lev * scale).assign_attrs(units=units, axis="Z")
    bottom = open_bottom(save(model.transpose("lon", "lev", "time", "lat")))
    assert_allclose(bottom.temperature, [BOTTOM] * 2)
    assert_allclose(bottom.oxygen[0, 1, 1], 7.9997, rtol=1e-6)
    assert_allclose(bottom.depth, [[NAN, 5, 15], [15, 25, 35]])
    assert "centre of the deepest level" in bottom.notes


def test_depth_from_bounds_or_bathymetry(z_levels, save):
    model = z_levels()
    model["edges"] = (("lev", "side"), [[0, 10], [10, 20], [20, 30], [30, 40]])
    model.lev.attrs["bounds"] = "edges"
    assert_allclose(open_bottom(save(model), needed=["depth"]).depth[1], [20, 30, 40])
    model["deptho"] = (SPACE, [[NAN, 8, 18], [18, 28, 38]], {"units": "m"})
    assert_allclose(open_bottom(save(model)).depth[1], [18, 28, 38])


def test_a_gap_at_the_bed_is_missing_and_anoxia_is_not(z_levels, save, monkeypatch):
    monkeypatch.setattr(fields, "_READ_VALUES", 48)
    model = z_levels(range(3))
    model.thetao[0, 2, 1, 1] = NAN
    model.o2[:, 2, 1, 1] = 0
    bottom = open_bottom(save(model))
    assert_allclose(bottom.temperature[:, 1, 1], [NAN, 18, 18])
    assert_allclose(bottom.oxygen[:, 1, 1], 0)


@pytest.mark.parametrize("names", [["thetao", "so", "o2"], ["thetao"]])
def test_zeros_in_place_of_fills(z_levels, save, names):
    assert_allclose(open_bottom(save(z_levels()[names].fillna(0))).temperature[1], BOTTOM)


@pytest.mark.parametrize("kept", [[0, 1], [0], [3], 0])
def test_levels_that_stop_short_are_refused(z_levels, save, kept):
    with pytest.raises(GridError, match=r"model\.nc.*bottom"):
        open_bottom(save(z_levels().isel(lev=kept)))


def test_bathymetry_decides_whether_levels_stop_short(z_levels, save):
    path = save(z_levels().isel(lev=[0, 1]))
    shallow = xr.Dataset({"deptho": (SPACE, np.full((2, 3), 19.0))}, z_levels()[list(SPACE)].coords)
    assert open_bottom(path, grid_file=save(shallow, "shallow.nc")).temperature[0, 1, 2] == 19
    with pytest.raises(GridError, match="bottom: 1 of the 5 water cells are far deeper"):
        open_bottom(save(z_levels(), "whole.nc"), grid_file=save(shallow * 9, "deep.nc"))


@pytest.mark.parametrize(
    "attributes", [{}, {"units": "m", "positive": "up"}, {"units": "m", "formula_terms": "sigma"}]
)
def test_axes_that_are_not_depths_are_refused(z_levels, save, attributes):
    model = z_levels()
    model.lev.attrs = attributes
    with pytest.raises(GridError, match="bottom cannot be found"):
        open_bottom(save(model))


def test_files_with_a_scalar_time(z_levels, save):
    paths = [save(z_levels().isel(time=day), f"{day}.nc") for day in (0, 1)]
    xr.testing.assert_equal(open_bottom(paths), open_bottom(save(z_levels())))


def test_a_bottom_field_beside_the_levels_is_preferred(z_levels, save):
    model = z_levels()
    model["bottomT"] = (model.thetao.isel(lev=0, drop=True) * 0 + 4).assign_attrs(units="degC")
    bottom = open_bottom(save(model))
    assert (bottom.temperature[0, 1, 1], bottom.salinity[0, 1, 1]) == (4, 32)


def test_staggered_positions_and_stated_areas(z_levels, save):
    model = z_levels().drop_vars(SPACE).rename(lat="nlat", lon="nlon")
    space, (north, east) = ("nlat", "nlon"), np.indices((2, 3), float)
    for point, shift in (("U", 0.5), ("T", 0)):
        model[f"{point}LONG"] = (space, east + 300 + shift, {"units": "degrees_east"})
        model[f"{point}LAT"] = (space, north + shift, {"units": "degrees_north"})
    model["size"] = (space, np.full((2, 3), 2e10), {"units": "centimeter^2"})
    model.thetao.attrs["cell_measures"] = "area: size"
    bottom = open_bottom(save(model))
    assert_allclose(bottom.longitude, east - 60)
    assert_allclose(bottom.area, 2)


def test_a_static_file_has_the_true_positions(z_levels, save):
    static = xr.Dataset(coords=z_levels()[list(SPACE)].coords)
    static["geolat"], static["geolon"] = ((SPACE, each) for each in np.indices((2, 3), float))
    static["areacello"] = (SPACE, np.full((2, 3), 3e6), {"units": "m2"})
    bottom = open_bottom(save(z_levels()), grid_file=save(static, "static.nc"))
    assert_allclose(bottom.latitude, static.geolat)
    assert_allclose(bottom.area, 3)


def test_salinity_that_pop_scales_to_a_fraction(z_levels, save):
    model = z_levels()
    model.so.attrs |= {"units": "gram/kilogram", "scale_factor": 0.001}
    with pytest.raises(GridError, match="kg/kg"):
        open_bottom(save(model))
