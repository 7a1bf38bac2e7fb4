"""The error for tables, studies and output folders that cannot be used as given."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in the user's input. The message names the file, the place and the remedy."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence offering the known name nearest to `name`, or else listing the known names."""
    spellings = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), spellings, n=1)
    if nearest:
        return f'Did you mean "{spellings[nearest[0]]}"?'
    names = list(spellings.values())
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."
