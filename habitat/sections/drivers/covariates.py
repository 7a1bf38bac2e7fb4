"""The covariates that a study declares, as one value a year."""

from collections.abc import Callable, Mapping

import pandas as pd

from covariates import (
    Observations,
    anomalies,
    cooling_degree_days,
    lagged,
    seasonal_mean,
    seasonal_total,
    spring_onset,
    survey_mean,
)
from covariates.metrics import LEAST_SAMPLES
from covariates.series import without_repeats, year_ranges
from habitat.errors import InputError
from habitat.sections.common.climate.files import read_files
from habitat.sections.common.climate.keys import CovariateSection
from habitat.sections.common.context import RunContext
from habitat.sections.common.grid_keys import GridSection
from habitat.sections.drivers.grid_covariates import zone_series

_MANY_REPEATS = 0.3
_METRICS: dict[str, Callable[..., "pd.Series[float]"]] = {
    "mean": seasonal_mean,
    "winter": seasonal_mean,
    "total": seasonal_total,
    "cooling_degree_days": cooling_degree_days,
    "survey_mean": survey_mean,
}
_SETTINGS = ("threshold", "run_days", "least_share", "least_samples")


def annual_covariates(
    sections: Mapping[str, CovariateSection], grid: GridSection | None, context: RunContext
) -> pd.DataFrame:
    """A column for each covariate, with NaN where it is missing, staged as `covariates`.

    The index is `year`, or the tables' own whole-number time column if they have no years.
    """
    if not sections:
        return pd.DataFrame(index=pd.Index([], dtype="int64", name="year"))
    columns = {name: _covariate(name, each, grid, context) for name, each in sections.items()}
    axes = {str(column.index.name).casefold(): name for name, column in columns.items()}
    if len(axes) > 1:
        counts = ", ".join(f'"{name}" by {axis}' for axis, name in axes.items())
        raise InputError(f"The covariates count time differently: {counts}. Give them all years.")
    axis = str(next(iter(columns.values())).index.name)
    if axis in columns:
        raise InputError(f'A covariate cannot be called "{axis}". Give it another name.')
    frame = pd.DataFrame(columns).sort_index().rename_axis(axis)
    context.add_tables({"covariates": frame.reset_index()})
    return frame


def _covariate(
    name: str, section: CovariateSection, grid: GridSection | None, context: RunContext
) -> "pd.Series[float]":
    if section.variable:
        means = zone_series(section.variable, section, grid, context)
        annual = (
            means
            if isinstance(means, pd.Series)
            else _over_stations(name, [means], section, context)
        )
    elif isinstance(found := read_files(name, section, context), pd.Series):
        annual = _from_undated(found, section)
    else:
        annual = _over_stations(name, found, section, context)
    annual = annual.rename(name)
    if section.anomaly:
        years = section.reference_years
        annual = anomalies(annual, (years[0], years[1]) if years else None)
    return _without_empty_ends(lagged(annual, section.lag), context)


def _from_undated(values: "pd.Series[float]", section: CovariateSection) -> "pd.Series[float]":
    if section.metric == "survey_mean" and not section.months:
        by_year = values.groupby(level=0)
        return by_year.mean().where(by_year.count() >= (section.least_samples or LEAST_SAMPLES))
    if stray := section.given("months", "metric", *_SETTINGS):
        raise InputError(
            f"{values.name}: the table has no months or dates, so {stray[0]} cannot be applied. "
            "Remove it, or name a column of dates in time_column."
        )
    return without_repeats(str(values.name), values)


def _over_stations(
    name: str, stations: list[Observations], section: CovariateSection, context: RunContext
) -> "pd.Series[float]":
    """A station that came and went would shift the mean, so a year needs them all."""
    if section.metric is None:
        context.add_notes([f'Covariate "{name}" has no metric, so it is a mean.'])
    if len(stations) > 1:
        names = ", ".join(each.station for each in stations[:12])
        context.add_notes(
            [
                f'Covariate "{name}" is the mean of {len(stations)} stations ({names}), '
                "in the years that all of them have."
            ]
        )
    annual = pd.concat([_metric(each, section, context) for each in stations], axis=1, sort=True)
    return annual.mean(axis=1, skipna=False).rename_axis("year")


def _metric(
    series: Observations, section: CovariateSection, context: RunContext
) -> "pd.Series[float]":
    if section.least_share and series.step == "month":
        raise InputError(f"{series.label} is monthly, but least_share counts days. Remove it.")
    settings = {key: getattr(section, key) for key in section.given(*_SETTINGS)}
    if section.metric == "spring_onset":
        annual, notes = spring_onset(series, section.season, **settings)
    else:
        annual, notes = _METRICS[section.metric or "mean"](series, section.season, **settings), []
    context.add_notes([*_with_notes(series, section).notes, *notes])
    return annual


def _with_notes(series: Observations, section: CovariateSection) -> Observations:
    season = section.season
    if series.units is None and section.metric in ("cooling_degree_days", "spring_onset"):
        series = series.with_note("taken to be in degC. If it is not, give units.")
    if section.metric in ("total", "cooling_degree_days") and (section.least_share or 1) < 1:
        series = series.with_note("a missing day counts as the mean of its month's other days.")
    if (
        section.metric == "survey_mean"
        and (share := _repeated_share(series.values)) > _MANY_REPEATS
    ):
        series = series.with_note(
            f"{share:.0%} of the rows repeat another's time and value, and each counts. If a tow "
            "has a row for every species, give a table with one row for each tow."
        )
    if season[0] == 1 and season[-1] == 12 and len(season) < 12:
        series = series.with_note(
            f"months {list(season)} are those of one calendar year. For the December before, "
            "list it first."
        )
    return series


def _repeated_share(values: "pd.Series[float]") -> float:
    known = values.dropna()
    return float(pd.DataFrame({"time": known.index, "value": known.array}).duplicated().mean())


def _without_empty_ends(annual: "pd.Series[float]", context: RunContext) -> "pd.Series[float]":
    known = annual.dropna().index
    if known.empty:
        raise InputError(
            f'Covariate "{annual.name}" has too few observations in every year. Check its months '
            'and least_share; for scattered samples such as tows, write metric = "survey_mean".'
        )
    if gaps := set(range(annual.index.min(), annual.index.max() + 1)) - set(known):
        context.add_notes([f'Covariate "{annual.name}" has no value for {year_ranges(gaps)}.'])
    return annual.reindex(pd.Index(range(known.min(), known.max() + 1), name=annual.index.name))
