"""Variables that are named like the water's temperature, salinity, oxygen or depth, and are not.

Any telling word counts in a name or a standard_name. A long_name is free text, which may well
mention a river or the ice, so there only whole phrases do.
"""

import re
from functools import lru_cache

from grids.storage import Header

_QUANTITY = "(temperature|temp|salinity|salt|oxygen|o2|depth|thickness)"
_MEDIA = "sediments?|soil|ice|snow|air|atmospher(e|ic)|runoff|rain|ground ?water"
_MEDIUM_WORD = re.compile(rf"\b({_MEDIA}|rivers?|sed|atm|pore|porewater|pw|seaice)\b")
_MEDIUM_PHRASE = re.compile(
    rf"(?<!under )(?<!below )\b({_MEDIA}) ((?!free|model|estuary|and)\w+ )?{_QUANTITY}\b"
    rf"|\b{_QUANTITY}( concentration)? (of|in|within|inside) (the )?(\w+ )?({_MEDIA})"
    r"( layers?| bed| column)?$|\b(pore ?waters?|interstitial|mixed layer depth|layer thickness)\b"
    # A tidal river may be the very water that is modelled.
    r"|^river (\w+ )?(temp|salinity|oxygen)|\briver (input|inflow|discharge)"
)
_MEDIUM_DIMENSION = re.compile(r"\b((n|z|k|prof)?(sed|sediment|soil)|nbed|bedlayers|n(k|cat)ice)\b")
_STATISTICS = "tendency|trend|flux|saturation|solubility|error|uncertainty|variance|increment"
_DERIVED_WORD = re.compile(
    rf"\b({_STATISTICS}|tend|flx|sat|err|std|stdev|sd|se|qc|flag|count|observations)\b"
)
_ATLAS_STATISTIC = re.compile("[tso]_(dd|oa|ma|gp|sdo|sea)")
_DERIVED_PHRASE = re.compile(
    rf"\b{_QUANTITY}( concentration)? (at |percent )?"
    rf"({_STATISTICS}|demand|consumption|production)\b"
    rf"|\b({_STATISTICS}|deviation|rate of change) (of|in|on)\b|^saturat(ion|ed)\b"
    r"|\b(standard (deviation|error)|number of observations|quality flag|utili[sz]ation)\b"
)
_CHANGE = re.compile(
    rf"\b(anomaly|anomalies|anom|change (in|over))\b|\b{_QUANTITY} (change|difference)\b"
)
# Per unit of time or of area: a rate, or a stock in the sea bed.
_RATE_OR_STOCK = re.compile(
    r"(/ ?|per )(s|sec|second|d|day|yr|year|m\^?2)\b|\b(s|sec|second|d|day|yr|year)\^?-1"
    r"|\bm(eter)?\^?-2"
)


def is_other_medium(header: Header) -> bool:
    """Whether a variable is of the sediment, its pore water, the ice, the air or a river."""
    return bool(
        _MEDIUM_WORD.search(_names(header))
        or _MEDIUM_PHRASE.search(_long_name(header))
        or _MEDIUM_DIMENSION.search(" ".join(words_of(" ".join(header.dimensions))))
    )


def is_derived(header: Header) -> bool:
    """Whether a variable is a rate, a flux, a saturation, an error or a count."""
    return bool(
        _DERIVED_WORD.search(_names(header))
        or _ATLAS_STATISTIC.fullmatch(header.name)
        or _DERIVED_PHRASE.search(_long_name(header))
        or _RATE_OR_STOCK.search(header.text("units").lower())
    )


def is_change(header: Header) -> bool:
    """Whether a variable is an anomaly or a difference."""
    return bool(_CHANGE.search(f"{_names(header)} | {_long_name(header)}"))


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """The runs of letters and digits, in lower case."""
    return tuple(re.findall("[a-z0-9]+", text.lower()))


def _names(header: Header) -> str:
    return " ".join(words_of(f"{header.name} {header.text('standard_name')}"))


def _long_name(header: Header) -> str:
    return " ".join(words_of(header.text("long_name")))
