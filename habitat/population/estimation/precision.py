"""JAX in double precision, without changing it for the caller's own code."""

from contextlib import AbstractContextManager
from typing import Any

import jax
import jax.experimental


def double_precision() -> AbstractContextManager[None]:
    # Intel Macs have no JAX after 0.4.38, where the switch is still among the experimental.
    home: Any = jax if hasattr(jax, "enable_x64") else jax.experimental
    context: AbstractContextManager[None] = home.enable_x64(True)
    return context
