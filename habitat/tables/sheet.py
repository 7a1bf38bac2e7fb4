"""A file's cells as a rectangle of trimmed text, before anything is known of their meaning."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from habitat.errors import InputError

MAX_ROWS = 5_000_000
MAX_CELLS = 200_000_000
MAX_BYTES = 2_000_000_000
HEAD_ROWS = 500

Text = NDArray[np.object_]
Positions = NDArray[np.intp]

_BLOCK_ROWS = 256
PADDING = " \t\r\n\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"


class NoTableError(InputError):
    """A file is whole, but is not of a kind that holds a table."""


@dataclass(frozen=True)
class Sheet:
    """Every row of a file, titles and blank rows included: position 0 is row 1.

    `widths` counts the cells that each row had before padding. A workbook has no `delimiter`.
    """

    path: Path
    cells: Text
    widths: Positions
    delimiter: str | None = None
    has_quoted_row_numbers: bool = False


def gather(records: Iterable[list[str]], path: Path) -> tuple[Text, Positions]:
    """Rows of any length as one padded array of trimmed cells, and their lengths."""
    remaining = iter(records)
    blocks: list[Text] = []
    widths: list[int] = []
    width = 1
    # Equal cells come to share one string, which is what lets a large table fit in memory.
    trimmed = lru_cache(maxsize=1 << 16)(trim)
    while batch := list(islice(remaining, _BLOCK_ROWS)):
        widths.extend(map(len, batch))
        width = max(width, *widths[-len(batch) :])
        check_size(path, rows=len(widths), cells=len(widths) * width)
        padded = (row if len(row) == width else row + [""] * (width - len(row)) for row in batch)
        block = np.fromiter(map(trimmed, chain.from_iterable(padded)), object, len(batch) * width)
        blocks.append(block.reshape(len(batch), width))
    cells = np.full((len(widths), width), "", dtype=object)
    for number, block in enumerate(blocks):
        start = number * _BLOCK_ROWS
        cells[start : start + len(block), : block.shape[1]] = block
    return cells, np.array(widths, dtype=np.intp)


def check_size(path: Path, *, rows: int = 0, cells: int = 0, size: int = 0) -> None:
    """Raise if a table is beyond the limits; `size` is in bytes, unpacked."""
    for amount, limit, unit in [
        (rows - HEAD_ROWS, MAX_ROWS, "rows"),
        (cells, MAX_CELLS, "cells"),
        (size, MAX_BYTES, "bytes"),
    ]:
        if amount > limit:
            raise InputError(
                f"{path.name} has more than {limit:,} {unit}, which is the limit. "
                "Split it, or leave out what is not needed."
            )


def name_key(name: str) -> str:
    """A header without its letter case and padding."""
    return " ".join(name.casefold().split())


def count_expected(row: Iterable[str], expected: Sequence[str]) -> int:
    """How many of the `expected` column names are in `row`."""
    return len(set(map(name_key, row)) & set(map(name_key, expected)))


def describe_rows(rows: Iterable[int]) -> str:
    """Row numbers for a message: "row 3" or "rows 3, 4, 9"."""
    numbers = list(rows)
    more = f" and {len(numbers) - 10:,} more" if len(numbers) > 10 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:10]))}{more}"


def excerpt(text: str) -> str:
    """`text` in quotes, on one line and short enough for a message."""
    line = re.sub(r"[\x00-\x1f\x7f]+", " ", text)
    return f'"{line[:60]}{"..." * (len(line) > 60)}"'


def trim(cell: str) -> str:
    """A cell without its padding, or the ="..." that keeps Excel from converting it."""
    cell = cell.replace("\xa0", " ").strip(PADDING)
    return cell[2:-1].strip() if cell.startswith('="') and cell.endswith('"') else cell
