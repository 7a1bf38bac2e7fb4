"""The grid in the months that a section asks for, whatever the season of [grid]."""

from collections.abc import Collection
from contextlib import suppress

import xarray as xr

from grids import GridError
from habitat.sections.common.grid_keys import GridSection
from habitat.suitability.conditions.monthly_tasks import has_months


def open_in_months(
    grid: GridSection, variable: str, months: Collection[int] | None, years: Collection[int] | None
) -> xr.Dataset:
    """One `variable` in those `months` and `years`. A grid that has no months comes whole.

    The section can then say why it needs them. The reader would blame a key of [grid].
    """
    try:
        return grid.open([variable], months, years)
    except GridError:
        with suppress(GridError):
            if months and not has_months(whole := grid.open([variable], None, None)):
                return whole
        raise
