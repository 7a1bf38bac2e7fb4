"""Files that share out the variables, that repeat each other, or that change while in use."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

from grids import GridError, open_bottom
from grids.storage import open_file


def test_a_variable_in_each_file_with_times_of_its_own(roms, save, tmp_path):
    save(roms([0.5, 1.5, 2.5]).drop_vars(["salt", "oxygen"]), "temp.nc")
    for day in range(2):
        model = roms([day]).drop_vars(["temp", "oxygen", "h"])
        save(model.assign(salt=model.salt + day), f"salt{day}.nc")
    bottom = open_bottom(tmp_path)
    assert_allclose(bottom.temperature[:, 1, 1], [10.5, 11.5])
    assert_allclose(bottom.salinity[:, 1, 1], [20, 21])
    assert bottom.depth[1, 1] == 5
    assert "left out because a variable is absent: 1" in bottom.notes
    warm = open_bottom(tmp_path, needed=["temperature"])
    assert (warm.temperature.values.shape[0], "salinity" in warm) == (3, False)


def test_two_runs_are_not_repeats_but_a_copy_is(roms, save, tmp_path):
    save(model := roms(), "a.nc")
    save(model, "b.nc")
    assert open_bottom(tmp_path).sizes["time"] == 2
    model.salt[1] += 0.1
    save(model, "b.nc")
    with pytest.raises(GridError, match=r"b\.nc and .*a\.nc.*salinity differs.*two runs"):
        open_bottom(tmp_path)


def test_a_file_that_lost_its_lowest_level(z_levels, save, tmp_path):
    model = z_levels([0, 1])
    for name in model:
        model[name][:, 2:, 1, 1] = np.nan
    save(model.isel(time=[0]), "a.nc")
    save(model.isel(time=[1], lev=[0, 1, 2]), "b.nc")
    with pytest.raises(GridError, match=r"b\.nc has .* other levels"):
        open_bottom(tmp_path)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not let an open file be changed")
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_that_is_cut_while_it_is_open(roms, save, form):
    path = save(roms(range(400)), format=form)

    def cut_and_read():
        with open_file(path) as file:
            assert "salt" in file.variables
            os.truncate(path, 100)
            file.values("salt")

    with pytest.raises(GridError, match=r"model\.nc.*truncated or changed"):
        cut_and_read()


def test_a_replacement_of_the_same_size_and_age_and_a_file_that_vanishes(roms, save):
    path, other = save(roms()), save(roms([2.5, 3.5]), "other.nc")
    bottom = open_bottom(path)
    os.utime(other, ns=(0, path.stat().st_mtime_ns))
    other.replace(path)
    with pytest.raises(GridError, match=r"model\.nc.*changed"):
        bottom.compute()
    path.unlink()
    with pytest.raises(GridError, match=r"model\.nc.*vanished"):
        bottom.compute()


def test_a_zarr_chunk_that_is_written_again(roms, tmp_path):
    roms().to_zarr(store := tmp_path / "a.zarr", zarr_format=2)
    bottom = open_bottom(store)
    os.utime(chunk := store / "salt/0.0.0.0", ns=(0, chunk.stat().st_mtime_ns + 10**10))
    with pytest.raises(GridError, match=r"a\.zarr.*changed"):
        bottom.compute()
