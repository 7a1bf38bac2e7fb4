"""Wildcards and `~` in a command's arguments, which the shells of Windows leave to the program."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

_TAKES_A_VALUE = re.compile(r"--(?!no-)[\w-]+")


def expand_arguments(arguments: Sequence[str]) -> Iterator[str]:
    """Unlike typer's own expansion, this keeps an option's value and an existing name whole.

    typer would read tows1.csv for "tows[1].csv", and change a token or a sheet with a $ in it.
    """
    for before, given in zip(["", *arguments], arguments, strict=False):
        word = str(Path.home()) + given[1:] if re.match(r"~([/\\]|$)", given) else given
        is_path = not (word.startswith("-") or _TAKES_A_VALUE.fullmatch(before))
        if is_path and re.search(r"[*?[]", word) and not os.path.exists(word):  # noqa: PTH110
            from grids.paths import matching_paths

            yield from list(map(str, matching_paths(Path(word)))) or [word]
        else:
            yield word
