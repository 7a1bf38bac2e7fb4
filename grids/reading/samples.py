"""What a check of the result needs from the readers: single time steps, and the levels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import dask.base
import dask.local
import numpy as np

from grids.layouts.deepest_level import Deepest
from grids.reading.chunks import lazy_fields
from grids.reading.daily_fields import Arrays, ReadPlan, Water
from grids.storage import Floats, open_file
from grids.time.timeline import Timeline


class Constant(NamedTuple):
    """The `value` in every one of a map's `cells` that have any, and the file that holds it."""

    value: float
    cells: int
    path: Path


class StepReader:
    """Reads a few time steps alone, where the Dataset's own chunks would read their months."""

    def __init__(self, timeline: Timeline, plans: Mapping[Path, ReadPlan], water: Water) -> None:
        self._timeline, self._plans, self._water = timeline, plans, water

    def __deepcopy__(self, memo: Any) -> "StepReader":
        # xarray copies a Dataset's encoding with it, and nothing here is ever changed.
        return self

    def read(self, steps: Sequence[int]) -> Arrays:
        """Each time-varying variable, and `dry`, as (step, *space)."""
        days = list(self._timeline.records.items())
        few = replace(self._timeline, records=dict(days[step] for step in steps))
        lazy = lazy_fields(few, self._plans, self._water)
        # Asking for this scheduler by its name would import dask.distributed, which is slow.
        arrays: Arrays = dask.base.compute(lazy, scheduler=dask.local.get_sync)[0]
        return arrays

    def path(self, step: int) -> Path:
        """The file that holds a step's first record."""
        return list(self._timeline.records.values())[step][0].path

    def constant_steps(self, name: str) -> dict[str, Constant]:
        """None are known, since opening a model's files does not read their records."""
        return {}

    def column_ends(self, name: str) -> Floats | None:
        """(2, *space): the level that is read and the far end of its axis, in the last record."""
        plan = next(
            (each for each in reversed(list(self._plans.values())) if name in each.fields), None
        )
        if plan is None:
            return None
        field, conversion = plan.fields[name]
        if [each for each in field.index if each is not None] != [0]:
            return None
        with open_file(plan.path) as file:
            sizes = [file.sizes[each] for each in file.variables[field.name].dimensions]
            index = tuple(
                at if at is None else n - 1 for at, n in zip(field.index, sizes, strict=True)
            )
            count = 1 if field.time_axis is None else sizes[field.time_axis]
            ends = [
                each.read(file, slice(count - 1, count))[0]
                for each in (field, replace(field, index=index))
            ]
        return np.asarray(np.stack(ends) * conversion.scale + conversion.offset)

    def levels(self) -> dict[str, Deepest]:
        """The variables that are read at their deepest fixed level, as the first file has them."""
        plans = reversed(list(self._plans.values()))
        fields = {name: how for plan in plans for name, how in plan.fields.items()}
        deep = {name: field for name, (field, _) in fields.items() if isinstance(field, Deepest)}
        return {name: field for name, field in deep.items() if field.lies_at_centres()}
