"""What a grid can supply to a new study, and what the user must still say of it."""

import re
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from covariates.series import year_ranges
from grids import GridError
from habitat.onboarding.common.grid_files import UNITS, middle_time_step, open_grid
from habitat.onboarding.common.text import value_range
from habitat.onboarding.common.toml_lines import BLANK, Entry, Value, guess, to_complete
from habitat.onboarding.drafting.inputs import Inputs
from habitat.suitability.conditions.monthly_tasks import find_periods

_REMEDY = re.compile(rf'\b({"|".join(UNITS)}) = (?:\{{ name = "(.*?)", units|")')
# Saturated water in mg/L, if it is mislabelled as mmol/m3, comes to less than this.
_MIN_OXYGEN = 0.5


@dataclass(frozen=True, eq=False)
class GridGuess:
    """The lines of [grid.variables]. `bottom` is None if the files do not open without them."""

    bottom: xr.Dataset | None
    grid_file: Path | None
    variables: dict[str, Entry]


def guess_grid(inputs: Inputs) -> GridGuess:
    """Open the files and read one time step. A fault that no line can mend is raised."""
    try:
        bottom, grid_file = open_grid(inputs.grid, inputs.grid_file, inputs.stated)
    except GridError as error:
        return GridGuess(None, inputs.grid_file, _entries_from_error(error))
    left_out = {}
    for note in bottom.attrs["notes"].splitlines():
        name, _, reason = note.partition(" is left out. ")
        if name in UNITS and _REMEDY.search(reason):
            left_out[name] = _entry_to_complete(name, reason)
    try:
        sample = middle_time_step(bottom)
    except GridError as error:
        found = {name: _detected_entry(name, bottom, "") for name in UNITS if name in bottom}
        return GridGuess(bottom, grid_file, found | left_out | _entries_from_error(error))
    found = {name: _entry_with_range(name, sample) for name in UNITS if name in bottom}
    return GridGuess(bottom, grid_file, found | left_out)


def guess_season(bottom: xr.Dataset | None, towed: set[int], why_none: str) -> Entry:
    """The months that the tows and the grid share, less those that the grid has only in part."""
    if bottom is None:
        reason = "The months of the tows." if towed else why_none
        return guess("months", sorted(towed), reason, enabled=bool(towed))
    periods = find_periods(bottom)
    if not (modelled := {period.month for period in periods if period.month}):
        return guess("months", sorted(towed), "The grid has no months to choose.", enabled=False)
    if not towed:
        return guess("months", sorted(modelled), f"The grid's months. Of the tows': {why_none}")
    reason = f"The tows have months {year_ranges(towed)}, and the grid {year_ranges(modelled)}."
    if not towed & modelled:
        return to_complete("months", BLANK, f"{reason} List the months to predict, as in [6, 7].")
    whole = towed & {period.month for period in periods if period.complete}
    if set() < whole < towed & modelled:
        reason += " Months of which it has only a part are left out."
    return guess("months", sorted(whole or towed & modelled), reason)


def _entries_from_error(error: GridError) -> dict[str, Entry]:
    if not (remedy := _REMEDY.search(str(error))):
        raise error
    return {remedy[1]: _entry_to_complete(remedy[1], str(error))}


def _entry_to_complete(name: str, message: str) -> Entry:
    """The line that the reader's `message` asks for, without the value that it gives as example."""
    remedy = _REMEDY.search(message)
    source: Value = {"name": remedy[2], "units": BLANK} if remedy and remedy[2] else BLANK
    return to_complete(name, source, message)


def _entry_with_range(name: str, sample: xr.Dataset) -> Entry:
    values = f"{value_range(sample[name])} {UNITS[name]} in one time step"
    if name == "oxygen" and sample[name].max() < _MIN_OXYGEN:
        source = {"name": sample[name].encoding.get("file_name", name), "units": BLANK}
        return to_complete(name, source, f"It is only {values}. Confirm or correct its units.")
    return _detected_entry(name, sample, f"; {values}")


def _detected_entry(name: str, bottom: xr.Dataset, values: str) -> Entry:
    source = bottom[name].encoding.get("file_name", name)
    return guess(name, source, f"Detected in each run without this line{values}.", enabled=False)
