"""Conditions kept on disk between two passes, so that the model's files are read only once."""

import shutil
from pathlib import Path

import dask
import numpy as np

from habitat.files import write_errors
from habitat.suitability.conditions import Conditions, Period
from habitat.suitability.plan import Plan
from habitat.suitability.record import Layout, Task, constant, layout_of_conditions

_SPARE_DISK = 3


class Spool:
    """Uses `folder`, which the workers must see, if there is one and it has room to spare."""

    def __init__(self, plan: Plan, folder: Path | None) -> None:
        size = 4 * len(plan.variables) * len(plan.cells) * plan.bottom.sizes["time"]
        has_room = folder is not None and shutil.disk_usage(folder).free > _SPARE_DISK * size
        self._plan, self._folder = plan, folder if has_room else None
        self._layout = constant(layout_of_conditions(plan.bottom, plan.variables, plan.cells))

    def month(self, index: int, again: bool = False) -> Task:
        """The task for a period's Conditions. With `again`, a later pass will want them too."""
        if self._folder is None:
            return self._plan.conditions[index]
        path = self._folder / f"{index}.npy"
        if path.exists():
            return dask.delayed(_load)(path, constant(self._plan.periods[index]), self._layout)
        original = self._plan.conditions[index]
        return dask.delayed(_save)(path, original) if again else original


def _save(path: Path, conditions: Conditions) -> Conditions:
    with write_errors(path), path.open("wb") as file:
        np.save(file, conditions.daily)
        np.save(file, conditions.dry)
    return conditions


def _load(path: Path, period: Period, layout: Layout) -> Conditions:
    cells, names, steady = layout
    with path.open("rb") as file:
        daily, dry = np.load(file), np.load(file)
    return Conditions(period, cells, names, daily, steady, dry)
