"""An extract, of every layout, stands in for the files that it came from."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from grids import GridError, Variable, open_bottom
from habitat.extraction import extract


def assert_same(one, other):
    xr.testing.assert_equal(one, other)
    assert one.time_step == other.time_step
    for name, variable in one.variables.items():
        assert (variable.dtype, variable.attrs) == (other[name].dtype, other[name].attrs)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("layout", ["roms", "regular", "z_levels", "vims", "fvcom"])
def test_every_layout(request, save, tmp_path, layout, suffix):
    out = tmp_path / f"out{suffix}"
    raw = extract(save(request.getfixturevalue(layout)()), out)
    assert_same(open_bottom(out), raw)
    with xr.open_dataset(out) as plain:
        for_a_gis = {"crs", "cell_longitude", "cell_latitude", *raw["water"].dims} - {*raw.coords}
        xr.testing.assert_equal(plain.drop_vars(for_a_gis, errors="ignore"), raw)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_dry_stays_distinct_from_missing(roms, save, tmp_path, suffix):
    model = roms([0, 0.5, 31, 62])
    for name in ("temp", "salt", "oxygen"):
        model[name][2, :, 1, 0], model[name][:, :, 1, 1] = 0, np.nan
    raw = extract(save(model), tmp_path / f"out{suffix}", variables={"raw": "oxygen"})
    again = open_bottom(tmp_path / f"out{suffix}", needed=["raw"])
    assert_same(again, raw)
    assert (again.dry.sum(), again.water.sum()) == (1, 5)


@pytest.mark.parametrize(
    ("days", "epoch", "calendar"),
    [
        ([0, 1], "2020-02-29", "360_day"),
        ([0, 1], "0001-01-01", "noleap"),
        ([0, 1], "0001-01-01", "proleptic_gregorian"),
        ([0, 1], "1900-02-28", "julian"),
        ([15, 45, 75], "2020-01-01", "standard"),
    ],
)
def test_calendars_and_steps(roms, save, tmp_path, days, epoch, calendar):
    path, out = save(roms(days, epoch, calendar)), tmp_path / "out.nc"
    raw = extract(path, out, months=[1, 2])
    assert_same(open_bottom(out), raw)


def test_a_climatology(regular, save, tmp_path):
    model = regular().rename(time="month").assign_coords(month=[7, 8])
    raw = extract(save(model), tmp_path / "out.nc")
    assert_same(open_bottom(tmp_path / "out.nc"), raw)


def test_settings_for_the_raw_files_are_not_applied_twice(roms, save, tmp_path):
    out, variables = tmp_path / "out.nc", {"oxygen": Variable("DO", "umol/kg"), "depth": "h"}
    raw = extract(save(roms().rename(oxygen="DO")), out, variables=variables)
    assert_same(open_bottom(out, variables=variables), raw)
    with pytest.raises(GridError, match="read in umol/kg"):
        open_bottom(out, variables={"oxygen": Variable("DO", "mL/L")})


def test_a_newer_format_is_refused(roms, save, tmp_path):
    extract(save(roms()), tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc", "a") as file:
        file.format_version = 3
    with pytest.raises(GridError, match="Upgrade"):
        open_bottom(tmp_path / "out.nc")
