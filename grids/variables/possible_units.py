"""Which other units would make impossible values possible."""

import numpy as np

from grids.storage import Floats
from grids.variables.names import QUANTITIES
from grids.variables.units import Conversion, unit_conversion, units_remedy

_USUAL_UNITS = {
    "temperature": ("K", "degF", "degC"),
    "salinity": ("psu",),
    "oxygen": ("mmol/m3", "mg/L", "umol/m3"),
    "depth": ("cm", "feet", "m"),
}


def would_be_possible(name: str, values: Floats, used: Conversion, units: str) -> bool:
    """Whether `values`, which were converted as `used`, are all possible if truly in `units`."""
    low, high = QUANTITIES[name].limits
    scale, offset, _ = unit_conversion(name, units)
    ends = np.array([np.nanmin(values), np.nanmax(values)], float)
    least, most = (ends - used.offset) / used.scale * scale + offset
    return bool(low <= least and most <= high)


def other_units_remedy(name: str, file_name: str, values: Floats, used: Conversion) -> str:
    """What to do about impossible `values` if they are no mark of missing data."""
    for units in _USUAL_UNITS[name]:
        if would_be_possible(name, values, used, units):
            return f"If not, the units may be wrong. {units_remedy(name, file_name, units)}"
    return "If not, the values may be wrongly scaled, since no usual unit makes them all possible."
