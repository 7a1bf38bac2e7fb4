"""The task that turns one chunk's records into daily bottom fields."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grids.errors import GridError
from grids.layouts.fields import Drying, Field
from grids.paths import Fingerprint, has_changed
from grids.storage import File, Floats, Mask, open_file
from grids.variables.names import QUANTITIES
from grids.variables.units import STANDARD_UNITS, Conversion, units_remedy

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class ReadPlan:
    """How to read one file: each variable by our name, with its conversion to our units."""

    path: Path
    fingerprint: Fingerprint
    fields: dict[str, tuple[Field, Conversion]]
    drying: Drying


@dataclass(frozen=True)
class Block:
    """Consecutive records of one file, and the position in the chunk of each one's day."""

    plan: ReadPlan
    start: int
    days: tuple[int, ...]


@dataclass(frozen=True)
class Chunk:
    """The blocks of records, in time order, that make up some days of one month."""

    dates: tuple[str, ...]
    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Water:
    """The grid's water cells. `inferred` means that they are where sampled records had data.

    `copies` have data but are left out, since they repeat other cells.
    """

    mask: Mask
    inferred: bool
    copies: Mask | None = None


def read_chunk(chunk: Chunk, water: Water) -> Arrays:
    """Each variable as float32 (day, *space) in our units, and `dry`."""
    shape = (len(chunk.dates), *water.mask.shape)
    parts = _read_blocks(chunk, water)
    if sum(len(block.days) for block in chunk.blocks) > len(chunk.dates):
        return _daily_means(parts, list(chunk.blocks[0].plan.fields), shape)
    arrays = [part for _, part in parts]
    if len(arrays) == 1:
        return arrays[0]
    return {name: np.concatenate([part.pop(name) for part in arrays]) for name in list(arrays[0])}


def _read_blocks(chunk: Chunk, water: Water) -> Iterator[tuple[Block, Arrays]]:
    for plan, blocks in groupby(chunk.blocks, lambda block: block.plan):
        if has_changed(plan.path, plan.fingerprint):
            raise GridError(
                f"{plan.path}: the file was truncated or changed after it was opened. "
                "Start again once it is whole."
            )
        with open_file(plan.path) as file:
            for block in blocks:
                dates = [chunk.dates[day] for day in block.days]
                yield block, _read_block(file, block, water, dates)


def _read_block(file: File, block: Block, water: Water, dates: list[str]) -> Arrays:
    records = slice(block.start, block.start + len(block.days))
    read = cache(lambda field: field.read(file, records))
    dry = block.plan.drying.find(read, water.mask, len(dates))
    dry_cells = np.flatnonzero(dry)
    arrays: Arrays = {"dry": dry}
    for name, (field, conversion) in block.plan.fields.items():
        # Values are converted in place, so a variable wanted under two names is read twice.
        values = read(field)
        if any(values is other for other in arrays.values()):
            values = field.read(file, records)
        if water.inferred:
            _check_land_is_empty(file, field, values, water, dates)
        _convert(values, conversion, water.mask)
        np.put(values, dry_cells, np.nan)
        if name in QUANTITIES:
            _check_limits(file, name, field, values, dates)
        arrays[name] = values
    return arrays


def _convert(values: Floats, conversion: Conversion, water: Mask) -> None:
    """Change units and blank the land, in one pass and in place."""
    with np.errstate(over="ignore"):
        values *= np.where(water, np.float32(conversion.scale), np.float32(np.nan))
    if conversion.offset:
        values += conversion.offset


def _check_land_is_empty(
    file: File, field: Field, values: Floats, water: Water, dates: list[str]
) -> None:
    stray = ~(
        np.isnan(values) | (water.mask if water.copies is None else water.mask | water.copies)
    )
    if stray.any() and (stray := stray & (np.abs(values) > field.packing.zero_tolerance)).any():
        raise file.error(
            f'"{field.name}" has data on {dates[np.argwhere(stray)[0, 0]]} in cells that were '
            "taken for land, being empty on the days sampled. Add a land mask (mask_rho for ROMS, "
            'else "mask": 1 on water, 0 on land) to the files or to a grid_file.'
        )


def _check_limits(file: File, name: str, field: Field, values: Floats, dates: list[str]) -> None:
    low, high = QUANTITIES[name].limits
    if np.fmin.reduce(values, axis=None) < low or np.fmax.reduce(values, axis=None) > high:
        first = tuple(np.argwhere((values < low) | (values > high))[0])
        units = "" if name == "salinity" else f" {STANDARD_UNITS[name]}"
        raise file.error(
            f'"{field.name}" gives {name} of {values[first]:.6g}{units} on {dates[first[0]]}, far '
            f"outside what is possible ({low} to {high}). If that marks missing data, declare it "
            "as the variable's missing_value. If not, the units may be wrong. "
            + units_remedy(name, field.name)
        )


def _daily_means(
    parts: Iterator[tuple[Block, Arrays]], names: list[str], shape: tuple[int, ...]
) -> Arrays:
    """The mean of each day's wet, present records. A day is dry if all of its records are."""
    totals = {name: np.zeros(shape) for name in names}
    counts = {name: np.zeros(shape, np.int32) for name in names}
    dry = np.ones(shape, bool)
    for block, arrays in parts:
        for record, day in enumerate(block.days):
            dry[day] &= arrays["dry"][record]
            for name in names:
                values = arrays[name][record]
                present = ~np.isnan(values)
                np.add(totals[name][day], values, out=totals[name][day], where=present)
                counts[name][day] += present
    with np.errstate(invalid="ignore"):
        means = {name: (totals.pop(name) / counts[name]).astype(np.float32) for name in names}
    return {"dry": dry, **means}
