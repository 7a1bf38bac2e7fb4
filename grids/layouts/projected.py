"""CF files whose cells are placed by x and y in a projection, or about a rotated pole."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.areas import centred_step
from grids.geometry.lattice import kilometres
from grids.geometry.placed_cells import AXES, labelled_axes, projected_cells
from grids.geometry.projection import (
    Projection,
    choose_projection,
    from_grid_mapping,
    metres_in,
    parse_crs,
    refuse_crs,
)
from grids.layouts.base import Layout
from grids.storage import File, Floats, Header

Geometry = dict[str, xr.Variable]

_STANDARD_NAMES = {
    "x": ("projection_x_coordinate", "grid_longitude"),
    "y": ("projection_y_coordinate", "grid_latitude"),
}
_NAMES = {"x": r"(?i)xc?|eastings?|rlon|xgrid", "y": r"(?i)yc?|northings?|rlat|ygrid"}
_GLOBAL_ATTRIBUTES = ("crs_wkt", "spatial_ref", "crs", "proj4", "proj4_string")
# In cells: how far a mapping may put them from the file's own longitudes and latitudes.
_MISPLACEMENT = 0.5


def find_axes(file: File, space: tuple[str, ...] | None = None) -> tuple[Header, Header] | None:
    """The x and the y that span `space`, or any two dimensions."""

    def rank(header: Header, axis: str) -> tuple[bool, bool, bool]:
        is_marked = header.text("axis").lower() == axis and not _is_position(header)
        is_named = bool(re.fullmatch(_NAMES[axis], header.name))
        return header.text("standard_name") in _STANDARD_NAMES[axis], is_named, is_marked

    headers = [
        header
        for header in file.variables.values()
        if len(header.dimensions) in (1, 2) and set(header.dimensions) <= set(space or file.sizes)
    ]
    if not headers:
        return None
    x, y = (max(headers, key=lambda header: rank(header, axis)) for axis in AXES)
    is_plane = len({*x.dimensions, *y.dimensions}) == 2 and len(x.dimensions) == len(y.dimensions)
    return (x, y) if is_plane and any(rank(x, "x")) and any(rank(y, "y")) else None


def projected_space(file: File) -> tuple[str, ...] | None:
    """The dimensions of y and x, if the file has those."""
    axes = find_axes(file)
    return tuple(dict.fromkeys((*axes[1].dimensions, *axes[0].dimensions))) if axes else None


def with_projection(
    layout: Layout, found: Geometry, positions: Mapping[str, Header], notes: list[str]
) -> Geometry:
    """`found`, with what the file's x and y add. `positions` are its longitude and latitude."""
    crs, mapping = layout.stated.crs, _grid_mapping(layout)
    if crs is None and mapping is None and (positions or not _global_system(layout.file)):
        return found
    with layout.file.naming_errors():
        axes = find_axes(layout.file, layout.space)
        if positions and not _are_axes(found, positions, mapping):
            return found | _beside_positions(layout, found, axes, mapping)
        if positions:
            axes = positions["longitude"], positions["latitude"]
        if axes is None:
            if crs is not None:
                raise GridError("it has no coordinates x and y for the stated crs to place.")
            return found
        placed = _placed(layout, axes, _own(layout, mapping, axes[0]), notes)
    return placed | {name: each for name, each in found.items() if name not in positions}


def stored_axes(layout: Layout) -> Geometry:
    """The x and y of an extract, if it has any. A stated crs must be theirs."""
    header = layout.file.variables.get("x")
    with layout.file.naming_errors():
        if not (header and header.text("crs_wkt")):
            refuse_crs(layout.stated.crs)
            return {}
        x, y = (layout.static(name) for name in AXES)
        own = parse_crs(header.text("crs_wkt"))
        return labelled_axes(choose_projection(own, layout.stated.crs, *_paired(x, y)), x, y)


def _grid_mapping(layout: Layout) -> Mapping[str, Any] | None:
    """The attributes of the fields' grid mapping, unless that is just longitude and latitude."""
    texts = dict.fromkeys(header.text("grid_mapping") for header in layout.headers.values())
    # CF also allows a list, as in "utm: x y wgs84: lat lon".
    names = [name for text in texts for name in re.findall(r"(\S+):", text) or text.split()]
    mappings = [*filter(None, map(layout.file.attributes_of, dict.fromkeys(names)))] or [
        header.attributes
        for header in layout.file.variables.values()
        if {"grid_mapping_name", "crs_wkt"} & set(header.attributes)
    ]
    # GDAL's way in Zarr.
    stated = (header.attributes.get("_CRS") for header in layout.headers.values())
    mappings += [each for each in stated if isinstance(each, dict)]
    projected = [each for each in mappings if each.get("grid_mapping_name") != "latitude_longitude"]
    return next(iter(projected), None)


def _global_system(file: File) -> Projection | None:
    """No convention governs these attributes, so only a plain case counts."""
    for text in map(file.attribute, _GLOBAL_ATTRIBUTES):
        with suppress(GridError):
            if isinstance(text, str) and not parse_crs(text).is_plain:
                return parse_crs(text)
    return None


def _own(layout: Layout, mapping: Mapping[str, Any] | None, x: Header) -> Projection | None:
    """The file's own system. A stated one stands in for one that cannot be read."""
    try:
        if mapping is None:
            return _global_system(layout.file)
        return from_grid_mapping(mapping, x.text("units"))
    except GridError:
        if layout.stated.crs is None:
            raise
        return None


def _is_position(header: Header) -> bool:
    return header.text("standard_name") in ("longitude", "latitude")


def _are_axes(
    found: Geometry, positions: Mapping[str, Header], mapping: Mapping[str, Any] | None
) -> bool:
    """Whether what is called longitude and latitude is in truth projected or rotated."""
    east, north = positions["longitude"], positions["latitude"]
    if len(east.dimensions) != 1:
        return False
    if (abs(found["latitude"]) > 90).any() or metres_in(north.text("units")):
        return True
    is_rotated = mapping and mapping.get("grid_mapping_name") == "rotated_latitude_longitude"
    # A file that was regridded to true degrees may have kept its old mapping.
    is_true = _is_position(east) or re.search("(?i)e(ast)?$", east.text("units"))
    return east.text("standard_name") == "grid_longitude" or bool(is_rotated and not is_true)


def _beside_positions(
    layout: Layout,
    found: Geometry,
    axes: tuple[Header, Header] | None,
    mapping: Mapping[str, Any] | None,
) -> Geometry:
    """x and y, if the system puts them at the file's own positions, which are used in any case."""
    crs = layout.stated.crs
    if axes is None or found["longitude"].ndim == 1 or (crs and parse_crs(crs).is_plain):
        refuse_crs(crs)
        return {}
    try:
        projection, x, y = _in_system(layout, axes, _own(layout, mapping, axes[0]))
    except GridError:
        if crs is not None:
            raise
        return {}
    sizes = found["longitude"].sizes
    given = np.stack([found[name].values for name in ("longitude", "latitude")], axis=-1)
    computed = np.stack(projection.degrees(*(each.set_dims(sizes).values for each in (x, y))), -1)
    gaps = kilometres(given, computed)
    side = np.nanmedian(kilometres(given.reshape(-1, 2)[1:], given.reshape(-1, 2)[:-1]))
    if np.isfinite(gaps).any() and np.nanmedian(gaps) < _MISPLACEMENT * side:
        return {} if projection.is_plain else labelled_axes(projection, x, y)
    if crs is not None:
        raise GridError(
            f"the stated crs, {projection.name}, does not put its x and y at its own longitudes "
            "and latitudes. Remove crs."
        )
    return {}


def _in_system(
    layout: Layout, axes: tuple[Header, Header], own: Projection | None
) -> tuple[Projection, xr.Variable, xr.Variable]:
    """The system, and x and y in its units."""
    crs = layout.stated.crs
    if own is None and crs is None:
        choose_projection(None, None, np.empty(0), np.empty(0))
    system = own or parse_crs(str(crs))
    x, y = (layout.static(each.name) * system.scale_from(each.text("units")) for each in axes)
    return choose_projection(own, crs, *_paired(x, y)), x, y


def _placed(
    layout: Layout, axes: tuple[Header, Header], own: Projection | None, notes: list[str]
) -> Geometry:
    projection, x, y = _in_system(layout, axes, own)
    has_units = all(each.text("units") for each in axes)
    projection.place(*_paired(x, y), notes, units_known=has_units)
    if projection.is_plain:
        return {"longitude": x, "latitude": y}
    if not has_units:
        notes.append(f'"{axes[0].name}" has no units, and is taken to be in {projection.units}.')
    elif projection.scale_from(units := axes[0].text("units")) != 1:
        notes.append(f"x and y are converted from {units} to the crs's {projection.units}.")
    if x.ndim == 1:
        widths, heights = (
            xr.Variable(each.dims, _sides(layout.file, header, each.values, projection))
            for header, each in zip(axes, (x, y), strict=True)
        )
        nominal = (widths * heights).transpose(*layout.space).values
    else:
        plane = np.stack([x.values, y.values], axis=-1)
        (a, b), (c, d) = (np.moveaxis(centred_step(plane, axis), -1, 0) for axis in (0, 1))
        nominal = np.abs(a * d - b * c)
    cells = projected_cells(projection, x, y, nominal, layout.space)
    return cells.coordinates | {"area": cells.area}


def _sides(file: File, header: Header, centres: Floats, projection: Projection) -> Floats:
    """Each cell's length along an axis: between its bounds, or halfway to its neighbours."""
    steps = np.diff(centres)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise GridError(
            f'"{header.name}" repeats a value, or is not in order. Sort the cells by it.'
        )
    bounds = file.variables.get(header.text("bounds"))
    if bounds and bounds.dimensions[:-1] == header.dimensions:
        scale = projection.scale_from(header.text("units"))
        return np.asarray(np.ptp(file.values(bounds.name), axis=-1) * scale)
    return np.abs(centred_step(centres, 0))


def _paired(x: xr.Variable, y: xr.Variable) -> tuple[Floats, Floats]:
    """A sample of the cells' x and y, with the first and the last along each dimension."""
    sizes = {**y.sizes, **x.sizes}
    sample = {name: np.linspace(0, size - 1, 15).astype(int) for name, size in sizes.items()}
    east, north = (each.set_dims(sizes).isel(sample).values for each in (x, y))
    return east, north
