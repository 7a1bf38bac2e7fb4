"""One sheet of an .xlsx workbook, as text."""

import datetime
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from habitat.errors import InputError, suggestion
from habitat.tables.settings import TableFormat
from habitat.tables.sheet import HEAD_ROWS, Sheet, count_expected, gather, name_key

# openpyxl passes on whatever its zip and XML readers raise; XML errors are SyntaxErrors.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, SyntaxError)
_DAMAGE_IN_PARTS = (LookupError, TypeError, ValueError, NotImplementedError)


def read_workbook(
    content: bytes, path: Path, expected: Sequence[str], table_format: TableFormat, notes: list[str]
) -> Sheet:
    """The sheet that was asked for, or else the one with the most `expected` column names."""
    with _reading(path):
        book = _Workbook(content, table_format.decimal or ".")
        title = _choose_sheet(book, path, expected, table_format.sheet)
        cells, widths = gather(book.rows(title), path)
    if table_format.sheet is None and len(book.titles) > 1:
        notes.append(f'{path.name}: read the sheet "{title}". For another, set sheet = "NAME".')
    return Sheet(path, cells, widths)


def sheets_in(content: bytes, path: Path) -> list[str]:
    """The titles of a workbook's visible sheets."""
    with _reading(path):
        book = _Workbook(content, ".")
    return book.visible or book.titles


def score_sheet(content: bytes, path: Path, title: str, expected: Sequence[str]) -> tuple[int, int]:
    """The most expected names in one row, then whether there are no, one or several columns."""
    with _reading(path):
        return _score(_Workbook(content, "."), title, expected)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # These concern styles and extensions, which would matter only to saving the file.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except _DAMAGE + _DAMAGE_IN_PARTS as error:
        raise InputError(
            f"{path.name} is a workbook or zip file that is cut off or damaged. "
            "Copy it again, or save it again as .xlsx."
        ) from error


class _Workbook:
    """Cells as the text that a CSV with the given decimal mark would hold."""

    def __init__(self, content: bytes, decimal: str) -> None:
        from openpyxl import load_workbook

        self._formulas = load_workbook(io.BytesIO(content), read_only=True)
        self._results = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        self._decimal = decimal
        sheets = self._formulas.worksheets
        self.titles = [sheet.title for sheet in sheets]
        self.visible = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]

    def rows(self, title: str) -> Iterator[list[str]]:
        results = enumerate(_cells(self._results[title]))
        for position, row in enumerate(_cells(self._formulas[title])):
            if any(cell.data_type == "f" for cell in row):
                saved = next(cells for reached, cells in results if reached == position)
                row = list(map(_result_if_saved, row, saved))
            texts = [self._text(cell) for cell in row]
            while texts and not texts[-1]:
                texts.pop()
            yield texts

    def _text(self, cell: Any) -> str:
        value = cell.value
        if value is None:
            return ""
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, datetime.datetime):
            return value.isoformat(sep=" ", timespec="seconds").removesuffix(" 00:00:00")
        if isinstance(value, int | float):
            text = repr(value).removesuffix(".0").replace(".", self._decimal)
            is_padded_code = text.isdigit() and set(cell.number_format) == {"0"}
            return text.zfill(len(cell.number_format)) if is_padded_code else text
        return str(value)


def _cells(sheet: Any) -> Iterator[Sequence[Any]]:
    # Some programs record a wrong size, and openpyxl would stop there.
    sheet.reset_dimensions()
    yield from sheet.iter_rows()


def _result_if_saved(formula: Any, result: Any) -> Any:
    """A formula that was never calculated stays a formula: it must not pass for an empty cell."""
    return formula if result.value is None and result.data_type == "n" else result


def _choose_sheet(book: _Workbook, path: Path, expected: Sequence[str], wanted: str | None) -> str:
    if wanted is not None:
        for title in book.titles:
            if name_key(title) == name_key(wanted):
                return title
        raise InputError(f'{path.name} has no sheet "{wanted}". {suggestion(wanted, book.titles)}')
    scores = {title: _score(book, title, expected) for title in book.visible or book.titles}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]] >= (0, 1):
        raise InputError(
            f"{path.name}: the table could be on any of the sheets {', '.join(best)}. "
            f'To choose, set sheet = "{best[0]}".'
        )
    return best[0]


def _score(book: _Workbook, title: str, expected: Sequence[str]) -> tuple[int, int]:
    head = list(islice(book.rows(title), HEAD_ROWS))
    names = max((count_expected(row, expected) for row in head), default=0)
    return names, min(2, max(map(len, head), default=0))
