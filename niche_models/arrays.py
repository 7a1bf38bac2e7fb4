"""The array type of the package, and row blocks that keep temporaries small."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

_VALUES_PER_BLOCK = 2**17


def row_blocks(rows: int, columns: int) -> Iterator[slice]:
    """Slices that cut a `rows` by `columns` matrix into pieces that stay in the CPU's cache."""
    step = max(256, _VALUES_PER_BLOCK // max(columns, 1))
    return (slice(start, start + step) for start in range(0, rows, step))
