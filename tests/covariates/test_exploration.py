import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from findings_drivers import EMPTY, PLANTED, TRENDING, frames

from covariates.exploration import explore

YEARS = pd.RangeIndex(1995, 2020)


def drifting(rng, names):
    """Random walks with drift, seen through noise."""
    shape = len(YEARS), len(names)
    walks = rng.normal(0.3, 1, shape).cumsum(axis=0) + rng.normal(0, 0.5, shape)
    return pd.DataFrame(walks, YEARS, list(names))


@pytest.mark.slow
def test_unrelated_drifting_series_raise_a_false_alarm_in_about_one_table_of_twenty():
    rng = np.random.default_rng(0)
    tables = [explore(drifting(rng, "ab"), drifting(rng, "xy"), [0, 1]) for _ in range(300)]
    assert np.mean([table["correlation"].abs().mean() for table in tables]) > 0.5
    plain = [(table["adjusted"].abs() > table["needed"]).any() for table in tables]
    assert 0.02 < np.mean(plain) < 0.08
    assert np.mean([table["clear"].any() for table in tables]) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [EMPTY["lognormal"], TRENDING["all rise and fall"], TRENDING["all grow exponentially"]],
)
def test_skew_and_curved_trends_fool_the_plain_interval_and_not_the_robust_one(design):
    tables = [explore(*frames(design, seed), [0]) for seed in range(150)]
    assert np.mean([(each["adjusted"].abs() > each["needed"]).any() for each in tables]) > 0.1
    assert np.mean([each["clear"].any() for each in tables]) <= 0.05


def test_one_extreme_year_in_both_is_no_relation():
    rng = np.random.default_rng(3)
    series, covariates = (pd.DataFrame({name: rng.normal(size=25)}, YEARS) for name in "ax")
    series.loc[2005] = covariates.loc[2005] = 30
    (row,) = explore(series, covariates, [0]).to_dict("records")
    assert row["lower"] > 0.8 and row["robust_lower"] < 0 and not row["clear"]


def test_no_unit_or_order_changes_the_table():
    series, covariates = frames(PLANTED["a driver"], 0)
    table = explore(series, covariates)
    assert table["clear"].any()
    rescaled = explore(series[::-1] * 1e15, (covariates + 273.15) * 1e-15)
    pd.testing.assert_frame_equal(rescaled, table, atol=1e-8)


def test_a_planted_lag_is_found_and_agrees_with_a_regression():
    rng = np.random.default_rng(1)
    drivers = pd.DataFrame(rng.normal(size=(30, 2)), pd.RangeIndex(1990, 2020), ["nao", "amo"])
    fish = (0.2 * drifting(rng, ["fish"])["fish"] - drivers["nao"].shift(2)).loc[YEARS].drop(2005)
    table = explore(fish.to_frame("fish"), drivers)
    (row,) = table[table["clear"]].to_dict("records")
    assert (row["covariate"], row["lag"], row["years"]) == ("nao", 2, 22)
    fish = fish.reindex(YEARS)
    terms = {"now": drivers["nao"].shift(2), "before": drivers["nao"].shift(3), "own": fish.shift()}
    design = pd.DataFrame(terms, YEARS).assign(year=YEARS, one=1)
    fit = sm.OLS(fish, design, missing="drop").fit()
    statistic = fit.tvalues["now"]
    assert row["adjusted"] == pytest.approx(statistic / np.sqrt(statistic**2 + fit.df_resid))


def test_too_few_years_or_a_constant_give_no_number():
    rng = np.random.default_rng(2)
    short = explore(drifting(rng, "a")[:8], drifting(rng, "x"), [0])
    flat = explore(drifting(rng, "a"), drifting(rng, "x") * 0 + 3, [0])
    assert short["adjusted"].isna().all() and flat["adjusted"].isna().all()
    assert not short["clear"].any() and not flat["clear"].any()
