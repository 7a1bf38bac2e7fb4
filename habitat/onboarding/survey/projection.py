"""The line for the coordinate system of a survey whose positions are projected."""

from contextlib import suppress

import xarray as xr

from habitat.errors import InputError
from habitat.onboarding.common.toml_lines import BLANK, Entry, guess, to_complete
from habitat.onboarding.survey.spelling import quoted
from habitat.surveys.positions.axes import axis_columns
from habitat.tables import Table


def guess_projection(table: Table, bottom: xr.Dataset | None) -> list[Entry]:
    """The line of [survey] for a table with an x and a y, but no degrees.

    No number tells its coordinate system. A run stops for it only if the tows must be laid on a
    grid that has no x and y of its own.
    """
    with suppress(InputError):
        if axes := axis_columns(table.quiet(), {}):
            reason = (
                f"The positions {quoted(each.name for each in axes.values())} are not degrees. "
                'To put the tows on a map, name their coordinate system, such as "EPSG:32618".'
            )
            if bottom is not None and not {"x", "y"} <= set(bottom.coords):
                return [to_complete("crs", BLANK, reason)]
            return [guess("crs", "EPSG:CODE", reason, enabled=False)]
    return []
