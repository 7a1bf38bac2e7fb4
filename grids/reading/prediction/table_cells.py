"""Where the rows of a table lie: on a lattice if they do, and how large their cells are."""

import re
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.lattice import kilometres
from grids.geometry.longitudes import middle, unwrapped
from grids.geometry.placed_cells import MOST_CELLS, PlacedCells, projected_cells, upright_cells
from grids.geometry.point_lattice import PointLattice, find_slanted, find_upright, spacing
from grids.geometry.projection import Projection, choose_projection, parse_crs
from grids.reading.prediction.columns import Columns
from grids.storage import Floats, Indices

_DEGREES = "EPSG:4326"
_SQUARE_KILOMETRES = {
    "km": 1.0,
    "m": 1e-6,
    "ha|hectares?": 0.01,
    "nmi?": 1.852**2,
    "mi": 1.609344**2,
    "ft": 0.3048e-3**2,
}
# Units are evident that bring the large cells' areas, over what the spacing gives, in this range.
_EVIDENT = {"km2": (0.03, 30), "m2": (0.03, 30), "ha": (0.8, 1.1)}
# A lattice with more cells than this for each row of the table would be nearly all waste.
_MOST_CELLS_A_POINT, _FEW_CELLS = 50, 250_000
# Points this close, as a share of the grid's width, are one cell whose position was rounded anew.
_SAME_PLACE = 1e-6
_AGREEMENT_KM = 2.0


@dataclass(frozen=True, eq=False)
class TableCells:
    """`numbers` has each row's cell in the flattened grid. `is_spaced` cells have a known area."""

    placed: PlacedCells
    numbers: Indices
    is_spaced: bool


def place_rows(columns: Columns, crs: str | None, notes: list[str]) -> TableCells:
    """The cells of a table, with the areas that their spacing gives."""
    roles = ("x", "y") if columns.has("x", "y") else ("longitude", "latitude")
    if crs is None and columns.has("longitude", "latitude"):
        roles = ("longitude", "latitude")
    if not columns.has(*roles):
        raise columns.error(
            f"a table of cells needs the columns longitude and latitude, or x and y. It has: "
            f"{', '.join(columns.table.columns)}."
        )
    given = {
        role: columns.complete(role)
        for role in dict.fromkeys([*roles, "longitude", "latitude"])
        if columns.has(role)
    }
    try:
        projection, points = _points(given, columns, crs, notes)
    except GridError as error:
        raise columns.error(str(error)) from error
    distinct, cell_of_row = _distinct(points)
    cells = _arrange(projection, distinct, notes)
    return replace(cells, numbers=cells.numbers[cell_of_row])


def stated_areas(columns: Columns, cells: TableCells, notes: list[str]) -> Floats:
    """km2 for each row, from the column of areas."""
    name, values = columns.roles["area"], columns.complete("area")
    if (values < 0).any():
        raise columns.row_error(name, int(values.argmin()), "is negative. Correct it.")
    spaced = cells.placed.area.values.ravel()[cells.numbers]
    # Cells on the coast are often cut, so the large ones are compared.
    ratio = float(np.quantile(values / spaced, 0.9))
    remedy = "Put its true units in its name, as in area_km2, area_m2, area_ha or area_nmi2."
    if not (units := columns.units("area")):
        fitting = (u for u, (low, high) in _EVIDENT.items() if low < ratio * _scale(u) < high)
        units = next(fitting, "km2" if np.isnan(ratio) else "")
        if not units:
            raise columns.error(
                f'"{name}" is about {np.median(values):.4g}, but the spacing of the cells gives '
                f"{np.median(spaced):.4g} km2. {remedy} If it is no cell's area, rename it."
            )
        notes.append(f'"{name}" is taken as the area of each cell, in {units}.')
    if np.isnan(scale := _scale(units)):
        raise columns.error(f'"{units}" is not a known unit for "{name}". {remedy}')
    if cells.is_spaced and not 0.9 < ratio * scale < 1.1:
        notes.append(
            f'The areas in "{name}" are used, though they are {ratio * scale:.3g} times what the '
            f"spacing of the cells gives. If that is wrong, check the crs. {remedy}"
        )
    if empty := len(np.unique(cells.numbers[values == 0])):
        notes.append(f"Cells with an area of 0 are left out: {empty:,}.")
    return values * scale


def _scale(units: str) -> float:
    plain = re.sub(r"^sq(uare)?|[\s^*2²]", "", units.lower())
    return next(
        (s for names, s in _SQUARE_KILOMETRES.items() if re.fullmatch(names, plain)), np.nan
    )


def _points(
    given: dict[str, Floats], columns: Columns, crs: str | None, notes: list[str]
) -> tuple[Projection, Floats]:
    """The system in which to look for a lattice, and each row's position (row, 2) in it."""
    if "x" not in given:
        longitude, latitude = parse_crs(_DEGREES).place(
            given["longitude"], given["latitude"], notes
        )
        projection = parse_crs(crs or _DEGREES)
        if projection.is_plain:
            return parse_crs(_DEGREES), np.column_stack([unwrapped(longitude), latitude])
        points = np.column_stack(projection.coordinates(longitude, latitude))
        if np.isnan(points).any():
            raise GridError(f"some cells have no place in {projection.name}. Check the crs.")
        projection.place(points[:, 0], points[:, 1], notes, units_known=True)
        return projection, points
    projection = choose_projection(None, crs, given["x"], given["y"])
    units = [columns.units(role) for role in ("x", "y")]
    x, y = (given[role] * projection.scale_from(u) for role, u in zip("xy", units, strict=True))
    if projection.scale_from(units[0]) != 1:
        notes.append(f"x and y are converted from {units[0]} to the crs's {projection.units}.")
    found = np.column_stack(projection.place(x, y, notes, units_known=all(units)))
    if {"longitude", "latitude"} <= set(given):
        gap = np.median(kilometres(found, np.column_stack([given["longitude"], given["latitude"]])))
        if not gap < _AGREEMENT_KM:
            raise GridError(
                f"the crs, {projection.name}, puts x and y {gap:,.0f} km from the table's own "
                "longitudes and latitudes. Correct the crs, or remove it."
            )
    return projection, np.column_stack([unwrapped(x) if projection.in_degrees else x, y])


def _distinct(points: Floats) -> tuple[Floats, Indices]:
    """The distinct points in sorted order, and which of them each of `points` is."""
    from scipy.spatial import KDTree

    distinct, which = np.unique(points, axis=0, return_inverse=True)
    reach = _SAME_PLACE * np.ptp(distinct, axis=0).max()
    first, second = KDTree(distinct).query_pairs(reach, output_type="ndarray").T
    merged = np.arange(len(distinct))
    np.minimum.at(merged, second, first)
    kept, renumbered = np.unique(merged, return_inverse=True)
    return distinct[kept], renumbered[which.ravel()]


def _arrange(projection: Projection, points: Floats, notes: list[str]) -> TableCells:
    if (upright := find_upright(points)) and _is_compact(upright):
        width, height = upright.x[1] - upright.x[0], upright.y[1] - upright.y[0]
        notes.append(
            f"The cells lie on a lattice of {width:.6g} by {height:.6g} {projection.units}."
        )
        placed = upright_cells(projection, upright.x, upright.y, width, height)
        return TableCells(placed, _flat(upright), True)
    plane, flat = projection, points
    if projection.is_plain:
        centre = f"+lon_0={middle(points[:, 0]):.3f} +lat_0={np.median(points[:, 1]):.3f}"
        plane = parse_crs(f"+proj=stere {centre} +datum=WGS84 +units=km")
        flat = np.column_stack(plane.coordinates(points[:, 0], points[:, 1]))
    slanted = find_slanted(flat)
    space: tuple[str, ...] = ("cell",)
    nominal: Floats | float
    if slanted and _is_compact(slanted):
        notes.append("The cells lie on a lattice that is at an angle to their coordinates.")
        space, numbers = ("row", "column"), _flat(slanted)
        indices = np.moveaxis(np.indices(slanted.shape, float), 0, -1)
        centres, nominal = slanted.centres(indices), slanted.areas(indices)
        centres[tuple(slanted.indices.T)] = flat
    else:
        numbers, centres = np.arange(len(flat)), flat
        nominal = spacing(flat) ** 2 if len(flat) > 1 else np.nan
        if slanted:
            nominal = slanted.areas(slanted.indices.astype(float))
        else:
            notes.append(
                "No lattice was found on which the cells lie, so each stands alone, with the area "
                "that the table gives it. If they should fill a lattice, look for missing rows, "
                "since an index sums only the cells that are listed."
            )
    x, y = (xr.Variable(space, centres[..., axis]) for axis in (0, 1))
    placed = projected_cells(plane, x, y, nominal, space)
    if projection.is_plain:
        degrees = {name: placed.coordinates[name] for name in ("longitude", "latitude")}
        placed = replace(placed, coordinates=degrees)
    return TableCells(placed, numbers, slanted is not None)


def _is_compact(lattice: PointLattice) -> bool:
    most = max(_FEW_CELLS, _MOST_CELLS_A_POINT * len(lattice.indices))
    return lattice.shape[0] * lattice.shape[1] <= min(most, MOST_CELLS)


def _flat(lattice: PointLattice) -> Indices:
    return np.asarray(lattice.indices[:, 0] * lattice.shape[1] + lattice.indices[:, 1])
