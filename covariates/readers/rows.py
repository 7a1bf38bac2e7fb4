"""Lines of numbers separated by spaces."""

import math
import re
from collections.abc import Collection

from covariates.errors import SeriesError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([Ee][-+]?\d+)?|NaN")
_TOUCHING = re.compile(r"(?<=\d)-(?=\d*\.|99)")


def words_in(line: str) -> list[str]:
    """The cells of a line. In a fixed width, a negative number may touch the one before."""
    return _TOUCHING.sub(" -", line).split()


def is_number(word: str) -> bool:
    """Whether it is a finite number, or NaN."""
    return bool(_NUMBER.fullmatch(word)) and not math.isinf(float(word))


def numbers_in(line: str) -> list[float]:
    """The numbers of a line; none if it holds anything else."""
    words = words_in(line)
    return list(map(float, words)) if all(map(is_number, words)) else []


def parse_row(name: str, line: str, count: int) -> list[float]:
    """The `count` numbers of a line in the file `name`."""
    if len(numbers := numbers_in(line)) != count:
        raise bad_line(name, line, f"{count} numbers")
    return numbers


def is_other_month(word: str, months: Collection[int]) -> bool:
    """Whether `word` is the number of a month, and not of one that is asked for."""
    return is_number(word) and float(word) in range(1, 13) and float(word) not in months


def bad_line(name: str, line: str, expected: str) -> SeriesError:
    """The error for a line that does not fit its format."""
    return SeriesError(
        f'{name}: the line "{line.strip()[:60]}" should hold {expected}. The file is cut short '
        "or was edited. Download it again."
    )
