"""A table with a row for each cell, or for each cell and year."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from grids.errors import GridError
from grids.geometry.placed_cells import AXES
from grids.layers.classes import class_variable, classes_of
from grids.reading.prediction.choosing import PredictionGrid
from grids.reading.prediction.columns import Columns
from grids.reading.prediction.names import TIMELESS, Maps, Step
from grids.reading.prediction.steps import FIRST_YEAR, LAST_YEAR
from grids.reading.prediction.table_cells import TableCells, place_rows, stated_areas
from grids.reading.samples import Constant
from grids.storage import Floats, Indices, Mask

_MISSING_CODES = (-9999, -99999)


@dataclass(frozen=True, eq=False, repr=False)
class _Rows:
    """One map, from the `values` of the cells with these `numbers`."""

    shape: tuple[int, ...]
    numbers: Indices
    values: Floats

    def __call__(self) -> Floats:
        filled = np.full(self.shape, np.nan)
        filled.flat[self.numbers] = self.values
        return filled

    def __repr__(self) -> str:
        return hashlib.sha256(self().tobytes()).hexdigest()


def read_cells(table: pd.DataFrame, crs: str | None, notes: list[str]) -> PredictionGrid:
    """The cells of a table, and each further column as a variable."""
    columns = Columns(table)
    origin = columns.origin
    notes += origin.notes
    cells = place_rows(columns, crs, notes)
    rows = _rows_by_step(columns, cells.numbers)
    placed, shape = cells.placed, cells.placed.area.shape
    if columns.has("area"):
        placed = replace(placed, area=placed.area.copy(data=_areas(columns, cells, notes)))
    elif not cells.is_spaced:
        raise columns.error(
            "its cells lie on no lattice, so their areas are not known. Add a column area_km2."
        )
    listed = {
        step: _Rows(shape, cells.numbers[own], np.ones(len(own)))() == 1
        for step, own in rows.items()
    }
    every = len(np.unique(cells.numbers))
    if short := [step for step, own in rows.items() if len(own) < every]:
        notes.append(
            f"{len(short)} of the {len(rows)} time steps lack rows for some of the {every:,} "
            f"cells (one has only {min(map(len, rows.values())):,}). Such a cell holds no habitat "
            "in that step, so the steps' indices are sums over different areas."
        )
    # Beside longitude and latitude, an x and a y without a crs are covariates like any other.
    spent = [name for role, name in columns.roles.items() if role not in AXES or crs is not None]
    maps = [
        _maps(columns, name, cells, rows, notes)
        for name in columns.table.columns
        if name not in spent
    ]
    files = {origin.path: origin.known} if origin.known else {}
    covered, constant = {}, {}
    for each in maps:
        covered[each.name], constant[each.name] = _coverage(each, shape)
    return PredictionGrid(placed, maps, covered, files, str(origin.path), listed, constant)


def _coverage(maps: Maps, shape: tuple[int, ...]) -> tuple[Mask, dict[Step, Constant]]:
    """The cells that ever have a value, and the steps at which all have the same."""
    covered, constant = np.zeros(shape, bool), {}
    for step, reader in maps.readers.items():
        values = reader()
        covered |= (present := ~np.isnan(values))
        if (known := values[present]).size and known.min() == known.max():
            constant[step] = Constant(known[0], known.size, maps.path)
    return covered, constant


def _rows_by_step(columns: Columns, cell_of_row: Indices) -> dict[Step, Indices]:
    """The positions in the table of each step's rows, in which no cell may come twice."""
    parts = np.zeros((len(cell_of_row), 2), int)
    for axis, (role, low, high) in enumerate([("year", FIRST_YEAR, LAST_YEAR), ("month", 1, 12)]):
        if columns.has(role):
            values = columns.complete(role)
            if (odd := (values % 1 != 0) | (values < low) | (values > high)).any():
                remedy = f"is not a {role} from {low} to {high}. Correct it, or rename the column."
                raise columns.row_error(columns.roles[role], int(odd.argmax()), remedy)
            parts[:, axis] = values
    keys = pd.DataFrame(np.column_stack([parts, cell_of_row]))
    if (repeats := keys.duplicated().to_numpy()).any():
        second = int(repeats.argmax())
        first = int((keys == keys.iloc[second]).all(axis=1).to_numpy().argmax())
        times = " and ".join(role for role in ("year", "month") if columns.has(role))
        raise columns.error(
            f"rows {columns.table.index[first]} and {columns.table.index[second]} are the same "
            f"cell{f' in the same {times}' if times else ''}, which would count twice "
            f"({repeats.sum():,} rows repeat one). Keep one row for each. Only columns called "
            "year and month tell times apart."
        )
    steps, which = np.unique(parts[:, 0] * 100 + parts[:, 1], return_inverse=True)
    return {
        Step(*divmod(int(step), 100)): np.flatnonzero(which == n) for n, step in enumerate(steps)
    }


def _areas(columns: Columns, cells: TableCells, notes: list[str]) -> Floats:
    stated = stated_areas(columns, cells, notes)
    areas = cells.placed.area.values.copy()
    areas.flat[cells.numbers] = stated
    if (odd := ~np.isclose(areas.ravel()[cells.numbers], stated, rtol=1e-6, atol=0)).any():
        problem = "is not that cell's area in other rows. Give a cell the same area at all times."
        raise columns.row_error(columns.roles["area"], int(odd.argmax()), problem)
    return areas


def _maps(
    columns: Columns, name: str, cells: TableCells, rows: dict[Step, Indices], notes: list[str]
) -> Maps:
    """A column as one map if each cell has the same value at all times, or else as one a step."""
    maps = Maps(name, columns.origin.path, units=columns.origin.units.get(name, ""))
    try:
        if columns.is_text(name):
            coded_text = class_variable(["row"], columns.table[name].to_numpy(object))
            values, maps.classes = coded_text.values.astype(float), classes_of(coded_text)
        else:
            values = columns.numbers(name)
    except GridError as error:
        return replace(maps, problem=str(error))
    if (coded := np.isin(values, _MISSING_CODES)).any():
        notes.append(
            f'In "{name}", {values[coded][0]:g} is taken as missing: {coded.sum():,} rows.'
        )
        values = np.where(coded, np.nan, values)
    shape = cells.placed.area.shape
    whole = _Rows(shape, cells.numbers, values)
    is_steady = np.array_equal(whole().ravel()[cells.numbers], values, equal_nan=True)
    if is_steady:
        return replace(maps, readers={TIMELESS: whole})
    if maps.classes:
        problem = f'the classes in "{name}" change with time. Give each cell one class throughout.'
        return replace(maps, problem=str(columns.error(problem)))
    by_step = {step: _Rows(shape, cells.numbers[own], values[own]) for step, own in rows.items()}
    return replace(maps, readers=dict(by_step))
