"""One species' maps, summed up over months and years."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from habitat.arrays import Array
from habitat.suitability.conditions.bottom import Conditions
from habitat.suitability.conditions.monthly_tasks import space_of
from habitat.suitability.conditions.survey_axes import position_names
from habitat.suitability.indices.totals import Totals
from habitat.suitability.kernel.predictor import Predictor
from habitat.suitability.pipeline.month import WATER, Month
from habitat.suitability.scenarios.definitions import BASELINE
from niche_models.covariates import Numeric
from niche_models.model import NORMAL_975

TRIAL_VALUES = 21


def species_maps(totals: Totals) -> xr.Dataset:
    """The maps that `Results.maps` describes."""
    scenarios, months = list(totals.plan.scenarios), _season(totals)
    summed = [_scenario_maps(totals, name, months) for name in scenarios]
    stacked = {name: np.array([each[name] for each in summed]) for name in summed[0]}
    thresholds = np.array([totals.thresholds[month] for month in months])[:, None]
    good = np.where(np.isnan(stacked["monthly"]), np.nan, stacked["monthly"] >= thresholds)
    fields: dict[str, tuple[tuple[str, ...], Array]] = {
        "annual": (("scenario", "year"), stacked["annual"]),
        "instability": (("year",), stacked["instability"][scenarios.index(BASELINE)]),
        "monthly": (("scenario", "month"), stacked["monthly"]),
        "good": (("scenario", "month"), good),
        "mean": (("scenario",), stacked["mean"]),
        "novel_share": (("scenario",), stacked["novel_share"]),
    }
    covariates = _limiting_covariates(totals) if totals.plan.settings.indices else []
    if covariates:
        limits = [_limiting(totals, name, covariates) for name in scenarios]
        fields["limiting"] = ("scenario",), np.array(limits)
    years = [year or 0 for year in totals.years]
    labels = {"scenario": scenarios, "year": years, "month": [month or 0 for month in months]}
    maps = xr.Dataset(
        {name: _on_grid(totals, *field) for name, field in fields.items()},
        {**labels, **space_of(totals.plan.bottom).coords},
    )
    if covariates:
        maps["limiting"].attrs["covariates"] = [each.name for each in covariates]
    return maps


def _season(totals: Totals) -> list[int | None]:
    return sorted(totals.thresholds, key=lambda month: month or 0)


def _scenario_maps(totals: Totals, scenario: str, months: list[int | None]) -> dict[str, Array]:
    means = {each: totals.summary(each, scenario).map() for each in totals.months}
    cells = len(totals.target.area)
    years = [np.array([means[each] for each in year]) for year in totals.years.values()]
    monthly = [_mean([means[each] for each in _same_months(totals, month)]) for month in months]
    novel = sum(totals.summary(each, scenario).map("novel").astype(float) for each in totals.months)
    whole = np.nansum(list(means.values()), axis=0, dtype=float) * totals.target.area
    mean = _mean(monthly)
    return {
        "annual": np.reshape([_mean(year) for year in years], (-1, cells)),
        "instability": np.reshape([_instability(year) for year in years], (-1, cells)),
        "monthly": np.array(monthly),
        "mean": mean,
        "novel_share": np.minimum(novel / np.where(whole, whole, np.inf), 1) + 0 * mean,
    }


def _same_months(totals: Totals, month: int | None) -> list[Month]:
    """That calendar `month` in every year."""
    return [each for each in totals.months if each.period.month == month]


def _mean(maps: Iterable[Array]) -> Array:
    """Each cell's mean over those of the `maps` in which it has a value."""
    stack = np.array(list(maps), float)
    count = (~np.isnan(stack)).sum(axis=0)
    return np.asarray(np.nansum(stack, axis=0) / np.where(count, count, np.nan))


def _instability(year: Array) -> Array:
    """The width of the 95% interval of the mean of a cell's monthly means, over that mean."""
    if len(year) < 2:
        return np.full(year.shape[1], np.nan)
    mean = year.mean(axis=0, dtype=float)
    width = 2 * NORMAL_975 * year.std(axis=0, ddof=1, dtype=float) / np.sqrt(len(year))
    return np.asarray(width / np.where(mean, mean, np.nan))


def _limiting_covariates(totals: Totals) -> list[Numeric]:
    fields = set(totals.plan.fields(totals.plan.covariates(totals.species)))
    fields -= position_names(totals.plan.bottom)
    return [each for each in totals.model.ranges if each.name in fields]


def _limiting(totals: Totals, scenario: str, covariates: Sequence[Numeric]) -> Array:
    """For each cell, the covariate that would add most if it alone were at its best."""
    own = totals.target.predictor
    predictor = Predictor(totals.model, own.held, classes=own.classes)
    gains = np.full((len(totals.thresholds), len(covariates), len(totals.target.area)), np.nan)
    for gain, month in zip(gains, _season(totals), strict=True):
        typical = _mean_conditions(totals, scenario, _same_months(totals, month))
        now = predictor.daily(typical)[0]
        for index, covariate in enumerate(covariates):
            trials = np.linspace(covariate.low, covariate.high, TRIAL_VALUES)[:, None]
            best = predictor.daily(typical.updated({covariate.name: trials})).max(axis=0)
            gain[index] = best - now
    total = _mean(gains)
    return np.where(np.isnan(total).any(axis=0), np.nan, total.argmax(axis=0))


def _mean_conditions(totals: Totals, scenario: str, months: Sequence[Month]) -> Conditions:
    """The means over years of one calendar month, repeated as a day for each trial value."""
    plan, positions = totals.plan, totals.target.positions
    names = tuple(plan.fields(plan.covariates(totals.species)))
    means = [
        _mean(each.summaries[scenario, WATER].map(f"mean {name}")[positions] for each in months)
        for name in names
    ]
    daily = np.repeat(np.array(means, np.float32)[:, None], TRIAL_VALUES, axis=1)
    dry = np.zeros(daily.shape[1:], bool)
    return Conditions(months[-1].period, plan.cells[positions], names, daily, {}, dry)


def _on_grid(totals: Totals, leading: tuple[str, ...], values: Array) -> Any:
    water = space_of(totals.plan.bottom)
    field = np.full((*values.shape[:-1], water.size), np.nan, np.float32)
    field[..., totals.plan.cells[totals.target.positions]] = values
    return (*leading, *water.dims), field.reshape(*values.shape[:-1], *water.shape)
