"""The areas of ROMS's cells, allowing for files that were thinned and kept their pm and pn."""

from typing import Any

import numpy as np

from grids.geometry.areas import EARTH_RADIUS_KM, centred_step, is_unplaced, unit_vectors
from grids.storage import Floats, Mask

_SAMPLED_LINES = 16
# A metric taken in the plane of a projection is some per cent from the distance on the Earth.
_SAME = 1.15
# Beyond this the positions are nominal, as in an idealised run, and not those of a subset.
_MOST_THINNING = 50


def cell_areas(
    pm: Floats, pn: Floats, longitude: Floats, latitude: Floats, water: Mask, notes: list[str]
) -> Floats:
    """km2. Along an axis on which the cells are not 1/pm or 1/pn apart, their spacing is used."""
    along_xi: list[Any] = [pm, longitude, latitude, water]
    axes = {"pm": along_xi, "pn": [each.T for each in (pn, *along_xi[1:])]}
    with np.errstate(divide="ignore", invalid="ignore"):
        area = 1e-6 / (pm * pn)
        misfits = {name: _misfit(arrays) for name, arrays in axes.items()}
        if max(misfits.values()) > _MOST_THINNING:
            return np.asarray(area)
        for name in (name for name, misfit in misfits.items() if misfit > _SAME):
            stretch = _settled(_stretch(*axes[name]))
            area = area * (stretch if name == "pm" else stretch.T)
            notes.append(
                f'The cells lie {np.median(stretch):.3g} times as far apart as "{name}" says, '
                "as when a file is thinned or regridded. Their areas follow their spacing."
            )
    return np.asarray(area)


def _stretch(metric: Floats, longitude: Floats, latitude: Floats, water: Mask) -> Floats:
    """The spacing along each row over what the metric says, or NaN on land."""
    position = unit_vectors(longitude, latitude)
    position[is_unplaced(longitude, latitude)] = np.nan
    metres = 1000 * EARTH_RADIUS_KM * np.linalg.norm(centred_step(position, 1), axis=-1)
    return np.where(water, metres * metric, np.nan)


def _misfit(arrays: list[Any]) -> float:
    """The factor, either way, between the spacing and the metric in some of the rows."""
    step = max(1, len(arrays[0]) // _SAMPLED_LINES)
    stretch = _stretch(*(each[::step] for each in arrays))
    known = stretch[np.isfinite(stretch) & (stretch > 0)]
    return float(np.exp(abs(np.log(np.median(known))))) if known.size else 1.0


def _settled(stretch: Floats) -> Floats:
    """One whole stride where that fits, as it is free of the positions' rounding."""
    known = np.isfinite(stretch) & (stretch > 0)
    usual = float(np.median(stretch[known]))
    stride = round(usual) if usual > 1 else 1 / round(1 / usual)
    if np.mean(np.abs(stretch[known] / stride - 1) < 0.05) > 0.95:
        return np.full(stretch.shape, float(stride))
    return np.where(known, stretch, usual)
