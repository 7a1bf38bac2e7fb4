"""The sign of a position: from its cell, a column beside it, its header or its units."""

import re
from dataclasses import replace

import pandas as pd

from habitat.surveys.position_forms import SIDES
from habitat.surveys.positions.cells import sign_of
from habitat.surveys.positions.headers import side_in_header
from habitat.surveys.positions.source import Source

# MEDITS numbers the quarters of the globe clockwise from the north-east.
_QUADRANTS = {
    "latitude": {"1": 1, "3": -1, "5": -1, "7": 1},
    "longitude": {"1": 1, "3": 1, "5": -1, "7": -1},
}
CROSSING_DEGREES = 10


def signed(
    source: Source, sizes: "pd.Series[float]", signs: "pd.Series[int]", header: str | None
) -> tuple["pd.Series[float]", bool]:
    """The degrees, and whether anything gave their hemisphere."""
    table, axis, known = source.table, source.axis, sizes.notna()
    if header:
        beside = _column_signs(source, header)
        problem = f"is no hemisphere of {axis}. Write {' or '.join(SIDES[axis])}, or its letter."
        source.refuse(known & (beside == 0) & table.text(header).notna(), problem, header)
        source.refuse(known & (beside * signs < 0), f'contradicts the column "{header}".')
        if (known & (beside < 0) & (signs == 0)).any():
            table.note(f'{table.place(source.header)}: the hemisphere is taken from "{header}".')
        signs = signs.where(beside == 0, beside)
    side = source.form.side or side_in_header(table, axis, source.header)
    is_marked = header is not None or _has_letters(source, signs)
    if side == SIDES[axis][1]:
        if source.form.side:
            source.refuse(known & (signs > 0), f"is not {side}, as its units say. Remove them.")
        if (known & (signs == 0)).any():
            signs = _on_the_far_side(source, sizes, signs, side, is_marked=is_marked)
    elif is_marked and (signs < 0).any() and (bare := (signs == 0) & (sizes > 0)).any():
        problem = "has no hemisphere, and other rows have both. Add it."
        source.refuse(bare & bool((signs > 0).any()), problem)
        table.note(
            f"{table.place(source.header)}: {bare.sum():,} rows have no hemisphere, and are "
            f"taken to be {SIDES[axis][1]} like all the others."
        )
        signs = signs.mask(bare, -1)
    degrees = sizes.where(signs >= 0, -sizes)
    return degrees, bool(side or (signs[known] != 0).any())


def holds_sides(source: Source, header: str) -> bool:
    """Whether the column `header` gives the hemisphere of nearly every row."""
    quiet = replace(source, table=source.table.quiet())
    written = quiet.table.text(header).dropna()
    if "quadrant" not in header.casefold() and written.str.isdigit().any():
        return False
    return len(written) > 0 and bool(
        (_column_signs(quiet, header)[written.index] != 0).mean() > 0.9
    )


def _column_signs(source: Source, header: str) -> "pd.Series[int]":
    text, quadrants = source.table.text(header), _QUADRANTS[source.axis]
    signs = {
        cell: quadrants.get(cell.removesuffix(".0"))
        or sum(sign_of(each, source.axis) for each in (cell if len(cell) == 2 else [cell]))
        for cell in text.dropna().unique()
    }
    return text.map(signs).astype(float).fillna(0).astype(int)


def _has_letters(source: Source, signs: "pd.Series[int]") -> bool:
    """Whether any hemisphere is given by a letter, and not by a sign."""
    cells = source.table.text(source.header)[signs != 0].unique()
    return any(re.match(r"(?i)(\d.*)?[nsew]", cell) for cell in cells)


def _on_the_far_side(
    source: Source, sizes: "pd.Series[float]", signs: "pd.Series[int]", side: str, is_marked: bool
) -> "pd.Series[int]":
    """Degrees west or south. A negative one lies across the line if the tows come near it."""
    is_near_a_line = ((sizes < CROSSING_DEGREES) | (sizes > 180 - CROSSING_DEGREES)).any()
    crosses = bool(is_near_a_line and (signs < 0).any() and not is_marked)
    if not source.form.side:
        if crosses:
            # "West" over signed numbers often means only that west is negative.
            source.table.caution(
                f"{source.table.place(source.header)}: the header says {side}, but the values have "
                f"both signs, and are used as written. If {side} is positive, write: "
                + source.line(None, side)
            )
            return signs
        source.table.note(
            f"{source.table.place(source.header)}: the header says {side}, so positive values "
            "are made negative."
        )
    return signs.map({0: -1, -1: 1 if crosses else -1, 1: 1})
