"""A unit's spelling as a number and powers of mass, length and amount, after UDUNITS' grammar.

Files go beyond that grammar: they name the substance ("mmol O_2/m^3"), ignore case ("mMol") and
join words with underscores. So the units that matter here are parsed without the library.
"""

import re
import unicodedata
from collections import Counter
from fractions import Fraction
from typing import NamedTuple


class Measure(NamedTuple):
    """`size` grams, metres or moles `of` one kind, `per` another, as in "mass" per "length3".

    The two are not cancelled, because mL/L of oxygen is not mg/kg.
    """

    size: Fraction
    of: str
    per: str


_PREFIXES = {
    "": 0,
    **dict.fromkeys(("k", "kilo"), 3),
    **dict.fromkeys(("d", "deci"), -1),
    **dict.fromkeys(("c", "centi"), -2),
    **dict.fromkeys(("m", "milli"), -3),
    **dict.fromkeys(("u", "micro"), -6),
    **dict.fromkeys(("n", "nano"), -9),
}
# Spellings -> size, kind and power.
_UNITS = {
    "mol(e?s)?|mole": (Fraction(1), "amount", 1),
    "g|gram(me)?s?": (Fraction(1), "mass", 1),
    "l|lit(er|re)s?": (Fraction(1, 1000), "length", 3),
    "m|met(er|re)s?": (Fraction(1), "length", 1),
    "ft|foot|feet": (Fraction("0.3048"), "length", 1),
    "fathoms?|fm|ftm": (Fraction("1.8288"), "length", 1),
}
_SUBSTANCE = re.compile(
    r"(\bof )?(\(o ?2\)|(di)?oxygen|(?<![a-z])o ?2|(?<=[lg])o2|\b(do|(sea ?)?water|sw|salt)\b)"
)
_NUMBER = re.compile(r"10 ?(?:\^|\*\*|(?=-))([+-]?\d{1,2})|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?")
_TERM = re.compile(
    r"[ .*·⋅-]*(?P<divide>/|per\b)? *(?P<before>cubic |square )?(?P<word>[a-z]+)"
    r"(?: ?\^? ?[({]?(?P<power>[+-]?\d)[)}]?)?"
)


def plain(units: str) -> str:
    """In lower case, without enclosing brackets, and with signs and superscripts in ASCII."""
    text = unicodedata.normalize("NFKC", units.replace("\N{MASCULINE ORDINAL INDICATOR}", "°"))
    text = text.casefold().replace("\N{GREEK SMALL LETTER MU}", "u").replace("**", "^")
    text = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", re.sub(r"[_\s]+", " ", text)).strip()
    return re.sub(r"^[(\[]([^()]*)[)\]]$", r"\1", text).strip()


def split_number(text: str) -> tuple[Fraction, str]:
    """The number that `text` starts with, or else 1, and what follows it."""
    if not (match := _NUMBER.match(text)):
        return Fraction(1), text
    number = Fraction(10) ** int(match[1]) if match[1] else Fraction(match[0])
    return number, text[match.end() :].lstrip(" *.")


def measure(text: str) -> Measure | None:
    """What a `plain` product of units comes to, or None if any part of it is unknown."""
    size, text = split_number(text)
    text = re.sub(r"\b(milli|micro|nano|centi|kilo)[ -]", r"\1", _SUBSTANCE.sub(" ", text))
    text = re.sub(r"\(([a-z]+\^?\d?)\)", r"\1", text).strip()
    sides: tuple[Counter[str], Counter[str]] = (Counter(), Counter())
    while text:
        term = _TERM.match(text)
        if not (term and (unit := _unit(term["word"]))):
            return None
        power = int(term["power"] or {"cubic ": 3, "square ": 2}.get(term["before"], 1))
        power *= -1 if term["divide"] else 1
        size *= unit[0] ** power
        sides[power < 0][unit[1]] += abs(power) * unit[2]
        text = text[term.end() :].rstrip(" .")
    of, per = (" ".join(f"{k}{n}".removesuffix("1") for k, n in sorted(s.items())) for s in sides)
    return Measure(size, of, per) if size else None


def _unit(word: str) -> tuple[Fraction, str, int] | None:
    for prefix, exponent in _PREFIXES.items():
        for spellings, (size, kind, power) in _UNITS.items():
            if re.fullmatch(f"{prefix}({spellings})", word):
                return size * Fraction(10) ** exponent, kind, power
    return None
