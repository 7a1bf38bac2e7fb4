import io

import findings_telemetry
import numpy as np
import pandas as pd
import pytest
from recovery import assert_recovers, run
from scipy.optimize import minimize
from scipy.special import expit

from habitat import InputError
from habitat.population import simulate_telemetry
from habitat.population.telemetry.searches import guess_intervals

STUDY = '[telemetry]\npath = "fish.csv"\n'
WARMTH = 'temperature.path = "water.csv"\n'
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
    standardised = pd.Series(
        12 + 8 * np.cos(np.arange(len(days)) / 33) + 2 * np.sin(np.arange(len(days))), days
    )
    fish = simulate_telemetry(
        RELEASES,
        last_date="2011-03-31",
        natural=lambda rows: 1 / (1 + np.exp(2 + 0.5 * standardised[rows["date"]].to_numpy())),
        fishing=0.003,
        emigration=0.005,
        detection=0.7,
    )
    text = STUDY + 'mortality_by = ["constant", "temperature"]\ntemperature.path = "water.csv"'
    water = standardised.rename_axis("date").reset_index(name="temperature")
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


@pytest.mark.parametrize(("year", "notes"), [(2010, 0), (2011, 1)])
def test_a_last_date_long_after_the_records_is_pointed_out(tmp_path, year, notes):
    done = run(
        tmp_path,
        f"{STUDY}last_date = {year}-01-05\nstep_days = 1",
        fish=pd.read_csv(io.StringIO(FEW)),
    )
    assert sum("is 365 days after the last record" in each for each in done.notes) == notes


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


def checked(days, deaths, fish=80, state="dead"):
    """Fish released on the first of the `days`, and so many found in a `state` on each other."""
    dates, rows = pd.Timestamp("2020-12-01") + pd.to_timedelta(days, "D"), []
    for date, found in zip(dates, [0, *deaths], strict=True):
        fish -= found
        rows += [(each, date, "alive" if each < fish else state) for each in range(fish + found)]
    return pd.DataFrame(rows, columns=["fish", "date", "state"])


@pytest.mark.parametrize("days", [range(0, 43, 7), [0, 3, 14, 19, 33, 35, 42]])
def test_a_death_is_charged_to_the_days_before_the_check_that_found_it(tmp_path, days):
    deaths, lengths = np.array([1, 25, 1, 20, 1, 2]), np.diff(days)
    degrees = np.array([11, 4, 10, 3, 10, 9])
    water = pd.DataFrame({"temperature": [11, *degrees.repeat(lengths)]})
    water["date"] = pd.date_range("2020-12-01", periods=43)
    water.loc[43] = [-999, pd.Timestamp("2021-07-01")]  # No fish is at risk then.
    done = run(tmp_path, STUDY + WARMTH, fish=checked(days, deaths), water=water)

    def loss(line):
        hazard = lengths * expit(line[0] + line[1] * degrees)
        return (80 - deaths.cumsum()) @ hazard - deaths @ np.log(-np.expm1(-hazard))

    best, found = minimize(loss, [0, -0.5], tol=1e-9).x, done.tables["telemetry_parameters"]
    assert best[1] < -0.2
    np.testing.assert_allclose(found["estimate"][1:], best, atol=1e-3)


@pytest.mark.parametrize(
    ("state", "rate", "key"),
    [("dead", "M", "mortality"), ("emigrated", "E", "emigration"), ("harvested", "F", "fishing")],
)
def test_each_step_has_the_rate_of_the_week_before_its_check(tmp_path, state, rate, key):
    fish = checked([0, 7, 14, 21], [8, 36, 3], state=state)
    table = run(tmp_path, f'{STUDY}{key}_by = "step"', fish=fish).tables["telemetry_rates"]
    rows = table[table["quantity"] == rate]
    assert list(rows["date"]) == ["2020-12-02", "2020-12-09", "2020-12-16"]
    assert list(rows[state]) == [8, 36, 3] and list(rows["watched"]) == [80, 72, 36]
    np.testing.assert_allclose(rows["estimate"], -np.log([72 / 80, 36 / 72, 33 / 36]) / 7, 1e-4)


def test_survivors_that_are_censored_at_the_last_check_were_not_missed(tmp_path):
    fish = checked([0, 7, 14, 21], [8, 8, 8])
    fish.loc[(fish["date"] == "2020-12-22") & (fish["state"] == "alive"), "state"] = "censored"
    rates = run(tmp_path, STUDY, fish=fish).tables["telemetry_rates"].groupby("quantity").first()
    assert rates["estimate"]["M"] == pytest.approx(-np.log(1 - 24 / (80 + 72 + 64)) / 7, 1e-4)
    assert rates["estimate"]["detection"] == 1


@pytest.mark.parametrize(
    ("schedule", "finding", "expected"),
    [
        ("weekly", 1, "last_search"),
        ("irregular", 1, "last_search"),
        ("weekly", 0.6, "last_detection"),
        ("own weekday", 0.6, "last_detection"),
        ("own irregular", 0.6, "last_detection"),
    ],
)
def test_the_records_show_how_ends_were_found(schedule, finding, expected):
    fish, _ = findings_telemetry.simulate(0, schedule, fish=300, detection=0.6, finding=finding)
    fish = fish.assign(stay=fish["fish"], site=0, day=(fish["date"] - fish["date"].min()).dt.days)
    assert guess_intervals(fish, {})["dead"] == expected
    assert guess_intervals(fish, {"dead": "day_before"})["dead"] == "day_before"


def test_weekly_ends_are_not_exact_though_the_living_are_listed_only_monthly():
    fish = checked(range(0, 57, 7), [3] * 8)
    fish = fish.assign(stay=fish["fish"], site=0, day=(fish["date"] - fish["date"].min()).dt.days)
    fish = fish[(fish["state"] == "dead") | (fish["day"] % 28 == 0)]
    assert guess_intervals(fish, {})["dead"] == "last_search"


def test_steps_shorter_than_the_checks_come_with_a_caution(tmp_path):
    done = run(tmp_path, STUDY + 'mortality_by = "step"', fish=checked([0, 14, 28], [4, 20]))
    assert any("Set step_days to the spacing" in each for each in done.cautions)


def test_releases_alone_are_refused(tmp_path):
    with pytest.raises(InputError, match="follows no fish past its release"):
        run(tmp_path, STUDY, fish=checked([0], []))


def test_the_study_can_say_where_an_interval_starts(tmp_path):
    fish = checked([0, 7, 14], [8, 8])
    done = run(tmp_path, STUDY + 'interval_from.dead = "day_before"', fish=fish)
    # Each death then follows six days that are known to have been survived.
    rate = done.tables["telemetry_rates"]["estimate"][0]
    assert rate == pytest.approx(-np.log(1 - 16 / (7 * (80 + 72))), 1e-4)
    assert not any("interval_from" in each for each in done.notes)


@pytest.mark.slow
@pytest.mark.parametrize("schedule", findings_telemetry.SCHEDULES)
def test_any_schedule_with_missed_detections_recovers_the_rates(tmp_path, schedule):
    finding = 0.6 if "own" in schedule else 1
    fish, water = findings_telemetry.simulate(
        1, schedule, -0.4, 3000, detection=0.6, finding=finding
    )
    tables = run(tmp_path, STUDY + WARMTH, fish=fish, water=water.reset_index()).tables
    assert_recovers(tables["telemetry_parameters"], np.array([1 / 3, -2.1, -0.4]), 0.1)
    rates = tables["telemetry_rates"].drop_duplicates("quantity")
    assert_recovers(rates[1:3], np.array([0.003, 0.002]), 0.1)


def test_a_history_with_a_count_is_that_many_fish(tmp_path):
    fish = checked([0, 7, 14, 21], [8, 20, 3])
    few = fish[fish["fish"].isin([0, 49, 52, 72])]
    few = few.assign(n=few["fish"].map({0: 49, 49: 3, 52: 20, 72: 8}))
    whole = run(tmp_path, STUDY, fish=fish).tables["telemetry_rates"]
    counted = run(tmp_path, STUDY + 'columns.count = "n"', fish=few).tables["telemetry_rates"]
    pd.testing.assert_frame_equal(counted, whole)
    with pytest.raises(InputError, match="differs from an earlier row of that fish"):
        run(tmp_path, STUDY + 'columns.count = "n"', fish=few.assign(n=range(1, len(few) + 1)))


def test_a_count_of_pings_is_no_number_of_fish(tmp_path):
    fish = checked([0, 7, 14], [8, 8])
    done = run(tmp_path, STUDY, fish=fish.assign(count=np.arange(len(fish))))
    assert done.tables["telemetry_rates"]["watched"][0] == 80
    assert any("varies within a fish" in each for each in done.notes)


@pytest.mark.slow
@pytest.mark.parametrize("shocks", [0, 1])
def test_temperature_is_seldom_blamed_for_deaths_that_ignore_it(shocks):
    assert findings_telemetry.temperature_rates(48, shocks=shocks)[0] <= 5 / 48


@pytest.mark.slow
def test_an_effect_of_temperature_is_found():
    assert min(findings_telemetry.temperature_rates(24, slope=-0.3)) >= 20 / 24


@pytest.mark.slow
def test_a_month_is_named_only_if_it_is_worse():
    assert findings_telemetry.month_rate(24) <= 3 / 24
    assert findings_telemetry.month_rate(12, january=4) >= 9 / 12
