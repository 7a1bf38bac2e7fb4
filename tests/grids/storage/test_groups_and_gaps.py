"""Groups, Zarr's fill values, and records that were never written."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_array_equal

from grids import GridError, open_bottom


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_groups_with_coordinates_in_their_parent(regular, save, tmp_path, name):
    def add(dataset, group):
        if name == "a.nc":
            dataset.to_netcdf(path, group=group, mode="a" if group else "w")
        else:
            dataset.to_zarr(path, group=group, mode="a", consolidated=False)

    model, path = regular(), tmp_path / name
    add(model.coords.to_dataset(), None)
    add(model.drop_vars(model.coords), "ocean")
    xr.testing.assert_equal(open_bottom(path), open_bottom(save(model)))
    add(model.drop_vars(model.coords) + 1, "warmer")
    with pytest.raises(GridError, match='group "/warmer"'):
        open_bottom(path)


@pytest.mark.parametrize(
    ("version", "fill", "with_temperature", "expected"),
    [
        (3, -999, False, [np.nan, 0, 8]),
        (2, 0, True, [np.nan, 0, 8]),
        (2, 0, False, [np.nan, np.nan, 8]),
    ],
)
def test_zarr_fills(regular, tmp_path, version, fill, with_temperature, expected):
    store, dimensions = tmp_path / "a.zarr", ["time", "lat", "lon"]
    model = regular().drop_vars(["temperature_surface", "depth"])
    kept = model if with_temperature else model.coords.to_dataset()
    kept.to_zarr(store, zarr_format=version, consolidated=False)
    oxygen = zarr.open_group(store).create_array(
        "o2b",
        shape=(2, 2, 3),
        dtype="f4",
        fill_value=fill,
        attributes={"units": "mg/L"} | ({"_ARRAY_DIMENSIONS": dimensions} if version == 2 else {}),
        dimension_names=dimensions if version == 3 else None,
    )
    oxygen[:] = np.array([[[fill, 0, 8], [8, 8, 8]]] * 2)
    bottom = open_bottom(store)
    assert_array_equal(bottom.oxygen[0, 0], expected)
    assert ("fill value 0" in bottom.notes) == (fill == 0)


@pytest.mark.parametrize(
    ("form", "chunks"), [("NETCDF4", (1, 4, 5)), ("NETCDF4", None), ("NETCDF3_CLASSIC", None)]
)
def test_a_record_that_was_never_written(tmp_path, form, chunks):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format=form) as file:
        file.set_fill_off()
        for name, size in {"time": 3, "lat": 4, "lon": 5}.items():
            file.createDimension(name, size)
            file.createVariable(name, "f8", (name,))[:] = range(size)
        file["time"].units = "days since 2020-07-01"
        tob = file.createVariable("tob", "f4", ("time", "lat", "lon"), chunksizes=chunks)
        tob[0] = tob[2] = 10
    with pytest.raises(GridError, match=r"a\.nc.*never written"):
        open_bottom(path).compute()
