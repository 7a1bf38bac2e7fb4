"""The task that turns one chunk's records into daily bottom fields."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from dataclasses import field as setting
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grids.layouts.fields import Drying, Field
from grids.paths import Fingerprint, fingerprint
from grids.storage import File, Floats, Mask, open_file
from grids.storage.changes import changed_error
from grids.variables.names import QUANTITIES, TRACERS
from grids.variables.possible_units import other_units_remedy
from grids.variables.units import STANDARD_UNITS, Conversion

Arrays = dict[str, NDArray[Any]]

# In a smaller grid every cell may well be dry, or anoxic, at once.
_FEWEST_CELLS = 16


@dataclass(frozen=True)
class ReadPlan:
    """How to read one file: each variable by our name, with its conversion to our units.

    The last two show a replacement that the fingerprint's size and time would miss.
    """

    path: Path
    fingerprint: Fingerprint
    fields: dict[str, tuple[Field, Conversion]]
    drying: Drying
    inode: int = setting(default=0, repr=False)
    last_written: int = setting(default=0, repr=False)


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


def field_names(plans: Iterable[ReadPlan]) -> list[str]:
    """The variables that any of the files holds."""
    return list(dict.fromkeys(name for plan in plans for name in plan.fields))


def read_chunk(chunk: Chunk, water: Water) -> Arrays:
    """Each variable as float32 (day, *space) in our units, and `dry`."""
    shape = (len(chunk.dates), *water.mask.shape)
    parts = _read_blocks(chunk, water)
    if sum(len(block.days) for block in chunk.blocks) > len(chunk.dates):
        return _daily_means(parts, field_names(block.plan for block in chunk.blocks), shape)
    arrays = [part for _, part in parts]
    if len(arrays) == 1:
        return arrays[0]
    return {name: np.concatenate([part.pop(name) for part in arrays]) for name in list(arrays[0])}


def _read_blocks(chunk: Chunk, water: Water) -> Iterator[tuple[Block, Arrays]]:
    for plan, blocks in groupby(chunk.blocks, lambda block: block.plan):
        with open_file(plan.path) as file:
            _check_same_file(file, plan)
            for block in blocks:
                dates = [chunk.dates[day] for day in block.days]
                try:
                    arrays = _read_block(file, block, water, dates)
                finally:
                    if file.last_written() > plan.last_written:
                        raise changed_error(plan.path)
                yield block, arrays


def _check_same_file(file: File, plan: ReadPlan) -> None:
    """A change of owner or permissions is no change. Closing the file checks it once more."""
    known = plan.fingerprint
    if not file.state or (file.state.size, file.state.modified) != (known.size, known.modified):
        raise changed_error(plan.path)
    # Some network drives number one file differently on each computer.
    if file.state.inode != plan.inode and fingerprint(plan.path) != known:
        raise changed_error(plan.path)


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
        if name in TRACERS:
            _check_written(file, field, values, records, dates)
        if water.inferred:
            _check_land_is_empty(file, field, values, water, dates)
        _convert(values, conversion, water.mask)
        np.put(values, dry_cells, np.nan)
        if name in QUANTITIES:
            _check_limits(file, name, field, conversion, values, dates)
        arrays[name] = values
    return arrays


def _convert(values: Floats, conversion: Conversion, water: Mask) -> None:
    """Change units and blank the land, in one pass and in place."""
    with np.errstate(over="ignore"):
        values *= np.where(water, np.float32(conversion.scale), np.float32(np.nan))
    if conversion.offset:
        values += conversion.offset


def _check_written(
    file: File, field: Field, values: Floats, records: slice, dates: list[str]
) -> None:
    """Refuse a record of nothing but stored zeros among others, where they could be a gap."""
    zero, maps = np.float32(field.packing.offset), values.reshape(len(values), -1)
    if maps.shape[1] < _FEWEST_CELLS:
        return
    for record in np.flatnonzero((maps[:, 0] == zero) & (maps[:, maps.shape[1] // 2] == zero)):
        if (maps[record] != zero).any() or not file.may_be_unwritten(field.name):
            continue
        if records.start + record and (field.read(file, slice(0, 1)) != zero).any():
            raise file.error(
                f'"{field.name}" is stored as 0 in every cell on {dates[record]}, as a record '
                "is that was never written. Write the file again, or cut out that record."
            )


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


def _check_limits(
    file: File, name: str, field: Field, used: Conversion, values: Floats, dates: list[str]
) -> None:
    low, high = QUANTITIES[name].limits
    if np.fmin.reduce(values, axis=None) < low or np.fmax.reduce(values, axis=None) > high:
        first = tuple(np.argwhere((values < low) | (values > high))[0])
        units = "" if name == "salinity" else f" {STANDARD_UNITS[name]}"
        raise file.error(
            f'"{field.name}" gives {name} of {values[first]:.6g}{units} on {dates[first[0]]}, far '
            f"outside what is possible ({low} to {high}). If that marks missing data, declare it "
            "as the variable's missing_value. " + other_units_remedy(name, field.name, values, used)
        )


def _daily_means(
    parts: Iterator[tuple[Block, Arrays]], names: list[str], shape: tuple[int, ...]
) -> Arrays:
    """The mean of each day's wet, present records.

    A day is dry if all of a variable's records are, whichever files the other variables are in.
    """
    totals = {name: np.zeros(shape) for name in names}
    counts = {name: np.zeros(shape, np.int32) for name in names}
    dry_by_kind: dict[tuple[int, frozenset[str]], Mask] = {}
    for block, arrays in parts:
        for record, day in enumerate(block.days):
            key, is_dry = (day, frozenset(block.plan.fields)), arrays["dry"][record]
            dry_by_kind[key] = is_dry & dry_by_kind.get(key, True)
            for name in block.plan.fields:
                values = arrays[name][record]
                present = ~np.isnan(values)
                np.add(totals[name][day], values, out=totals[name][day], where=present)
                counts[name][day] += present
    dry = np.zeros(shape, bool)
    for (day, _), is_dry in dry_by_kind.items():
        dry[day] |= is_dry
    with np.errstate(invalid="ignore"):
        means = {name: (totals.pop(name) / counts[name]).astype(np.float32) for name in names}
    for values in means.values():
        values[dry] = np.nan
    return {"dry": dry, **means}
