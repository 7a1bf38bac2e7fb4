"""netCDF under paths that are not ASCII, with the library misreading them as it does on Windows."""

import os
import tempfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from grids import GridError, open_bottom
from grids.storage import netcdf_paths
from habitat.extraction import extract

FOLDERS = ["Año pasado", "海洋 !;#?%20{x}"]
VALUES = np.arange(24, dtype=np.float32).reshape(2, 3, 4)


class AsOnWindows:
    """The netCDF4 module, reading a path's UTF-8 bytes in a Western code page."""

    @staticmethod
    def Dataset(path, *arguments, **options):
        misread = os.fspath(path).encode().decode("cp1252", "replace")
        return netCDF4.Dataset(misread, *arguments, **options)


@pytest.fixture(params=FOLDERS)
def folder(request, tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf_paths, "netCDF4", AsOnWindows)
    folder = tmp_path / request.param.replace("?", "" if os.name == "nt" else "?")
    folder.mkdir()
    with pytest.raises(OSError, match=r"No such file|Permission denied"):
        AsOnWindows.Dataset(folder / "new.nc", "w")
    return folder


def model_file(folder, form="NETCDF4"):
    axes = {"time": pd.date_range("2002-07-01", periods=2), "lat": [37.0, 38, 39]}
    axes["lon"] = [-76.0, -75, -74, -73]
    field = xr.DataArray(VALUES, axes, name="tob", attrs={"units": "degC"})
    field.to_netcdf(folder.parent / "model.nc", format=form)
    return (folder.parent / "model.nc").rename(folder / "modèle.nc")


def temperature(path):
    return open_bottom(path)["temperature"].values.tolist()


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
@pytest.mark.parametrize("more_bytes", [0, 2**25])
def test_model_files_are_read(folder, form, more_bytes):
    path = model_file(folder, form)
    os.truncate(path, path.stat().st_size + more_bytes)
    assert temperature(path) == VALUES.tolist()


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("kept", [0, 0.1, 0.95])
def test_truncated_files_are_still_refused(folder, form, kept):
    path = model_file(folder, form)
    os.truncate(path, int(path.stat().st_size * kept))
    with pytest.raises(GridError, match=r"modèle\.nc.*truncated"):
        open_bottom(path)


@pytest.mark.parametrize("name", ["été.nc", "été.zarr"])
@pytest.mark.parametrize("is_temporary_folder_accented", [False, True])
def test_extracts_are_written(folder, monkeypatch, name, is_temporary_folder_accented):
    if is_temporary_folder_accented:
        monkeypatch.setattr(tempfile, "tempdir", str(folder))
    extract(model_file(folder), folder / name)
    assert temperature(folder / name) == VALUES.tolist()
    assert sorted(each.name for each in folder.iterdir()) == ["modèle.nc", name]
