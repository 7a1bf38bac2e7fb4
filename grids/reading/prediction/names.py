"""What a column, a band or a file holds, judged by its name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from grids.errors import GridError
from grids.storage import Floats, Header
from grids.variables.names import QUANTITIES, TRACERS, detect, is_elsewhere, named_like
from grids.variables.units import split_units as split_ending

_HEIGHTS = re.compile(r"elev(ation)?|altitude|topo(graphy|bathy)?|dem|dtm|gebco|etopo\d?")
# Words that a file's name may have after the quantity's, and those that make it another quantity.
_NEUTRAL = re.compile(
    r"\d.*|v\d+|mean|avg|average|annual|yearly|summer|winter|spring|autumn|fall|grid|raster|"
    r"stack|utm\w*|albers|wgs\d*|epsg\d*|bottom|cropped|clipped|masked"
)
_DERIVED = re.compile(
    r"sd|se|std|cv|var|variance|error|anom(aly|alies)?|change|delta|diff(erence)?|trend|range|log"
    r"|ln|scaled|slope|gradient|mixed|secchi|euphotic|thermocline|sediment|ice|dist(ance)?"
)


class Step(NamedTuple):
    """When a map holds. A part that is not given is 0."""

    year: int = 0
    month: int = 0
    day: int = 0


TIMELESS = Step()


class Reader(Protocol):
    """Reads one map. Its repr changes whenever its values could."""

    def __call__(self) -> Floats: ...


@dataclass(eq=False)
class Maps:
    """One variable: a map for each step, or one for `TIMELESS`.

    `title` is the name of its file, if that holds nothing else. `problem` says why it is unusable.
    """

    name: str
    path: Path
    readers: dict[Step, Reader] = field(default_factory=dict)
    units: str = ""
    title: str = ""
    positive: str = ""
    problem: str = ""
    classes: tuple[str, ...] = ()

    @property
    def is_height(self) -> bool:
        """Whether its name or its attributes say that it counts upwards."""
        names = words(self.name) + ([] if _quantity_of(self.name) else words(self.title))
        return self.positive == "up" if self.positive else any(map(_HEIGHTS.fullmatch, names))


def words(name: str) -> list[str]:
    """The words of a name, in lower case."""
    return re.findall(r"[^\W_]+", name.lower())


def split_units(name: str, quantity: str) -> tuple[str, str]:
    """A name such as "depth_ft" or "Depth (ft)" without its units, and those."""
    if bracketed := re.fullmatch(r"(.+?)[\s_]*[(\[](.+)[)\]]", name):
        return bracketed[1], bracketed[2].strip()
    stem, units = split_ending(quantity, name)
    return ("_".join(stem), units) if units else (name, "")


def find_named(name: str, among: Sequence[Maps]) -> Maps | None:
    """The variable that is called `name`, if need be apart from case and punctuation."""
    for found in (
        [each for each in among if each.name == name],
        [each for each in among if words(each.name) == words(name)],
        [each for each in among if words(name) in (words(each.title), words(each.path.name))],
    ):
        if len(found) == 1:
            return found[0]
    return None


def find_quantity(quantity: str, among: Sequence[Maps], notes: list[str]) -> Maps | None:
    """The one variable that holds temperature, salinity, oxygen or depth at the bottom."""
    found = [each for each in among if _quantity_of(each.name) == quantity]
    if len(found) > 1 and quantity in TRACERS:
        headers = [_header(split_units(each.name, quantity)[0]) for each in found]
        chosen = detect(quantity, headers) if len(named_like(quantity, headers)) > 1 else None
        found = [
            each for each, header in zip(found, headers, strict=True) if header is chosen
        ] or found
    if not found:
        found = [each for each in among if _title_suggests(quantity, each)]
        notes += [f"{each.path.name} is taken to hold {quantity}, by its name." for each in found]
    if len(found) > 1:
        raise GridError(
            f"{quantity} could be any of {', '.join(each.name for each in found)}. "
            f'Say which in [grid.variables], for example: {quantity} = "{found[0].name}"'
        )
    return found[0] if found else None


def _header(name: str) -> Header:
    return Header(name, (), np.dtype(float), {})


def _quantity_of(name: str) -> str | None:
    for quantity in QUANTITIES:
        header = _header(split_units(name, quantity)[0])
        is_height = quantity == "depth" and _HEIGHTS.fullmatch(header.name.lower())
        if is_height or named_like(quantity, [header]):
            return None if is_elsewhere(_header(name)) else quantity
    return None


def _title_suggests(quantity: str, maps: Maps) -> bool:
    """Whether a file's name ends in the quantity, as "ebs_summer_temperature_5km" does."""
    if _quantity_of(maps.name) or is_elsewhere(_header(f"{maps.name} {maps.title}")):
        return False
    parts = words(split_units(maps.title, quantity)[0])
    if any(map(_DERIVED.fullmatch, parts + words(maps.name))):
        return False
    parts = [word for word in parts if not _NEUTRAL.fullmatch(word)]
    return bool(parts) and len(parts[-1]) > 2 and _quantity_of(parts[-1]) == quantity
