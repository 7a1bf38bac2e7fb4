"""Guesses and remarks, told to the user once and kept with the result."""

import logging
from collections.abc import Iterable


def report(notes: Iterable[str], level: int = logging.WARNING) -> str:
    """Log each distinct note, and return them one to a line for an attribute."""
    distinct = list(dict.fromkeys(notes))
    for note in distinct:
        logging.getLogger("grids").log(level, note)
    return "\n".join(distinct)
