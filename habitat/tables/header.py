"""Which row names the columns, and whether the next one gives their units."""

import re
from collections.abc import Sequence

import numpy as np

from habitat.tables.cells import MISSING
from habitat.tables.dates import looks_like_date
from habitat.tables.numbers import is_number
from habitat.tables.sheet import Text, count_expected

_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|.*[°º%‰µμ].*|[a-z]+ ?/ ?[a-z]+[ ^]?[\d²³]?|[a-z]+[ .][a-z]+\^?-\d|deg.*"
    r"|[ckm]?m[\d²³]?|[cfk]|celsius|fahrenheit|met(er|re)s?|ft|feet|fathoms?|psu|ppt|ppm|ha|k?g"
    r"|min(utes?)?|h(ours?|rs?)|days?|y(ears?|rs?)|counts?|numbers?|units?|utc|yyyy.*"
    r"|\d+[dn]"  # the row of formats in the US Geological Survey's RDB files
)


def is_value(cell: str) -> bool:
    """Whether `cell` is a number or a date, as opposed to a name, a label or prose."""
    return is_number(cell) or looks_like_date(cell)


def find_header_row(head: Text, expected: Sequence[str]) -> int:
    """The position of the header among the first rows of a file, none of them blank."""
    filled = (head != "").sum(axis=1)
    values = np.array([sum(map(is_value, row)) for row in head])
    usual = np.median(filled[values > 0] if values.any() else filled)
    names = [count_expected(row, expected) for row in head]
    wide = [row for row in range(len(head)) if 2 * filled[row] > usual or names[row] > 1]
    first_data = next((row for row in wide if values[row] and filled[row] >= usual), None)
    if first_data is None:
        return max(wide, key=names.__getitem__)
    # A label in a row of data may happen to be an expected name; two of them hardly will.
    possible = [row for row in wide if not values[row] or names[row] > 1]
    above = [row for row in possible if row <= first_data]
    if not any(names[row] for row in above):
        above = [row for row in possible if names[row]][:1] or above
    return max(above, key=lambda row: (names[row], min(filled[row], usual - 1)), default=wide[0])


def is_units_row(row: Text, value_columns: Sequence[int]) -> bool:
    """Whether `row` holds units, and no values, where the rows below it hold values."""
    cells = [cell for cell in row[list(value_columns)] if cell.casefold() not in MISSING]
    has_values = any(is_value(cell) and cell not in ("1", "1e-3") for cell in cells)
    return not has_values and any(map(_UNIT.fullmatch, cells))
