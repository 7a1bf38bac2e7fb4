"""The units in which the size of a sample is given."""

import re

_METRE, _KILOMETRE = r"(m|met(er|re)s?)", r"(km|kilomet(er|re)s?)"
_UNITS = {
    "area": {
        rf"(square|sq) {_METRE}|{_METRE} ?(2|squared?)": 1.0,
        r"ha|hectares?": 1e4,
        rf"(square|sq) {_KILOMETRE}|{_KILOMETRE} ?(2|squared?)": 1e6,
        r"(square|sq) nautical miles?|nmi? ?2": 1852.0**2,
    },
    "volume": {rf"cubic {_METRE}|m ?3": 1.0, r"l|lit(er|re)s?": 1e-3},
    "distance": {_METRE: 1.0, _KILOMETRE: 1e3, r"nmi?|nautical miles?": 1852.0},
    "duration": {r"s|sec(ond)?s?": 1.0, r"min(ute)?s?": 60.0, r"h|hrs?|hours?": 3600.0},
}


def scale_of(unit: str) -> tuple[str, float]:
    """What a unit measures, and its size. One that is not known is a kind of its own."""
    plain = re.sub(r"[\^.]", "", unit.casefold().replace("²", "2").replace("³", "3")).strip()
    for kind, sizes in _UNITS.items():
        for pattern, size in sizes.items():
            if re.fullmatch(pattern, plain.replace("_", " ")):
                return kind, size
    return plain.removesuffix("s"), 1.0
