"""Finished months as tables: the monthly and annual indices, good habitat, hypoxia and novelty."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.suitability.estimates import Estimate, columns
from habitat.suitability.month import OXYGEN, Month, Target
from habitat.suitability.novelty import ANY_COVARIATE, COMBINATION
from habitat.suitability.plan import Plan
from habitat.suitability.scenarios import BASELINE

Row = dict[str, Any]
Years = Mapping[int | None, Sequence[Month]]

_KEYS = ["species", "scenario", "year"]
_HSI = ["hsi", "hsi_lower", "hsi_upper"]
_CHANGE = ["change", "change_lower", "change_upper"]
_AREAS = ["frame_km2", "good_km2", "gained_km2", "lost_km2"]
_ANNUAL = [*_KEYS, *_HSI, "hsi_scaled", *_CHANGE, "novel_share", "complete"]
_MONTHLY = [
    *_KEYS,
    "month",
    "hsi",
    *_AREAS,
    *_HSI[1:],
    *_CHANGE,
    "novel_share",
    "complete",
    "missing_cell_days",
    "masked_cell_days",
]
_ROUNDING = 2e-7
"""Means are kept in single precision, so a cell exactly at the threshold may be stored below it."""


def all_tables(months: Sequence[Month], plan: Plan, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Each table by name. Years that get no annual index are explained in `notes`."""
    annual: list[Row] = []
    monthly: list[Row] = []
    novelty: list[Row] = []
    for species, target in plan.targets.items():
        years = _whole_years(months, species, plan.season, notes)
        monthly += _monthly_rows(months, species, plan, good_thresholds(months, species))
        for scenario in plan.scenarios:
            pair = scenario, species
            annual += _annual_rows(years, pair, target)
            novelty += _novelty_rows(years, pair)
    hypoxia = [
        {"year": month.period.year, "month": month.period.month, **month.tallies[OXYGEN].facts}
        for month in months
        if OXYGEN in month.tallies
    ]
    return {
        "annual_hsi": _table(annual, _ANNUAL),
        "monthly_hsi": _table(monthly, _MONTHLY),
        "hypoxia": _table(hypoxia, ["year", "month", "extent", "mean_oxygen"]),
        "novelty": _table(novelty, [*_KEYS, "cause", "share"]),
    }


def good_thresholds(months: Sequence[Month], species: str) -> dict[int, float]:
    """By calendar month, the baseline's area-weighted mean suitability over all cells and years."""
    sums: dict[int, Array] = defaultdict(lambda: np.zeros(2))
    for month in months:
        facts = month.tallies[BASELINE, species].facts
        sums[month.period.month] += np.nan_to_num(facts["hsi"]), facts["area"]
    means = {month: total / (whole or np.nan) for month, (total, whole) in sums.items()}
    return {month: mean - _ROUNDING * abs(mean) for month, mean in means.items()}


def _table(rows: list[Row], names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=names).astype({"year": "Int64"})


def _whole_years(
    months: Sequence[Month], species: str, season: Collection[int], notes: list[str]
) -> Years:
    years: dict[int | None, list[Month]] = {month.period.year: [] for month in months}
    for month in months:
        if not np.isnan(month.tallies[BASELINE, species].hsi.value):
            years[month.period.year].append(month)
    for year, present in list(years.items()):
        if lacking := sorted(set(season) - {month.period.month for month in present}):
            del years[year]
            note = (
                f"{year or 'The climatology'} gets no annual index: it has no usable record of "
                f"month {', '.join(map(str, lacking))}. Add the files, or change the grid's months."
            )
            notes += [note] * (note not in notes)
    return years


def _total(months: Sequence[Month], pair: tuple[str, str]) -> Estimate:
    return reduce(add, (month.tallies[pair].hsi for month in months))


def _novel_share(months: Sequence[Month], pair: tuple[str, str], cause: str) -> float:
    novel = sum(month.tallies[pair].facts["novel"][cause] for month in months)
    # The parts are summed in single precision, and can exceed the whole by a rounding error.
    return float(np.minimum(novel / (_total(months, pair).value or np.inf), 1))


def _index_row(months: Sequence[Month], pair: tuple[str, str], target: Target) -> Row:
    scenario, species = pair
    covariance = target.predictor.model.covariance
    total = _total(months, pair)
    return {
        "species": species,
        "scenario": scenario,
        "year": months[0].period.year,
        **columns("hsi", total, covariance),
        **columns("change", total / _total(months, (BASELINE, species)), covariance, less=1),
        "novel_share": _novel_share(months, pair, ANY_COVARIATE),
        "complete": all(month.period.complete for month in months),
    }


def _annual_rows(years: Years, pair: tuple[str, str], target: Target) -> Iterator[Row]:
    baselines = [_total(months, (BASELINE, pair[1])).value for months in years.values()]
    for months in years.values():
        row = _index_row(months, pair, target)
        yield row | {"hsi_scaled": row["hsi"] / (float(np.mean(baselines)) or np.nan)}


def _monthly_rows(
    months: Sequence[Month], species: str, plan: Plan, thresholds: Mapping[int, float]
) -> list[Row]:
    """By scenario and then month, though each month's baseline map is fetched only once."""
    target, rows = plan.targets[species], {name: list[Row]() for name in plan.scenarios}
    for month in months:
        threshold = np.float64(thresholds[month.period.month])
        goods = {name: month.tallies[name, species].map() >= threshold for name in rows}
        for scenario, good in goods.items():
            facts = month.tallies[scenario, species].facts
            masks = good, good & ~goods[BASELINE], goods[BASELINE] & ~good
            areas = [facts["area"], *((target.area * mask).sum() for mask in masks)]
            rows[scenario].append(
                _index_row([month], (scenario, species), target)
                | dict(zip(_AREAS, areas, strict=True))
                | {"month": month.period.month}
                | {f"{kind}_cell_days": facts[kind] for kind in ("missing", "masked")}
            )
    return [row for each in rows.values() for row in each]


def _novelty_rows(years: Years, pair: tuple[str, str]) -> Iterator[Row]:
    for year, months in years.items():
        covariates = sorted(
            set(months[0].tallies[pair].facts["novel"]) - {ANY_COVARIATE, COMBINATION}
        )
        for cause in (*covariates, COMBINATION):
            keys = {"species": pair[1], "scenario": pair[0], "year": year}
            yield keys | {"cause": cause, "share": _novel_share(months, pair, cause)}
