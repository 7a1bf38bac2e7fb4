"""One value a year from observations. Too few of them give NaN, never a partial result.

`months` are in the order in which they pass. A season that crosses the new year, such as
(12, 1, 2, 3), belongs to the year in which it ends. A flaw in another month stops nothing.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from covariates.errors import SeriesError
from covariates.series import ALL_YEAR, Observations, within_months, without_repeats, year_ranges

WINTER = (12, 1, 2, 3)
"""December to March, as `months` for a metric. A winter belongs to the year of its January."""
LEAST_SHARE = 0.8
LEAST_SAMPLES = 5
_PLAUSIBLE_CELSIUS = (-70, 48)
_FEW_SLIPS, _SHARE_TOO_WARM = 5, 0.1


def check_season(months: Sequence[int]) -> None:
    """Refuse months whose year would be in doubt."""
    descents = [pair for pair in pairwise(months) if pair[0] >= pair[1]]
    in_order = not descents or (descents == [(12, 1)] and months[-1] < months[0])
    if not (months and in_order and set(months) <= set(ALL_YEAR)):
        raise SeriesError(
            f"months is {list(months)}. List each month once, in the order in which they pass, "
            "such as [4, 5, 6] or, across the new year, [11, 12, 1, 2]."
        )


def seasonal_mean(
    series: Observations, months: Sequence[int] = ALL_YEAR, least_share: float = LEAST_SHARE
) -> "pd.Series[float]":
    """Average a regular record, such as an index or a buoy's temperature, over each year's season.

    Monthly values are averaged with equal weights. Daily values are averaged month by month, and
    each month then weighs as much as its full length, so gaps do not tilt the season. Readings
    are first made into daily means, for days that have one in each of their four quarters.

    Parameters
    ----------
    series
        Monthly values, daily values or readings.
    months
        The season, as month numbers in the order in which they pass. One that crosses the new
        year, such as `WINTER`, belongs to the year in which it ends.
    least_share
        The share of its days, from 0 to 1, that each month must have. It does not apply to
        monthly values.

    Returns
    -------
    means : pandas.Series
        Indexed by year, in the units of the series. A year is NaN if any month of its season is
        missing or has too few days. Years wholly outside the record are absent.

    Raises
    ------
    SeriesError
        If the months are out of order, or the series has different values for one time.

    See Also
    --------
    survey_mean : For irregular samples, such as tows.

    Examples
    --------
    December 2019 counts towards the winter of 2020. The next winter has only its December.

    >>> import pandas as pd
    >>> import covariates
    >>> months = pd.date_range("2019-12-01", "2020-12-01", freq="MS")
    >>> values = pd.Series(range(1, 14), months, dtype=float)
    >>> index = covariates.Observations("index", values, "month")
    >>> covariates.seasonal_mean(index, covariates.WINTER).to_dict()
    {2020: 2.5, 2021: nan}
    """
    series = within_months(series, months)
    if series.step == "month":
        return _season_sums(without_repeats(series.label, series.values), months) / len(months)
    means = _monthly_means(daily_values(series), least_share)
    days = pd.Series(pd.DatetimeIndex(means.index).days_in_month, means.index, dtype=float)
    return _season_sums(means * days, months) / _season_sums(days, months)


def seasonal_total(
    series: Observations, months: Sequence[int] = ALL_YEAR, least_share: float = 1.0
) -> "pd.Series[float]":
    """Add up daily or monthly amounts, such as precipitation, over each year's season.

    Parameters
    ----------
    series
        The amount in each day or in each month. Monthly values are added as they are, so they
        must be totals and not daily rates.
    months
        The season, as month numbers in the order in which they pass. One that crosses the new
        year, such as `WINTER`, belongs to the year in which it ends.
    least_share
        The share of its days, from 0 to 1, that each month must have. Below 1, a month's missing
        days count as the mean of its other days.

    Returns
    -------
    totals : pandas.Series
        Indexed by year, in the units of the series. A year is NaN, and never a partial sum, if any
        month of its season is missing or has too few days.

    Raises
    ------
    SeriesError
        If the series' step is "instant", since readings may be rates or amounts; if the months are
        out of order; or if the series has different values for one time.

    Examples
    --------
    It rains 2 mm on each of the 30 days of April, but the first day was not recorded:

    >>> import pandas as pd
    >>> import covariates
    >>> days = pd.date_range("2020-04-02", "2020-04-30")
    >>> rain = covariates.Observations("rain", pd.Series(2.0, days), "day", "mm")
    >>> covariates.seasonal_total(rain, months=[4]).to_dict()
    {2020: nan}
    >>> covariates.seasonal_total(rain, months=[4], least_share=0.9).to_dict()
    {2020: 60.0}
    """
    if series.step == "instant":
        raise SeriesError(
            f"{series.label} has several readings a day, which may be rates or amounts. "
            "For a total, give a table of daily amounts."
        )
    values = without_repeats(series.label, within_months(series, months).values)
    monthly = values if series.step == "month" else _monthly_totals(values, least_share)
    return _season_sums(monthly, months)


def cooling_degree_days(
    series: Observations,
    months: Sequence[int] = ALL_YEAR,
    threshold: float = 18.3,
    least_share: float = 1.0,
) -> "pd.Series[float]":
    """Add up, over each year's season, how far each day's mean temperature exceeds a threshold.

    It measures how hot a summer was and for how long. Cooler days add nothing and take nothing
    away.

    Parameters
    ----------
    series
        Daily mean temperatures in degC, or readings, which are made into daily means.
    months
        The season, as month numbers in the order in which they pass. One that crosses the new
        year, such as `WINTER`, belongs to the year in which it ends.
    threshold
        The base temperature, in degC. 18.3 degC is about 65 degF.
    least_share
        The share of its days, from 0 to 1, that each month must have. Below 1, a month's missing
        days count as the mean of its other days.

    Returns
    -------
    degree_days : pandas.Series
        Indexed by year, in degC days. A year is NaN if any month of its season has too few days.

    Raises
    ------
    SeriesError
        If the series is monthly, is in other units, has different values for one time, or has a
        day outside -70 to 48 degC; or if the months are out of order.

    Examples
    --------
    Ten days of June are 5 degC above the threshold, and twenty are below it:

    >>> import pandas as pd
    >>> import covariates
    >>> values = pd.Series([25.0] * 10 + [15.0] * 20, pd.date_range("2020-06-01", periods=30))
    >>> air = covariates.Observations("air", values, "day", "degC")
    >>> covariates.cooling_degree_days(air, months=[6], threshold=20).round(6).to_dict()
    {2020: 50.0}
    """
    excess = (daily_temperatures(series, months) - threshold).clip(lower=0)
    return _season_sums(_monthly_totals(excess, least_share), months)


def survey_mean(
    series: Observations, months: Sequence[int] = ALL_YEAR, least_samples: int = LEAST_SAMPLES
) -> "pd.Series[float]":
    """Average irregular samples, such as plankton tows, over each year's season.

    Every sample weighs the same, and several may share a time. Nothing is done about uneven
    sampling, so a year whose samples fall late in the season describes late in the season.

    Parameters
    ----------
    series
        The samples, indexed by when they were taken.
    months
        The season, as month numbers in the order in which they pass. One that crosses the new
        year, such as `WINTER`, belongs to the year in which it ends.
    least_samples
        The fewest samples with a value that a year must have in its season.

    Returns
    -------
    means : pandas.Series
        Indexed by year, in the units of the series. A year with too few samples is NaN, and one
        with no row in its season is absent.

    Raises
    ------
    SeriesError
        If the months are out of order.

    See Also
    --------
    seasonal_mean : For a regular record, in which every month must be present.

    Examples
    --------
    >>> import pandas as pd
    >>> import covariates
    >>> dates = pd.to_datetime(["2020-05-04", "2020-05-04", "2020-06-20", "2021-05-11"])
    >>> tows = covariates.Observations("copepods", pd.Series([1.0, 2, 6, 9], dates), "instant")
    >>> covariates.survey_mean(tows, months=[5, 6], least_samples=3).to_dict()
    {2020: 3.0, 2021: nan}
    """
    by_year = _by_season(series.values, months)
    return by_year.mean().where(by_year.count() >= least_samples)


def anomalies(
    annual: "pd.Series[float]", reference: tuple[int, int] | None = None
) -> "pd.Series[float]":
    """Express annual values as departures from their mean over a reference period.

    Parameters
    ----------
    annual
        Values indexed by year.
    reference
        The first and the last year of the period, both included. If None, all years are used.

    Returns
    -------
    anomalies : pandas.Series
        For the same years and in the same units. They are not divided by a standard deviation.

    Raises
    ------
    SeriesError
        If fewer than 80% of the `reference` years have a value.

    Examples
    --------
    >>> import pandas as pd
    >>> import covariates
    >>> temperature = pd.Series({2000: 14.0, 2001: 16.0, 2002: 18.0})
    >>> covariates.anomalies(temperature, reference=(2000, 2001)).to_dict()
    {2000: -1.0, 2001: 1.0, 2002: 3.0}
    """
    if reference is None:
        return annual - annual.mean()
    base = annual.reindex(range(reference[0], reference[1] + 1))
    if not base.notna().mean() >= LEAST_SHARE:
        raise SeriesError(
            f"{annual.name}: the reference years need {LEAST_SHARE:.0%} of their values, but "
            f"lack {year_ranges(base.index[base.isna()])}. Choose other reference_years."
        )
    return annual - base.mean()


def lagged(annual: "pd.Series[float]", years: int) -> "pd.Series[float]":
    """Give each year the value of an earlier one, for a covariate whose effect is delayed.

    The years are relabelled, so no value is lost, and gaps in the record are respected. pandas's
    `shift` moves values by rows, which pairs the wrong years across a gap.

    Parameters
    ----------
    annual
        Values indexed by year.
    years
        The lag, in years.

    Returns
    -------
    lagged : pandas.Series
        The same values, each under the year that is `years` later.

    Examples
    --------
    >>> import pandas as pd
    >>> import covariates
    >>> covariates.lagged(pd.Series({2000: 1.5, 2003: -0.5}), years=1).to_dict()
    {2001: 1.5, 2004: -0.5}
    """
    return annual.set_axis(annual.index + years)


def daily_values(series: Observations) -> "pd.Series[float]":
    """Daily means. A day of readings needs one in each of its four quarters."""
    if series.step == "month":
        raise SeriesError(f"{series.label} has monthly values, but this metric needs daily ones.")
    values = without_repeats(series.label, series.values)
    if series.step == "day":
        return values
    quarters = values.resample("h").mean().resample("6h").mean().resample("D")
    return quarters.mean().where(quarters.count() == 4)


def check_celsius(label: str, values: "pd.Series[float]") -> None:
    """Refuse a record that is often too warm for degC. A winter alone would not show degF."""
    if (values > _PLAUSIBLE_CELSIUS[1]).sum() > max(_FEW_SLIPS, _SHARE_TOO_WARM * values.count()):
        raise SeriesError(
            f"{label}: many values are above {_PLAUSIBLE_CELSIUS[1]}, so they are not a day's "
            'temperature in degC. Give units, such as units = "degF", or list a code in missing.'
        )


def daily_temperatures(
    series: Observations, months: Sequence[int] = ALL_YEAR
) -> "pd.Series[float]":
    """The daily means of `months`, which can be compared with a threshold in degC."""
    if series.units not in (None, "degC"):
        remedy = ' To convert it, write units = "degF".' * (series.units == "degF")
        raise SeriesError(
            f"{series.label} is in {series.units}, but this metric needs degC.{remedy}"
        )
    if series.units is None:
        check_celsius(series.label, series.values)
    daily = daily_values(within_months(series, months))
    if len(wrong := daily[daily.notna() & ~daily.between(*_PLAUSIBLE_CELSIUS)]):
        raise SeriesError(
            f"{series.label}: {wrong.iloc[0]:g} on {wrong.index[0]:%Y-%m-%d} is not a day's "
            'temperature in degC. Give units, such as units = "degF", or list a code in missing.'
        )
    return daily


def _monthly_means(daily: "pd.Series[float]", least_share: float) -> "pd.Series[float]":
    by_month = daily.resample("MS")
    counts = by_month.count()
    shares = counts / pd.DatetimeIndex(counts.index).days_in_month
    return by_month.mean().where(shares >= least_share)


def _monthly_totals(daily: "pd.Series[float]", least_share: float) -> "pd.Series[float]":
    means = _monthly_means(daily, least_share)
    return means * np.asarray(pd.DatetimeIndex(means.index).days_in_month)


def _season_sums(monthly: "pd.Series[float]", months: Sequence[int]) -> "pd.Series[float]":
    return _by_season(monthly, months).sum(min_count=len(months))


def _by_season(
    values: "pd.Series[float]", months: Sequence[int]
) -> "pd.api.typing.SeriesGroupBy[float, Any]":
    check_season(months)
    values = values[pd.DatetimeIndex(values.index).month.isin(months)]
    times = pd.DatetimeIndex(values.index)
    years = times.year.to_numpy("int64") + (times.month > months[-1])
    return values.set_axis(pd.Index(years, name="year")).groupby(level=0)
