"""Climate indices as NOAA's Physical Sciences Laboratory and Climate Prediction Center serve."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from covariates.errors import SeriesError
from covariates.readers.index_blocks import (
    MONTHS,
    SEASONS,
    Block,
    choose_block,
    header_in,
    key_of,
    periods_of,
    split_blocks,
    summaries_of,
    time_words,
    year_of,
)
from covariates.readers.missing_codes import without_codes
from covariates.readers.rows import (
    bad_line,
    is_number,
    is_other_month,
    numbers_in,
    parse_row,
    words_in,
)
from covariates.series import Observations, Step, stamps

_LONGEST_TITLE = 40
_SIGN_OF_A_TABLE = re.compile(r"[,;|]|\t *\t|\bNA\b")


def is_psl(lines: list[str]) -> bool:
    """Whether the first line is a first and a last year, and a row of months follows."""
    years = re.fullmatch(r"\s*\d{4}\s+\d{4}\s*", lines[0])
    return bool(years and lines[1:] and len(words_in(lines[1])) > 2)


def read_psl(
    name: str, lines: list[str], column: str | None, months: Collection[int]
) -> list[Observations]:
    """A row of twelve months for each year, then the missing-value code, then free text."""
    first, last = map(int, lines[0].split())
    end = last - first + 2
    if not 1 < end < len(lines):
        raise bad_line(name, lines[0], "the years of the rows that follow, before a missing code")
    frame = _from_wide_rows(name, lines[1:end], months)
    if list(map(year_of, lines[1:end])) != list(range(first, last + 1)):
        raise bad_line(name, lines[0], "the years of the rows that follow")
    [code] = parse_row(name, lines[end], 1)
    _check_no_column(name, column, "NOAA PSL")
    return [_index(name, frame, "NOAA PSL", code)]


def is_cpc(lines: list[str]) -> bool:
    """Whether it is rows of a year and its months, or of a year, a month and their values."""
    return _is_bare(lines) or _is_titled(lines)


def is_also_a_table(lines: list[str]) -> bool:
    """Whether it is one block under a title or a header, as a table of the user's own might be."""
    if is_psl(lines) or _is_bare(lines) or not _is_titled(lines):
        return False
    return sum(bool(header_in(line)) for line in lines) <= 1


def _is_bare(lines: list[str]) -> bool:
    """Whether it starts with its numbers or with the twelve months, and so with no title."""
    row = numbers_in(lines[0])
    if len(row) in (3, 4) and lines[1:]:
        return 1000 < row[0] < 3000 and row[1] in range(1, 13)
    is_header = periods_of(words := lines[0].split()) == MONTHS and not summaries_of(words)
    return is_header or (len(row) == 13 and 1000 < row[0] < 3000)


def _is_titled(lines: list[str]) -> bool:
    start = next((at for at, line in enumerate(lines[:_LONGEST_TITLE]) if year_of(line)), 0)
    if not start:
        return False
    header = next(filter(None, map(header_in, reversed(lines[:start]))), [])
    if start == 1 and [word.lower() for word in header[:2]] == ["year", "month"]:
        return False
    # With tabs, or with no title but comments, such a file is an ordinary table.
    if summaries_of(header) and (
        "\t" in lines[start] or all(header_in(line) or line[0] == "#" for line in lines[:start])
    ):
        return False
    # Without a header, a line of as many words as columns may name twelve different things.
    if not header and not (
        len(numbers_in(lines[start])) == 13
        and all(len(line.split()) not in (12, 13) and "\t" not in line for line in lines[:start])
        and len(set(map(year_of, lines[start : start + 3]))) == 3
    ):
        return False
    if time_words(header) and not all(map(is_number, words_in(lines[start])[1:])):
        return False
    return not any(_SIGN_OF_A_TABLE.search(line) and year_of(line) for line in lines[start:])


def read_cpc(
    name: str, lines: list[str], column: str | None, months: Collection[int]
) -> list[Observations]:
    """The long monthly and daily forms, and the table, whose last year may stop early."""
    blocks, trailer = split_blocks(name, lines)
    if not blocks:
        raise bad_line(name, lines[-1], "a year and its months")
    block, label = blocks[0], name
    if len(blocks) > 1:
        block, title = choose_block(name, blocks, column)
        label, column = f"{name}, {title}", None
    if time_words(block.header) or (not block.header and len(words_in(block.rows[0])) in (3, 4)):
        frame, chosen = _from_long_rows(name, block, column, months)
        label += f", {chosen}" * bool(chosen)
    else:
        _check_no_column(name, column, "NOAA CPC")
        frame = _from_wide_rows(name, _without_summaries(name, block), months)
    stated = numbers_in(trailer[0]) if trailer else []
    series = _index(label, frame, "NOAA CPC", stated[0] if len(stated) == 1 else None)
    periods = periods_of(block.header)
    if periods == SEASONS or block.rows[0].split()[0] in SEASONS:
        series = series.with_note("each season stands for its middle month, so DJF is January.")
    elif periods not in (None, MONTHS):
        series = series.with_note("each pair of months stands for the second of them.")
    if summaries := summaries_of(block.header):
        series = series.with_note(f"only the months are used, and not {', '.join(summaries)}.")
    if trailer:
        series = series.with_note(f'skipped the text from "{trailer[0].strip()[:60]}" on.')
    return [series]


def _without_summaries(name: str, block: Block) -> list[str]:
    """The rows, less the columns after December. Only the last may stop early."""
    if not (summaries := summaries_of(block.header)):
        return block.rows
    for at, line in enumerate(block.rows, 1):
        if len(words_in(line)) != 13 + len(summaries) and not (
            at == len(block.rows) > 1 and _stops_early(line, block.rows[-2])
        ):
            raise SeriesError(
                f'{name}: the line "{line.strip()[:60]}" should hold a year, its 12 months and '
                f"{', '.join(summaries)}. Write NaN in each empty cell."
            )
    return [" ".join(words_in(line)[:13]) for line in block.rows]


def _stops_early(line: str, whole: str) -> bool:
    """Whether a short row ends under a month of the `whole` one, and not with its own summary."""
    ends = [cell.end() for cell in re.finditer(r"\S+", whole)]
    if not (numbers := numbers_in(line)) or len(numbers) > min(13, len(ends)):
        return False
    *months, last = numbers[1:] or [np.nan]
    rounding = 0.51 * 10.0 ** -len(line.split()[-1].partition(".")[2])
    is_aligned = [cell.end() for cell in re.finditer(r"\S+", line)] == ends[: len(numbers)]
    is_padded = "  " in whole.strip()
    may_sum_up = months and min(abs(last - np.mean(months)), abs(last - sum(months))) <= rounding
    return is_aligned and (is_padded or not may_sum_up)


def _from_wide_rows(name: str, lines: list[str], months: Collection[int]) -> pd.DataFrame:
    cells = []
    for at, line in enumerate(lines, 1):
        year, *words = words_in(line)
        year = year.rstrip("*")
        is_whole = len(words) == 12 or (at == len(lines) and len(words) < 12)
        if not is_whole or not is_number(year) or re.search(r"\t\t+\S", line):
            raise bad_line(name, line, "a year and its 12 months")
        for month, word in enumerate(words, 1):
            if is_number(word):
                cells.append((float(year), month, float(word)))
            elif month in months:
                raise bad_line(name, line, f"a number for month {month}")
    return pd.DataFrame(cells, columns=["year", "month", "value"], dtype=float)


def _from_long_rows(
    name: str, block: Block, column: str | None, months: Collection[int]
) -> tuple[pd.DataFrame, str]:
    """The times and the values of one column, and its name if there were several."""
    width = len(block.header or words_in(block.rows[0]))
    times = time_words(block.header) or width - 1
    names = _column_names(block.header[times:])
    if names[1:] and all(len(words_in(line)) == times + 1 for line in block.rows):
        width, names = times + 1, [" ".join(names)]
    position = _choose_column(name, names, column)
    rows = []
    for line in block.rows:
        words = words_in(line)
        if words[0] in SEASONS:
            words[:2] = words[1], str(SEASONS.index(words[0]) + 1)
        used = [*words[:times], *words[times + position : times + position + 1]]
        is_sound = len(words) == width and all(map(is_number, used))
        # A day that does not exist shows only later, so other months' days are not kept.
        if words[1:] and is_other_month(words[1], months) and (times > 2 or not is_sound):
            continue
        if not is_sound:
            raise bad_line(name, line, f"{width} numbers")
        rows.append(list(map(float, used)))
    frame = pd.DataFrame(rows, columns=[*["year", "month", "day"][:times], "value"], dtype=float)
    return frame, names[position] if names[1:] else ""


def _column_names(words: list[str]) -> list[str]:
    """A repeated header, such as ANOM, is of the column before it."""
    return [
        f"{words[at - 1]} {word}" if at and words.count(word) > 1 else word
        for at, word in enumerate(words)
    ]


def _choose_column(name: str, names: list[str], column: str | None) -> int:
    if not names:
        _check_no_column(name, column, "NOAA CPC")
    if column is None and len(names) <= 1:
        return 0
    found = [at for at, each in enumerate(names) if each == column] or [
        at for at, each in enumerate(names) if key_of(each) == key_of(column or "")
    ]
    if len(found) != 1:
        problem = f'has no single column "{column}"' if column else "holds several series"
        choices = ", ".join(f'"{each}"' for each in names)
        raise SeriesError(f"{name} {problem}. Give column as one of: {choices}.")
    return found[0]


def _check_no_column(name: str, column: str | None, agency: str) -> None:
    if column is not None:
        raise SeriesError(f"{name} is a {agency} index, which has no columns. Remove column.")


def _index(label: str, frame: pd.DataFrame, agency: str, code: float | None) -> Observations:
    values = frame["value"].set_axis(stamps(label, frame.drop(columns="value")))
    step: Step = "day" if "day" in frame else "month"
    series = Observations(label, values, step)
    series = series.with_note(f"read as a {agency} index, with a value for each {step}.")
    return without_codes(series, None if code is None or np.isnan(code) else code)
