"""Placed cells and their maps, as the Dataset that `open_bottom` returns."""

import hashlib
import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.placed_cells import PlacedCells
from grids.notes import left_out_unless, log_notes
from grids.paths import Fingerprint
from grids.reading.prediction.names import (
    TIMELESS,
    Maps,
    Reader,
    Step,
    find_named,
    find_quantity,
    split_units,
)
from grids.reading.prediction.sea_bed import depth_and_land
from grids.reading.prediction.steps import choose_steps, dated, time_step_of
from grids.reading.sources import Wanted
from grids.storage import Floats, Header, Mask
from grids.time.timeline import Season
from grids.variables.names import QUANTITIES, TRACERS, Variable
from grids.variables.units import Conversion, conversion_of, units_remedy

_CODES = (-999.0, -99.0, -99.9, -999.9, 9999.0, 99999.0)


@dataclass(frozen=True, eq=False)
class PredictionGrid:
    """All that a table or some rasters hold.

    `covered` has, for each variable's name, the cells with a value at some step. A table also has
    `listed`: for each step, the cells that have a row.
    """

    cells: PlacedCells
    maps: Sequence[Maps]
    covered: Mapping[str, Mask]
    files: Mapping[Path, Fingerprint]
    label: str
    listed: Mapping[Step, Mask] | None = None


@dataclass(frozen=True)
class Request:
    """What is asked for. Unless it is `strict`, trouble with what is not `required` is a note."""

    wanted: Wanted
    required: Collection[str]
    strict: bool
    season: Season


@dataclass(frozen=True)
class _Chosen:
    name: str
    maps: Maps
    units: str
    conversion: Conversion


@dataclass(frozen=True, eq=False)
class _StepReader:
    """What `grids.reading.samples.StepReader` is for a model's files."""

    lazy: Mapping[str, Any]
    source: Path

    def __deepcopy__(self, memo: Any) -> "_StepReader":
        return self

    def read(self, steps: Sequence[int]) -> dict[str, Any]:
        few = {name: each[list(steps)] for name, each in self.lazy.items()}
        return {name: each.compute(scheduler="synchronous") for name, each in few.items()}

    def path(self, step: int) -> Path:
        return self.source

    def levels(self) -> dict[str, Any]:
        return {}


def as_dataset(grid: PredictionGrid, request: Request, notes: list[str]) -> xr.Dataset:
    """The variables that are asked for. Those that vary in time are read when they are used."""
    chosen = _choose_all(grid, request, notes)
    steps = _steps(grid, chosen, request, notes)
    statics, water = _statics_and_water(grid, chosen, request, notes)
    space = grid.cells.area.dims
    bottom = xr.Dataset({"water": (space, water), "area": grid.cells.area}, grid.cells.coordinates)
    bottom.coords["time"] = np.array([str(dated(step)) for step in steps], "datetime64[s]").astype(
        "datetime64[ns]"
    )
    absent = [water & ~(grid.listed[step] if grid.listed else water) for step in steps]
    tokens = {"dry": [_digest(water.shape, water.tobytes(), each.tobytes()) for each in absent]}
    bottom["dry"] = (("time", *space), da.from_array(np.stack(absent), (1, *water.shape)))
    for name, each in chosen.items():
        if name in statics:
            bottom[name] = (space, np.where(water, statics[name], np.nan))
        else:
            readers = [each.maps.readers.get(step) or each.maps.readers[TIMELESS] for step in steps]
            pairs = zip(tokens["dry"], readers, strict=True)
            tokens[name] = [_digest(*pair, name, each.conversion) for pair in pairs]
            array = _lazy(each, dict(zip(steps, readers, strict=True)), water, tokens[name])
            bottom[name] = (("time", *space), array)
        labels = {
            "long_name": each.maps.name,
            "units": each.units,
            "classes": list(each.maps.classes),
        }
        own = {key: label for key, label in labels.items() if label}
        bottom[name].attrs = QUANTITIES[name].attributes if name in QUANTITIES else own
        bottom[name].encoding |= {"file_name": each.maps.name, "file_units": each.units}
        bottom[name].encoding["file_path"] = str(each.maps.path)
    detected = [
        f"{c.maps.name} -> {name}" for name, c in chosen.items() if not request.wanted[name]
    ]
    bottom.attrs = {
        "detected": log_notes(detected, logging.INFO),
        "time_step": time_step_of(steps),
        "notes": log_notes(notes),
    }
    bottom.encoding = _provenance(grid.files, steps, tokens)
    lazy = {name: bottom[name].data for name in tokens}
    bottom.encoding["steps"] = _StepReader(lazy, Path(grid.label))
    return bottom


def _choose_all(grid: PredictionGrid, request: Request, notes: list[str]) -> dict[str, _Chosen]:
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
    if unused := [each.name for each in grid.maps if each not in [c.maps for c in chosen.values()]]:
        notes.append(f"Not used, of what the grid holds: {', '.join(unused)}.")
    return chosen


def _prepare(name: str, maps: Maps, asked: Variable | None, notes: list[str]) -> _Chosen:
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
    return _Chosen(name, maps, (asked.units if asked else None) or units, conversion)


def _steps(
    grid: PredictionGrid, chosen: dict[str, _Chosen], request: Request, notes: list[str]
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
                    f'{each.maps.path}: "{each.maps.name}" has no map for {_shown(lacking[0])}, '
                    "which other variables have. Add it, or set years to those that all share."
                )
    return steps


def _statics_and_water(
    grid: PredictionGrid, chosen: dict[str, _Chosen], request: Request, notes: list[str]
) -> tuple[dict[str, Floats], Mask]:
    statics, land = {}, np.zeros(grid.cells.area.shape, bool)
    for name, each in list(chosen.items()):
        if name not in TRACERS and TIMELESS in each.maps.readers:
            del chosen[name]
            with left_out_unless(request.strict or name in request.required, name, notes):
                values = each.maps.readers[TIMELESS]().astype(float) * each.conversion.scale
                _check_no_code(values / each.conversion.scale, each.maps)
                if name == "depth":
                    values, land = depth_and_land(values, each.maps, grid.listed is None, notes)
                statics[name], chosen[name] = values, each
    water = _cells_with_data(grid, chosen, notes) & ~land & (grid.cells.area.values != 0)
    if not water.any():
        raise GridError(f"{grid.label}: every cell is land or has no data.")
    if water.all() and not grid.listed:
        notes.append("Every cell has data, so all are taken as water.")
    if lost := np.count_nonzero(water & np.isnan(grid.cells.area.values)):
        raise GridError(
            f"{grid.label}: {lost:,} cells are at no place on the Earth. Check the crs."
        )
    for name, values in statics.items():
        if missing := np.count_nonzero(water & np.isnan(values)):
            notes.append(f"Water cells without a {name}: {missing}.")
    return statics, water


def _cells_with_data(grid: PredictionGrid, chosen: dict[str, _Chosen], notes: list[str]) -> Mask:
    """A map of slope or distance may well cover the land, which one of the sea's own does not."""
    marine = [chosen[name].maps.name for name in QUANTITIES if name in chosen]
    if not grid.listed:
        return np.asarray(np.any([grid.covered[n] for n in marine or grid.covered], axis=0))
    listed = np.any(list(grid.listed.values()), axis=0)
    found = np.any([grid.covered[name] for name in marine], axis=0) if marine else listed
    if empty := np.count_nonzero(listed & ~found):
        notes.append(f"Cells that never have {' or '.join(marine)} are taken as land: {empty:,}.")
    return np.asarray(found)


def _check_no_code(values: Floats, maps: Maps) -> None:
    """Refuse a usual code for missing data that lies far from all other values."""
    for code in _CODES:
        if (is_code := np.abs(values - code) < 1e-4).any():
            others = values[~is_code & ~np.isnan(values)]
            if others.size and (others / code).max() < 0.5:
                raise GridError(
                    f'{maps.path}: "{maps.name}" is {code:g} in {is_code.sum():,} cells, which '
                    "seems to mark missing data. Make those cells empty, or nodata."
                )


def _lazy(chosen: _Chosen, readers: Mapping[Step, Reader], water: Mask, tokens: list[str]) -> Any:
    key = f"bottom-{chosen.name}-{_digest(tokens)}"
    graph: dict[Any, Any] = {f"water-{key}": water}
    for number, (step, reader) in enumerate(readers.items()):
        task = _Task(
            reader, chosen.name, chosen.conversion, chosen.maps.name, chosen.maps.path, step
        )
        graph[(key, number, *(0,) * water.ndim)] = (task, f"water-{key}")
    sizes = ((1,) * len(readers), *((size,) for size in water.shape))
    return da.Array(graph, key, sizes, meta=np.empty((0,) * len(sizes), np.float32))


@dataclass(frozen=True, eq=False)
class _Task:
    """Reads one step of one variable, in our units."""

    reader: Reader
    name: str
    conversion: Conversion
    file_name: str
    path: Path
    step: Step

    def __call__(self, water: Mask) -> Floats:
        values = self.reader() * self.conversion.scale + self.conversion.offset
        values = np.where(water, values, np.nan).astype(np.float32)
        low, high = QUANTITIES[self.name].limits if self.name in QUANTITIES else (-np.inf, np.inf)
        if (outside := values[(values < low) | (values > high)]).size:
            when = "" if self.step == TIMELESS else f" in {_shown(self.step)}"
            raise GridError(
                f'{self.path}: "{self.file_name}" gives {self.name} of {outside[0]:.6g}{when}, far '
                f"outside what is possible ({low} to {high}). If that marks missing data, make "
                "those cells empty, or nodata. If not, the units may be wrong. "
                + units_remedy(self.name, self.file_name)
            )
        return values[np.newaxis]


def _provenance(
    files: Mapping[Path, Fingerprint], steps: list[Step], tokens: Mapping[str, list[str]]
) -> dict[str, Any]:
    sources = list(map(str, files))
    months: dict[tuple[int, int], dict[str, str]] = {}
    for number, step in enumerate(steps):
        month = months.setdefault(dated(step)[:2], {})
        month |= {
            name: _digest(month.get(name), step, each[number]) for name, each in tokens.items()
        }
    return {
        "sources": sources,
        "scanned": dict(files),
        "month_sources": dict.fromkeys(months, sources),
        "fingerprints": months,
    }


def _shown(step: Step) -> str:
    return "-".join(f"{part:02}" for part in step if part)


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:24]
