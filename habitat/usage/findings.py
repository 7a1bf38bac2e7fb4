"""Usage results in sentences."""

from math import expm1
from typing import NamedTuple

from covariates.series import spans
from habitat.usage.estimates import AT_LIMIT, Usage
from habitat.usage.trend import Trend

_FEW_PAIRS = 5
_FEW_YEARS = 10


class Series(NamedTuple):
    """The results for one species in one estuary."""

    estuary: str
    species: str
    usage: Usage
    trend: Trend

    @property
    def label(self) -> str:
        return f"{self.species} in {self.estuary}"


def unpaired_years(series: Series) -> list[str]:
    """Notes on the years that only one survey has."""
    sides = {"estuary": series.usage.estuary_only_years, "coast": series.usage.coast_only_years}
    return [
        f"Usage of {series.label} leaves out {spans(years)}, when only the {side} has tows."
        for side, years in sides.items()
        if years
    ]


def cautions(series: Series) -> list[str]:
    """What bears on whether to trust this series."""
    table, start = series.usage.table, f"Usage of {series.label}"
    said = [
        f"{start} has no estimate for {spans(rows['year'])} ({flag}), and the trend omits this."
        for flag, rows in table[table["usage"].isna()].groupby("flag")
    ]
    if len(limited := table[table["flag"] == AT_LIMIT]):
        said.append(
            f"{start} in {spans(limited['year'])}: in some pairings (at most "
            f"{limited['limit_share'].max():.1%}) only one survey caught any. They enter the mean "
            "as 0 or 1, and the intervals are rough."
        )
    if len(thin := table[table["usage"].notna() & (table["pairs_with_catch"] < _FEW_PAIRS)]):
        said.append(
            f"{start} in {spans(thin['year'])} rests on fewer than {_FEW_PAIRS} pairs with a catch."
        )
    if failed := (~series.usage.fits["converged"]).sum():
        said.append(
            f"{start}: {failed:,} of {len(series.usage.fits):,} fits did not converge, and were "
            "left out."
        )
    if series.trend.flag:
        said.append(f"{start} has no trend: {series.trend.flag}.")
    elif series.trend.years < _FEW_YEARS:
        said.append(f"{start}: the trend rests on only {series.trend.years} years.")
    return said


def finding(series: Series) -> str:
    """The trend, as the yearly change in the odds that a fish is from the estuary."""
    trend, start = series.trend, f"Usage of {series.label}"
    if trend.line is None:
        return f"{start} has no trend: {trend.flag}."
    verdict = "rose" if trend.lower > 0 else "fell" if trend.upper < 0 else "showed no clear trend"
    change, lower, upper = (f"{expm1(x):+.1%}" for x in (trend.slope, trend.lower, trend.upper))
    return (
        f"{start} {verdict} from {trend.line['year'].min()} to {trend.line['year'].max()}: the "
        f"odds of a fish being in the estuary's tow, not the coast's, changed by {change} a year "
        f"(95% interval {lower} to {upper}; {trend.years} years)."
    )


def methods(resamples: int, seed: int, *, young: bool, regions: bool, stations: bool) -> str:
    """A paragraph on what was done."""
    sentences = {
        "Young of the year were removed from the surveys that have a rule for them.": young,
        "Where a survey has regions, those in which a species is rare were left out.": regions,
        "Within each year, estuarine and coastal tows were paired at random without replacement, "
        "and the estuary's share of each pair's catch was fitted as beta-binomial, with a mean for "
        "each year and one dispersion.": True,
        "Fixed stations had a normal random intercept (Laplace approximation).": stations,
        f"Usage is the mean over {resamples:,} pairings (seed {seed}). Its 95% interval adds the "
        "variance within fits to that between pairings, on the logit scale. The trend is a beta "
        "regression on year, which weights years equally and takes them as independent; its "
        "interval uses Student's t. The surveys' gears differ, so only changes in usage have "
        "meaning, and only if neither gear changed over the years.": True,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)
