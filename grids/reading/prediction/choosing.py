"""Which of a prediction grid's variables and time steps are used."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from grids.errors import GridError
from grids.geometry.placed_cells import PlacedCells
from grids.notes import left_out_unless
from grids.paths import Fingerprint
from grids.reading.prediction.names import (
    TIMELESS,
    Maps,
    Step,
    find_named,
    find_quantity,
    split_units,
)
from grids.reading.prediction.steps import choose_steps, shown
from grids.reading.samples import Constant
from grids.reading.sources import Wanted
from grids.storage import Header, Mask
from grids.time.timeline import Season
from grids.variables.names import QUANTITIES, Variable
from grids.variables.units import Conversion, conversion_of

# A column of text with more labels than this names the cells, or their strata.
_MOST_CLASSES = 50


@dataclass(frozen=True, eq=False)
class PredictionGrid:
    """All that a table or some rasters hold.

    `covered` has, for each variable's name, the cells with a value at some step. A table also has
    `listed`: for each step, the cells that have a row. `constant` has, for each variable's name,
    the steps at which all its cells have one value.
    """

    cells: PlacedCells
    maps: Sequence[Maps]
    covered: Mapping[str, Mask]
    files: Mapping[Path, Fingerprint]
    label: str
    listed: Mapping[Step, Mask] | None = None
    constant: Mapping[str, Mapping[Step, Constant]] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    """What is asked for. Unless it is `strict`, trouble with what is not `required` is a note."""

    wanted: Wanted
    required: Collection[str]
    strict: bool
    season: Season


@dataclass(frozen=True)
class Chosen:
    """A variable under our `name`, with the conversion from its `units`."""

    name: str
    maps: Maps
    units: str
    conversion: Conversion


def choose_variables(grid: PredictionGrid, request: Request, notes: list[str]) -> dict[str, Chosen]:
    """The variables that are asked for or detected, by our names."""
    chosen = {}
    taken = [find_named(asked.name, grid.maps) for asked in request.wanted.values() if asked]
    for name, asked in request.wanted.items():
        if name in grid.cells.coordinates and asked == Variable(name):
            continue
        with left_out_unless(request.strict or name in request.required, name, notes):
            # A variable that is given as one quantity is not detected as another.
            free = [each for each in grid.maps if each not in taken or name in request.required]
            maps = find_named(asked.name, grid.maps) if asked else find_quantity(name, free, notes)
            if name in grid.cells.coordinates:
                raise GridError(
                    f'"{name}" comes from the grid itself. Remove it from [grid.variables].'
                )
            if maps and not (maps.problem or grid.covered[maps.name].any()):
                raise GridError(f'{maps.path}: "{maps.name}" is empty in every cell. Fill it in.')
            if maps:
                chosen[name] = _prepare(name, maps, asked, notes)
            elif name in request.required:
                missing = (
                    f'no variable "{asked.name}"' if asked else f"nothing that looks like {name}"
                )
                raise GridError(
                    f"{grid.label}: there is {missing}. It has: "
                    f"{', '.join(each.name for each in grid.maps) or 'only positions'}. "
                    f'Name one in [grid.variables], as {name} = "NAME".'
                )
    # A formula's factors are not among the variables that a study asks for.
    own = {
        "time",
        "water",
        "area",
        "dry",
        "triangles",
        *grid.cells.area.dims,
        *grid.cells.coordinates,
    }
    for each in grid.maps:
        is_free = each.name not in {*own, *request.wanted} and each not in taken
        if is_free and 0 < len(each.classes) <= _MOST_CLASSES and not each.problem:
            chosen[each.name] = _prepare(each.name, each, None, notes)
    if unused := [each.name for each in grid.maps if each not in [c.maps for c in chosen.values()]]:
        notes.append(f"The grid also holds {', '.join(unused)}, read only where named.")
    return chosen


def _prepare(name: str, maps: Maps, asked: Variable | None, notes: list[str]) -> Chosen:
    if maps.problem:
        raise GridError(maps.problem)
    if maps.classes and name in QUANTITIES:
        raise GridError(
            f'{maps.path}: "{maps.name}" holds text, such as "{maps.classes[0]}". Give numbers.'
        )
    if name == "depth" and TIMELESS not in maps.readers:
        raise GridError(
            f'{maps.path}: "{maps.name}" differs from one time to another, but a cell has one '
            "depth. Give the same in each, or use it under another name."
        )
    units = maps.units
    if name in QUANTITIES:
        units = units or split_units(maps.name, name)[1] or split_units(maps.title, name)[1]
    header = Header(maps.name, (), np.dtype(float), {"units": units})
    try:
        conversion = conversion_of(name, header, asked.units if asked else None, notes)
    except GridError as error:
        raise GridError(f"{maps.path}: {error}") from error
    return Chosen(name, maps, (asked.units if asked else None) or units, conversion)


def shared_steps(
    grid: PredictionGrid, chosen: dict[str, Chosen], request: Request, notes: list[str]
) -> list[Step]:
    """The steps of the season. A variable that lacks some is refused, or taken from `chosen`."""
    used = [each.maps for each in chosen.values()]
    needed = [chosen[name].maps for name in request.required if name in chosen]
    options = (
        {step for each in some for step in each.readers} for some in (needed, used, grid.maps)
    )
    known = set(
        grid.listed or next(filter(None, (each - {TIMELESS} for each in options)), {TIMELESS})
    )
    steps = choose_steps(sorted(known), request.season, grid.label, notes)
    for name, each in list(chosen.items()):
        lacking = [step for step in steps if step not in each.maps.readers]
        if lacking and TIMELESS not in each.maps.readers:
            del chosen[name]
            with left_out_unless(request.strict or name in request.required, name, notes):
                raise GridError(
                    f'{each.maps.path}: "{each.maps.name}" has no map for {shown(lacking[0])}, '
                    "which other variables have. Add it, or set years to those that all share."
                )
    return steps
