"""One spelling for the many ways in which agencies write a header."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# A header such as EXPCATCHNUM is split only if it is wholly made of these, so windowpane is not.
_PARTS = (
    "abundance accepted air aphia area avg baro beg begin bio biomass bot bott bottom cable "
    "calculation cat catch category class cloud cnt code collection com comment common cond count "
    "country cover cpue created cruise current date day dec deg density depth desc description dir "
    "direction dist distance door dur duration effort end est event exp expanded fish flag gear "
    "grid haul height hgt hook hooks hour id identifier join key last lat latitude len length life "
    "light lngt load lon long longitude max mean measured method min mission modified month name "
    "net no num number of opening org press processed project quality region rep row sal salin "
    "salinity sample sci scientific secchi select set sex ship shoot site size spd spec species "
    "speed spp spread sta stage start stat state station status strat stratum sub surf surface "
    "survey sv sweep swell swept taxon temp temperature text tide time tot total tow trawl trip "
    "turb type units update updated val valid vessel vol volume warp water wave weather weight wgt "
    "width wind wing wire wt year zone"
)
_WORDS = frozenset(_PARTS.split())
_LONGEST_HEADER = 60


def matching(pattern: str, headers: Iterable[str]) -> list[str]:
    """The headers in whose `words` the `pattern` is found."""
    return [header for header in headers if mentions(pattern, header)]


def mentions(pattern: str, header: str) -> bool:
    """Whether the `pattern` is found in the `words` of a header."""
    return bool(re.search(pattern, words(header)))


def among(names: Iterable[str], headers: Iterable[str]) -> list[str]:
    """The headers that are one of `names`, however they are spaced."""
    wanted = [letters(name) for name in names]
    return [header for header in headers if letters(header) in wanted]


def rank(patterns: Iterable[str], header: str) -> int:
    """The place of the first pattern that a header mentions, or their number if it has none."""
    found = [mentions(pattern, header) for pattern in patterns]
    return [*found, True].index(True)


@lru_cache(maxsize=4096)
def words(header: str) -> str:
    """One spelling for "BottomTemp (°C)", "bottom_temp_c" and "BOTTOMTEMP C"."""
    plain = unicodedata.normalize("NFKC", header).replace("\N{GREEK SMALL LETTER MU}", "u")
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain)
    tokens = re.findall(r"[^\W_]+|[%/#]", spaced.casefold())
    return " ".join(" ".join(_parts(token) or [token]) for token in tokens)


def letters(header: str) -> str:
    """The words of a header, run together."""
    return re.sub("[ /#]", "", words(header))


def quoted(headers: Iterable[str]) -> str:
    """Such as `"Survey", "Tow_Number"`."""
    return ", ".join(f'"{header}"' for header in headers)


@lru_cache(maxsize=4096)
def _parts(token: str) -> tuple[str, ...]:
    """The fewest known words that make up `token`, or none."""
    if token in _WORDS:
        return (token,)
    cuts = range(2, len(token) - 1) if len(token) <= _LONGEST_HEADER else ()
    ways = [(token[:n], *rest) for n in cuts if token[:n] in _WORDS and (rest := _parts(token[n:]))]
    return min(ways, key=len, default=())
