"""One month of bottom conditions on the cells of interest: the unit of work."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from habitat.arrays import Array
from habitat.suitability.conditions.cache import Cache

RUN_MARK = "\0 in "
"""Joins a variable's name to a scenario's, for its field in that scenario's own model run."""


STATIC = "static"
WITHOUT_MONTHS = {"year": "has one field a year", STATIC: "has no time"}
"""The time steps that know no month or day, each with the words that follow "the grid"."""


def cell_steps(time_step: str) -> str:
    """What to call the cells of all the time steps, when they are counted."""
    return {"year": "cell-years", STATIC: "cells"}.get(time_step, "cell-days")


@dataclass(frozen=True)
class Period:
    """A calendar month of the grid's time axis. `year` is None in a climatology.

    A grid with one field a year has no `month`, and one without time has no `year` either, unless
    it stands for a year of the survey. Their one day is nominal.

    `days` are the days of the month that the grid has, and `start` is the first one's position on
    the time axis. A monthly mean is a single time step, and counts as `complete`.
    """

    year: int | None
    month: int | None
    days: tuple[int, ...]
    start: int = 0
    complete: bool = True

    @property
    def time_steps(self) -> slice:
        return slice(self.start, self.start + len(self.days))

    def __str__(self) -> str:
        if self.month is None:
            return STATIC if self.year is None else str(self.year)
        return f"month {self.month}" if self.year is None else f"{self.year}-{self.month:02}"


@dataclass(frozen=True, eq=False)
class Conditions:
    """The bottom water of one `period`, on `cells`, which are positions in the flattened grid.

    `daily` is float32 (variable, day, cell), in the order of `names`. `static` holds the variables
    without a time axis, such as depth, as (cell,) arrays. `dry` is (day, cell).
    """

    period: Period
    cells: Array
    names: tuple[str, ...]
    daily: Array
    static: Mapping[str, Array]
    dry: Array
    cache: Cache = field(default_factory=Cache, init=False)

    def __contains__(self, name: str) -> bool:
        return name in self.names or name in self.static

    def __getitem__(self, name: str) -> Array:
        return self.daily[self.names.index(name)] if name in self.names else self.static[name]

    def updated(self, changes: Mapping[str, Array], dry: Array | None = None) -> "Conditions":
        """A copy with new values for some variables, and perhaps other cell-days `dry`."""
        daily = self.daily.copy()
        for row, name in enumerate(self.names):
            if name in changes:
                daily[row] = changes[name]
                if dry is not None:
                    daily[row, dry] = np.nan
        static = {name: changes.get(name, values) for name, values in self.static.items()}
        return replace(self, daily=daily, static=static, dry=self.dry if dry is None else dry)

    def take(self, positions: Array) -> "Conditions":
        """The cells at the increasing `positions` among these."""
        if len(positions) == len(self.cells):
            return self
        return replace(
            self,
            cells=self.cells[positions],
            daily=self.daily.take(positions, axis=2),
            static={name: values[positions] for name, values in self.static.items()},
            dry=self.dry.take(positions, axis=1),
        )

    def at_cell_days(self, chosen: Array) -> "Conditions":
        """The cell-days at flat positions `chosen`, laid out as the cells of a single day."""
        cells = chosen % len(self.cells)
        rows = [values.ravel()[chosen] for values in self.daily]
        rows += [values[cells] for values in self.static.values()]
        names, daily = (*self.names, *self.static), np.array(rows, np.float32)[:, None]
        dry = self.dry.ravel()[chosen][None]
        return Conditions(self.period, self.cells[cells], names, daily, {}, dry)
