"""Whole runs on grids with one field a year, or with no time."""

import calendar
import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from serving import running

from habitat import InputError, Scenario, open_run, run_study

YEARS = [2016, 2017, 2019]
TEMPERATURE = np.array([[20.0, 21, 22], [21, 20, 20]])
STUDY = """
[survey]
path = "tows.csv"
[grid]
paths = "grid.nc"
[species.plain]
formula = "plain ~ temperature"
family = "poisson"
[scenarios.warmer]
shift = { temperature = 1 }
"""
DATED = '[species.dated]\nformula = "dated ~ temperature + year"\nfamily = "poisson"\n'
COVARIATE = (
    '[drivers]\nseries = "series.csv"\n[drivers.covariates.heat]\nvariable = "temperature"\n'
)


def write_grid(path, yearly, warming=0):
    """In the yearly grid, each year is a quarter of a degree warmer than the one before."""
    field = xr.DataArray(TEMPERATURE + warming, {"lat": [60, 60.1], "lon": [179.8, 180, 180.2]})
    if yearly:
        field = xr.DataArray((np.array(YEARS) - 2016) / 4, {"year": YEARS}) + field
    field.assign_attrs(units="degC").to_dataset(name="temperature").to_netcdf(path)


def study(folder, yearly, more=""):
    """Both catches double with each degree from 1 at 20 degC, and `dated` with each year too."""
    rows = [(year, each) for year in YEARS for each in range(20, 25)]
    tows = pd.DataFrame(rows, columns=["year", "temperature"])
    tows["plain"] = 2 ** (tows["temperature"] - 20)
    tows["dated"] = tows["plain"] * 2 ** (tows["year"] - 2016)
    tows.to_csv(folder / "tows.csv", index=False)
    series = pd.DataFrame(
        np.random.default_rng(0).normal(size=(12, 2)), range(2010, 2022), ["a", "b"]
    )
    series.to_csv(folder / "series.csv", index_label="year")
    write_grid(folder / "grid.nc", yearly)
    (folder / "study.toml").write_text(STUDY + more)
    return folder / "study.toml"


@pytest.mark.slow
@pytest.mark.parametrize("yearly", [True, False])
def test_no_output_invents_a_month_or_a_day(tmp_path, yearly):
    run = run_study(study(tmp_path, yearly), out := tmp_path / "out", workers=1)
    page = (out / "report.html").read_text("utf-8")
    prose = re.sub(r"(?s)<details.*?</details>|<[^>]*>", "", page)
    assert not re.findall(rf"\b({calendar.month_name[1]}|months?|days?|2001|[Hh]ypoxi\w+)\b", prose)
    assert "figures/gain_plain.png" in run.files
    assert not [name for name in run.files if re.search("monthly.tif|instability", name)]
    assert geopandas.read_file(out / "maps/habitat.gpkg", layer="good")["month"].isna().all()
    with xr.open_dataset(out / "monthly.nc") as stored:
        assert ("time_bounds" in stored) == yearly
    if yearly:
        with rasterio.open(out / "maps/plain.annual.tif") as file:
            assert file.descriptions[2] == "baseline, 2019: suitability"
    else:
        assert "maps/plain.annual.tif" not in run.files


@pytest.mark.slow
@pytest.mark.parametrize(
    ("yearly", "more", "species", "labels", "factors"),
    [
        (True, "", "plain", ["2016", "2017", "2019"], 2 ** np.array([0, 0.25, 0.75])),
        (False, "", "plain", ["static"], [1]),
        (False, DATED, "dated", ["2016", "2017", "2019"], [1, 2, 8]),
        (False, DATED, "plain", ["2016", "2017", "2019"], [1, 1, 1]),
    ],
)
def test_a_saved_run_is_asked_by_year(tmp_path, yearly, more, species, labels, factors):
    run_study(study(tmp_path, yearly, more), tmp_path / "out", report=False)
    saved, last = open_run(tmp_path / "out"), labels[-1]
    assert saved.months == labels
    assert saved.map(species, last).values == pytest.approx(
        factors[-1] * 2 ** (TEMPERATURE - 20), rel=1e-4
    )
    assert saved.series(species, 179.8, 60)["baseline"].tolist() == pytest.approx(factors, rel=1e-4)
    point = saved.point(species, last, 179.8, 60, "warmer")
    assert point.days["time"].tolist() == [last]
    assert point.days["suitability"].item() == pytest.approx(2 * factors[-1], rel=1e-4)
    answer = saved.what_if(species, last, Scenario(shift={"temperature": 1}))
    assert answer.change == pytest.approx(1, rel=1e-4)
    with pytest.raises(InputError, match="2016-01"):
        saved.map(species, "2016-01")
    with running(tmp_path) as client:
        assert client.get("/runs/out").json()["months"] == labels
        ready = client.get("/runs/out/what-if", params={"species": species, "month": last})
        assert ready.json()["variables"] == ["temperature"]


@pytest.mark.slow
@pytest.mark.parametrize("yearly", [True, False])
def test_a_changed_grid_is_predicted_again_and_another_run_is_read(tmp_path, yearly):
    path = study(tmp_path, yearly, '[scenarios.other]\npaths = "other.nc"\n')
    write_grid(tmp_path / "other.nc", yearly, warming=1)
    changes = []
    for warming in 0, 1:
        write_grid(tmp_path / "grid.nc", yearly, warming)
        means = run_study(path, tmp_path / "out", report=False).tables["mean_hsi"]
        changes.append(means["change"].iloc[-1])
    assert changes == pytest.approx([1, 0], abs=1e-4)


@pytest.mark.slow
def test_a_yearly_grid_gives_a_covariate(tmp_path):
    table = run_study(study(tmp_path, True, COVARIATE), tmp_path / "out", report=False).tables
    heat = table["covariates"].set_index("year")["heat"]
    assert (heat - heat[2016]).tolist() == pytest.approx([0, 0.25, np.nan, 0.75], nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("yearly", "more", "message"),
    [
        (True, '[output]\ndaily = "netcdf"\n', "daily asks for a map of every day"),
        (True, COVARIATE + "months = [6, 7]\n", "covariate's months cannot be applied"),
        (True, COVARIATE + 'metric = "winter"\n', "covariate's metric cannot be applied"),
        (False, COVARIATE, "the same in every year"),
        (False, '[drivers]\nseries = "habitat"\n', "the index of plain has no years"),
    ],
)
def test_sections_that_need_more_of_time_are_refused(tmp_path, yearly, more, message):
    with pytest.raises(InputError, match=message):
        run_study(study(tmp_path, yearly, more), tmp_path / "out", report=False)
