"""A prediction grid's fields as tasks, and tokens that change whenever their values could."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from grids.errors import GridError
from grids.paths import Fingerprint
from grids.reading.fingerprints import digest_of
from grids.reading.prediction.choosing import Chosen
from grids.reading.prediction.names import (
    TIMELESS,
    Reader,
    Step,
)
from grids.reading.prediction.steps import dated, shown
from grids.reading.samples import Constant
from grids.storage import Floats, Mask
from grids.variables.names import QUANTITIES
from grids.variables.possible_units import other_units_remedy
from grids.variables.units import Conversion


@dataclass(frozen=True, eq=False)
class StepReader:
    """What `grids.reading.samples.StepReader` is for a model's files."""

    lazy: Mapping[str, Any]
    source: Path
    constant: Mapping[str, dict[str, Constant]]

    def __deepcopy__(self, memo: Any) -> "StepReader":
        return self

    def read(self, steps: Sequence[int]) -> dict[str, Any]:
        few = {name: each[list(steps)] for name, each in self.lazy.items()}
        return {name: each.compute(scheduler="synchronous") for name, each in few.items()}

    def path(self, step: int) -> Path:
        return self.source

    def constant_steps(self, name: str) -> dict[str, Constant]:
        return self.constant.get(name, {})

    def column_ends(self, name: str) -> None:
        return None

    def levels(self) -> dict[str, Any]:
        return {}


def lazy_field(
    chosen: Chosen, readers: Mapping[Step, Reader], water: Mask, tokens: list[str]
) -> Any:
    """A dask array (time, *space) with a task for each step."""
    key = f"bottom-{chosen.name}-{digest_of(tokens)}"
    graph: dict[Any, Any] = {f"water-{key}": water}
    for number, (step, reader) in enumerate(readers.items()):
        task = _Task(
            reader, chosen.name, chosen.conversion, chosen.maps.name, chosen.maps.path, step
        )
        graph[(key, number, *(0,) * water.ndim)] = (task, f"water-{key}")
    sizes = ((1,) * len(readers), *((size,) for size in water.shape))
    return da.Array(graph, key, sizes, meta=np.empty((0,) * len(sizes), np.float32))


@dataclass(frozen=True, eq=False)
class _Task:
    """Reads one step of one variable, in our units."""

    reader: Reader
    name: str
    conversion: Conversion
    file_name: str
    path: Path
    step: Step

    def __call__(self, water: Mask) -> Floats:
        values = self.reader() * self.conversion.scale + self.conversion.offset
        values = np.where(water, values, np.nan).astype(np.float32)
        low, high = QUANTITIES[self.name].limits if self.name in QUANTITIES else (-np.inf, np.inf)
        if (outside := values[(values < low) | (values > high)]).size:
            when = "" if self.step == TIMELESS else f" in {shown(self.step)}"
            raise GridError(
                f'{self.path}: "{self.file_name}" gives {self.name} of {outside[0]:.6g}{when}, far '
                f"outside what is possible ({low} to {high}). If that marks missing data, make "
                "those cells empty, or nodata. "
                + other_units_remedy(self.name, self.file_name, values, self.conversion)
            )
        return values[np.newaxis]


def provenance(
    files: Mapping[Path, Fingerprint], steps: list[Step], tokens: Mapping[str, list[str]]
) -> dict[str, Any]:
    """The Dataset's encoding: its files, and its tokens by month."""
    sources = list(map(str, files))
    months: dict[tuple[int, int], dict[str, str]] = {}
    for number, step in enumerate(steps):
        month = months.setdefault(dated(step)[:2], {})
        month |= {
            name: digest_of(month.get(name), step, each[number]) for name, each in tokens.items()
        }
    return {
        "sources": sources,
        "scanned": dict(files),
        "month_sources": dict.fromkeys(months, sources),
        "fingerprints": months,
    }
