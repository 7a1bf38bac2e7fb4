import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import write_roms
from recovery import run
from scipy.stats import CensoredData, ecdf, linregress, logrank

from habitat import InputError

GRID = """
[grid]
paths = "roms.nc"
months = [7]
[scenarios.cold]
shift = { temperature = -2, oxygen = 1 }
solubility = true
[scenarios.no_hypoxia]
remove_hypoxia = 2.5
[winter_kill]
"""


def test_trials_agree_with_scipy(tmp_path):
    random = np.random.default_rng(0)
    time = np.ceil(2 * random.exponential(np.repeat([3, 8, 1e9], 25))) / 2
    fish = pd.DataFrame(
        {"degrees": np.repeat([3, 5, 9], 25), "time": time.clip(max=10), "died": 1 * (time <= 10)}
    )
    tables = run(
        tmp_path, '[winter_kill.trials]\npath = "fish.csv"\nby = "degrees"', report=True, fish=fish
    ).tables
    cold, cool, _ = (
        CensoredData.right_censored(rows["time"], 1 - rows["died"])
        for _, rows in fish.groupby("degrees")
    )
    curve, peer = tables["winter_survival"].query("treatment == 'degrees 5'")[1:], ecdf(cool).sf
    np.testing.assert_allclose(curve["estimate"], peer.evaluate(curve["time"]))
    np.testing.assert_allclose(
        curve["lower"],
        peer.confidence_interval(method="log-log").low.evaluate(curve["time"]),
        rtol=1e-5,
    )
    assert tables["winter_tests"]["p_value"][1] == pytest.approx(logrank(cold, cool).pvalue)
    assert list(tables["winter_survival"].query("treatment == 'degrees 9'")["estimate"]) == [1, 1]


def test_degree_days_of_a_station_calibrate_and_predict(tmp_path):
    days = pd.date_range("2000-11-01", "2005-01-15")
    cold = pd.Series(9.0, days).mask((days.month == 1) & (days.day <= 10), 2004.0 - days.year + 3)
    water = cold.rename_axis("date").reset_index(name="wt")
    known = pd.DataFrame({"winter": [2000, 2001, 2002, 2004], "M": [0.3, 0.7, 1.1, 9]})
    text = (
        '[winter_kill]\nmetric = "degree_days"\nstation.path = '
        '"water.csv"\ncalibration.path = "known.csv"'
    )
    done = run(tmp_path, text, water=water, known=known)
    table, line = done.tables["winter_kill"], linregress([10, 20, 30], np.log([0.3, 0.7, 1.1]))
    np.testing.assert_allclose(table["severity"], [10, 20, 30, 40, np.nan])
    np.testing.assert_allclose(
        table["estimate"], np.exp(line.intercept + line.slope * table["severity"])
    )
    assert list(table["days"]) == [120, 120, 120, 121, 120] and table["flag"][4] == "incomplete"
    assert list(table["extrapolated"]) == [False, False, False, True, False]
    assert done.tables["winter_relation"]["se"][1] == pytest.approx(line.stderr)


@pytest.mark.reference
def test_thomas_point(shared, tmp_path):
    path = shared / "data/tables/ndbc_thomas_point/daily_water_temp.csv"
    text = (
        "[winter_kill]\nintercept = 2\nslope = -0.5\nstation = "
        f'{{ path = "{path}", column = "water_temp_c" }}'
    )
    done = run(tmp_path, text, report=True)
    table = done.tables["winter_kill"].set_index("winter")
    whole = table[table["flag"] == ""]
    water = pd.read_csv(path, index_col="date", parse_dates=True)["water_temp_c"]
    assert list(whole.index) == [2010, 2011, 2012, 2013, 2014, 2020]
    assert list(whole["severity"]) == [
        water[f"{each}-11" : f"{each + 1}-02"].min() for each in whole.index
    ]
    assert table.drop(whole.index)["estimate"].isna().all()
    assert "2000, 2001, 2002" in done.cautions[0]
    assert table["missing"][2017] == 120


@pytest.mark.parametrize("metric", ["minimum", "degree_days"])
def test_each_scenario_gets_a_map_from_the_winters_own_days(tmp_path, metric):
    write_roms(tmp_path / "roms.nc", pd.date_range("2003-10-20", "2004-12-10"))
    grid = xr.load_dataset(tmp_path / "roms.nc").drop_vars("salt")
    grid["temp"] = grid["temp"].copy(data=grid["temp"].values - 12)
    grid["temp"][20, :, 2, 2] = np.nan
    grid.assign(salt=grid["temp"] * 0 + 20).to_netcdf(tmp_path / "roms.nc")
    slope = -0.5 if metric == "minimum" else 0.01
    done = run(
        tmp_path, f'{GRID}metric = "{metric}"\nintercept = 0.1\nslope = {slope}', report=True
    )
    winter = (
        grid["temp"]
        .isel(s_rho=0)
        .sel(ocean_time=slice("2003-11", "2004-02"))
        .where(grid["mask_rho"])
    )
    maps, table = xr.load_dataset(tmp_path / "out/winter_kill.nc"), done.tables["winter_kill_grid"]
    for name, shift in {"baseline": 0, "cold": -2, "no_hypoxia": 0}.items():
        days = winter.values + shift
        cold = days.min(axis=0) if metric == "minimum" else np.maximum(7 - days, 0).sum(axis=0)
        expected = np.exp(0.1 + slope * cold)
        np.testing.assert_allclose(maps["M"].sel(scenario=name, winter=2003), expected, rtol=1e-5)
        rows = table[table["scenario"] == name]
        assert rows["killed"].iloc[0] == pytest.approx(np.nanmean(1 - np.exp(-expected)), rel=1e-5)
        assert list(rows["flag"]) == ["", "incomplete"] and rows["area_km2"].iloc[0] == 28 * 0.5
    assert {"maps/winter_kill.tif", "figures/winter_kill_maps.png"} <= set(done.files)


def test_a_grid_without_winters_says_what_to_do(tmp_path):
    write_roms(tmp_path / "roms.nc", pd.date_range("2003-06-01", "2003-06-03"))
    with pytest.raises(InputError, match="on_grid = false"):
        run(tmp_path, GRID + "intercept = 1\nslope = -1")


def test_another_run_without_temperature_is_said_to_take_the_baselines(tmp_path):
    write_roms(tmp_path / "roms.nc", pd.date_range("2003-11-01", "2004-02-29"))
    xr.load_dataset(tmp_path / "roms.nc").drop_vars("temp").to_netcdf(tmp_path / "other.nc")
    study = GRID.replace("[winter_kill]", '[scenarios.other]\npaths = "other.nc"\n[winter_kill]')
    done = run(tmp_path, study + "intercept = 1\nslope = -1")
    assert any('"other": its run has no temperature' in note for note in done.notes)
