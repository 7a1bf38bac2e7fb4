"""What headers say of positions: which columns pair up, and which hold further parts of them."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from habitat.errors import InputError
from habitat.surveys.position_forms import SIDES, Layout, parse_form
from habitat.tables import Table

_AXIS_WORDS = {"latitude": r"lat(?:t?itude?)?", "longitude": r"lon(?:g(?:itude?)?)?|lng"}
_PART_WORDS = {
    "minutes": r"(dec(imal)?)?(m|mm|mins?|minutes?)(dec(imal)?)?",
    "seconds": r"(dec(imal)?)?(s|ss|secs?|seconds?)",
    "hemisphere": r"h|hem|hemi|hemisphere|dir|direction|ns|ew|we|ref|sign",
}
_WHOLE_DEGREES = r"(d|dd|deg|degs|degrees?|dec)$"
_LETTER_COLUMNS = {
    "latitude": r"ns|nors|northsouth|northorsouth",
    "longitude": r"ew|we|eorw|eastwest|eastorwest",
}
_BOTH_AXES = r"geom(etry)?|.*wkt|positions?|coord(inate)?s?|lat(itude)?lon.*|long?(itude)?lat.*"
_NO_POSITION = r"max|min|err|uncert|range|accura|precis|flag|qc|zone|band|scaled|offset|diff"


@dataclass(frozen=True)
class Named:
    """A header that mentions an axis, with the letters `before` and `after` that word."""

    header: str
    before: str
    after: str

    @property
    def stem(self) -> tuple[str, str]:
        """What the two headers of one position have in common."""
        after = re.sub(r"(north|south|east|west|[nsew])$", "", self.after)
        return self.before, re.sub(_WHOLE_DEGREES, "d", after)


def named(header: str, axis: str) -> Named | None:
    """The header split at its word for the `axis`, if it has one."""
    found = re.fullmatch(rf"(.*?)(?:{_AXIS_WORDS[axis]})(.*)", _letters(header))
    return Named(header, found[1], found[2]) if found else None


def header_pairs(table: Table) -> list[dict[str, str]]:
    """The pairs of headers that differ only in their axis, the likeliest place of a tow first."""
    norths, easts = (_mentions(table, axis) for axis in SIDES)
    pairs = [
        (north, east)
        for north in norths
        for east in easts
        if north.stem == east.stem
        and north.header != east.header
        and not re.search(_NO_POSITION, re.sub("minutes?", "", " ".join(north.stem)))
        and not _is_part(table, north)
    ]
    pairs.sort(key=lambda pair: _rank(pair[0]))
    return [{"latitude": north.header, "longitude": east.header} for north, east in pairs]


def part_headers(table: Table, axis: str, header: str) -> dict[str, str]:
    """The columns whose names make them the minutes, seconds or hemisphere of `header`."""
    own, found = named(header, axis), dict[str, str]()
    if own is None:
        return found
    others = [each for each in _mentions(table, axis) if each.header != header]
    for part, words in _PART_WORDS.items():
        for each in others:
            if _differs_by(own, each, words):
                found.setdefault(part, each.header)
    if any(_differs_by(own, each, "max") for each in others):
        found.pop("minutes", None)
    before, after = re.escape(own.before), re.escape(own.after)
    patterns = [f"{before}({_LETTER_COLUMNS[axis]}){after}", _LETTER_COLUMNS[axis], "hemisphere"]
    # A quadrant that is not named with the position may be a part of an estuary.
    for pattern in patterns + [f"{before}quadrant"] * bool(before):
        for other in _usable(table):
            if re.fullmatch(pattern, _letters(other)):
                found.setdefault("hemisphere", other)
    return found


def side_in_header(table: Table, axis: str, header: str) -> str | None:
    """The hemisphere that a header such as "Long (°W)", or the units under it, names."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{header} {table.units(header)}")
    words = re.findall(r"[a-z]+", spaced.casefold())
    sides = [side for side in SIDES[axis] if {side, side[0]} & set(words[1:])]
    if len(sides) != 1:
        return None
    # An S or an E that the other axis has too is the start or the end of a tow.
    own, other = named(header, axis), next(each for each in SIDES if each != axis)
    twins = [(each.before, each.after) for each in _mentions(table, other)]
    is_shared = own is not None and (own.before, own.after) in twins
    return None if is_shared and not table.units(header) else sides[0]


def layout_in_header(table: Table, axis: str, header: str) -> Layout | None:
    """The layout that a header such as "Lat (DD.MM)", or the units under it, spells out."""
    written = f"{header} {table.units(header)}"
    if found := re.search(r"(?i)(?<![a-z])d{2,3}\.?mm[ms]*(\.[ms]+)?(?![a-z])", written):
        with suppress(InputError):
            return parse_form(axis, found[0]).layout
    return None


def joint_headers(table: Table) -> list[str]:
    """The headers of columns that may hold both axes in one cell."""
    return [each for each in _usable(table) if re.fullmatch(_BOTH_AXES, _letters(each))]


def _differs_by(own: Named, other: Named, words: str) -> bool:
    """As LatDeg does from LatMin, and as DegLat does from MinLat."""
    after = re.escape(re.sub(_WHOLE_DEGREES, "", own.after))
    rest = re.escape(re.sub(r"^(deg(rees?)?|d(?=\d|start|end))", "", own.after))
    before = re.escape(re.sub(_WHOLE_DEGREES, "", own.before))
    if other.before == own.before:
        return bool(re.fullmatch(f"{after}({words})|({words}){rest}", other.after))
    is_marked = bool(re.search(_WHOLE_DEGREES, own.before)) and other.after == own.after
    return is_marked and bool(re.fullmatch(f"{before}({words})", other.before))


def _is_part(table: Table, north: Named) -> bool:
    return any(
        _differs_by(other, north, words)
        for other in _mentions(table, "latitude")
        if other.header != north.header
        for words in _PART_WORDS.values()
    )


def _rank(north: Named) -> int:
    words = re.sub(r"dec(imal)?|deg(rees?)?|wgs84|^d+$", "", north.stem[0]) + re.sub(
        r"dec(imal)?|deg(rees?)?|wgs84|^d+$", "", north.stem[1]
    )
    if not words:
        return 0
    if re.search("strat|cell|grid|plan|target|nominal|rect|cent", words):
        return 4
    if re.search("start|beg|shoot|set|mid|^s$|^1$", words):
        return 1
    return 3 if re.search("end|haul|stop|final|^e$|^2$", words) else 2


def _mentions(table: Table, axis: str) -> list[Named]:
    return [each for header in _usable(table) if (each := named(header, axis))]


def _usable(table: Table) -> list[str]:
    return [header for header, count in Counter(table.columns).items() if header and count == 1]


def _letters(header: str) -> str:
    return re.sub(r"[^a-z0-9]", "", header.casefold())
