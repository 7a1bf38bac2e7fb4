"""The table within a sheet: its header, its units and its rows of data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from habitat.errors import InputError
from habitat.tables.header import find_header_row, is_units_row
from habitat.tables.non_data_rows import DataProfile, find_non_data_rows
from habitat.tables.sheet import HEAD_ROWS, Positions, Sheet, Text, describe_rows, excerpt

_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Layout:
    """`cells` has a row for each of the file's `rows`, and a column for each header and unit.

    The columns at the positions `typed` were stored as numbers or dates, and not as text.
    `remarks` are the guesses behind some columns, which matter only if those are read as dates.
    """

    headers: list[str]
    units: list[str]
    rows: Positions
    cells: Text
    typed: frozenset[int] = frozenset()
    remarks: Mapping[int, str] = field(default_factory=dict)


def find_layout(sheet: Sheet, expected: Sequence[str], notes: list[str]) -> Layout:
    """Tell data from everything else, and note each row that is skipped."""
    cells, filled = sheet.cells, sheet.cells.astype(bool)
    is_used = filled.sum(axis=1) > 0
    used = np.flatnonzero(is_used)
    if not len(used):
        raise InputError(f"{sheet.path.name} is empty.")
    above = find_header_row(cells[used[:HEAD_ROWS]], expected)
    top, body = int(used[above]), used[above + 1 :]
    header = cells[top]
    width = cells.shape[1] if sheet.delimiter is None else int(sheet.widths[top])
    if _has_row_names(sheet, top, body):
        header, width = np.roll(header, 1), width + 1
        notes.append(
            f"{sheet.path.name}: took the first column, which has no header, as row names."
        )

    profile = DataProfile(cells[sample_rows(body), :width])
    skipped = {"a title": used[:above].tolist()}
    units = np.full(len(header), "", dtype=object)
    if len(body) and is_units_row(cells[body[0]], profile.value_columns):
        units = cells[body[0]]
        skipped["units"] = [
            row for row in body[cells[body, 0] == units[0]] if (cells[row] == units).all()
        ]
        body = np.setdiff1d(body, skipped["units"], assume_unique=True)
    skipped |= find_non_data_rows(cells, body, header, profile)
    body = body[~np.isin(body, [row for rows in skipped.values() for row in rows])]
    if not len(body):
        raise InputError(f"{sheet.path.name} has no rows of data under its header (row {top + 1}).")
    if sheet.delimiter is not None:
        _check_long_rows(sheet, body, width)
        _check_short_rows(sheet, body, width, profile, notes)
    _note_skipped(sheet, skipped, top + np.flatnonzero(~is_used[top : body[-1]]), notes)

    kept = np.flatnonzero((header != "") | filled[body].any(axis=0))
    return Layout(header[kept].tolist(), units[kept].tolist(), body + 1, cells[np.ix_(body, kept)])


def sample_rows(rows: Positions) -> Positions:
    """A few of `rows`, from all over the table."""
    return rows[:: 1 + len(rows) // _SAMPLE_ROWS]


def _has_row_names(sheet: Sheet, top: int, body: Positions) -> bool:
    """R's write.table starts every row but the header with the row's number."""
    width = sheet.widths[top]
    if sheet.delimiter is None or not len(body) or (sheet.widths[body] != width + 1).any():
        return False
    # Unquoted decimal commas also give every row one cell too many.
    if sheet.delimiter == "," and not sheet.has_quoted_row_numbers:
        return False
    names = sheet.cells[body, 0].tolist()
    return (
        all(name.isdigit() and not name.startswith("0") for name in names)
        and len(set(names)) == len(names)
        and 2 * int((sheet.cells[body, width] != "").sum()) > len(body)
    )


def _check_long_rows(sheet: Sheet, body: Positions, width: int) -> None:
    long = body[sheet.widths[body] > width]
    # Where the last column can be empty, a trailing delimiter may be that cell, pushed along.
    ends_empty = (sheet.cells[body[sheet.widths[body] == width], width - 1] == "").any()
    shifted = long if ends_empty else long[(sheet.cells[long, width:] != "").any(axis=1)]
    if len(shifted):
        raise InputError(
            f"{_wrong_width(sheet, shifted[0], width)} Give every column a header, and put quotes "
            f"around any cell that holds {excerpt(sheet.delimiter or '')}."
        )


def _check_short_rows(
    sheet: Sheet, body: Positions, width: int, profile: DataProfile, notes: list[str]
) -> None:
    """Only a last column of occasional remarks may be left off."""
    needed = 1 + max([*profile.value_columns, *profile.full_columns], default=0)
    short = body[sheet.widths[body] < width]
    broken = short[sheet.widths[short] < needed]
    if len(short) == 1:
        broken = short
    if len(broken):
        remedy = (
            "The file seems to be cut off: copy it again, or remove that row."
            if broken[0] == body[-1]
            else "Add the missing cells, even if empty, or remove that row."
        )
        raise InputError(f"{_wrong_width(sheet, broken[0], width)} {remedy}")
    if len(short):
        notes.append(
            f"{sheet.path.name}: took the last cells of {describe_rows(short + 1)} as empty."
        )


def _wrong_width(sheet: Sheet, row: int, width: int) -> str:
    count = sheet.widths[row]
    return (
        f"{sheet.path.name}, row {row + 1}: {_row_excerpt(sheet, row)} has {count} "
        f"cell{'s' * int(count != 1)}, but the header has {width}."
    )


def _row_excerpt(sheet: Sheet, row: int) -> str:
    return excerpt(", ".join(cell for cell in sheet.cells[row] if cell))


def _note_skipped(
    sheet: Sheet, skipped: dict[str, list[int]], blank: Positions, notes: list[str]
) -> None:
    for kind, rows in skipped.items():
        if rows:
            numbers = describe_rows(row + 1 for row in rows)
            notes.append(
                f"{sheet.path.name}: skipped {numbers} as {kind}: {_row_excerpt(sheet, rows[0])}."
            )
    if len(blank):
        notes.append(f"{sheet.path.name}: skipped blank {describe_rows(blank + 1)}.")
