import numpy as np
import pandas as pd
import pytest

from covariates import (
    WINTER,
    Observations,
    SeriesError,
    anomalies,
    cooling_degree_days,
    lagged,
    seasonal_mean,
    seasonal_total,
    spring_onset,
    survey_mean,
)


def series(values, start="2001-01-01", step="day"):
    frequency = {"day": "D", "month": "MS", "instant": "h"}[step]
    times = pd.date_range(start, periods=len(values), freq=frequency)
    return Observations("x", pd.Series(values, times, dtype=float), step)


def known(annual):
    return annual.dropna().to_dict()


def test_winter_takes_the_december_before_and_needs_every_month():
    months = series(range(1, 25), step="month")
    assert known(seasonal_mean(months, WINTER)) == {2002: 13.5}
    assert known(seasonal_total(months, [1, 2, 3, 4, 5])) == {2001: 15, 2002: 75}


def test_gaps_do_not_tilt_a_mean_towards_the_fuller_month():
    days = series([np.nan] * 6 + [0] * 25 + [59] * 28)
    assert known(seasonal_mean(days, [1, 2])) == {2001: 28}
    assert known(seasonal_mean(days, [1, 2], least_share=0.9)) == {}


def test_a_total_is_never_partial():
    days = series([2] * 30 + [np.nan])
    assert known(seasonal_total(days, [1])) == {}
    assert known(seasonal_total(days, [1], least_share=0.9)) == {2001: 62}
    assert known(seasonal_total(series([2] * 30), [1])) == {}


def test_cool_days_add_no_degree_days():
    days = series([10] * 29 + [19.3, 20.8])
    assert known(cooling_degree_days(days, [1])) == {2001: pytest.approx(3.5)}


@pytest.mark.parametrize(
    ("given", "message"), [(series([70] * 31), "degF"), (series([20], step="month"), "daily")]
)
def test_degree_days_need_daily_celsius(given, message):
    with pytest.raises(SeriesError, match=message):
        cooling_degree_days(given)


def test_a_day_of_readings_needs_all_its_quarters():
    hours = [1.0] * 24 * 31
    assert known(seasonal_mean(series(hours, step="instant"), [1], 1)) == {2001: 1}
    assert known(seasonal_mean(series(hours[:-6], step="instant"), [1], 1)) == {}


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ([5] + [9] * 7 + [8] + [9] * 8, {2001: 10}),
        ([5, np.nan, 5] + [9] * 8, {2001: 4}),
        ([5, np.nan] + [9] * 8, {}),
        ([5] + [9] * 4 + [np.nan] + [9] * 3 + [5] + [9] * 8, {}),
        ([5] + [9] * 7, {}),
    ],
)
def test_an_onset_is_missing_only_if_a_gap_could_change_it(days, expected):
    assert known(spring_onset(series(days))[0]) == expected


def test_last_autumns_warmth_is_no_onset():
    days = series([9] * 10 + [5] * 60 + [9] * 10)
    onsets, [note] = spring_onset(days)
    assert known(onsets) == {} and "already warm" in note
    assert known(spring_onset(days, [3, 4])[0]) == {2001: 71}


def test_a_mild_spell_is_pointed_out():
    onsets, [note] = spring_onset(series([5] + [9] * 8 + [5] * 8))
    assert known(onsets) == {2001: 2} and "mild spell" in note


def test_a_survey_mean_needs_enough_samples():
    assert known(survey_mean(series([1, 2, 3, 4, 5, 9, 9], "2001-12-27"))) == {2001: 3}


def test_anomalies_and_lags_go_by_year():
    annual = pd.Series({2000: 1.0, 2001: 3.0, 2005: 8.0})
    assert known(anomalies(annual)) == {2000: -3, 2001: -1, 2005: 4}
    assert known(lagged(anomalies(annual, (2000, 2001)), 1)) == {2001: -1, 2002: 1, 2006: 6}
    with pytest.raises(SeriesError, match="2002-2004"):
        anomalies(annual, (2000, 2005))


@pytest.mark.parametrize("months", [[3, 1, 2], [1, 1], [12, 1, 12], [13], []])
def test_a_season_of_doubtful_year_is_refused(months):
    with pytest.raises(SeriesError, match="order"):
        seasonal_mean(series([1]), months)


def test_a_slip_in_another_month_stops_nothing_but_other_units_do():
    assert known(cooling_degree_days(series([19.3] * 31 + [999]), [1])) == {2001: pytest.approx(31)}
    with pytest.raises(SeriesError, match="degF"):
        cooling_degree_days(series([40] * 31 + [60] * 28), [1])
