"""Tables as plain CSV that is safe to open in a spreadsheet."""

import re
from os import PathLike

import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

_FORMULA = re.compile(r"\s*[-+=@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"(?i)[-+]((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)")


def write_table(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write UTF-8 with commas, no index, and empty cells for NaN.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    safe = frame.rename(columns=neutralise)
    for position, (_, column) in enumerate(frame.items()):
        if not (is_numeric_dtype(column) or is_datetime64_any_dtype(column)):
            cells = [neutralise(cell) for cell in column.tolist()]
            safe.isetitem(position, pd.Series(cells, dtype=object).to_numpy())
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n", compression=None)


def restore(cell: str) -> str:
    """The text of a cell, without an apostrophe that `neutralise` put before it."""
    return cell[1:] if cell.startswith("'") and neutralise(cell[1:]) == cell else cell


def neutralise(cell: object) -> object:
    """`cell`, made safe if it is text that a spreadsheet would run."""
    if not isinstance(cell, str):
        return cell
    prefix = "'" if _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell) else ""
    # The csv module may leave a lone carriage return unquoted, which would start a new row.
    return prefix + cell.replace("\r\n", "\n").replace("\r", "\n")
