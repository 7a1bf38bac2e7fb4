"""One cell of a position, such as 37°30.5'N, taken apart."""

import re
from typing import NamedTuple

from habitat.surveys.position_forms import SIDES

_NUMBER = r"\d+(?:[.,]\d*)?"
_MINUS = r"\-\N{MINUS SIGN}\N{EN DASH}"
# The ordinal sign and the ring stand in for degrees on many keyboards.
_DEGREE = r"(?:Â?[°º˚⁰*^]|degrees?|deg|d|o)"
_PRIMES = "'`\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{ACUTE ACCENT}"
_MINUTE = rf"(?:[{_PRIMES}]|min|m)"
_SECOND = rf'(?:["\N{{DOUBLE PRIME}}\N{{RIGHT DOUBLE QUOTATION MARK}}]|[{_PRIMES}]{{2}}|sec)'
_GAP = rf"[{_MINUS}:_ ]"
_WORD = "north|south|east|west|[nsew]"
_CELL = re.compile(
    rf"(?P<before>{_WORD})? ?(?P<sign>[+{_MINUS}])? ?(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?{_DEGREE} ?| ?{_GAP} ?| ?(?P<between>[nsew]) ?)(?P<minutes>{_NUMBER})"
    rf"(?:(?: ?{_MINUTE} ?| ?{_GAP} ?)(?P<third>{_NUMBER})"
    rf"(?P<marked> ?{_SECOND}|(?<=\d)s(?= ?[nsew]))?| ?{_MINUTE})?| ?{_DEGREE})?"
    rf"[ ,]?(?P<after>{_WORD})?",
    re.IGNORECASE,
)


class Cell(NamedTuple):
    """Its groups of digits, with decimal points. `sign` is 0 where nothing gives one."""

    degrees: str
    minutes: str
    third: str
    sign: int


def take_apart(text: str, axis: str) -> Cell | None:
    """None unless `text` is a position on that axis."""
    found = _CELL.fullmatch(" ".join(text.split()))
    if not found:
        return None
    groups = [(found[name] or "").replace(",", ".") for name in ("degrees", "minutes", "third")]
    if any("." in group for group in [*filter(None, groups)][:-1]):
        return None
    letters = [found[name] for name in ("before", "between", "after") if found[name]]
    signs = {sign_of(letter, axis) for letter in letters}
    if found["sign"]:
        signs.add(1 if found["sign"] == "+" else -1)
    if 0 in signs or len(signs) > 1:
        return None
    return Cell(groups[0], groups[1], groups[2], signs.pop() if signs else 0)


def sign_of(letter: str, axis: str) -> int:
    """1 for north or east, -1 for south or west, and 0 for what is no hemisphere of the axis."""
    for sign, side in zip((1, -1), SIDES[axis], strict=True):
        if letter.casefold() in (side, side[0]):
            return sign
    return 0
