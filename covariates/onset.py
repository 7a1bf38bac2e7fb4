"""The day of the year on which spring begins."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from covariates.errors import SeriesError
from covariates.metrics import check_season, daily_temperatures
from covariates.series import ALL_YEAR, Observations, year_ranges

_MIDSUMMER_DAY = 182


def spring_onset(
    series: Observations,
    months: Sequence[int] = ALL_YEAR,
    threshold: float = 8.0,
    run_days: int = 8,
) -> tuple["pd.Series[float]", list[str]]:
    """Find the day of each year on which spring begins: the first day of the first warm spell.

    Where winters are mild, a warm spell in January counts as the onset. The notes point out years
    in which the cold came back, and `months` can start the search later.

    Parameters
    ----------
    series
        Daily mean temperatures in degC, or readings, which are made into daily means.
    months
        The months to search, which must be consecutive and within one year.
    threshold
        The temperature, in degC, that each day of the spell must exceed.
    run_days
        How many days in a row make a spell.

    Returns
    -------
    onsets : pandas.Series
        The day of the year, indexed by year. 1 January is day 1. A year is NaN if missing days
        could change the answer, if `months` hold no spell, or if one is under way on their first
        day, since its start was then not seen.
    notes : list of str
        Remarks on the years that were already warm, and on those in which as long a cold spell
        followed the onset before midsummer.

    Raises
    ------
    SeriesError
        If the series is monthly, is in other units, has different values for one time, or has a
        day outside -70 to 48 degC; or if the months are not consecutive.

    Examples
    --------
    Three warm days in February are too few. The lasting warmth starts on 1 April, day 91:

    >>> import pandas as pd
    >>> import covariates
    >>> values = pd.Series(4.0, pd.date_range("2021-01-01", "2021-06-30"))
    >>> values["2021-02-10":"2021-02-12"] = values["2021-04-01":] = 12.0
    >>> onsets, notes = covariates.spring_onset(covariates.Observations("bay", values, "day"))
    >>> onsets.to_dict(), notes
    ({2021: 91.0}, [])
    """
    check_season(months)
    if list(months) != list(range(months[0], months[-1] + 1)):
        raise SeriesError(f"months is {list(months)}. An onset needs adjoining months of one year.")
    daily = daily_temperatures(series, months)
    onsets: dict[int, float] = {}
    already_warm, cold_again = [], []
    for year in pd.DatetimeIndex(daily.index).year.unique():
        days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
        days = days[days.month.isin(months)]
        values = daily.reindex(days).to_numpy()
        cold = values <= threshold
        start = _first_run(values > threshold, run_days)
        onsets[year] = np.nan
        if start == 0:
            already_warm.append(year)
        elif start is not None and start == _first_run(~cold, run_days):
            onsets[year] = days.day_of_year[start]
            if _first_run((cold & (days.day_of_year < _MIDSUMMER_DAY))[start:], run_days):
                cold_again.append(year)
    remarks = {
        "it was already warm when the search began, so no onset was seen": already_warm,
        f"{run_days} or more cold days followed the onset, which may be a mild spell": cold_again,
    }
    notes = [
        f"{series.label}: in {year_ranges(years)} {remark}. To search from the coldest time of the "
        "year, give months, such as [3, 4, 5, 6]."
        for remark, years in remarks.items()
        if years
    ]
    return pd.Series(onsets, dtype=float).rename_axis("year"), notes


def _first_run(flags: NDArray[np.bool_], length: int) -> int | None:
    starts = np.flatnonzero(np.convolve(flags, np.ones(length, int), "valid") == length)
    return int(starts[0]) if len(starts) else None
