import os

import pytest
from systems import ON_WINDOWS

from grids import Variable, open_bottom

JULY, AUGUST = (2020, 7), (2020, 8)


def tokens(paths, **options):
    return open_bottom(paths, **options).encoding["fingerprints"]


def test_other_months_and_variables_change_nothing(roms, save):
    paths = [save(roms([day]), f"{day}.nc") for day in (1, 40)]
    alone, more = tokens(paths[1]), tokens(paths, variables={"raw": "oxygen"})
    assert set(alone[AUGUST]) == {"temperature", "salinity", "oxygen", "dry"}
    assert alone[AUGUST].items() < more[AUGUST].items()
    assert tokens(paths, months=[8]) == alone
    assert not set(more[JULY].values()) & set(more[AUGUST].values())


def test_units_change_one_variable_and_the_mask_all(roms, save):
    path, grid = save(roms()), roms()[["mask_rho"]]
    before = tokens(path)[JULY].items()
    after = tokens(path, variables={"oxygen": Variable("oxygen", "umol/kg")})[JULY].items()
    assert [name for name, _ in before - after] == ["oxygen"]
    grid.mask_rho[1, 1] = 0
    assert not before & tokens(path, grid_file=save(grid, "grid.nc"))[JULY].items()


@pytest.mark.skipif(ON_WINDOWS, reason="Python gives no time of change on Windows")
def test_a_rewrite_that_keeps_the_size_and_the_date(roms, save, tmp_path):
    roms().to_zarr(tmp_path / "a.zarr", zarr_format=2)
    path = save(roms())
    for source, file in [(path, path), (tmp_path / "a.zarr", tmp_path / "a.zarr/temp/0.0.0.0")]:
        before, status = tokens(source), file.stat()
        while file.stat().st_ctime_ns == status.st_ctime_ns:
            file.write_bytes(file.read_bytes())
            os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
        assert tokens(source)[JULY]["temperature"] != before[JULY]["temperature"]
