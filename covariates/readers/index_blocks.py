"""The parts of an index file: its titles, its headers and its blocks of rows."""

import re
from dataclasses import dataclass, field

from covariates.errors import SeriesError
from covariates.readers.rows import bad_line, is_number, words_in

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
SEASONS = ("DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ")
_PAIRS = tuple(MONTHS[month - 1] + MONTHS[month] for month in range(12))
_YEAR = re.compile(r"[12]\d{3}(\.0*|\**)|[12]\.\d{3}0*[eE]\+0*3")
_YEAR_WORDS = ("YR", "YEAR", "YYYY")
_LONG_HEADER = re.compile(r"(YR|YEAR|YYYY) (MON|MONTH|MM|MO)( DAY| DD)? |SEAS (YR|YEAR) ")
_SUMMARY = re.compile(
    r"(?i)(ann(ual)?|year(ly)?|mean|av(g|e|erage)|tot(al)?|sum|win(ter)?|spr(ing)?|summer|aut(umn)?"
    r"|fall|J-D|D-N|DJFM?|MAM|JJA|SON)\.?"
)
_CLOCK_WORDS = {"HH", "HOUR", "HR"}


@dataclass
class Block:
    """One run of years. `header` has the words over its columns, if there are any."""

    title: list[str] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)


def year_of(line: str) -> float | None:
    """The year that starts a row of data, perhaps after its season. Other lines have none."""
    words = words_in(line)
    words = words[1:] if words[0] in SEASONS else words
    if not (words and _YEAR.fullmatch(words[0])):
        return None
    is_prose = len(words) > 1 and not is_number(words[1]) and not _is_mostly_numbers(words)
    return None if is_prose else float(words[0].rstrip("*"))


def periods_of(header: list[str]) -> tuple[str, ...] | None:
    """The twelve months or overlapping seasons that `header` lists, if it does."""
    words = [word.upper() for word in header[: len(header) - len(summaries_of(header))]]
    words = words[1:] if words and words[0] in _YEAR_WORDS else words
    return next((each for each in (MONTHS, SEASONS, _PAIRS) if tuple(words) == each), None)


def is_summary(word: str) -> bool:
    """Whether a column of this name sums up several months, as "Annual" does."""
    return bool(_SUMMARY.fullmatch(word))


def summaries_of(header: list[str]) -> list[str]:
    """The columns that follow December in a header of the twelve months."""
    words = [word.upper() for word in header]
    after = header[words.index("DEC") + 1 :] if "DEC" in words else []
    return after if all(map(is_summary, after)) else []


def time_words(header: list[str]) -> int:
    """How many of the first columns give the time, in a header for rows of single months."""
    found = _LONG_HEADER.match(" ".join(header).upper())
    if not found or _CLOCK_WORDS & {word.upper() for word in header}:
        return 0
    return len(found[0].split())


def header_in(line: str) -> list[str]:
    """The words of a line that is a header; none for any other."""
    words = line.lstrip("#% ").replace("Expl. Var", "Expl.Var").split()
    return words if periods_of(words) or time_words(words) else []


def split_blocks(name: str, lines: list[str]) -> tuple[list[Block], list[str]]:
    """The blocks, and the lines after the last. A header that is only repeated starts no block."""
    blocks, text, latest = list[Block](), list[str](), 0.0
    for line in lines:
        if (year := year_of(line)) is None:
            if blocks and len(words := words_in(line)) > 2 and _is_mostly_numbers(words):
                raise bad_line(name, line, "a year and its values")
            text.append(line)
            continue
        header = next(filter(None, map(header_in, reversed(text))), [])
        title = [" ".join(each.split()) for each in text if not header_in(each)]
        if not blocks or (text and (year <= latest or title or header != blocks[-1].header)):
            blocks.append(Block(title, header or (blocks[-1].header if blocks else [])))
        blocks[-1].rows.append(line)
        text, latest = [], year
    return blocks, text


def choose_block(name: str, blocks: list[Block], column: str | None) -> tuple[Block, str]:
    """The one block that `column` names, by its number or by words of its title, and that title."""
    titles = [
        " ".join(line for line in block.title if not all(line in each.title for each in blocks))
        for block in blocks
    ]
    numbers = [str(number) for number in range(1, len(blocks) + 1)]
    wanted = key_of(column or "")
    found = (
        [at for at, number in enumerate(numbers) if number == wanted]
        or [at for at, title in enumerate(titles) if wanted and wanted == key_of(title)]
        or [at for at, title in enumerate(titles) if wanted and wanted in key_of(title)]
    )
    if len(found) != 1:
        choices = " or ".join(
            f'column = "{title if title and titles.count(title) == 1 else number}"'
            for title, number in zip(titles, numbers, strict=True)
        )
        raise SeriesError(
            f"{name} holds {len(blocks)} blocks of years, which are different series. Choose a "
            f"block by its title or its number: {choices}."
        )
    return blocks[found[0]], titles[found[0]] or f"block {numbers[found[0]]}"


def key_of(name: str) -> str:
    """A name without its case and punctuation, and alike for standardised and standardized."""
    return re.sub(r"[\W_]", "", name.casefold()).replace("z", "s")


def _is_mostly_numbers(words: list[str]) -> bool:
    return 2 * sum(map(is_number, words)) > len(words)
