"""The array type of the package, and how its linear algebra is kept quick."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Array = NDArray[Any]

_VALUES_PER_BLOCK = 2**17


def row_blocks(rows: int, columns: int, fewest: int = 256) -> Iterator[slice]:
    """Slices that cut a `rows` by `columns` matrix into pieces that stay in the CPU's cache."""
    step = max(fewest, _VALUES_PER_BLOCK // max(columns, 1))
    return (slice(start, start + step) for start in range(0, rows, step))


def one_thread() -> AbstractContextManager[Any]:
    """numpy and scipy each keep a thread pool; on matrices this small the two only contend."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1)
    return limit


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
