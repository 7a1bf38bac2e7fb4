"""Which of a file's variables are changes, in what units, and whether they look like changes."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from grids.errors import GridError
from grids.storage import Floats, Header
from grids.variables.names import QUANTITIES, TRACERS, Variable, detect, is_elsewhere, named_like
from grids.variables.units import STANDARD_UNITS

_CHANGE = "delta|change|difference|diff(?!u)|anomaly|anom"
_LETTERS = {"t": "temperature", "s": "salinity"}
_GEOMETRY = re.compile(r"lon|lat|mask|area|depth|bathy|^(h|f|pm|pn|angle|wet|water|x|y)$")
# In our units: the range of a map's median, and the size of any one value.
_USUAL = {"temperature": (-8, 8), "salinity": (-8, 8), "oxygen": (-6, 3)}
_LARGEST = {"temperature": 20, "salinity": 30, "oxygen": 15}


def choose(
    headers: Mapping[str, Header], asked: Mapping[str, str | Variable] | None, notes: list[str]
) -> dict[str, Variable]:
    """Our name -> the file's variable: those `asked` for, or else those that are detected."""
    offered = ", ".join(headers) or "(none)"
    chosen = {
        name: Variable(variable) if isinstance(variable, str) else variable
        for name, variable in (asked or _detected(headers, notes)).items()
    }
    if not chosen:
        raise GridError(
            f"there is no change in temperature, salinity or oxygen among {offered}. "
            'Name them in its variables, as temperature = "NAME".'
        )
    for name, variable in chosen.items():
        if variable.name not in headers:
            raise GridError(f'there is no variable "{variable.name}" on its grid, only {offered}.')
        if variable.units and name not in QUANTITIES:
            raise GridError(f'units cannot be converted for "{name}". Remove them.')
    return chosen


def check_is_change(name: str, values: Floats) -> None:
    """Refuse the values of one map, in our units, if no climate would change by so much."""
    if name not in TRACERS or not values.size:
        return
    units = "" if name == "salinity" else f" {STANDARD_UNITS[name]}"
    (low, high), median = _USUAL[name], np.median(values)
    if not low <= median <= high:
        raise GridError(
            f"its median over the grid is {median:.4g}{units}, which looks like {name} itself and "
            f"not a change ({low} to {high}). Give the future minus the past, and check the units."
        )
    if abs(largest := values[np.abs(values).argmax()]) > _LARGEST[name]:
        raise GridError(
            f"it changes {name} by {largest:.6g}{units}. If that marks land or missing data, "
            "declare it as the variable's missing_value."
        )


def _detected(headers: Mapping[str, Header], notes: list[str]) -> dict[str, str]:
    found = {name: file_name for name in TRACERS if (file_name := _detect(name, headers, notes))}
    rest = [name for name in headers if name not in found.values()]
    if found and (unused := [name for name in rest if not _GEOMETRY.search(name.lower())]):
        notes.append(f"these variables are not used: {', '.join(unused)}.")
    return found


def _detect(name: str, headers: Mapping[str, Header], notes: list[str]) -> str | None:
    """A variable that is called a change is preferred to one that may be the quantity itself."""
    recognised = {"standard_name": QUANTITIES[name].attributes["standard_name"]}
    changes = [
        replace(header, attributes=header.attributes | recognised)
        for header in headers.values()
        if _is_change_in(name, header) and not is_elsewhere(header)
    ]
    found = detect(name, changes or headers.values(), changes=True)
    if found and not changes:
        notes.append(f'"{found.name}" is taken as a change in {name}, not as {name} itself.')
    return found.name if found else None


def _is_change_in(name: str, header: Header) -> bool:
    label = header.name.lower()
    stems = {re.sub(_CHANGE, "", label), label.removeprefix("d")} - {label}
    if re.search(_CHANGE, header.text("long_name").lower()):
        stems.add(label)
    quantity = header.text("standard_name").partition("change_over_time_in_")[2]
    spelled = ["_".join(_LETTERS.get(word, word) for word in stem.split("_")) for stem in stems]
    plain = [replace(header, name=stem, attributes={}) for stem in spelled]
    described = replace(header, name="", attributes={"standard_name": quantity})
    return bool(named_like(name, [*plain, described]))
