"""What the tables share: a species' finished months, added up by year and scenario."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.suitability.conditions.bottom import cell_steps
from habitat.suitability.estimates import Estimate, change_columns, columns
from habitat.suitability.findings import Support
from habitat.suitability.kernel.novelty import ANY_COVARIATE
from habitat.suitability.pipeline.month import Month, Summary
from habitat.suitability.pipeline.plan import Plan
from habitat.suitability.scenarios.definitions import BASELINE

Row = dict[str, Any]
Quantity = Callable[[Summary], Estimate]
"""Takes from a month's summary what is to be added up, such as its index or one zone's."""

KEYS = ["species", "scenario", "year"]
HSI = ["hsi", "hsi_lower", "hsi_upper"]
CHANGE = ["change", "change_lower", "change_upper"]
ROBUST = ["hsi_robust_lower", "hsi_robust_upper", "change_robust_lower", "change_robust_upper"]
ROBUST += ["clear", "doubt"]
AREAS = ["good_km2", "gained_km2", "lost_km2"]

_ROUNDING = 2e-7
"""Means are kept in single precision, so a cell exactly at the threshold may be stored below it."""


class Totals:
    """One species' `months`, the `years` that have every month of the season, and the `thresholds`
    of good habitat: by calendar month, the baseline's area-weighted mean over all cells and years.
    """

    def __init__(self, species: str, months: Sequence[Month], plan: Plan, notes: list[str]) -> None:
        self.species, self.plan = species, plan
        self.months = [month for month in months if (BASELINE, species) in month.summaries]
        self.target = plan.targets[species]
        self.model = self.target.predictor.model
        self.years = self._whole_years(notes)
        self.thresholds = self._thresholds()

    def summary(self, month: Month, scenario: str) -> Summary:
        return month.summaries[scenario, self.species]

    def total(
        self, months: Sequence[Month], scenario: str, quantity: Quantity = Summary.hsi
    ) -> Estimate:
        """The sum over `months` of the index, or of another `quantity`."""
        return reduce(add, (quantity(self.summary(month, scenario)) for month in months))

    def yearly(self, months: Sequence[Month], scenario: str, quantity: Quantity) -> Estimate:
        """The total, as a mean over the years of `months`."""
        return self.total(months, scenario, quantity) * (
            1 / len({each.period.year for each in months})
        )

    def index_row(
        self, months: Sequence[Month], scenario: str, quantity: Quantity = Summary.hsi
    ) -> Row:
        """The keys, and the index and its change with their intervals."""
        index = columns("hsi", self.yearly(months, scenario, quantity), self.model)
        return self.keys(months, scenario) | index | self.change(months, scenario, quantity)

    def keys(self, months: Sequence[Month], scenario: str) -> Row:
        return {"species": self.species, "scenario": scenario, "year": months[0].period.year}

    def all_years(self) -> list[Month]:
        """The months of every whole year."""
        return [month for months in self.years.values() for month in months]

    def scenario_years(self) -> Iterator[tuple[str, Sequence[Month]]]:
        """Each scenario, with the months of each whole year."""
        return ((name, months) for name in self.plan.scenarios for months in self.years.values())

    def good_areas(self, month: Month) -> dict[str, Array]:
        """By scenario, each cell's good, gained and lost area (km2). A gap is none of those."""
        threshold = np.float64(self.thresholds[month.period.month])
        means = {name: self.summary(month, name).map() for name in self.plan.scenarios}
        was_good, was_poor = means[BASELINE] >= threshold, means[BASELINE] < threshold
        areas = {}
        for name, mean in means.items():
            good = mean >= threshold
            gained, lost = good & was_poor, was_good & (mean < threshold)
            areas[name] = self.target.area * np.array([good, gained, lost])
            if np.isnan(self.summary(month, name).metadata["hsi"]):
                areas[name][:] = np.nan
        return areas

    def change(
        self, months: Sequence[Month], scenario: str, quantity: Quantity = Summary.hsi
    ) -> Row:
        """The columns of `change`."""
        compared = scenario, BASELINE
        total, baseline = (self.total(months, each, quantity) for each in compared)
        supports = [self._support(months, each) for each in compared]
        row = change_columns(total, baseline, self.model, supports)
        return row | {"doubt": None if scenario == BASELINE else row["doubt"] or None}

    def _support(self, months: Sequence[Month], scenario: str) -> Support:
        metadata = [self.summary(month, scenario).metadata for month in months]
        masked, missing = ([each[name] for each in metadata] for name in ("masked", "missing"))
        total = [len(month.period.days) * len(self.target.area) for month in months]
        unit = cell_steps(self.plan.time_step)
        return Support.of(self.novel_share(months, scenario), masked, missing, total, unit)

    def novel_share(
        self, months: Sequence[Month], scenario: str, cause: str = ANY_COVARIATE
    ) -> float:
        """The part of the index from cell-days that are novel by `cause`."""
        metadata = [self.summary(month, scenario).metadata for month in months]
        whole = sum(each["hsi"] for each in metadata) or np.inf
        # The parts are summed in single precision, and can exceed the whole by a rounding error.
        return float(np.minimum(sum(each["novel"][cause] for each in metadata) / whole, 1))

    def _thresholds(self) -> dict[int | None, float]:
        sums: dict[int | None, Array] = defaultdict(lambda: np.zeros(2))
        for month in self.months:
            metadata = self.summary(month, BASELINE).metadata
            sums[month.period.month] += np.nan_to_num(metadata["hsi"]), metadata["area"]
        means = {month: total / (whole or np.nan) for month, (total, whole) in sums.items()}
        return {month: mean - _ROUNDING * abs(mean) for month, mean in means.items()}

    def _whole_years(self, notes: list[str]) -> dict[int | None, list[Month]]:
        years: dict[int | None, list[Month]] = {month.period.year: [] for month in self.months}
        for month in self.months:
            if not np.isnan(self.summary(month, BASELINE).metadata["hsi"]):
                years[month.period.year].append(month)
        for year, present in list(years.items()):
            if lacking := self.plan.season - {month.period.month for month in present}:
                del years[year]
                if (note := self._no_index_note(year, lacking)) not in notes:
                    notes.append(note)
        return years

    def _no_index_note(self, year: int | None, lacking: set[int | None]) -> str:
        if None in lacking:
            when = "" if year is None else f" in {year}"
            return f"{self.species} gets no index{when}: no cell of its frame has a prediction."
        months = ", ".join(map(str, sorted(filter(None, lacking))))
        return (
            f"{year or 'The climatology'} gets no annual index: it has no usable record of "
            f"month {months}. Add the files, or change the months."
        )


def table(rows: Sequence[Row], names: Sequence[str]) -> pd.DataFrame:
    """The `rows` under the columns `names`. Whole numbers stay whole where some are missing."""
    whole = {name: "Int64" for name in ("year", "month", "day", "rank") if name in names}
    return pd.DataFrame(rows, columns=list(names)).astype(whole)
