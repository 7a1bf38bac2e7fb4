import io

import numpy as np
import pandas as pd
import pytest
from recovery import assert_recovers, run

from habitat import InputError
from habitat.population import simulate_telemetry

STUDY = '[telemetry]\npath = "fish.csv"\n'
RELEASES = np.repeat(pd.date_range("2010-10-01", periods=8, freq="14D"), 400)
FEW = """fish,date,state
a,2010-01-01,alive
a,2010-01-02,alive
a,2010-01-04,dead
a,2010-01-05,dead
b,2010-01-01,alive
b,2010-01-02,emigrated
b,2010-01-03,alive
b,2010-01-04,alive
c,2010-01-02,alive
c,2010-01-02,dead
d,2010-01-01,alive
d,2010-01-03,harvested
e,2010-01-02,alive
e,2010-01-05,censored
f,2010-01-01,alive
f,2010-01-03,alive
f,2010-01-05,alive
"""


def test_the_likelihood_is_the_sum_over_hidden_fates_on_paper(tmp_path):
    done = run(tmp_path, STUDY + "step_days = 1", fish=pd.read_csv(io.StringIO(FEW)))
    rates = done.tables["telemetry_rates"].groupby("quantity")["estimate"].first()
    natural, fishing, leaving, found = rates[["M", "F", "E", "detection"]]
    reported, total = (
        done.tables["telemetry_parameters"]["estimate"][0],
        natural + fishing + leaving,
    )
    stay = np.exp(-total)
    seen, unseen, ends = stay * found, stay * (1 - found), (1 - stay) / total
    taken = ends * fishing * (1 - reported)
    chances = [
        seen * unseen * ends * natural,
        ends * leaving * seen * (unseen + taken),
        unseen * ends * fishing * reported,
        unseen**3 + (unseen**2 + unseen + 1) * taken,
        (unseen * seen) ** 2,
    ]
    assert done.tables["telemetry_models"]["loglik"][0] == pytest.approx(np.log(chances).sum())
    assert any("ends on its first day" in each for each in done.notes)


@pytest.mark.slow
def test_staggered_releases_recover_monthly_mortality(tmp_path):
    def natural(rows):
        return np.where(pd.to_datetime(rows["date"]).dt.month == 1, 0.012, 0.002)

    rates = {"fishing": 0.003, "emigration": 0.005, "detection": 0.6}
    fish = simulate_telemetry(
        RELEASES, last_date="2011-03-31", natural=natural, step_days=1, **rates
    )
    table = run(tmp_path, STUDY + 'step_days = 1\nmortality_by = "month"', fish=fish).tables[
        "telemetry_rates"
    ]
    assert_recovers(rows := table.query("quantity == 'M'"), natural(rows), 0.15)
    for quantity, truth in zip(("F", "E", "detection"), rates.values(), strict=True):
        assert_recovers(table[table["quantity"] == quantity], truth, 0.06)


@pytest.mark.slow
def test_weekly_searches_recover_mortality_as_a_function_of_daily_temperature(tmp_path):
    days = pd.date_range("2010-10-01", "2011-03-31")
    warmth = pd.Series(
        12 + 8 * np.cos(np.arange(len(days)) / 33) + 2 * np.sin(np.arange(len(days))), days
    )
    fish = simulate_telemetry(
        RELEASES,
        last_date="2011-03-31",
        natural=lambda rows: 1 / (1 + np.exp(2 + 0.5 * warmth[rows["date"]].to_numpy())),
        fishing=0.003,
        emigration=0.005,
        detection=0.7,
    )
    text = STUDY + 'mortality_by = ["constant", "temperature"]\ntemperature.path = "water.csv"'
    water = warmth.rename_axis("date").reset_index(name="temperature")
    tables = run(tmp_path, text, report=True, fish=fish, water=water).tables
    assert list(tables["telemetry_models"]["model"]) == ["temperature", "constant"]
    assert_recovers(tables["telemetry_parameters"][1:], np.array([-2, -0.5]), 0.1)
    assert_recovers(tables["telemetry_rates"].query("quantity == 'F'"), 0.003, 0.06)
    with pytest.raises(InputError, match=r"no temperature on 1 of the days.*2010-11-20"):
        run(tmp_path, text, water=water.drop(50))


@pytest.mark.slow
def test_censoring_and_a_last_step_with_no_search_bias_nothing(tmp_path):
    rates = {"natural": 0.003, "fishing": 0.002, "emigration": 0.004, "detection": 0.8}
    fish = simulate_telemetry(
        ["2010-01-01"] * 20_000, last_date="2010-04-20", step_days=30, **rates
    )
    early = fish[(fish["fish"] % 2 == 0) | (fish["date"] <= "2010-03-15")]
    there = early[early["fish"] % 2 == 1].groupby("fish").tail(1).query("state == 'alive'")
    fish = pd.concat([early, there.assign(date=pd.Timestamp("2010-03-15"), state="censored")])
    table = run(tmp_path, STUDY + "step_days = 30\nlast_date = 2010-04-20", fish=fish).tables[
        "telemetry_rates"
    ]
    assert_recovers(table.drop_duplicates("quantity"), np.array([*rates.values()]), 0.03)


def test_one_last_date_cannot_stretch_another_seasons_watch(tmp_path):
    fish = pd.read_csv(io.StringIO(FEW))
    later = fish.assign(fish=fish["fish"] + "2", date=fish["date"].str.replace("2010", "2011"))
    fish = pd.concat([fish.assign(site="first"), later.assign(site="second")])
    with pytest.raises(InputError, match="records of first end long before"):
        run(tmp_path, STUDY + "last_date = 2011-01-05", fish=fish)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("05,dead", "05,alive", "row 5.*after that fish's death"),
        ("d,2010-01-01,alive\n", "", "first record"),
        ("censored", "expired", "Say what your labels mean"),
    ],
)
def test_impossible_histories_are_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, STUDY, fish=pd.read_csv(io.StringIO(FEW.replace(old, new))))
