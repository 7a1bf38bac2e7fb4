"""Cells that pass for water and are not: a reversed mask, land stored as 0, and copies."""

from collections.abc import Mapping

import numpy as np

from grids.geometry.areas import is_unplaced, unit_vectors
from grids.geometry.longitudes import beyond_one_turn
from grids.layouts.land_masks import is_reversed, reversal_note
from grids.reading.catalogue import Statics
from grids.reading.sources import Source
from grids.storage import Floats, Mask, open_file
from grids.variables.names import TRACERS

# NEMO and MPIOM repeat up to two columns at each side, and up to three rows at the north fold.
_HALO = 4


def correct_mask(grid: Statics, source: Source, notes: list[str]) -> None:
    """Reverse a mask that has the data on its land and none on its water."""
    fields = source.read_plan(list(TRACERS)).fields
    if "water" not in grid or not grid["water"].attrs.get("may_be_reversed") or not fields:
        return
    water, (field, _) = grid["water"].values, next(iter(fields.values()))
    if water.all() or not water.any():
        return
    with open_file(source.path) as file:
        has_data = np.abs(field.read(file, slice(0, 1))[0]) > field.packing.zero_tolerance
    if is_reversed(water, has_data):
        notes.append(reversal_note(field.name))
        grid["water"] = ~grid["water"]


def zeroed_land(largest: Mapping[str, Floats], grid: Statics, notes: list[str]) -> Mask:
    """Land stored as 0, from each tracer's `largest` size in some records (NaN for no data)."""
    sizes = np.array(list(largest.values()))
    zero = np.asarray(np.fmax.reduce(sizes) == 0)
    if not zero.any() or not (sizes > 0).any():
        return np.zeros_like(zero)
    if len(sizes) == 1:
        # One tracer alone can truly be zero: freezing, fresh or anoxic.
        if "depth" in grid and (ashore := zero & ~(np.abs(grid["depth"].values) > 0)).any():
            zero = ashore
        elif not _is_abrupt(zero, sizes[0], "temperature" in largest):
            return np.zeros_like(zero)
    notes.append(
        f"There is no land mask, so {zero.sum():,} cells that always have exactly 0, or no value, "
        f"for {' and '.join(largest)} are taken as land. If they are water, give a mask."
    )
    return zero


def _is_abrupt(zero: Mask, sizes: Floats, is_temperature: bool) -> bool:
    """Whether ordinary values lie right beside the zeros, as they do along a coast."""
    if zero.sum() < 2 or (np.isnan(sizes).any() and not is_temperature):
        return False
    from scipy.ndimage import binary_dilation

    beside = sizes[binary_dilation(zero) & (sizes > 0)]
    return bool(beside.size and np.median(beside) > 0.4 * np.median(sizes[sizes > 0]))


def _second_turn(longitude: Floats, water: Mask, notes: list[str]) -> Mask:
    """The water in columns that come round to the first ones again, as 360 does to 0."""
    found = np.asarray(water & beyond_one_turn(longitude))
    if found.any():
        notes.append(
            f"{found.sum():,} cells in the last columns wrap round the globe and repeat the first "
            "ones. They are left out, so that none counts twice."
        )
    return found


def copies(grid: Statics, water: Mask, notes: list[str]) -> Mask:
    """Water cells at the grid's edge that repeat others, and those that have no position."""
    found = np.zeros(water.shape, bool)
    if "longitude" in grid and grid["longitude"].ndim == 1 and water.ndim == 2:
        return _second_turn(grid["longitude"].values, water, notes)
    if "latitude" not in grid or grid["latitude"].ndim != 2 or min(water.shape) < 2:
        return found
    longitude, latitude = grid["longitude"].values, grid["latitude"].values
    placed = ~is_unplaced(longitude, latitude)
    rows, columns = (np.minimum(np.arange(n), np.arange(n)[::-1]) for n in water.shape)
    inwards = np.minimum.outer(rows, columns)
    # Every cell of a row at the pole has the same position.
    edge = water & placed & (inwards < _HALO) & (np.abs(latitude) < 89.999) & np.isfinite(longitude)
    numbers = np.flatnonzero(edge)
    numbers = numbers[np.argsort(-inwards.flat[numbers], kind="stable")]
    if len(numbers) > 1:
        points = unit_vectors(longitude.flat[numbers], latitude.flat[numbers])
        spacing = np.median(np.linalg.norm(np.diff(points, axis=0), axis=1))
        from scipy.spatial import KDTree

        pairs = KDTree(points).query_pairs(min(1e-6, spacing / 100), output_type="ndarray")
        found.flat[numbers[pairs.max(axis=1, initial=0)]] = True
    if found.any():
        notes.append(
            f"{found.sum():,} cells at the grid's edge repeat others, as a halo or a north fold "
            "does. They are left out, so that none counts twice."
        )
    if (unplaced := water & ~placed).any() and placed.any():
        notes.append(f"{unplaced.sum():,} cells have no true position, and are taken as land.")
        found |= unplaced
    return found
