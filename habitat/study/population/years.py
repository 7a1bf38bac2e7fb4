"""What may be said of a yearly series: whether its years differ, its extremes, and its trend."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from habitat.arrays import Array
from habitat.findings import Finding
from habitat.population.contrasts import FEWEST_YEARS, Contrast, Estimates, trend
from habitat.study.population.statements import ALPHA, SIMULTANEOUS, Statement
from habitat.wording import amount, signed_percent

COLUMNS = ["quantity", "year", "against", "estimate", "lower", "upper", "clear"]


class Yearly(NamedTuple):
    """The `logs` of what the sentences call `name`, in `years` that are in order.

    A year that `is_empty` had no catch. Its log is a stand-in, which only the trend uses.
    """

    name: str
    years: Array
    logs: Estimates
    is_empty: Array


def yearly_statements(
    series: Yearly, count: int, *, has_zeros: bool = False
) -> Iterator[Statement]:
    """The section has `count` series, whose questions share one chance of a false alarm.

    If the series `has_zeros`, no other year is called the lowest.
    """
    alpha = ALPHA / count / (1 + (len(series.years) >= FEWEST_YEARS))
    if (~series.is_empty).sum() > 1:
        yield from _differences(series, alpha, has_zeros)
    if len(series.years) > 1:
        yield _trend(series, alpha)


def _differences(series: Yearly, alpha: float, has_zeros: bool) -> Iterator[Statement]:
    kept, name = ~series.is_empty, series.name
    years = series.years[kept].tolist()
    values, covariance, df = series.logs
    logs = Estimates(values[kept], covariance[kept][:, kept], df)

    def ratio(quantity: str, contrast: Contrast) -> tuple[Finding, dict[str, Any]]:
        labels = {"year": years[contrast.first], "against": years[contrast.second]}
        with np.errstate(over="ignore"):
            estimate, lower, upper = np.exp(contrast[2:])
        finding = Finding(estimate, lower, upper, 1, kind=SIMULTANEOUS)
        return finding, {"quantity": quantity, **labels}

    finding, row = ratio("difference", logs.clearest(alpha))
    which = "the years with a catch" if has_zeros else "years"
    yield Statement(
        finding,
        f"{_capital(name)} differs between {which}: in {row['year']} it was "
        f"{amount(finding.estimate)} times that of {row['against']}",
        f"whether {name} differs between {which}, even by the ratio of {row['year']} to "
        f"{row['against']}",
        row,
    )
    if not finding.clear or len(years) == 2:
        return
    for end in ("highest",) if has_zeros else ("highest", "lowest"):
        finding, row = ratio(end, logs.lead(alpha, highest=end == "highest"))
        if not finding.clear:
            rivals = sorted([row["year"], row["against"]])
            finding = replace(finding, doubt=f"{rivals[0]} and {rivals[1]} are too close")
        yield Statement(
            finding,
            f"{_capital(name)} was {end} in {row['year']}, at {amount(finding.estimate)} times "
            f"that of its closest rival, {row['against']}",
            f"in which year {name} was {end}",
            row,
        )


def _trend(series: Yearly, alpha: float) -> Statement:
    if len(series.years) < FEWEST_YEARS:
        finding = Finding(np.nan, np.nan, np.nan, doubt=f"that takes {FEWEST_YEARS} years")
    else:
        estimate, lower, upper = np.expm1(np.clip(trend(series.years, series.logs, alpha), -99, 99))
        finding = Finding(estimate, lower, upper, style=signed_percent, kind=SIMULTANEOUS)
    return Statement(
        finding,
        f"{_capital(series.name)} {'rose' if finding.estimate > 0 else 'fell'} by "
        f"{abs(finding.estimate):.1%} a year from {series.years[0]} to {series.years[-1]}",
        f"whether {series.name} has a trend over the years",
        {"quantity": "trend"},
    )


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
