"""Observations in time: what every reader gives, and every metric takes."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal, Self

import pandas as pd

from covariates.errors import SeriesError

Step = Literal["instant", "day", "month"]

ALL_YEAR = tuple(range(1, 13))
CONVERSIONS = {
    "degC": ("degC", 1.0, 0.0),
    "degC/10": ("degC", 0.1, 0.0),
    "degF": ("degC", 1.8**-1, -32.0),
    "K": ("degC", 1.0, -273.15),
    "mm": ("mm", 1.0, 0.0),
    "mm/10": ("mm", 0.1, 0.0),
    "in": ("mm", 25.4, 0.0),
}
"""Units -> our units, a factor, and an offset that is added before the factor is applied."""


@dataclass(frozen=True, eq=False)
class Observations:
    """One quantity measured through time at one station, from which annual metrics are computed.

    `read_native` gives these for the agencies' files. Build one yourself from any other table.
    Its values are not checked when it is built.

    Parameters
    ----------
    label
        What to call the series. It starts every message about it.
    values
        Numbers indexed by time, with NaN or no row where one is missing. A day is stamped with its
        midnight, and a month with its first day.
    step
        "day" or "month" for values that each stand for one, and "instant" for readings or samples
        taken at any time.
    units
        The units of the values, or None where the source does not say. Metrics of temperature
        take None to mean degC. Stating units converts nothing: `converted` does that.
    station
        The station's identifier, if there is one.
    notes
        Remarks made in reading the series, such as how many values were set aside.

    Examples
    --------
    >>> import pandas as pd
    >>> import covariates
    >>> months = pd.date_range("2020-06-01", periods=3, freq="MS")
    >>> flow = covariates.Observations("flow", pd.Series([30.0, 20.0, 10.0], months), "month")
    >>> covariates.seasonal_mean(flow, months=[6, 7, 8]).to_dict()
    {2020: 20.0}
    """

    label: str
    values: "pd.Series[float]"
    step: Step
    units: str | None = None
    station: str = ""
    notes: tuple[str, ...] = ()

    def with_note(self, remark: str) -> Self:
        """The same, with one more note."""
        return replace(self, notes=(*self.notes, f"{self.label}: {remark}"))

    def converted(self, units: str) -> Self:
        """Convert temperatures to degC, or amounts of precipitation to mm.

        Parameters
        ----------
        units
            The units that the values are in now, not those that are wanted: "degC", "degC/10"
            (tenths), "degF", "K", "mm", "mm/10" or "in". The series' own `units` are not
            consulted, so converting twice applies the conversion twice.

        Returns
        -------
        series : Observations
            A copy, whose `units` are "degC" or "mm".

        Raises
        ------
        SeriesError
            If the units are not among those.

        Examples
        --------
        >>> import pandas as pd
        >>> import covariates
        >>> values = pd.Series([32.0, 68.0], pd.date_range("2020-03-01", periods=2))
        >>> air = covariates.Observations("air", values, "day").converted("degF")
        >>> air.values.tolist(), air.units
        ([0.0, 20.0], 'degC')
        """
        values, ours = convert(self.values, units)
        return replace(self, values=values, units=ours)


def convert(values: "pd.Series[float]", units: str) -> tuple["pd.Series[float]", str]:
    """`values`, which are in `units`, in degC or mm, and which of the two that is."""
    if units not in CONVERSIONS:
        raise SeriesError(f'"{units}" is not a known unit. Use one of: {", ".join(CONVERSIONS)}.')
    ours, factor, offset = CONVERSIONS[units]
    # Without rounding, 46.4 degF could land a hair to either side of a threshold of 8 degC.
    return ((values + offset) * factor).round(10), ours


def stamps(label: str, parts: pd.DataFrame) -> pd.DatetimeIndex:
    """Times from the columns year and month, and any of day, hour and minute."""
    parts = parts if "day" in parts else parts.assign(day=1)
    times = pd.to_datetime(parts, errors="coerce")
    wrong = times.isna() | (parts % 1 != 0).any(axis="columns") | (times.dt.year != parts["year"])
    if wrong.any():
        written = ", ".join(f"{name} {value:g}" for name, value in parts[wrong].iloc[0].items())
        raise SeriesError(f"{label}: {written} is not a date. Correct or remove that row.")
    return pd.DatetimeIndex(times)


def join(pieces: Sequence[Observations]) -> Observations:
    """Join the parts of one record, such as a buoy's yearly files, into one series.

    Times that occur in several parts are all kept. `survey_mean` counts each as a sample; the
    other metrics count a repeat once, and refuse repeats that disagree.

    Parameters
    ----------
    pieces
        One or more parts, in any order. It is not checked that they come from one station.

    Returns
    -------
    series : Observations
        The values in time order, with the notes of every part and the station of the first.

    Raises
    ------
    SeriesError
        If the parts differ in their time step or units.

    Examples
    --------
    >>> import pandas as pd
    >>> import covariates
    >>> def part(day, value):
    ...     return covariates.Observations(day, pd.Series([value], pd.to_datetime([day])), "day")
    >>> covariates.join([part("2021-01-01", 5.0), part("2020-12-31", 4.0)]).values
    2020-12-31    4.0
    2021-01-01    5.0
    dtype: float64
    """
    first = pieces[0]
    for piece in pieces:
        if (piece.step, piece.units) != (first.step, first.units):
            raise SeriesError(
                f"{first.label} and {piece.label} differ in their time step or units, so they "
                "are not parts of one record. Declare them apart."
            )
    label = first.label if len(pieces) == 1 else f"{first.label} and {len(pieces) - 1} more"
    values = pd.concat([piece.values for piece in pieces]).sort_index(kind="stable")
    notes = tuple(note for piece in pieces for note in piece.notes)
    return replace(first, label=label, values=values, notes=notes)


def without_repeats(label: str, values: "pd.Series[float]") -> "pd.Series[float]":
    """One value for each time, in order. Repeats that disagree are an error."""
    by_time = values.groupby(level=0)
    if (conflicts := by_time.nunique() > 1).any():
        when = str(conflicts.idxmax()).removesuffix(" 00:00:00")
        raise SeriesError(
            f"{label} has different values for {when}. Choose one series with keep, or, if "
            'the rows are samples to be averaged, write: metric = "survey_mean"'
        )
    return by_time.first()


def within_months(series: Observations, months: Collection[int]) -> Observations:
    """`series` with NaN in all other months, so that nothing there can be found at fault."""
    is_asked = pd.DatetimeIndex(series.values.index).month.isin(months)
    return replace(series, values=series.values.where(is_asked))


def conflicts_in(values: "pd.Series[float]") -> "pd.Series[float]":
    """For each time that has different values, how far they are apart."""
    by_time = values[values.index.duplicated(keep=False)].groupby(level=0)
    apart = by_time.max() - by_time.min()
    return apart[apart > 0]


def with_repeats_averaged(series: Observations) -> Observations:
    """One reading for each time, with a note on those whose repeats disagreed."""
    apart = conflicts_in(series.values)
    series = replace(series, values=series.values.groupby(level=0).mean().round(10))
    if apart.empty:
        return series
    return series.with_note(
        f"different readings for one time were averaged ({len(apart):,} in all). They differ "
        f"most at {apart.idxmax():%Y-%m-%d %H:%M}, by {apart.max():.4g}."
    )


def year_ranges(years: Iterable[int]) -> str:
    """Years as text, with consecutive ones as ranges, such as "1990-1992, 1995"."""
    runs = groupby(enumerate(sorted(set(years))), lambda pair: pair[1] - pair[0])
    groups = [[year for _, year in run] for _, run in runs]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in groups)
