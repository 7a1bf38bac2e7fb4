"""The tables of the sections that stand apart from the habitat models, read as a run reads them."""

from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from covariates import SeriesError
from grids import GridError
from habitat.errors import InputError
from habitat.execution.tasks import silent
from habitat.onboarding.common.text import Row, block, listing, notes_block
from habitat.sections.common.context import RunContext
from habitat.storage.inputs import recording_inputs
from habitat.study.schema import Study
from habitat.study.sections import SECTIONS
from niche_models import ModelError

FAULTS = InputError, GridError, ModelError, SeriesError
"""The user's mistakes."""


class _DryContext(RunContext):
    """It has nowhere to write."""

    def __init__(self) -> None:
        self.notes, self.cautions, self.record, self.tables = [], [], {}, {}
        self.progress = silent

    def add_tables(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self.tables |= tables


def describe_sections(study: Study, faults: list[Exception]) -> Iterator[str]:
    """What each section read, and its notes. Each table that cannot be read adds to `faults`."""
    for entry in SECTIONS:
        if (section := study.analyses.get(entry.name)) is None:
            continue
        if section.needs_jax and find_spec("jax") is None:
            stop = "A run stops here until the population extra (JAX) is installed."
            yield block(f"[{entry.name}]", [[f"{stop} Only then are its tables read."]])
            continue
        if not entry.has_tables:
            yield block(f"[{entry.name}]", [["Its keys are valid, and it has no table."]])
            continue
        context, known = _DryContext(), len(faults)
        with recording_inputs() as inputs:
            for read in entry.inspector()(section, context):
                try:
                    read()
                except FAULTS as error:
                    faults.append(error)
        names = [Path(each["path"]).name for each in inputs.describe()]
        outcome = "see the error below" if len(faults) > known else "none"
        rows = [("files", listing(names, 8) or "none"), *_row_counts(context), ("faults", outcome)]
        yield block(f"[{entry.name}]", rows)
        notes = [each for each in context.notes if each not in context.cautions]
        yield from notes_block(f"Cautions on [{entry.name}]", context.cautions)
        yield from notes_block(f"Notes on [{entry.name}]", notes)


def raise_faults(path: Path, faults: list[Exception]) -> None:
    """One fault is raised as a run would raise it, and several together."""
    messages = list(dict.fromkeys(map(str, faults)))
    if len(messages) == 1:
        raise faults[0]
    if messages:
        numbered = (f"{number}. {each}" for number, each in enumerate(messages, 1))
        raise InputError("\n".join([f"{path.name} has {len(messages)} faults.", *numbered]))


def _row_counts(context: RunContext) -> Iterator[Row]:
    surveys = context.record.get("usage", {}).get("surveys", {})
    usage = {f"usage.{name}": each for name, each in surveys.items()}
    for place, table in (usage | context.record.get("tables_read", {})).items():
        dropped = sum(map(len, table["dropped_rows"].values()))
        dropped += sum(table.get("dropped_counts", {}).values())
        yield place, f"{table['read']:,} rows read, {dropped:,} left out"
