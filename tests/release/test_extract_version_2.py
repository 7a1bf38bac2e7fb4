"""Extracts of yearly, timeless and projected grids. The stored one is of a synthetic table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from grids import GridError, open_bottom
from habitat.extraction import extract

STORED = Path(__file__).with_name("version_3") / "yearly_extract.nc"


def test_a_stored_extract_of_version_2_opens():
    bottom = open_bottom(STORED)
    assert (bottom.time_step, bottom.time.dt.year.values.tolist()) == ("year", [2010, 2012])
    assert "UTM zone 18N" in bottom.attrs["crs"]
    assert bottom.x.values.tolist() == [500_000, 502_000]
    assert_allclose(bottom.temperature.mean(bottom.water.dims), [11, 14])
    assert_allclose(bottom.area.where(bottom.water).sum(), 12, rtol=1e-3)


@pytest.mark.parametrize(("suffix", "shift"), [(".nc", 0), (".zarr", 0), (".nc", 731)])
def test_a_projected_table_of_depths_comes_back_exactly(tmp_path, suffix, shift):
    x, y = np.array([[0, 2000, shift, 2000 + 3 * shift], [0, shift, 2000, 2000 + 2 * shift]])
    cells = pd.DataFrame({"x": x + 5e5, "y": y + 4.1e6, "depth": [5.0, 6, 7, 8], "area": 4.0})
    cells.to_csv(tmp_path / "cells.csv", index=False)
    raw = extract(tmp_path / "cells.csv", out := tmp_path / f"out{suffix}", crs="EPSG:32618")
    again = open_bottom(out)
    xr.testing.assert_equal(again, raw)
    assert (again.time_step, again.attrs["crs"]) == ("static", raw.attrs["crs"])
    assert ("cell" in again.dims) == bool(shift)
    with xr.open_dataset(out) as plain:
        assert plain.format_version == 2


def test_a_daily_extract_is_version_1_and_accepts_the_epoch_that_made_it(tmp_path):
    axes = {"time": ("time", [0.5], {"units": "days"}), "lat": [37, 38], "lon": [-76, -75]}
    xr.DataArray(np.ones((1, 2, 2)), axes, name="tob").to_netcdf(raw := tmp_path / "raw.nc")
    with pytest.raises(GridError, match='--epoch "2000-01-01"'):
        extract(raw, tmp_path / "out.nc")
    extract(raw, out := tmp_path / "out.nc", epoch="2010-06-01")
    assert open_bottom(out, epoch="2010-06-01").time[0] == np.datetime64("2010-06-01")
    with pytest.raises(GridError, match="not made with the epoch"):
        open_bottom(out, epoch="2011-06-01")
    with xr.open_dataset(out) as plain:
        assert plain.format_version == 1
