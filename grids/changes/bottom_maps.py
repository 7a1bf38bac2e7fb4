"""One variable of a change field as bottom maps, by month or for the whole year."""

import re
from datetime import timedelta

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.layouts import Layout
from grids.layouts.deepest_level import TOLERATED_SHARE
from grids.layouts.level_axes import depth_axis
from grids.layouts.z_levels import ZLevels
from grids.storage import File, Floats, Header, Packing
from grids.time.calendars import decode

_MONTH = re.compile("months?", re.IGNORECASE)
_TIME = re.compile(r".*time.*|t|years?|seasons?", re.IGNORECASE)


def read_maps(
    layout: Layout, header: Header, depths: Floats | None, notes: list[str]
) -> tuple[Floats, list[int] | None]:
    """(map, *space) in the file's units, and each map's month if there are several.

    `depths` (m) are those of the water that the maps are meant for.
    """
    file = layout.file
    others = [name for name in header.dimensions if name not in layout.space]
    times = [name for name in others if _is_time(file, name)]
    steps = [name for name in times if file.sizes[name] != 1]
    if len(steps) > 1:
        raise GridError(f"it varies along both {' and '.join(steps)}. Average it to months.")
    months = _months(file, steps[0], notes) if steps else None
    if months is None and any(map(_MONTH.fullmatch, times)):
        notes.append("it has a single month, whose change is applied to every month.")
    levels = [name for name in others if name not in times]
    axis = depth_axis(file, levels[0]) if isinstance(layout, ZLevels) and len(levels) == 1 else None
    fixed = {} if axis else layout.bottom_index(header, levels, notes)
    stored = file.stored(header.name, tuple(fixed.get(n, slice(None)) for n in header.dimensions))
    kept = [name for name in header.dimensions if name not in fixed]
    values = xr.Variable(kept, Packing.of(header, default_fill=True).unpack(stored, np.float32))
    maps = values.transpose(*(levels if axis else ()), *times, *layout.space).values
    if axis and isinstance(layout, ZLevels):
        centres = file.values(axis.name) * layout.metres_down(axis, notes)
        maps = _bottom(maps[np.argsort(centres)], np.sort(centres), depths, notes)
    return maps.reshape(-1, *(file.sizes[name] for name in layout.space)), months


def _is_time(file: File, dimension: str) -> bool:
    header = file.variables.get(dimension)
    is_dated = header is not None and header.has_epoch
    return is_dated or bool(_MONTH.fullmatch(dimension) or _TIME.fullmatch(dimension))


def _months(file: File, dimension: str, notes: list[str]) -> list[int]:
    header, size = file.variables.get(dimension), file.sizes[dimension]
    if not 1 < size <= 12:
        found = []
    elif header and header.has_epoch:
        found = _dated_months(file, header, notes)
    elif not _MONTH.fullmatch(dimension):
        raise GridError(f'"{dimension}" has no dates. If it counts months, rename it "month".')
    elif header:
        found = file.values(dimension).tolist()
    else:
        found = list(range(1, 13)) if size == 12 and not file.strings(dimension) else []
    if not found or len(set(found)) < size or not set(found) <= set(range(1, 13)):
        raise GridError(
            f'the {size} steps of "{dimension}" are not distinct months, numbered 1 to 12 or '
            "dated. Average it to one map, or to one for each month."
        )
    return [int(month) for month in found]


def _dated_months(file: File, header: Header, notes: list[str]) -> list[int]:
    """Some models stamp a month's mean at its very end, which only the bounds reveal."""
    values = file.values(header.name)
    stamps = decode(file, header, values, notes)
    bounds = header.text("bounds") or header.text("climatology")
    at_end = np.zeros(len(values), bool)
    if bounds in file.variables and (edges := file.values(bounds)).shape == (len(values), 2):
        at_end = (values == edges[:, 1]) & (values > edges[:, 0])
    return [
        (stamp - timedelta(seconds=int(late))).month
        for stamp, late in zip(stamps, at_end, strict=True)
    ]


def _bottom(columns: Floats, centres: Floats, depths: Floats | None, notes: list[str]) -> Floats:
    """Each column's last value, from (level, ...) with the surface first."""
    present = np.isfinite(columns)
    if (columns[-1] == 0).any() and (changed := present & (columns != 0)).any():
        notes.append("zeros at the foot of a column are taken as rock, not as no change.")
        present = changed
    limit = 2 * centres[-1] - centres[-2]
    if present[-1].any() and depths is not None and np.mean(depths > limit) > TOLERATED_SHARE:
        raise GridError(
            f"its levels stop at {centres[-1]:.4g} m, far above the grid's bottom (down to "
            f"{np.nanmax(depths):.4g} m). Give every level, or the change at the bottom."
        )
    notes.append("each cell's deepest level with data is taken as its bottom.")
    last = len(columns) - 1 - present[::-1].argmax(axis=0)
    values = np.take_along_axis(columns, last[np.newaxis], axis=0)[0]
    return np.where(present.any(axis=0), values, np.nan)
