"""The names of species, scenarios and sweeps, which become parts of the names of files."""

import sys
from collections.abc import Iterable

from habitat.storage.files import folded, safe_name


def check_names_differ(section: str, names: Iterable[str]) -> None:
    """Raise ValueError if two of a section's names could give one file."""
    by_letters: dict[str, str] = {}
    by_file: dict[str, str] = {}
    for name in names:
        if not name:
            raise ValueError(f'[{section}.""] needs a name.')
        first, difference = by_letters.setdefault(name.casefold(), name), "letter case"
        if first == name and sys.platform != "linux":
            first, difference = (
                by_file.setdefault(folded(safe_name(name)), name),
                "their form in Unicode",
            )
        if first != name:
            raise ValueError(
                f'in [{section}], the names "{first}" and "{name}" must differ by more than '
                f"{difference}. Rename one."
            )
