"""ROMS and FVCOM files as servers and tools leave them: thinned, renamed, joined or in metres."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from grids import GridError, open_bottom

SPACE = ("eta_rho", "xi_rho")
UTM = pyproj.Transformer.from_crs(32618, 4326, always_xy=True)


@pytest.fixture
def model(roms):
    """12 x 12 cells of water, each 1 km by 2 km."""
    model = roms().isel(eta_rho=[1] * 12, xi_rho=[1] * 12)
    y, x = np.indices((12, 12)) * [[[2000.0]], [[1000.0]]] + [[[4.1e6]], [[5e5]]]
    east, north = UTM.transform(x, y)
    grid = {"x_rho": x, "y_rho": y, "lon_rho": east, "lat_rho": north}
    grid |= {"pm": x * 0 + 1e-3, "pn": x * 0 + 5e-4}
    return model.assign({name: (SPACE, values) for name, values in grid.items()})


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (2, 2), (1, 3), (-2, 1)])
def test_a_strided_subset_keeps_the_area(model, save, rows, columns):
    subset = model.isel(eta_rho=slice(None, None, rows), xi_rho=slice(None, None, columns))
    bottom = open_bottom(save(subset))
    assert_allclose(bottom.area.sum(), 288)
    assert ("as far apart" in bottom.notes) == ((rows, columns) != (1, 1))


def test_coarsened_and_refined_grids(model, save):
    assert_allclose(open_bottom(save(model.coarsen(eta_rho=3, xi_rho=2).mean())).area, 12)
    for step in (0.5, 1.5):
        other = model.interp(xi_rho=np.arange(0, 11, step))
        assert_allclose(open_bottom(save(other)).area, 2 * step, rtol=5e-3)


@pytest.mark.parametrize(
    "names",
    [
        {"eta_rho": "j", "xi_rho": "i"},
        {"eta_rho": "y", "xi_rho": "x", "lon_rho": "lon", "lat_rho": "lat", "mask_rho": "mask"},
    ],
)
def test_renamed_dimensions(model, save, names):
    model.mask_rho[0] = 0
    bottom = open_bottom(save(model.rename(names).rename_dims(s_rho="k")))
    assert_allclose([bottom.salinity.mean(), bottom.area.where(bottom.water).sum()], [20, 264])


def test_a_grid_that_is_repeated_for_every_record(model, save):
    days = [model.isel(ocean_time=[day]) for day in (0, 1)]
    joined = xr.concat(days, "ocean_time", data_vars="all")
    assert open_bottom(save(joined, "joined.nc")).equals(open_bottom(save(model)))
    joined["h"] = joined.h * xr.DataArray([1, 2], dims="ocean_time")
    with pytest.raises(GridError, match='"h" changes'):
        open_bottom(save(joined))


def test_a_thredds_aggregation_of_forecasts(model, save):
    hours = {"units": "hours since 2020-06-01 00:00:00.000 UTC"}
    best = model.drop_vars("ocean_time").rename_dims(ocean_time="time")
    best = best.assign(time_run=("time", [0.0, 0], hours), time_offset=("time", [732, 756], hours))
    bottom = open_bottom(save(best.assign_coords(time=("time", [732.0, 756], hours))))
    assert bottom.equals(open_bottom(save(model, "plain.nc")))


def test_a_cartesian_grid(model, save):
    with pytest.raises(GridError, match="no use"):
        open_bottom(save(model), crs="EPSG:32618")
    zeros = model.assign(lon_rho=model.h * 0, lat_rho=model.h * 0)
    for cartesian in (zeros, model.drop_vars(["lon_rho", "lat_rho"])):
        with pytest.raises(GridError, match="crs"):
            open_bottom(path := save(cartesian))
        assert_allclose(open_bottom(path, crs="EPSG:32618").latitude, model.lat_rho)


def test_fvcom_in_metres(fvcom, save):
    x, y = 5e5 + np.array([0, 1e3, 1e3, 0]), 4.1e6 + np.array([0, 0, 1e3, 1e3])
    model = fvcom().assign(x=("node", x), y=("node", y), lon=("node", x * 0), lat=("node", x * 0))
    with pytest.raises(GridError, match="crs"):
        open_bottom(path := save(model))
    bottom = open_bottom(path, crs="EPSG:32618")
    assert_allclose([bottom.longitude, bottom.latitude], UTM.transform(x, y))
    assert_allclose(bottom.area.sum(), 1, rtol=5e-3)


def test_a_grid_that_only_sgrid_describes(model, save):
    names = {"eta_rho": "N", "xi_rho": "M", "s_rho": "sigma", "x_rho": "XZ", "y_rho": "YZ"}
    faces = {"face_dimensions": "M: MC (padding: low) N: NC (padding: low)"}
    roles = faces | {"cf_role": "grid_topology", "face_coordinates": "XZ YZ"}
    other = model[["salt", "x_rho", "y_rho"]].rename(names).assign(grid=((), 0, roles))
    bottom = open_bottom(save(other.transpose(..., "M", "N")), crs="EPSG:32618")
    assert_allclose([bottom.salinity.mean(), bottom.area.sum()], [20, 288], rtol=5e-3)
    assert_allclose(bottom.latitude, model.lat_rho)


def test_nominal_positions_leave_the_metrics_alone(model, save):
    idealised = model.assign(pm=model.pm * 20, pn=model.pn * 100)
    assert_allclose(open_bottom(save(idealised)).area, 2 / 2000)
