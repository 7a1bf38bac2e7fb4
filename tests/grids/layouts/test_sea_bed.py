import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from grids import GridError, open_bottom

NAN = np.nan
SPACE = ("y", "x")
WET_LEVELS = np.array([[0, 0, 1, 2], [2, 3, 4, 4]])
LEVEL = np.arange(5)[:, None, None] + np.zeros((2, 4))
BOTTOM = np.where(WET_LEVELS, 21.0 - WET_LEVELS, NAN)
DEPTH = np.where(WET_LEVELS, 10.0 * WET_LEVELS - 2, NAN)
NORTH, EAST = 0.1 * np.indices((2, 4)) + np.array([54, 3])[:, None, None]
POSITIONS = {"nav_lon": (SPACE, EAST), "nav_lat": (SPACE, NORTH)}


def output(values, name="thetao", units="degC", /, axis="deptht", levels=None, **attributes):
    """Levels of 10 m, unless others are given."""
    levels = [5.0, 15, 25, 35, 45] if levels is None else levels
    return xr.Dataset(
        {name: (("time_counter", axis, *SPACE), [values] * 2, {"units": units}), **POSITIONS},
        {
            "time_counter": ("time_counter", [0.5, 1.5], {"units": "days since 2020-07-01"}),
            axis: (axis, levels, attributes or {"units": "m"}),
        },
    )


def zeroed(values, wet_levels=WET_LEVELS):
    return np.where(wet_levels > LEVEL, values, 0.0)


def mesh(kind, wet_levels=WET_LEVELS, thickness=None):
    """NEMO's mesh_mask or domain_cfg. Each column's last level is a partial step of 8 m."""
    thickness = np.where(wet_levels - 1 == LEVEL, 8.0, 10) if thickness is None else thickness
    maps = {"glamt": EAST, "gphit": NORTH, "e1t": EAST * 0 + 6500, "e2t": EAST * 0 + 11000}
    if kind == "mesh_mask":
        maps |= {"tmask": np.int8(wet_levels > LEVEL), "gdepw_0": thickness.cumsum(0) - thickness}
    else:
        maps |= {"bottom_level": wet_levels, "e3t_0": thickness}
    return xr.Dataset(
        {name: (("t", *("z", *SPACE)[-each.ndim :]), [each]) for name, each in maps.items()}
    )


def bathymetry():
    return xr.Dataset({"deptho": (SPACE, DEPTH, {"units": "m"}), **POSITIONS})


@pytest.mark.parametrize("kind", ["mesh_mask", "domain_cfg"])
def test_a_mesh_gives_the_bed_the_depth_and_the_area(save, kind):
    model = output(np.where(WET_LEVELS > LEVEL, 20 - LEVEL, 3.0))
    for name in POSITIONS:
        model[name] = model[name].where(WET_LEVELS > 0, -1)
    bottom = open_bottom(save(model), grid_file=save(mesh(kind), "mesh.nc"))
    assert_allclose(bottom.temperature[1], BOTTOM)
    assert_allclose(bottom.depth, DEPTH)
    assert_allclose(bottom.area, 71.5)
    assert_allclose(bottom.longitude, EAST)


def test_water_under_an_ice_shelf(save):
    model, grid = output(zeroed(20 - LEVEL)), mesh("mesh_mask")
    model.thetao[:, :2, 1, 3] = grid.tmask[:, :2, 1, 3] = 0
    bottom = open_bottom(save(model), grid_file=save(grid, "mesh.nc"))
    assert (bottom.temperature[0, 1, 3], bottom.depth[1, 3]) == (17, 38)


def test_fewer_levels_than_the_mesh_has_are_refused(save):
    model = output(zeroed(20 - LEVEL)).isel(deptht=[0, 1, 2]).where(lambda each: each != 0)
    with pytest.raises(GridError, match="do not reach the bottom"):
        open_bottom(save(model), grid_file=save(mesh("mesh_mask"), "mesh.nc"))


def test_terrain_following_levels_do_not_give_depths(save):
    wet_levels = 4 * (WET_LEVELS > 0)
    path = save(output(zeroed(20 - LEVEL, wet_levels), levels=[5, 100, 900, 3000, 5000]))
    assert "depth" not in open_bottom(path)
    with pytest.raises(GridError, match=r"terrain-following.*grid_file"):
        open_bottom(path, needed=["depth"])
    for grid in (mesh("domain_cfg", wet_levels, LEVEL * 0 + DEPTH / 4), bathymetry()):
        bottom = open_bottom(path, grid_file=save(grid, "grid.nc"))
        assert_allclose(bottom.depth, DEPTH)
        assert_allclose(bottom.temperature[0], BOTTOM * 0 + 17)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wet_levels", "has_depth"), [([4, 4, 3], False), ([2, 2, 2], False), ([2, 3, 4], True)]
)
def test_hybrid_levels_are_told_from_fixed_ones(save, wet_levels, has_depth):
    parts = [output(zeroed(20 - LEVEL, count)) for count in wet_levels * 3]
    model = xr.concat(parts, "x")
    model["nav_lon"] = model.nav_lon * 0 + np.arange(36) / 10
    assert ("depth" in open_bottom(save(model))) == has_depth


def test_thicknesses_give_the_depth(save):
    model = output(zeroed(20 - LEVEL, 4 * (WET_LEVELS > 0)))
    model["e3t"] = output(LEVEL * 0 + DEPTH / 4, "thetao", "m").thetao
    assert_allclose(open_bottom(save(model)).depth, DEPTH)


def test_oxygen_alone_with_zeros_in_rock(save):
    bottom = open_bottom(save(output(zeroed(20 - LEVEL), "O2", "mg/L")))
    assert_allclose(bottom.oxygen[0], BOTTOM)


def test_anoxia_is_told_from_rock_by_the_grid_alone(save):
    path = save(output(zeroed(np.array([8, 6, 0.5, 0, 0])[:, None, None]), "O2", "mg/L"))
    with pytest.raises(GridError, match=r"anoxic.*grid_file"):
        open_bottom(path)
    for grid in (mesh("mesh_mask"), bathymetry()):
        bottom = open_bottom(path, grid_file=save(grid, "grid.nc"))
        assert_allclose(bottom.oxygen[0], [[NAN, NAN, 8, 6], [6, 0.5, 0, 0]])


def test_temperature_in_another_file_shows_the_rock(save):
    oxygen = output(zeroed(np.array([8, 6, 0.5, 0, 0])[:, None, None]), "O2", "mg/L")
    bottom = open_bottom([save(oxygen, "o2.nc"), save(output(zeroed(20 - LEVEL)), "thetao.nc")])
    assert_allclose(bottom.oxygen[0], [[NAN, NAN, 8, 6], [6, 0.5, 0, 0]])


@pytest.mark.slow
def test_a_mesh_does_not_mislead_where_the_first_level_was_cut(save):
    deep = np.where(WET_LEVELS, WET_LEVELS.clip(2, 3), 0)
    oxygen = output(zeroed(20 - LEVEL, deep), "O2", "mg/L").isel(deptht=slice(1, None))
    bottom = open_bottom(save(oxygen), grid_file=save(mesh("mesh_mask", deep), "mesh.nc"))
    assert_allclose(bottom.oxygen[0], np.where(deep, 21 - deep, NAN))


@pytest.mark.slow
def test_layers_that_stop_short_are_refused(save):
    model = output(20 - LEVEL, axis="Layer", positive="down")
    model["thknss"] = (model.thetao * 0 + 1).assign_attrs(units="m")
    for grid_file in (None, save(bathymetry(), "grid.nc")):
        with pytest.raises(GridError, match="do not reach the bottom"):
            open_bottom(save(model), grid_file=grid_file)


def test_values_that_were_spread_into_the_rock(save):
    model = output(np.where(WET_LEVELS, 20 - LEVEL, NAN), axis="depth")
    bottom = open_bottom(save(model), grid_file=save(bathymetry(), "grid.nc"))
    assert_allclose(bottom.temperature[0], BOTTOM)


@pytest.mark.parametrize("axis", [{"axis": "zl"}, {"axis": "Layer", "positive": "down"}])
@pytest.mark.slow
def test_vanished_layers(save, axis):
    model = output(np.where(WET_LEVELS, 20 - LEVEL, NAN), **axis)
    model["h"] = output(np.where(WET_LEVELS > LEVEL, 10, 1e-3), "thetao", "m", **axis).thetao
    model.h[1, 3, 1, 3] = 1e-3
    bottom = open_bottom(save(model))
    assert_allclose(bottom.temperature[0], BOTTOM)
    assert (bottom.temperature[1, 1, 3], bottom.depth[1, 3]) == (18, 40)


@pytest.mark.parametrize(
    ("levels", "attributes", "expected"),
    [
        ([-0.1, -0.3, -0.5, -0.7, -0.9], {"standard_name": "ocean_sigma_coordinate"}, 16),
        ([-0.9, -0.7, -0.5, -0.3, -0.1], {"formula_terms": "sigma: lev depth: bed"}, 20),
        ([-0.125, -0.375, -0.625, -0.875, -1.125], {"units": "sigma"}, 17),
        ([0, 1, 2, 3, 4], {"units": "level"}, 19),
    ],
)
@pytest.mark.slow
def test_sigma_levels(save, levels, attributes, expected):
    model = output(20 - LEVEL, axis="lev", levels=levels, **attributes)
    model["bed" if "formula_terms" in attributes else "bathymetry"] = bathymetry().deptho
    bottom = open_bottom(save(model))
    assert_allclose(bottom.temperature[0, 1], expected)
    assert_allclose(bottom.depth, DEPTH)


def test_sigma_levels_that_stop_short_are_refused(save):
    levels = [-0.05, -0.15, -0.25, -0.35, -0.45]
    with pytest.raises(GridError, match="45% of the way down"):
        open_bottom(save(output(20 - LEVEL, axis="sigma", levels=levels, positive="up")))


@pytest.mark.parametrize("units", ["centimeters", "m"])
@pytest.mark.slow
def test_levels_in_centimetres_with_bounds_in_metres(save, units):
    levels = np.array([5e3, 15e3, 25e3, 35e3, 45e3])
    model = output(zeroed(20 - LEVEL), axis="lev", levels=levels, units=units, bounds="edges")
    model["edges"] = (("lev", "side"), levels[:, None] / 100 + [-50, 50])
    assert_allclose(open_bottom(save(model)).depth[1], [200, 300, 400, 400])


def test_roms_interpolated_to_depths(save):
    model = output(np.where(WET_LEVELS > LEVEL, 20 - LEVEL, NAN), "temp", axis="depth")
    model["pm"] = model["pn"] = model.nav_lon * 0 + 1e-3
    names = {"y": "eta_rho", "x": "xi_rho", "nav_lon": "lon_rho", "nav_lat": "lat_rho"}
    bottom = open_bottom(save(model.rename(names)))
    assert_allclose(bottom.temperature[0], BOTTOM)
    assert_allclose(bottom.area, 1)


@pytest.mark.slow
def test_mitgcm(save):
    model = output(zeroed(20 - LEVEL), "Temp", axis="Z", levels=[-5.0, -15, -25, -35, -45])
    model = model.rename(nav_lon="XC", nav_lat="YC")
    model.XC.attrs["units"], model.YC.attrs["units"] = "degree_east", "degree_north"
    model["hFacC"] = (("Z", *SPACE), zeroed(np.where(WET_LEVELS - 1 == LEVEL, 0.2, 1)))
    model["rA"] = (SPACE, EAST * 0 + 7e7, {"units": "m^2"})
    bottom = open_bottom(save(model))
    assert_allclose(bottom.temperature[0], BOTTOM)
    assert_allclose(bottom.area, 70)
