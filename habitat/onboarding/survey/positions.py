"""The lines of a study that say where its tows were."""

import pandas as pd
import xarray as xr

from habitat.errors import InputError
from habitat.onboarding.common.text import value_range
from habitat.onboarding.common.toml_lines import Entry, Value, guess
from habitat.surveys import Column
from habitat.surveys.columns import find_header
from habitat.surveys.overlap import longitude_sign_cautions
from habitat.surveys.position_forms import AXES, DEGREES
from habitat.surveys.positions.choice import choose_positions, read_position
from habitat.surveys.positions.column import read_column
from habitat.tables import Table


def guess_positions(
    table: Table, bottom: xr.Dataset | None = None
) -> tuple[list[Entry], pd.DataFrame]:
    """The lines of [survey.columns] that positions need, and each row's degrees by those lines.

    Plain decimal degrees under plain headers need none. The grid `bottom` may show that degrees
    and minutes without a hemisphere are west.
    """
    columns, nowhere = choose_positions(table), pd.DataFrame(index=table.rows)
    if not columns:
        return [], nowhere
    try:
        places, remarks = _read(table, columns)
    except InputError as error:
        reason = f"The tows have no positions until this is mended. {error}"
        return [
            guess(axis, each.name, reason, enabled=False) for axis, each in columns.items()
        ], nowhere
    evidence = "another column shows" if columns["longitude"].units else ""
    if bottom is not None and _is_west_by_the_grid(table, columns, places, bottom):
        columns["longitude"], evidence = Column(columns["longitude"].name, "west"), "the grid shows"
        places, remarks = _read(table, columns)
    if evidence:
        remarks["longitude"].append(f"It has no sign, but {evidence} it to be west.")
    if all(not remarks[axis] and _is_found(table, axis, columns[axis]) for axis in AXES):
        return [], places
    entries = []
    for axis, column in columns.items():
        value: Value = {"name": column.name, "units": column.units} if column.units else column.name
        seen = f"From its name and its cells: {value_range(places[axis])} degrees."
        entries.append(guess(axis, value, " ".join([seen, *remarks[axis]])))
    return entries, places


def _read(table: Table, columns: dict[str, Column]) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    tables = {axis: table.quiet() for axis in AXES}
    places = {axis: read_position(each, axis, columns) for axis, each in tables.items()}
    return pd.DataFrame(places), {axis: each.notes for axis, each in tables.items()}


def _is_found(table: Table, axis: str, column: Column) -> bool:
    return find_header(table, axis, {}) == column.name


def _is_west_by_the_grid(
    table: Table, columns: dict[str, Column], places: pd.DataFrame, bottom: xr.Dataset
) -> bool:
    """Decimal degrees have a sign, so that theirs is left to the user."""
    north = read_column(table.quiet(), "latitude", columns["latitude"], {})
    east = read_column(table.quiet(), "longitude", columns["longitude"], {}, like=north.layout)
    if east.is_signed or east.layout == DEGREES:
        return False
    return bool(longitude_sign_cautions(places, bottom))
