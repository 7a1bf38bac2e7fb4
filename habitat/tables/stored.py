"""The tables that one file holds, and which of them is meant."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from habitat.errors import InputError, suggestion
from habitat.tables.settings import TableFormat
from habitat.tables.sheet import name_key
from habitat.tables.table import Table

_ABOUT_THE_DATA = re.compile(
    r"(?i)(.*[\W_])?(read[ _-]?me|licen[cs]e|citations?|rights|manifest|disclaimer)([\W_].*)?"
)
_LISTED = 12

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class StoredTable:
    """A table that has not been read yet.

    `name` is empty if the file can hold no other. `score` gives the most of some expected names
    that are in one row, then 0, 1 or 2 for no, one or several columns. `read` takes those names,
    the format and the list of notes.
    """

    name: str
    score: Callable[[Sequence[str]], tuple[int, int]]
    read: Callable[[Sequence[str], TableFormat, list[str]], Table]


def is_about_the_data(name: str) -> bool:
    """Whether a table or a file is named as a readme, a licence or the like is."""
    return bool(_ABOUT_THE_DATA.fullmatch(name.rpartition("/")[2]))


def offered(tables: list[StoredTable]) -> list[StoredTable]:
    """The tables that are read without being asked for by name."""
    return [table for table in tables if not is_about_the_data(table.name)] or tables


def label(path: Path, name: str) -> Path:
    """A path whose name, such as `survey.zip (hauls.csv)`, stands for one table in messages."""
    inner = re.sub(r"[/\\:]", " > ", name)
    return path.parent / f"{path.name} ({inner})" if name else path


def choose(
    tables: list[StoredTable],
    path: Path,
    expected: Sequence[str],
    sheet: str | None,
    notes: list[str],
) -> StoredTable:
    """The table that `sheet` names, or else the one with the most `expected` column names."""
    names = [table.name for table in offered(tables)]
    if sheet is not None:
        if names == [""]:
            raise InputError(f"{path.name} holds one table and has no sheets. Remove sheet.")
        best = named(sheet, [(table.name, table) for table in tables])
        if not best:
            raise InputError(f'{path.name} has no table "{sheet}". {suggestion(sheet, names)}')
    elif len(best := offered(tables)) > 1:
        scores = [table.score(expected) for table in best]
        best = [table for table, score in zip(best, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        raise InputError(
            f"{path.name}: the table could be any of {listed([table.name for table in best])}. "
            f'To choose, set sheet = "{best[0].name}".'
        )
    if sheet is None and len(names) > 1:
        others = listed([name for name in names if name != best[0].name])
        notes.append(
            f'{path.name}: read "{best[0].name}", and not {others}. '
            'For another, set sheet = "NAME".'
        )
    return best[0]


def named(wanted: str, items: Sequence[tuple[str, _Item]]) -> list[_Item]:
    """What `wanted` names: in full, or else without its letter case, folders or suffix."""
    key = _key(wanted)
    tests: list[Callable[[str], object]] = [
        lambda name: name == wanted,
        lambda name: _key(name) == key,
        lambda name: _key(name).endswith(f"/{key}"),
        lambda name: re.search(rf"(^|/){re.escape(key)}(\.\w+)*(/|$)", _key(name)),
    ]
    matches = ([item for name, item in items if test(name)] for test in tests)
    return next(filter(None, matches), [])


def listed(names: Sequence[str]) -> str:
    """Names for a message."""
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def _key(name: str) -> str:
    return name_key(unicodedata.normalize("NFC", name)).replace("\\", "/")


@contextmanager
def refusing_damage(errors: tuple[type[Exception], ...], message: str) -> Iterator[None]:
    """Give `message` for a library's `errors`. Our own refusals pass as they are."""
    try:
        yield
    except InputError:
        raise
    except errors as error:
        raise InputError(message) from error
