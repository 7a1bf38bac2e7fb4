"""What a CF file's vertical axis is: depths, shares of the water column, or mere numbers."""

import re

import numpy as np

from grids.errors import GridError
from grids.storage import File, Floats, Header
from grids.variables.names import QUANTITIES
from grids.variables.units import known_conversion, unit_conversion

_LEVEL_NAMES = re.compile(
    r"depth[st]?|lev(el)?|olevel|nav_lev|z_?[tl]?|st_ocean|sigma|layer", re.IGNORECASE
)
_SIGMA_KINDS = re.compile(r"ocean_(sigma|s)_coordinate(_g[12])?")
_DEEPEST_SEA = QUANTITIES["depth"].limits[1]


def is_vertical(header: Header) -> bool:
    """Whether a coordinate's name or attributes make it the vertical one."""
    return bool(
        _LEVEL_NAMES.fullmatch(header.name)
        or header.text("positive")
        or "Z" in (header.text("axis"), header.text("cartesian_axis"))
        or re.fullmatch(r"depth|ocean_\w+_coordinate(_g[12])?", header.text("standard_name"))
    )


def depth_axis(file: File, dimension: str) -> Header | None:
    """The vertical coordinate along `dimension`, if there is one with several levels."""
    along = [header for header in file.variables.values() if header.dimensions == (dimension,)]
    along = [header for header in along if header.name == dimension] + [
        header for header in along if dimension not in file.variables or header.name == "Z"
    ]
    # MITgcm's tools number the levels along k, and keep their depths in Z.
    found = sorted(filter(is_vertical, along), key=lambda header: header.name != "Z")
    return found[0] if found and file.sizes[dimension] > 1 else None


def metres_down(file: File, axis: Header, notes: list[str]) -> float:
    """The factor that turns the axis into metres below the surface."""
    values, units = file.values(axis.name), axis.text("units")
    unknown = f'the bottom cannot be found along "{axis.name}"'
    is_height = axis.text("positive").lower() == "up" and np.median(values) > 0
    # Below its few sloping levels, a sigma-z axis is one of depths.
    is_sigma_z = axis.text("standard_name").startswith("ocean_sigma_z") and np.ptp(values) > 1
    has_formula = axis.text("formula_terms") and not is_sigma_z
    if is_height or has_formula or not np.isfinite(values).all():
        raise GridError(f"{unknown}, which does not give depths below the surface.")
    is_counted = len(values) > 3 and values[0] in (0, 1) and (np.diff(values) == 1).all()
    if units in ("", "1") and (is_sigma_z or ("depth" in axis.name.lower() and not is_counted)):
        notes.append(f'The levels "{axis.name}" have no units and are taken as metres.')
        units = "m"
    try:
        scale = unit_conversion("depth", units).scale
    except GridError as error:
        raise GridError(f"{unknown}: {error}") from error
    if scale == 1 and (greatest := np.abs(values).max()) > 2 * _DEEPEST_SEA:
        notes.append(f'"{axis.name}" reaches {greatest:.6g}, so it is in centimetres after all.')
        scale = 0.01
    return -scale if np.median(values) < 0 else scale


def only_level(file: File, dimensions: list[str]) -> str:
    """Such as "has only one level, at 6 m", or nothing unless they are one vertical point."""
    axis = file.variables.get(dimensions[0]) if len(dimensions) == 1 else None
    if axis is None or not is_vertical(axis) or file.values(axis.name).size != 1:
        return ""
    value, metres = file.values(axis.name).item(), known_conversion("depth", axis.text("units"))
    if metres is None:
        return f"has only one level, at {axis.name} = {value:.4g}"
    depth = abs(value * metres.scale)
    return f"has only one level, at {depth:,.{int(depth < 1)}f} m"


def level_bases(file: File, axis: Header, scale: float) -> Floats:
    """Metres to each level's lower edge; nothing without bounds that enclose the levels."""
    centres = file.values(axis.name) * scale
    bounds = file.variables.get(axis.text("bounds") or axis.text("edges"))
    if bounds is None:
        return np.empty(0)
    edges = file.values(bounds.name)
    if edges.shape == (len(centres) + 1,):
        edges = np.column_stack([edges[:-1], edges[1:]])
    # CESM2 gives its levels in centimetres and their bounds in metres.
    for factor in (scale, np.sign(scale)) if edges.shape == (len(centres), 2) else ():
        tops, bases = np.sort(edges * factor).T
        if ((tops <= centres * 1.001) & (centres <= bases * 1.001)).all():
            return np.asarray(bases)
    return np.empty(0)


def sigma_shares(file: File, axis: Header) -> Floats | None:
    """How far each terrain-following level is from the surface (0) to the bed (1), if they are."""
    values = file.values(axis.name)
    if axis.text("units") == "level" and "bathymetry" in file.variables and values[0] == 0:
        # GETM numbers its layers upwards from 1, after a level 0 that holds no water.
        return np.where(values > 0, 1 - (values - 0.5) / values.max(), np.nan)
    is_sigma = _SIGMA_KINDS.fullmatch(axis.text("standard_name")) or "sigma" in (
        f"{axis.name} {axis.text('units')} {axis.text('formula_terms')}".lower()
    )
    if not is_sigma or not np.abs(values).max() < 1.5:
        return None
    is_height = axis.text("positive").lower() == "up" and values.min() >= 0
    shares = 1 - values if is_height else np.abs(values)
    # POM ends with a level below the bed, and GETM begins with one on it. Neither holds water.
    is_spare = shares > (1 - 1e-6 if axis.text("units") == "sigma_level" else 1 + 1e-6)
    return np.where(is_spare, np.nan, shares)


def lowest_sigma_level(axis: Header, shares: Floats) -> int:
    """The index of the level on the bed."""
    *_, above, lowest = np.sort(np.append(shares[~np.isnan(shares)], [0, 0]))
    if 1 - lowest > 0.75 * (lowest - above) or lowest < 0.7:
        raise GridError(
            f'the levels "{axis.name}" do not reach the bottom: the lowest is {lowest:.0%} of the '
            "way down. Give files with every level."
        )
    return int(np.nanargmax(shares))
