"""The dask graph: one task for each month or less, which reads every variable."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import getitem
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.tokenize import tokenize

from grids.reading.daily_fields import Block, Chunk, ReadPlan, Water, field_names, read_chunk
from grids.time.timeline import Date, Timeline

# For one variable. A month of a large grid is then several tasks, which keeps every core busy.
CHUNK_BYTES = 12_500_000


def lazy_fields(timeline: Timeline, plans: Mapping[Path, ReadPlan], water: Water) -> dict[str, Any]:
    """A dask array (time, *space) for each variable of the plans, and for `dry`."""
    most = max(1, CHUNK_BYTES // (4 * water.mask.size))
    chunks = [_plan_chunk(dates, timeline, plans, most) for dates in _split_months(timeline, most)]
    water_key = f"water-{tokenize(water.mask, water.inferred)}"
    # A chunk's repr spells out its files' fingerprints and all that is done to them.
    token = tokenize(water_key, repr(chunks))
    reads = f"read-bottom-{token}"
    layers: dict[str, Any] = {
        water_key: {water_key: water},
        reads: {(reads, i): (read_chunk, chunk, water_key) for i, chunk in enumerate(chunks)},
    }
    dependencies = {water_key: set(), reads: {water_key}}
    sizes = (tuple(len(chunk.dates) for chunk in chunks), *((size,) for size in water.mask.shape))
    origin = (0,) * water.mask.ndim
    arrays = {}
    for name in [*field_names(plans.values()), "dry"]:
        key = f"bottom-{name}-{token}"
        layer: Any = {(key, i, *origin): (getitem, (reads, i), name) for i in range(len(chunks))}
        graph = HighLevelGraph(layers | {key: layer}, dependencies | {key: {reads}})
        meta = np.empty((0, *origin), bool if name == "dry" else np.float32)
        arrays[name] = da.Array(graph, key, sizes, meta=meta)
    return arrays


def _split_months(timeline: Timeline, most: int) -> Iterator[list[Date]]:
    """Each month's dates, in nearly equal parts of at most `most`."""
    for _, month in groupby(timeline.records, lambda date: (date.year, date.month)):
        dates = list(month)
        size = math.ceil(len(dates) / math.ceil(len(dates) / most))
        yield from (dates[start : start + size] for start in range(0, len(dates), size))


def _plan_chunk(
    dates: list[Date], timeline: Timeline, plans: Mapping[Path, ReadPlan], most: int
) -> Chunk:
    """Gather the dates' records into blocks of at most `most`, each of which is one read."""
    blocks: list[tuple[Path, int, list[int]]] = []
    following = None
    entries = [
        (day, *record) for day, date in enumerate(dates) for record in timeline.records[date]
    ]
    if len(entries) > len(dates):
        # Where each variable has its own files, one file's records are read together.
        entries.sort(key=lambda entry: sorted(plans[entry[1]].fields))
    for day, path, number in entries:
        if (path, number) != following or len(blocks[-1][2]) == most:
            blocks.append((path, number, []))
        blocks[-1][2].append(day)
        following = (path, number + 1)
    return Chunk(
        dates=tuple(map(str, dates)),
        blocks=tuple(Block(plans[path], start, tuple(days)) for path, start, days in blocks),
    )
