"""The `units` of a position: how its digits are laid out, and in which hemisphere it lies."""

import re
from dataclasses import dataclass
from typing import Literal

from habitat.errors import InputError

AXES = ("latitude", "longitude")
SIDES = {"latitude": ("north", "south"), "longitude": ("east", "west")}
PARTS = ("minutes", "seconds", "hemisphere")
PART_NAMES = tuple(f"{axis}_{part}" for axis in AXES for part in PARTS)
"""Our names for the further columns of a position that is spread over several."""

Kind = Literal["degrees", "packed", "dotted", "groups"]

_SIDE = re.compile(r"(?:^|[\s_,]+|(?<=°))(north|south|east|west|[nsew])$")
_LAYOUTS: dict[str, Kind] = {
    r"(decimal[ _])?deg(rees?)?|°|d{2,3}(\.d+)?": "degrees",
    r"d{2,3}mm(?:(?P<seconds>ss)(?:\.s+|(?P<more>s*))|\.m+|(?P<implied>m*))": "packed",
    r"d{2,3}\.mm(?:(?P<seconds>ss+)|m*)": "dotted",
    r"d{2,3}[ :-]mm(?:(?:\.m+)?|[ :-](?P<implied>m+)|[ :-](?P<seconds>ss)(\.s+|s*))": "groups",
}


@dataclass(frozen=True)
class Layout:
    """Digits that are "packed" as 3730.5, "dotted" as 37.305, or in "groups" as 37 30 500.

    With `seconds`, the digits after the minutes are seconds, and otherwise decimals of a minute.
    `implied` counts the last digits that are decimals though no point says so.
    """

    kind: Kind
    seconds: bool = False
    implied: int = 0

    def __str__(self) -> str:
        if self.kind == "degrees":
            return "degrees"
        if self.kind == "groups":
            return "DD MM SS" if self.seconds else "DD MM mm" if self.implied else "DD MM.mm"
        if self.kind == "dotted":
            return "DD.MMSS" if self.seconds else "DD.MM"
        if self.seconds:
            return "DDMMSS" + "s" * self.implied
        return "DDMM" + ("m" * self.implied or ".mm")

    @property
    def words(self) -> str:
        """What a message calls it."""
        if self.kind == "degrees":
            return "decimal degrees"
        return "degrees, minutes and seconds" if self.seconds else "degrees and decimal minutes"


DEGREES = Layout("degrees")


@dataclass(frozen=True)
class Form:
    """What is stated of a column. Whatever is None is left to its cells."""

    layout: Layout | None = None
    side: str | None = None

    def __str__(self) -> str:
        return " ".join(str(each) for each in (self.layout, self.side) if each)


def parse_form(axis: str, units: str | None) -> Form:
    """The form that `units` such as "DDMM.mm west" state for a latitude or a longitude."""
    if units is None:
        return Form()
    text, side = units.strip().casefold(), None
    if found := _SIDE.search(text):
        side = next((each for each in SIDES[axis] if each.startswith(found[1])), None)
        text = text[: found.start()] if side else text
    if side and not text:
        return Form(None, side)
    for pattern, kind in _LAYOUTS.items():
        if found := re.fullmatch(pattern, text):
            parts = found.groupdict()
            implied = len(parts.get("implied") or parts.get("more") or "")
            return Form(Layout(kind, bool(parts.get("seconds")), implied), side)
    raise InputError(
        f'"{units}" is not a form of {axis}. Write "degrees", "DDMM.mm", "DDMMmm", "DDMMSS", '
        f'"DD.MM", "DD.MMSS", "DD MM SS" or "DD MM mm", perhaps followed by '
        f'{" or ".join(SIDES[axis])}, as in "DDMM.mm {SIDES[axis][1]}".'
    )
