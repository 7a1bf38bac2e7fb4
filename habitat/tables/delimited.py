"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.tables.sheet import (
    HEAD_ROWS,
    PADDING,
    Positions,
    Sheet,
    Text,
    check_size,
    count_expected,
    gather,
)

# The comma comes last and so loses ties: it may be a decimal mark.
_DELIMITERS = "\t;|,"


def read_delimited(text: str, path: Path, expected: Sequence[str], notes: list[str]) -> Sheet:
    """Split `text` into cells. `expected` column names help to choose the delimiter."""
    check_size(path, rows=max(text.count("\n"), text.count("\r")))
    head = [line[:100_000] for line in islice(_lines(text[:1_000_000]), HEAD_ROWS)]
    if declared := re.match(r'(?i)"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _detect_delimiter(head, expected)
    if delimiter in _DELIMITERS and '" ' in text:
        text = re.sub(rf'(?<=[^"{delimiter}\s])" +(?=[{delimiter}\r\n])', '"', text)
    cells, widths = _split_plain(text, delimiter, path) or gather(
        _records(text, delimiter, path), path
    )
    if text and not text.endswith(("\n", "\r")):
        notes.append(
            f"{path.name} ends without a line break. Check that row {len(cells)} is not cut off."
        )
    quoted = any(re.match(r'"\d+"', line) for line in head)
    return Sheet(path, cells, widths, delimiter, has_quoted_row_numbers=quoted)


def score_text(content: bytes, expected: Sequence[str]) -> tuple[int, int]:
    """The most expected names on one line, then whether there are no, one or several columns."""
    # Without its zero bytes, UTF-16 reads as plain text.
    start = content[:200_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    text = start.decode(errors="replace")
    if "\N{REPLACEMENT CHARACTER}" in text[:-1]:
        text = start.decode("cp1252", errors="replace")
    head = [line[:100_000] for line in islice(_lines(text), HEAD_ROWS) if line.strip()]
    records = _split(head, _detect_delimiter(head, expected))
    names = max((count_expected(record, expected) for record in records), default=0)
    widths = sorted(map(len, records))
    return names, min(2, widths[len(widths) // 2]) if widths else 0


def _lines(text: str) -> TextIO:
    # StringIO would hold four bytes for every character.
    return io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8")


def _split_plain(text: str, delimiter: str, path: Path) -> tuple[Text, Positions] | None:
    """Several times faster than `_records`, for a full rectangle with no quotes or padding."""
    padded = [pair for edge in (delimiter, "\r", "\n") for pair in (f" {edge}", f"{edge} ")]
    awkward = ['"', *padded, *(set(PADDING) - {" ", "\r", "\n", delimiter})]
    if (
        delimiter not in _DELIMITERS
        or " " in (text[:1], text[-1:])
        or any(part in text for part in awkward)
    ):
        return None
    widths = np.array([line.count(delimiter) + 1 for line in _lines(text)], dtype=np.intp)
    if not len(widths) or widths.min() < max(2, widths.max()):
        return None
    check_size(path, cells=int(widths.sum()))
    frame = pd.read_csv(
        _lines(text),
        sep=delimiter,
        header=None,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
    )
    return frame.to_numpy(), widths


def _records(text: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    row = line = 0
    try:
        for row, record in enumerate(reader, start=1):
            if reader.line_num > line + 1 and _has_swallowed_rows(record, delimiter):
                raise _quote_error(path, row)
            line = reader.line_num
            yield record
    except csv.Error as error:
        raise _quote_error(path, row + 1) from error


def _has_swallowed_rows(record: list[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make one valid cell of all the rows between them."""
    return len(record) > 2 and any(
        "\n" in cell and cell.count(delimiter) >= len(record) - 1 for cell in record
    )


def _quote_error(path: Path, row: int) -> InputError:
    return InputError(
        f'{path.name}, row {row}: a cell does not end where it should. Look for a stray quote ("), '
        "or copy the file again if it was cut off."
    )


def _detect_delimiter(head: list[str], expected: Sequence[str]) -> str:
    lines = [line.strip("\n ") for line in head if line.strip()]
    if not lines or _is_one_column_of_numbers(lines):
        return ";" if any("," in line for line in lines[1:]) else ","
    scores = {delimiter: _score(lines, delimiter, expected) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    widths = [len(record) for record in _split(lines, " ")]
    if 2 * scores[best][1] < len(lines) and max(widths) > 2 and max(widths) - min(widths) <= 1:
        return " "
    return best if scores[best][1] else ","


def _is_one_column_of_numbers(lines: list[str]) -> bool:
    return not set(lines[0]) & set(_DELIMITERS + " ") and all(
        re.fullmatch(r"-?\d+(,\d+)?|NA", line) for line in lines[1:]
    )


def _score(lines: list[str], delimiter: str, expected: Sequence[str]) -> tuple[int, int]:
    """The most expected names on one line, then the most lines that split alike."""
    records = [record for record in _split(lines, delimiter) if len(record) > 1]
    names = max((count_expected(record, expected) for record in records), default=0)
    return names, max(Counter(map(len, records)).values(), default=0)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    """Line by line, so that one stray quote cannot hide the rest."""
    return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
