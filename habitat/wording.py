"""Numbers and commands as a reader wants them, in messages, the summary and the report."""

import calendar
import os
import re
import shlex
import sys
from collections.abc import Mapping
from typing import Any

_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\:-][\w./\\:~+-]*")
# What one of the two shells would change even within double quotes.
_CHANGED_IN_QUOTES = re.compile(r"%.*%|\$[\w{(?$^:]|[`\u201c-\u201e]")


def amount(value: float) -> str:
    """Three significant figures, with separators for thousands."""
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def signed_percent(value: float) -> str:
    """A change, such as +6.9%."""
    return f"{value:+.1%}"


def percent(value: float) -> str:
    """A share, such as 18.0%."""
    return f"{value:.1%}"


def month_label(month: int, year: Any = None) -> str:
    """Such as "July 2019", or "July" without a year."""
    import pandas as pd

    return calendar.month_name[month] + ("" if pd.isna(year) else f" {int(year)}")


def month_and_year(row: Mapping[Any, Any]) -> str:
    """The same for a table's row."""
    return month_label(int(row["month"]), row["year"])


def command_line(*arguments: str | os.PathLike[str]) -> str:
    """The `habitat` command with these arguments, as it is typed in this system's shells.

    On Windows one line serves both Command Prompt and PowerShell, or else each gets its own.
    """
    words = ["habitat", *map(_word, arguments)]
    if sys.platform != "win32":
        return shlex.join(words)
    line = " ".join(map(_for_command_prompt, words))
    if any(map(_CHANGED_IN_QUOTES.search, words)):
        line += f" (in PowerShell: {' '.join(map(_for_powershell, words))})"
    return line


def _word(argument: str | os.PathLike[str]) -> str:
    """A path must not look like an option, nor end in a backslash that would escape a quote."""
    if isinstance(argument, str):
        return argument
    path = os.fspath(argument)
    return "./" * path.startswith("-") + path + "." * (sys.platform == "win32" and path[-1] == "\\")


def _for_command_prompt(word: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Quotes do not stop %NAME% from being replaced, and a caret escapes only outside them.
    pieces = word.split("%") if word.count("%") > 1 else [word]
    doubled = (re.sub(r"\\+$", r"\g<0>\g<0>", piece) for piece in pieces)
    return "^%".join(piece and f'"{piece}"' for piece in doubled)


def _for_powershell(word: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
