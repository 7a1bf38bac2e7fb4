"""The areas of a CF file's cells, as it states them or outlines them."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from grids.geometry.areas import bounded_areas, cornered_areas, curvilinear_areas, regular_areas
from grids.geometry.longitudes import wrapped
from grids.layouts.stacks import one_map
from grids.storage import File, Floats, Header

_AREA_NAMES = ("areacello", "tarea", "area_t", "cell_area", "e1e2t", "ra", "ah", "areat", "parea")
_SQUARE_KILOMETRES = {"m": 1e-6, "cm": 1e-10, "km": 1.0}
# Each cell's two sides in metres (NEMO, GETM), or their inverses (ROMS).
_SIDES = (("e1t", "e2t", 1), ("pm", "pn", -1))
_WINDOW = 40
# Any other ratio may be a mistake of units, or the share of a cell that is sea.
_THINNINGS = {stride**2 for stride in range(2, 11)}


def stated_area(file: File, space: tuple[str, ...], notes: list[str]) -> xr.Variable | None:
    """km2, from the variable that cell_measures names, or else from one of a usual name."""
    headers = file.variables.values()
    measured = re.findall(r"area: *(\S+)", " ".join(each.text("cell_measures") for each in headers))
    found = [
        *(header for header in headers if header.name in measured),
        *(header for header in headers if header.name.lower() in _AREA_NAMES),
        *(header for header in headers if header.text("standard_name") == "cell_area"),
    ]
    for header in found:
        if (area := one_map(file, header.name, space)) is None:
            continue
        if scale := _area_scale(header.text("units")):
            return area * scale
        notes.append(f'"{header.name}" is not used, since its units are not m2, cm2 or km2.')
    for first, second, power in _SIDES:
        across, along = (one_map(file, name, space) for name in (first, second))
        if across is not None and along is not None:
            with np.errstate(divide="ignore"):
                return (across * along) ** power * _SQUARE_KILOMETRES["m"]
    return None


def allow_for_thinning(
    area: xr.Variable, longitude: Floats, latitude: Floats, notes: list[str]
) -> xr.Variable:
    """A file that keeps every nth cell keeps the areas of single cells, too small for its own."""
    if min(area.shape) < 3:
        return area
    rows, columns = (slice(max(0, n // 2 - _WINDOW), n // 2 + _WINDOW) for n in area.shape)
    if longitude.ndim == 1:
        spaced = regular_areas(longitude[columns], latitude[rows])
    else:
        spaced = curvilinear_areas(longitude[rows, columns], latitude[rows, columns])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = spaced / area.values[rows, columns]
    if not (ratios := ratios[np.isfinite(ratios)]).size:
        return area
    factor = round(float(np.median(ratios)))
    if factor not in _THINNINGS or np.mean(np.abs(ratios / factor - 1) < 0.01) < 0.75:
        return area
    notes.append(
        f"The cells lie so far apart that each stands for {factor} of the model's, as when a file "
        f"is thinned. Their stated areas are multiplied by {factor}."
    )
    return area * factor


def outlined_area(
    file: File, space: tuple[str, ...], positions: Mapping[str, Header], notes: list[str]
) -> xr.Variable | None:
    """km2 from the bounds of longitude and latitude, where either has any that are usable."""
    pair = (positions["longitude"], positions["latitude"])
    if not any(header.text("bounds") in file.variables for header in pair):
        return None
    if len(pair[0].dimensions) == 1:
        centres = [file.values(header.name) for header in pair]
        edges = [_edges(file, header, notes) for header in pair]
        area = bounded_areas(centres[0], centres[1], edges[0], edges[1])
        return xr.Variable(space, area)
    east, north = (_corners(file, header, space) for header in pair)
    if east is None or north is None or east.shape != north.shape:
        notes.append(f'The bounds of "{pair[0].name}" are not corners of cells, and are not used.')
        return None
    return xr.Variable(space, cornered_areas(east, north))


def _edges(file: File, header: Header, notes: list[str]) -> Floats | None:
    """(cell, 2). Shifting or interpolating a grid often leaves its old bounds behind."""
    bounds = file.variables.get(header.text("bounds"))
    if bounds is None:
        return None
    values, centres = file.values(bounds.name), file.values(header.name)
    if header.dimensions[0] in bounds.dimensions:
        values = np.moveaxis(values, bounds.dimensions.index(header.dimensions[0]), 0)
        edges = values.reshape(len(centres), -1)[:, [0, -1]]
        before, after = wrapped(edges - centres[:, np.newaxis]).T
        if ((before * after <= 1e-8) & (before != after)).all():
            return edges
    notes.append(f'"{bounds.name}" does not enclose the cells\' centres, and is not used.')
    return None


def _corners(file: File, header: Header, space: tuple[str, ...]) -> Floats | None:
    bounds = file.variables.get(header.text("bounds"))
    if bounds is None or len(bounds.dimensions) != 3 or not set(space) < set(bounds.dimensions):
        return None
    corners = xr.Variable(bounds.dimensions, file.values(bounds.name)).transpose(*space, ...)
    return np.asarray(corners.values) if corners.shape[-1] > 2 else None


def _area_scale(units: str) -> float | None:
    plain = re.sub(r"met(er|re)s?", "m", units.lower()).replace("centi", "c").replace("kilo", "k")
    match = re.fullmatch(r"([ck]?m) ?(?:\^|\*\*)?[2²]|(?:square|sq\.?)[ _]?([ck]?m)", plain)
    return _SQUARE_KILOMETRES[match[1] or match[2]] if match else None
