"""What a check of the result needs from the readers: single time steps, and the levels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.base
import dask.local

from grids.layouts.deepest_level import Deepest
from grids.reading.chunks import lazy_fields
from grids.reading.daily_fields import Arrays, ReadPlan, Water
from grids.time.timeline import Timeline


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

    def levels(self) -> dict[str, Deepest]:
        """The variables that are read at their deepest fixed level, as the first file has them."""
        plans = reversed(list(self._plans.values()))
        fields = {name: how for plan in plans for name, how in plan.fields.items()}
        deep = {name: field for name, (field, _) in fields.items() if isinstance(field, Deepest)}
        return {name: field for name, field in deep.items() if field.lies_at_centres()}
