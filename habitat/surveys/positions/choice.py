"""Which of a table's columns give its positions, and those positions in decimal degrees."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from grids.geometry.longitudes import wrapped
from habitat.errors import InputError
from habitat.surveys.columns import Column, Columns, find_header, require_header
from habitat.surveys.position_forms import AXES, DEGREES, Form, Layout, parse_form
from habitat.surveys.positions.column import Position, read_column
from habitat.surveys.positions.headers import header_pairs, joint_headers, named, part_headers
from habitat.surveys.positions.layouts import seems_dotted
from habitat.surveys.units import declaration
from habitat.tables import Table

_SAMPLE_ROWS = 3000
_FAR_DEGREES = 10
_NEARLY_ALL = 0.9
_SAME_DEGREES = 0.5
_DOTTED = Layout("dotted")


@dataclass(frozen=True, eq=False)
class _Pair:
    columns: dict[str, Column]
    north: Position
    east: Position

    @property
    def rows(self) -> int:
        return int((self.north.degrees.notna() & self.east.degrees.notna()).sum())

    @property
    def is_decimal(self) -> bool:
        if not self.north.layout == self.east.layout == DEGREES:
            return False
        return not seems_dotted([self.north.degrees, self.east.degrees])


def choose_positions(table: Table) -> dict[str, Column]:
    """The columns of "latitude" and "longitude", or neither. Nothing is noted.

    Decimal degrees are preferred to degrees and minutes, and the start of a tow to its end. If no
    pair can be read, the likeliest is returned, so that reading it says what is wrong.
    """
    candidates = [
        {axis: Column(header) for axis, header in pair.items()} for pair in header_pairs(table)
    ]
    if plain := _plain_pair(table):
        candidates = [plain, *(each for each in candidates if each != plain)]
    if len(candidates) < 2:
        return candidates[0] if candidates else {}
    pairs = list(_readable(_sample(table), candidates))
    # A slip in good decimal degrees is to be corrected, and is no reason to take other columns.
    if not pairs or (pairs[0].columns != candidates[0] and _is_mostly_decimal(table, plain)):
        return candidates[0]
    most = max(each.rows for each in pairs)
    full = [each for each in pairs if each.rows >= _NEARLY_ALL * most]
    if pairs[0].columns == plain and pairs[0].is_decimal:
        full.insert(0, pairs[0])
    best = next((each for each in full if each.is_decimal), full[0])
    if not best.east.is_signed and any(_shows_west(best, other) for other in pairs):
        return best.columns | {"longitude": Column(best.columns["longitude"].name, "west")}
    return best.columns


def position_headers(table: Table) -> set[str]:
    """Every header that is a position or a part of one, whether or not it is chosen."""
    pairs = [pair.items() for pair in header_pairs(table)]
    found = {header for pair in pairs for _, header in pair}
    for axis, header in (each for pair in pairs for each in pair):
        found |= set(part_headers(table, axis, header).values())
    return found


def position_columns(table: Table, columns: Columns) -> dict[str, Column]:
    """The study's columns of latitude and longitude, and the table's for those that it omits."""
    stated = {axis: columns[axis] for axis in AXES if axis in columns}
    if not stated and (chosen := choose_positions(table)):
        return chosen
    for axis, other in (AXES, AXES[::-1]):
        if axis not in stated:
            header = _partner(table, other, stated.get(other)) or find_header(table, axis, {})
            stated |= {axis: Column(header)} if header else {}
    return stated


def read_position(
    table: Table, axis: str, columns: Columns, plausible: bool = True
) -> "pd.Series[float]":
    """The latitude or the longitude in decimal degrees, with a note of whatever was guessed."""
    used = position_columns(table, columns)
    if axis not in used:
        require_header(table, axis, columns)
    if axis not in columns:
        _note_choice(table, {name: each for name, each in used.items() if name not in columns})
    north = None
    if axis == "longitude" and "latitude" in used:
        with suppress(InputError):
            north = read_column(table.quiet(), "latitude", used["latitude"], columns)
    like = north.layout if north else None
    read = read_column(table, axis, used[axis], columns, like=like, plausible=plausible)
    if axis == "longitude":
        _doubt_east(table, read, used[axis])
        if north:
            _doubt_zeros(table, north, read)
        if north and not any(parse_form(each, used[each].units).layout for each in AXES):
            _doubt_decimals(table, north, read)
    return read.degrees


def note_unread_positions(table: Table) -> None:
    """For a table with no pair of columns, say so if one column seems to hold both axes."""
    for header in joint_headers(table):
        cells = _sample(table).text(header).dropna().astype(str)
        if cells.str.contains(r"\d\.\d.*[ ,;/].*\d\.\d").mean() > 0.5:
            table.note(
                f"{table.place(header)} seems to hold positions, which are not read. Give the "
                "latitude and the longitude a column each."
            )


def _plain_pair(table: Table) -> dict[str, Column]:
    with suppress(InputError):
        plain = {axis: Column(find_header(table, axis, {}) or "") for axis in AXES}
        if all(each.name for each in plain.values()):
            return plain
    return {}


def _is_mostly_decimal(table: Table, pair: dict[str, Column]) -> bool:
    if not pair:
        return False
    cells = _sample(table).text(pair["latitude"].name).dropna().astype(str)
    return bool(cells.str.fullmatch(r"-?\d\d?[.,]\d+").mean() > 0.5)


def _readable(table: Table, candidates: list[dict[str, Column]]) -> Iterator[_Pair]:
    for columns in candidates:
        with suppress(InputError):
            north = read_column(table, "latitude", columns["latitude"], {})
            east = read_column(table, "longitude", columns["longitude"], {}, like=north.layout)
            if (pair := _Pair(columns, north, east)).rows:
                yield pair


def _shows_west(unsigned: _Pair, other: _Pair) -> bool:
    own, theirs = unsigned.east.degrees, other.east.degrees
    return bool((own + theirs).abs().median() < _SAME_DEGREES < (own - theirs).abs().median())


def _partner(table: Table, axis: str, column: Column | None) -> str | None:
    """The header of the other axis that goes with the `column`, unless a plain one is there."""
    other = next(each for each in AXES if each != axis)
    if column is None or find_header(table, other, {}):
        return None
    header = find_header(table, axis, {axis: column})
    return next((pair[other] for pair in header_pairs(table) if pair[axis] == header), None)


def _note_choice(table: Table, chosen: dict[str, Column]) -> None:
    if "longitude" in chosen and chosen["longitude"].units:
        table.note(
            f"{table.place(chosen['longitude'].name)}: its values are positive, but another column "
            "shows them to be degrees west, so they are made negative."
        )
    if any(
        (own := named(each.name, axis)) and (own.before or own.after)
        for axis, each in chosen.items()
    ):
        taken = " and ".join(f'{axis} is "{each.name}"' for axis, each in chosen.items())
        table.note(f"{table.path.name}: {taken}. To use others, name them in [survey.columns].")


def _sample(table: Table) -> Table:
    """Rows from all through the table, with notes of their own."""
    return table.quiet().subset(np.arange(len(table)) % (len(table) // _SAMPLE_ROWS + 1) == 0)


def _doubt_zeros(table: Table, north: Position, east: Position) -> None:
    """Databases write 0, 0 for an unknown position, and that is also a place off West Africa."""
    away = pd.Series(np.hypot(north.degrees, wrapped(east.degrees)), north.degrees.index)
    if (away == 0).any() and not ((away > 0) & (away < _FAR_DEGREES)).any():
        table.caution(
            f"{table.path.name}: some tows are at 0, 0, far from the rest (such as row "
            f"{away.idxmin()}). If their position is unknown, leave both cells empty."
        )


def _doubt_east(table: Table, east: Position, column: Column) -> None:
    """Degrees and minutes are as a rule written without a sign, wherever they are."""
    if east.layout != DEGREES and not east.is_signed and east.degrees.notna().any():
        layout = parse_form("longitude", column.units).layout
        west = declaration("longitude", east.headers[0], str(Form(layout, "west")))
        table.caution(
            f"{table.place(east.headers[0])}: nothing says whether these degrees and minutes are "
            f'east or west, and they are taken to be east. Write "east" as their units or, if they '
            f"are west: {west}"
        )


def _doubt_decimals(table: Table, north: Position, east: Position) -> None:
    if north.layout == east.layout == DEGREES and seems_dotted([north.degrees, east.degrees]):
        table.caution(
            f"{table.path.name}: no position has a fraction of .60 or more, as if 37.30 stood for "
            "37 degrees and 30 minutes. They are read as decimal degrees, and may be up to 44 km "
            f"out. Write {declaration('latitude', north.headers[0], str(_DOTTED))}, or else the "
            'units "degrees", and likewise for longitude.'
        )
