"""The gridded results, described as the CF conventions ask."""

from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr

from habitat.arrays import Array

_POSITIONS = {"longitude": "degrees_east", "latitude": "degrees_north"}
_WATER = {
    "long_name": "water cell",
    "standard_name": "sea_binary_mask",
    "units": "1",
}
_METHODS = {"suitability": "mean", "hypoxic_days": "sum"}


def as_cf(dataset: xr.Dataset, time_step: str) -> xr.Dataset:
    """`dataset` with time bounds, cell methods, and only the types that CF 1.8 allows.

    `time_step` is "day", "month" or "climatology": what one record of this file covers.
    """
    result = dataset.copy()
    result.attrs = {"title": "Habitat suitability", **dataset.attrs, "Conventions": "CF-1.8"}
    result["time_bounds"] = (("time", "bounds"), _bounds(dataset["time"].values, time_step))
    result["time"].attrs |= {"standard_name": "time", "axis": "T", "bounds": "time_bounds"}
    result["water"].attrs = dict(_WATER)
    for name, units in _POSITIONS.items():
        if name in result:
            result[name].attrs |= {"standard_name": name, "long_name": name, "units": units}
    for name in _METHODS.keys() & result.keys():
        result[name].attrs |= {
            "cell_methods": f"time: {_METHODS[name]}",
            "cell_measures": "area: area",
        }
    return result


def _bounds(time: Array, time_step: str) -> Array:
    """(time, 2): the start of each record's day or month, and of the next."""
    if time.dtype.kind == "M":
        start = time.astype("datetime64[D]" if time_step == "day" else "datetime64[M]")
        return np.stack([start, start + 1], axis=1).astype(time.dtype)
    return np.array([_span(stamp, time_step) for stamp in time])


def _span(stamp: Any, time_step: str) -> tuple[Any, Any]:
    start = stamp.replace(hour=0, minute=0, second=0, microsecond=0)
    if time_step == "day":
        return start, start + timedelta(days=1)
    start = start.replace(day=1)
    return start, (start + timedelta(days=32)).replace(day=1)
