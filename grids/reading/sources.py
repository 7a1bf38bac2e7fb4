"""One file's variables, and how to read each that is wanted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from grids.errors import GridError
from grids.layouts import Layout
from grids.layouts.extract import Extract
from grids.layouts.fields import Drying, Field
from grids.paths import Fingerprint, fingerprint
from grids.reading.daily_fields import ReadPlan
from grids.storage import Header
from grids.time.axis import SCALAR_TIME
from grids.variables.names import (
    QUANTITIES,
    TRACERS,
    Variable,
    detect,
    is_at_bottom,
    is_elsewhere,
    lookalikes,
)
from grids.variables.units import Conversion, conversion_of

# Our name -> the user's choice of variable, or None to detect it.
Wanted = Mapping[str, Variable | None]
_KEPT_ATTRIBUTES = ("long_name", "standard_name", "units")


@dataclass(frozen=True)
class FileVariable:
    """A usable variable. `content` is how to read it or, if it is static, its values."""

    path: Path
    file_name: str
    file_units: str
    content: Field | xr.Variable
    conversion: Conversion
    attributes: dict[str, Any]
    notes: list[str]


@dataclass
class Source:
    """One file. A wanted variable is in `found`, in `problems`, or not in the file.

    Those that are `borrowed` are in `found`, but another file holds them.
    """

    path: Path
    fingerprint: Fingerprint
    sizes: dict[str, int]
    variable_names: list[str]
    found: dict[str, FileVariable] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    drying: Drying = field(default_factory=Drying)
    varies: bool = True
    borrowed: frozenset[str] = frozenset()
    inode: int = 0
    last_written: int = 0
    lookalikes: dict[str, list[str]] = field(default_factory=dict)

    def mentions(self, name: str) -> bool:
        """Whether the file has the variable, usable or not."""
        return name in self.found or name in self.problems

    def holds(self) -> frozenset[str]:
        """The wanted variables that vary in time in this file, usable or not."""
        fields = (name for name, found in self.found.items() if isinstance(found.content, Field))
        return frozenset((*fields, *self.problems)) - self.borrowed - {"depth"}

    def grid_file_advice(self) -> str:
        """What to add to an error, if this may be a grid file that was given as the data."""
        if self.varies or any(map(self.mentions, TRACERS)):
            return ""
        return " If this file holds only the grid, give it as grid_file, and the output as paths."

    def read_plan(self, names: list[str]) -> ReadPlan:
        """What a task needs in order to read those of `names` that vary in time."""
        fields = {
            name: (found.content, found.conversion)
            for name in names
            if (found := self.found.get(name)) and isinstance(found.content, Field)
            if name not in self.borrowed
        }
        version = self.inode, self.last_written
        return ReadPlan(self.path, self.fingerprint, fields, self.drying, *version)


def examine(layout: Layout, time: str | None, wanted: Wanted, notes: list[str]) -> Source:
    """Look for each wanted variable. A grid file has no `time`, and gives static ones only."""
    path = layout.file.path
    sizes = {name: layout.file.sizes[name] for name in layout.space}
    source = Source(path, fingerprint(path), sizes, list(layout.headers))
    source.lookalikes = lookalikes(layout.file.variables.values())
    for name, asked in wanted.items():
        try:
            choice = layout.choice(name, asked)
            if header := _choose(layout, time, name, choice):
                source.found[name] = _prepare(layout, time, name, header, choice)
        except GridError as error:
            source.problems[name] = f"{path}: {error}"
    if time:
        tracers = {name: pair[0] for name, pair in source.read_plan(list(TRACERS)).fields.items()}
        try:
            source.drying = layout.drying(time, tracers, notes)
        except GridError as error:
            raise layout.file.error(str(error)) from error
    return source


def _choose(layout: Layout, time: str | None, name: str, choice: Variable | None) -> Header | None:
    if choice:
        header = layout.headers.get(choice.name)
        return header if header and (time or layout.is_static(header)) else None
    if name in TRACERS:
        headers = layout.headers.values()
        return detect(name, [each for each in headers if time in (*each.dimensions, SCALAR_TIME)])
    return detect(name, filter(layout.is_static, layout.headers.values()))


def _prepare(
    layout: Layout, time: str | None, name: str, header: Header, choice: Variable | None
) -> FileVariable:
    notes: list[str] = []
    content: Field | xr.Variable
    if time and name != "depth" and (name in TRACERS or not layout.is_static(header)):
        content = layout.field(header, time, notes)
    elif layout.is_static(header):
        content = layout.static(header.name)
    else:
        raise GridError(
            f'"{header.name}" cannot be {name}: it has more than the grid\'s dimensions.'
        )
    notes += layout.file.remarks(header.name)
    units = choice.units if choice else None
    conversion = conversion_of(name, header, units, notes)
    if isinstance(content, xr.Variable):
        content = content * conversion.scale + conversion.offset
        content.attrs["positive"] = header.text("positive").lower()
    elif name in TRACERS and is_elsewhere(header):
        notes.append(f'"{header.name}" is used for {name} as asked, but is not a bottom field.')
    elif name in TRACERS and time and not layout.levels(header, time) and not is_at_bottom(header):
        notes.append(layout.no_levels_note(header))
    stated = {key: header.text(key) for key in _KEPT_ATTRIBUTES if header.text(key)}
    own: dict[str, Any] = {"long_name": header.name} | stated
    if "classes" in header.attributes and isinstance(layout, Extract):
        own["classes"] = header.attributes["classes"]
    attributes = QUANTITIES[name].attributes if name in QUANTITIES else own
    units = units or header.text("units")
    return FileVariable(
        layout.file.path, header.name, units, content, conversion, attributes, notes
    )
