"""A Zarr store whose replacement was cut short, after the old one left and before the new came."""

import logging
import os
from contextlib import suppress
from pathlib import Path


def set_aside_name(store: Path) -> Path:
    """The hidden name that a store has while it is being replaced."""
    return store.with_name(f".{store.name}.replaced")


def put_back(store: Path) -> None:
    """Give a store that was set aside its name again, if nothing has taken its place."""
    if store.name and not os.path.lexists(store):
        with suppress(OSError):
            set_aside_name(store).replace(store)
            logging.getLogger("grids").warning(
                f"{store} was not replaced in full. The earlier one has been put back."
            )
