"""How loops are compiled: without the interpreter lock, and with sums that may be reordered.

NaN keeps its meaning, which numba's full fast-math mode would not promise.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc"}}


def compiled(function: _Function) -> _Function:
    """A function to call from Python. The machine code is kept on disk for later runs."""
    try:
        return cast(_Function, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache can be written to.
        return cast(_Function, numba.njit(nogil=True, **_OPTIONS)(function))


def inner(function: _Function) -> _Function:
    """A function for compiled code alone, which allocates nothing. It compiles much faster."""
    return register_jitable(_nrt=False, **_OPTIONS)(function)
