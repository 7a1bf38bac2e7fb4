import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import write_roms
from systems import link

from grids import open_bottom
from habitat.storage.gridded_files import write_gridded


@pytest.fixture
def model(tmp_path):
    """Oxygen of 250 without units, on 1 January and 1 February of 2020 and 2021."""
    time = ("time", [0, 31, 366, 397], {"units": "days since 2020-01-01"})
    oxygen = (("time", "lat", "lon"), np.full((4, 2, 2), 250.0))
    dataset = xr.Dataset({"DO": oxygen}, {"time": time, "lat": [0, 1], "lon": [0, 1]})
    dataset.to_netcdf(tmp_path / "model.nc")
    return tmp_path / "model.nc"


@pytest.fixture
def extract(habitat_command, model):
    def run(out, *options, source=model, status=0):
        units = ("--variable", "oxygen=DO:mmol/m3")
        return habitat_command("extract", source, "--out", out, *units, *options, status=status)

    return run


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_season_and_then_another_over_it(extract, tmp_path, name):
    extract(tmp_path / name)
    said = extract(tmp_path / name, "--months", "2,5-6", "--years", "2021-2022")
    assert "1 month of oxygen on 4 water cells" in said
    bottom = xr.load_dataset(tmp_path / name)
    assert bottom.time.dt.strftime("%F").values.tolist() == ["2021-02-01"]
    np.testing.assert_allclose(bottom.oxygen, 7.9997, rtol=1e-6)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.nc", name]


def test_remedies_name_flags(habitat_command, model, tmp_path):
    said = habitat_command("extract", model, "--out", tmp_path / "out.nc", status=2)
    assert "--variable oxygen=DO:mmol/m3" in said and "[grid" not in said


@pytest.mark.parametrize(
    "options", [("--months", "May"), ("--years", "2020-2002"), ("--variable", "oxygen=O2")]
)
def test_bad_options(extract, tmp_path, options):
    assert options[0] in extract(tmp_path / "out.nc", *options, status=2)


def test_only_an_earlier_extract_is_replaced(extract, model, tmp_path):
    (tmp_path / "other.nc").write_bytes(model.read_bytes())
    link(tmp_path / "link.nc", model)
    (tmp_path / "folder.zarr").mkdir()
    store = tmp_path / "out.zarr"
    extract(store)
    for name in ("other.nc", "folder.zarr"):
        assert "not an earlier extract" in extract(tmp_path / name, status=2)
    for out, source in [(tmp_path / "link.nc", model), (store, store), (store / "a.nc", store)]:
        assert "alter the input" in extract(out, source=source, status=2)
    assert ".nc or .zarr" in extract(tmp_path / "out.csv", status=2)


def test_a_failure_leaves_the_earlier_extract(habitat_command, extract, model, tmp_path):
    out = tmp_path / "out.nc"
    extract(out)
    before = out.read_bytes()
    said = habitat_command("extract", model, "--out", out, "--variable=oxygen=DO:mg/L", status=2)
    assert "outside what is possible" in said
    assert out.read_bytes() == before and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("kind", ["netcdf", "zarr"])
def test_arrays_with_dimensions_before_time(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("habitat.storage.gridded_files._BATCH_BYTES", 1)
    values = np.random.default_rng(1).random((2, 5, 3, 4), np.float32)
    dataset = xr.Dataset(
        {"cube": (("species", "time", "y", "x"), values)},
        {"time": xr.date_range("2020-01-01", periods=5, unit="ns")},
    )
    write_gridded(dataset.chunk(time=2), tmp_path / "out", kind)
    engine = kind.replace("netcdf", "netcdf4")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out", engine=engine), dataset)


def test_the_modelling_libraries_are_not_imported():
    code = "import sys, habitat.cli, habitat.extraction; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "pygam", "geopandas"} & set(modules)


def test_an_input_under_another_name_is_not_replaced(tmp_path, habitat_command):
    """A hard link stands for a disk that takes BOTTOM.nc for bottom.nc."""
    write_roms(tmp_path / "raw.nc", pd.date_range("2002-07-01", periods=1))
    habitat_command("extract", tmp_path / "raw.nc", "--out", first := tmp_path / "bottom.nc")
    (twin := tmp_path / "twin.nc").hardlink_to(first)
    assert "would alter the input" in habitat_command("extract", first, "--out", twin, status=2)


def test_what_a_file_browser_leaves_in_a_store_gives_no_warning(tmp_path, habitat_command):
    write_roms(tmp_path / "raw.nc", pd.date_range("2002-07-01", periods=1))
    habitat_command("extract", tmp_path / "raw.nc", "--out", store := tmp_path / "bottom.zarr")
    (store / ".DS_Store").write_bytes(b"\0")
    assert open_bottom(store)["temperature"].notnull().sum() == 29
