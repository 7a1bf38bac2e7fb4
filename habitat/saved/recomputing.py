"""One month of a run computed again from its grid files, by the run's own kernel."""

import threading
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import xarray as xr

from grids import GridError
from habitat.arrays import Array
from habitat.errors import InputError
from habitat.saved.contents import Contents
from habitat.saved.errors import AbsentError, UnavailableError
from habitat.saved.reopened_grid import ReopenedGrid
from habitat.saved.stored_maps import StoredMaps
from habitat.suitability.conditions.bottom import Conditions, cell_steps
from habitat.suitability.conditions.monthly_tasks import time_step_of
from habitat.suitability.estimates import Estimate
from habitat.suitability.findings import Support
from habitat.suitability.kernel.novelty import ANY_COVARIATE
from habitat.suitability.kernel.predictor import Outcome
from habitat.suitability.kernel.summaries import Target

_RELATIVE_TOLERANCE = 1e-5
_REMEDY = "Stored maps and tables can still be browsed."


class Summary(NamedTuple):
    """An Outcome without its days: the `mean` by cell, the index, and its novel shares by cause."""

    mean: Array
    hsi: Estimate
    novel_shares: dict[str, float]
    support: Support

    @classmethod
    def of(cls, outcome: Outcome, bottom: xr.Dataset) -> "Summary":
        total = outcome.hsi or np.inf
        shares = {name: float(np.minimum(part / total, 1)) for name, part in outcome.novel.items()}
        novel = shares.pop(ANY_COVARIATE)
        unit = cell_steps(time_step_of(bottom))
        support = Support.of(novel, outcome.masked, outcome.missing, outcome.daily.size, unit)
        return cls(outcome.mean, Estimate(outcome.hsi, outcome.gradient), shares, support)


class RecomputedMonth(NamedTuple):
    """A species' `conditions` on its frame of the grid `bottom`, and what the run found of them.

    `unchecked` has the fields that may not be the run's, each with a file that has changed since.
    """

    target: Target
    conditions: Conditions
    summary: Summary
    bottom: xr.Dataset
    unchecked: dict[str, str]

    def daily(self) -> Array:
        """Suitability (day, cell), which is NaN where the run left it out."""
        return self.target.predictor.daily(self.conditions)


class Recomputer:
    """Recomputes months, and checks each against the run's stored map. Threads may share it."""

    def __init__(self, contents: Contents, maps: StoredMaps) -> None:
        self._contents, self._maps = contents, maps
        self._lock = threading.Lock()
        self._grid: ReopenedGrid | None = None

    def month(self, species: str, scenario: str, month: str) -> RecomputedMonth:
        """One of the run's species, scenarios and months, computed again."""
        stored = self._maps.field(species, scenario, month)
        self._check_predicted(species, month)
        if self._grid is not None:
            # Files that were opened earlier may since have been touched, or put back.
            with suppress(UnavailableError):
                return self._attempt(species, scenario, month, stored)
        return self._attempt(species, scenario, month, stored)

    def _check_predicted(self, species: str, month: str) -> None:
        """A grid without time may stand for a year that only another species' model covers."""
        if self._contents.record["grid"].get("years"):
            rows = self._contents.tables["monthly_hsi"]
            years = rows.loc[rows["species"] == species, "year"].dropna().tolist()
            if years and int(month) not in years:
                raise AbsentError(f"The model of {species} does not cover {month}.")

    def _attempt(self, species: str, scenario: str, month: str, stored: Array) -> RecomputedMonth:
        grid = None
        try:
            grid = self._open_grid()
            grid.check_unchanged(scenario, month)
            return self._recompute(grid, species, scenario, month, stored)
        except (GridError, InputError) as error:
            self._forget(grid)
            message = f"The run's grid files cannot be used. {error} {_REMEDY}"
            raise UnavailableError(message) from error

    def _open_grid(self) -> ReopenedGrid:
        with self._lock:
            if self._grid is None:
                self._grid = ReopenedGrid(self._contents, self._maps)
            return self._grid

    def _forget(self, grid: ReopenedGrid | None) -> None:
        """Drop all that was read, unless another thread has opened the files again already."""
        with self._lock:
            if self._grid is grid:
                self._grid = None

    def _recompute(
        self, grid: ReopenedGrid, species: str, scenario: str, month: str, stored: Array
    ) -> RecomputedMonth:
        target, whole = grid.targets[species], grid.conditions(scenario, month)

        def check() -> tuple[Conditions | None, Summary]:
            conditions = whole.take(target.positions)
            outcome = target.predictor.month(conditions, target.area)
            if not self._is_as_stored(outcome.mean, target.area, stored, conditions.cells):
                raise InputError(
                    f"They no longer give the run's map for {month}: they have changed."
                )
            return None if conditions is whole else conditions, Summary.of(outcome, grid.bottom)

        def size(checked: tuple[Conditions | None, Summary]) -> int:
            part, summary = checked
            return (
                summary.mean.nbytes
                + summary.hsi.gradient.nbytes
                + (grid.size_of(part) if part else 0)
            )

        # The check vouches for one reading of the files, so a second reading is checked again.
        reading = whole.cache("reading", object)
        part, summary = grid.cache.get((reading, species, scenario), check, size)
        unchecked = grid.unchecked(species, scenario, month)
        return RecomputedMonth(target, part or whole, summary, grid.bottom, unchecked)

    def _is_as_stored(self, mean: Array, area: Array, stored: Array, cells: Array) -> bool:
        atol = _RELATIVE_TOLERANCE * np.nanmax(np.abs(stored[cells]), initial=0) / 100
        same_map = np.allclose(mean, stored[cells], _RELATIVE_TOLERANCE, atol, equal_nan=True)
        return same_map and np.allclose(area, self._maps.flat("area")[cells], atol=0)
