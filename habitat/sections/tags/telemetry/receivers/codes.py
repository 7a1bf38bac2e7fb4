"""Transmitters' codes, which one table writes as A69-1601-123 and another as 1601 and 123."""

import re
from collections.abc import Iterable
from typing import NamedTuple


class Code(NamedTuple):
    """A `number` within a code `space`, which is empty or partial if the table gave no more."""

    space: tuple[str, ...]
    number: str

    def __str__(self) -> str:
        return "-".join([*self.space, self.number])

    def agrees_with(self, other: "Code") -> bool:
        """Whether the two are the same, as far as both are spelt out."""
        pairs = zip(self.space[::-1], other.space[::-1], strict=False)
        return self.number == other.number and all(one == two for one, two in pairs)


def parse_code(text: str, space: str = "") -> Code:
    """One code. The `space` from another column counts only if `text` has none of its own."""
    *own, number = _parts(text) or [text]
    given = _parts(space)
    if len(given) > 2 and given[-1] == number:
        given.pop()
    return Code(tuple(own or given), number)


def parse_codes(text: str, space: str = "") -> list[Code]:
    """The codes in a cell, which lists several for a tag with sensors."""
    codes: list[Code] = []
    # A space parts two numbers only where another column has the code space.
    gap = r"\s+" if space and re.fullmatch(r"[\d\s]+", text) else r"(?<=\d{3})\s+(?=[A-Za-z])"
    for each in re.split(f"[,;/|]|{gap}", _without_thousands(text)):
        if each.strip():
            codes.append(parse_code(each, "-".join(codes[-1].space) if codes else space))
    return codes


def by_number(codes: Iterable[Code]) -> dict[str, list[Code]]:
    """The distinct `codes` that have each number."""
    found: dict[str, list[Code]] = {}
    for code in dict.fromkeys(codes):
        found.setdefault(code.number, []).append(code)
    return found


def _without_thousands(text: str) -> str:
    return re.sub(r"^(\d{1,2})[,. '](\d{3})$", r"\1\2", text.strip())


def _parts(text: str) -> list[str]:
    plain = re.sub(r"[.,]00?$", "", _without_thousands(text).upper())
    return [each.lstrip("0") or "0" for each in re.findall(r"[^\W_]+", plain)]
