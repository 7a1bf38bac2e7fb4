"""The check of a grid where users meet it: in inspect, in extract and in a run."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import STUDY, write_roms, write_study
from PIL import Image

from habitat import run_study

ZEROS = "is exactly 0 degC"
SPECIES = '[species.fish]\nformula = "fish ~ depth"\n'


def plant_zeros(path):
    dataset = xr.load_dataset(path)
    dataset["temp"][..., -1] = 0
    dataset.to_netcdf(path)


@pytest.fixture
def faulty(tmp_path):
    write_roms(path := tmp_path / "a.nc", pd.date_range("2002-06-01", periods=3))
    plant_zeros(path)
    return path


def test_inspect_names_the_file_and_extract_the_flag(habitat_command, faulty):
    assert f'a.nc: temperature ("temp") {ZEROS}' in habitat_command("inspect", faulty)
    said = habitat_command("extract", faulty, "--out", faulty.with_name("b.nc"))
    assert said.count(ZEROS) == 1 and "--grid-file" in said and "grid_file" not in said


def test_a_table_beside_the_grid_is_compared_with_it(habitat_command, faulty):
    tows = pd.DataFrame({"lat": 37.8, "lon": -76.5, "depth_m": np.arange(100, 120)})
    tows.to_csv(table := faulty.with_name("tows.csv"), index=False)
    assert "times what 20 tows measured" in habitat_command("inspect", table, faulty)


@pytest.mark.slow
def test_a_figure_is_refused_where_it_cannot_be_honoured(habitat_command, faulty, tmp_path):
    Image.new("RGB", (2, 2)).save(theirs := tmp_path / "theirs.png")
    before = theirs.read_bytes()
    (table := tmp_path / "tows.csv").write_text("a,b\n1,2\n")
    study = write_study(tmp_path / "study", STUDY.split("[grid]")[0] + SPECIES)
    for paths, figure, words in (
        ([faulty], theirs, "not an earlier picture"),
        ([faulty], tmp_path / "a.pdf", "with .png"),
        ([table], tmp_path / "a.png", "none was given"),
        ([faulty, study], tmp_path / "a.png", "2 were given"),
        ([study], tmp_path / "a.png", "has no [grid]"),
    ):
        assert words in habitat_command("inspect", *paths, "--figure", figure, status=2)
    assert theirs.read_bytes() == before and not (tmp_path / "a.png").exists()
    assert "--epoch goes with" in habitat_command("inspect", table, "--epoch", "2000", status=2)


@pytest.mark.slow
def test_a_figure_shows_what_was_read_and_replaces_an_earlier_one(habitat_command, faulty):
    figure = faulty.with_name("grid.png")
    habitat_command("inspect", faulty, "--figure", figure)
    first = figure.read_bytes()
    write_roms(faulty, pd.date_range("2002-06-01", periods=3))
    habitat_command("inspect", faulty, "--figure", figure)
    assert figure.read_bytes() != first


@pytest.mark.slow
def test_a_run_cautions_once_for_each_grid(habitat_command, tmp_path):
    study = write_study(tmp_path, STUDY + '[scenarios.other]\npaths = "other/*.nc"\n')
    (tmp_path / "other").mkdir()
    for path in sorted((tmp_path / "roms").glob("*.nc")):
        plant_zeros(path)
        (tmp_path / "other" / f"other_{path.name}").write_bytes(path.read_bytes())
    run = run_study(study, tmp_path / "out", report=False)
    said = [each for each in run.cautions if ZEROS in each]
    assert [each.startswith("other_") for each in said] == [False, True]
    assert sum("the cells' area" in each for each in run.cautions) == 1
    assert set(said) <= set(json.loads((tmp_path / "out/run.json").read_text())["cautions"])
    assert habitat_command("inspect", study).count(ZEROS) == 2


@pytest.mark.slow
def test_an_extract_keeps_the_doubt_about_its_levels(habitat_command, tmp_path):
    axes = {"time": pd.date_range("2002-06-01", periods=1), "depth": [1.0, 5.0, 300.0]}
    axes |= {"lat": [37.0, 38, 39], "lon": [-76.0, -75, -74]}
    values = np.random.default_rng(0).uniform(10, 20, (1, 3, 3, 3))
    values[:, -1] = np.nan
    xr.DataArray(values, axes, name="thetao").to_netcdf(tmp_path / "a.nc")
    habitat_command("extract", tmp_path / "a.nc", "--out", tmp_path / "b.nc")
    cautions = habitat_command("inspect", tmp_path / "b.nc").split("Cautions")[1]
    assert "far above the bed" in cautions
