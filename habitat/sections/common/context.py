"""The context of a run: the files that it has staged, and its tables, notes and chapters."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from grids.checks.doubts import grid_doubts
from grids.checks.sample import take_sample
from habitat.execution.scheduling import Scheduling
from habitat.execution.tasks import Progress
from habitat.storage.checkpoints import CheckpointFolder
from habitat.storage.folder import Staging
from habitat.surveys.overlap import overlap_cautions
from habitat.surveys.projected import placed_on
from habitat.surveys.readings import reading_doubts
from habitat.tables import write_table

Reading = Callable[[], object]
"""A call that reads some of a section's tables, and needs nothing of its other tables."""


class Plot(NamedTuple):
    """A figure to draw if there is a report: figures/`stem`.png, with how to read it.

    `draw` returns a matplotlib Figure, and can be pickled: a partial of a module's function.
    `topic` and `species` place a figure of the habitat models on the page. A chapter's have none.
    """

    stem: str
    caption: str
    draw: Callable[[], Any]
    topic: str = ""
    species: str | None = None


class Chapter(NamedTuple):
    """A section's part of the summary and the report. Its text is in plain sentences."""

    title: str
    findings: list[str]
    plots: list[Plot]
    methods: str


class Maps(NamedTuple):
    """Fields on a `grid`, to write as maps/`stem`.tif if there is a report."""

    stem: str
    fields: xr.DataArray
    grid: xr.Dataset
    quantity: str
    units: str


@dataclass(eq=False)
class RunContext:
    """What every section writes to. `record` becomes run.json, with the `notes`.

    `cautions` are the notes that bear on whether to trust the results.
    """

    staging: Staging
    checkpoints: CheckpointFolder
    scheduling: Scheduling
    progress: Progress
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    chapters: list[Chapter] = field(default_factory=list)
    maps: list[Maps] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    _checked: set[tuple[Any, ...]] = field(default_factory=set, init=False)
    _doubted: set[tuple[str, str]] = field(default_factory=set, init=False)

    @property
    def title(self) -> str | None:
        """The study's title, if it has one."""
        return self.record.get("title")

    def add_notes(self, notes: list[str]) -> None:
        """Log and keep notes that nothing has logged yet."""
        for note in notes:
            if note not in self.notes:
                logging.getLogger("habitat").warning(note)
                self.notes.append(note)

    def add_cautions(self, cautions: list[str]) -> None:
        """Add notes that bear on whether to trust the results."""
        self.add_notes(cautions)
        self.cautions += [each for each in dict.fromkeys(cautions) if each not in self.cautions]

    def add_logged_notes(self, *notes: str) -> None:
        """Keep notes that a library has already logged."""
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]

    def note_grid(
        self, bottom: xr.Dataset, tows: pd.DataFrame | None = None, scenario: str = ""
    ) -> None:
        """Keep the notes of a Dataset from `grids.open_bottom`, and caution if it seems misread.

        It may be a `scenario`'s other run. Sections share files, and each doubt is said once.
        """
        self.add_logged_notes(*bottom.attrs["notes"].splitlines())
        read = (*bottom.encoding["sources"], *bottom, *bottom.encoding["fingerprints"])
        if tows is None and read in self._checked:
            return
        self._checked.add(read)
        sample = take_sample(bottom)
        if tows is not None:
            tows = placed_on(tows, bottom, notes := list[str]())
            self.add_notes(notes)
            self.add_cautions(overlap_cautions(tows, bottom))
        for doubt in [
            *grid_doubts(sample),
            *(() if tows is None else reading_doubts(sample, tows)),
        ]:
            if (key := ("" if doubt.is_of_cells else scenario, doubt.topic)) not in self._doubted:
                self._doubted.add(key)
                self.add_cautions([doubt.text])

    def note_table(self, place: str, rows: int, dropped: dict[str, list[int]]) -> None:
        """Record that the section `place` read so many `rows`, and which it left out and why."""
        self.record.setdefault("tables_read", {})[place] = {"read": rows, "dropped_rows": dropped}

    def add_tables(self, tables: Mapping[str, pd.DataFrame]) -> None:
        """Stage each table as tables/NAME.csv."""
        self.tables |= tables
        for name, table in tables.items():
            write_table(table, self.staging.path(f"tables/{name}.csv"))
