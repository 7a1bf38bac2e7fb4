import findings_winter
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import write_roms
from recovery import run
from scipy.stats import CensoredData, ecdf, linregress, logrank

from habitat import InputError
from habitat.population.winter import survival
from habitat.population.winter.mortality import Relation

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
        f'{{ path = "{path.as_posix()}", column = "water_temp_c" }}'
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


STATION = '[winter_kill]\nstation.path = "water.csv"\n'
CALIBRATED = STATION + 'calibration.path = "known.csv"\n'
TRIALS = '[winter_kill.trials]\npath = "fish.csv"\n'
WATER = pd.DataFrame({"date": pd.date_range("2010-11-01", "2011-02-28"), "temperature": 4.0})
TANKS = pd.DataFrame(
    [("cold", 2, 1, 10), ("cold", 5, 1, 8), ("cold", 9, 0, 2), ("mild", 9, 0, 20)],
    columns=["treatment", "time", "died", "n"],
)


def calibrated(folder, mortality, text=CALIBRATED, severity=(3.1, 4, 5.2, 6.1)):
    return run(
        folder, text, water=WATER, known=pd.DataFrame({"severity": severity, "M": mortality})
    )


def said(done):
    return " ".join(done.findings["Winter kill"])


def test_no_kill_is_stated_from_a_relation_that_is_not_clear(tmp_path):
    done = calibrated(tmp_path, [0.9, 0.15, 0.8, 0.2])
    assert "cannot tell from 4 winters" in said(done) and "-2.25 to 1.77" in said(done)
    assert "typically kills" not in said(done) and not done.tables["winter_relation"]["clear"].any()


def test_a_clear_relation_gives_a_kill_with_its_interval(tmp_path):
    done = calibrated(tmp_path, [0.9, 0.55, 0.31, 0.2])
    ends = -np.expm1(
        -done.tables["winter_kill"].loc[0, ["estimate", "lower", "upper"]].astype(float)
    )
    assert "kills {:.1%} (95% interval {:.1%} to {:.1%})".format(*ends) in said(done)
    assert list(done.tables["winter_relation"]["clear"]) == [False, True]
    assert "typically kills" not in said(calibrated(tmp_path, [0.2, 0.31, 0.55, 0.9]))


def test_a_given_relation_is_said_to_be_assumed(tmp_path):
    done = run(tmp_path, STATION + "intercept = 2\nslope = -0.5", water=WATER)
    assert "kills 63.2%, by the given intercept and slope, which are assumed" in said(done)


def test_a_scenario_changes_the_kill_only_by_a_clear_relation(tmp_path):
    write_roms(tmp_path / "roms.nc", pd.date_range("2003-11-01", "2004-02-29"))
    text, severity = GRID + 'calibration.path = "known.csv"', (6, 10, 14, 18)
    done = calibrated(tmp_path, [0.9, 0.55, 0.31, 0.2], text, severity)
    table, grid = done.tables["winter_kill_scenarios"], done.tables["winter_kill_grid"]
    assert table["change"][1] == pytest.approx(grid["killed"][1] - grid["killed"][0])
    assert list(table["clear"]) == [False, True, False] and "In cold, the share" in said(done)
    done = calibrated(tmp_path, [0.9, 0.15, 0.8, 0.2], text, severity)
    assert "cannot tell whether cold changes" in said(done) and "kills 1" not in said(done)
    assert not done.tables["winter_kill_scenarios"]["clear"].any()


def test_a_tiny_change_has_the_interval_of_the_delta_method():
    line, covariance = np.array([1.0, -0.5]), np.diag([1e-6, 1e-6])
    before = np.array([2.0, 5.0, 9.0])
    change, lower, upper = Relation(line, covariance, 1e6).change_in_killed(
        before, before + 0.05, np.ones(3)
    )

    def exact(line):
        return np.diff(-np.exp(-np.exp(line[0] + line[1] * (before[:, None] + [0, 0.05])))).mean()

    reach = 1.96 * np.hypot(*(exact(line + 1e-3 * each) - exact(line) for each in np.eye(2)))
    assert change == pytest.approx(exact(line))
    assert (lower, upper) == pytest.approx((change - reach, change + reach), abs=reach / 10)


@pytest.mark.parametrize(
    ("mortality", "severity"), [([0.9, 99, 0.3, 0.2], (3, 4, 5, 6)), ([0.9, 0.5, 0.3], (3, 99, 5))]
)
def test_a_code_in_a_short_calibration_is_refused(tmp_path, mortality, severity):
    with pytest.raises(InputError, match=r"row 3.*missing"):
        calibrated(tmp_path, mortality, severity=severity)


def test_counted_trials_on_paper_are_those_of_a_row_for_each_fish(tmp_path):
    counted = run(tmp_path, TRIALS + 'columns.count = "n"', fish=TANKS)
    whole = run(tmp_path, TRIALS, fish=TANKS.loc[TANKS.index.repeat(TANKS["n"])].drop(columns="n"))
    for name in ("winter_survival", "winter_tests"):
        pd.testing.assert_frame_equal(counted.tables[name], whole.tables[name])
    assert list(counted.tables["winter_survival"]["estimate"]) == pytest.approx(
        [1, 0.5, 0.1, 0.1, 1, 1]
    )
    # With no fish lost before the end, the interval is Student's, of the lifetimes themselves.
    lived, test = np.repeat([2, 5, 9], [10, 8, 2]), counted.tables["winter_tests"].iloc[0]
    reach = 2.093024 * lived.std(ddof=1) / 20**0.5
    assert list(test[["lower", "upper"]]) == pytest.approx(
        lived.mean() - 9 + np.array([-reach, reach])
    )
    assert test["clear"] and "live longer in mild than in cold" in said(counted)
    assert "is 100.0% (95% interval 83.2% to 100.0%)" in said(counted)
    assert any('columns.count = "n"' in each for each in run(tmp_path, TRIALS, fish=TANKS).notes)


@pytest.mark.parametrize("died", [0, 1])
def test_tanks_that_fare_alike_cannot_be_told_apart(tmp_path, died):
    fish = pd.DataFrame({"treatment": list("aaabbb"), "time": 3, "died": died})
    assert "cannot tell whether survival differs" in said(run(tmp_path, TRIALS, fish=fish))
    assert "live longer" not in said(run(tmp_path, TRIALS, fish=fish[:3]))


def test_the_unit_of_time_changes_no_test():
    fish = TANKS.loc[TANKS.index.repeat(TANKS["n"])].reset_index(drop=True)
    days, hours = (survival.log_rank(fish.assign(time=fish["time"] * each)) for each in (1, 24))
    pd.testing.assert_frame_equal(days, hours)


@pytest.mark.slow
def test_a_relation_is_stated_seldom_by_chance_and_often_if_it_is_there():
    assert findings_winter.relation_rate(400) < 0.08
    assert findings_winter.relation_rate(400, winters=20, memory=0.7) < 0.1
    assert findings_winter.relation_rate(200, slope=-0.5) > 0.8


@pytest.mark.slow
def test_a_change_between_scenarios_is_stated_seldom_by_chance_and_its_interval_holds():
    assert findings_winter.scenario_rates(100)[0] < 0.1
    stated, *held = findings_winter.scenario_rates(100, slope=-0.5)
    assert stated > 0.8 and min(held) > 0.9


@pytest.mark.slow
def test_treatments_are_told_apart_seldom_by_chance_and_often_if_they_differ():
    stated, *held = findings_winter.trial_rates(100)
    assert stated < 0.1 and min(held) > 0.88
    assert findings_winter.trial_rates(25, (3, 12, 12))[0] > 0.8


CALIBRATED = '[winter_kill]\nstation.path = "water.csv"\ncalibration.path = "known.csv"\n'


def unrelated_winters():
    """Each winter is a degree warmer than the last, and M goes up and down."""
    days = pd.date_range("2001-07-01", "2007-06-30")
    water = pd.DataFrame({"date": days, "temperature": days.year - 2000.0 - (days.month < 7)})
    return water, pd.DataFrame({"winter": range(2001, 2007), "M": [0.2, 0.5] * 3})


def test_gaps_at_the_station_are_named_as_what_stops_a_calibration(tmp_path):
    water, known = unrelated_winters()
    water = water[water["date"].dt.month != 11]
    with pytest.raises(InputError, match=r"6 winters.*gaps.*2001 \(75.0%\).*least_share"):
        run(tmp_path, CALIBRATED, water=water, known=known)


def test_an_unclear_relation_names_its_estimate_and_marks_its_figure(tmp_path, monkeypatch):
    headings = []
    monkeypatch.setattr(
        "habitat.report.estimates.set_heading", lambda _, text: headings.append(text)
    )
    water, known = unrelated_winters()
    run(tmp_path, CALIBRATED, report=True, water=water, known=known)
    assert "no finding" in headings[0]
    record = next(tmp_path.rglob("run.json"))
    assert "log M for each degree warmer on the coldest day (estimate" in record.read_text("utf-8")


def test_rows_of_one_winter_are_one_point_of_the_calibration(tmp_path):
    known = pd.DataFrame(
        {"winter": range(2001, 2006), "severity": [2, 7, 4, 9, 5], "M": [2, 0.2, 0.5, 0.3, 1]}
    )
    study = '[winter_kill]\ncalibration.path = "known.csv"\n'
    once = run(tmp_path, study, known=known).tables["winter_relation"]
    thrice = pd.concat([known.assign(M=known["M"] * each) for each in (0.5, 1, 2)])
    pd.testing.assert_frame_equal(
        run(tmp_path, study, known=thrice).tables["winter_relation"], once
    )
    unnamed = run(tmp_path, study, known=thrice.drop(columns="winter"))
    assert any("row 7 of known.csv repeats an earlier severity" in each for each in unnamed.notes)
