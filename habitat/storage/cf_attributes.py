"""The gridded results, described as the CF conventions ask."""

from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr

from habitat.arrays import Array

TIME_UNITS = "days since 1970-01-01"
# A GIS repeats a variable's attributes for each band, so a long list would swamp it.
_MOST_MONTHS_LISTED = 480
_LABELS = {"month": "%Y-%m", "climatology": "month %m", "year": "%Y", "static": "no time"}
_PERIODS = {"day": "datetime64[D]", "year": "datetime64[Y]"}
_METHODS = {"suitability": "mean", "hypoxic_days": "sum"}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "scenario": {"long_name": "scenario"},
    "species": {"long_name": "species"},
    "time": {"long_name": "time", "standard_name": "time", "axis": "T"},
    "suitability": {"long_name": "habitat suitability", "units": "1"},
    "hypoxic_days": {"long_name": "number of hypoxic days", "units": "1"},
    "area": {"long_name": "cell area", "standard_name": "cell_area", "units": "km2"},
    "water": {"long_name": "water cell", "standard_name": "sea_binary_mask", "units": "1"},
    "triangles": {"long_name": "nodes of each triangle", "start_index": np.int32(0)},
}


def as_cf(dataset: xr.Dataset, time_step: str | None = None) -> xr.Dataset:
    """`dataset` with time bounds, cell methods, and only the types that CF 1.8 allows.

    `time_step` is "day", "month", "climatology", "year" or "static": what one record of this file
    covers. Without it, any times are left as they are.
    """
    result = dataset.copy()
    result.attrs = {"title": "Habitat suitability", **dataset.attrs, "Conventions": "CF-1.8"}
    for name, variable in result.variables.items():
        variable.attrs = _DEFAULTS.get(str(name), {}) | variable.attrs
        # The roles of a mesh's variables are not among those of CF 1.8.
        variable.attrs.pop("cf_role", None)
        if variable.dtype == np.int64:
            variable.encoding = {"dtype": "int32"}
    if time_step == "static":
        result["time"].attrs["comment"] = "The grid has no time: this date is nominal."
    elif time_step:
        _describe_time(result, time_step)
    _explain_bands(result, time_step)
    return result


def _explain_bands(dataset: xr.Dataset, time_step: str | None) -> None:
    """GDAL labels a band with numbers alone, but shows the variable's attributes beside them."""
    keys = {
        name: ", ".join(f"{number}: {label}" for number, label in enumerate(labels.values, 1))
        for name, labels in dataset.coords.items()
        if name in ("scenario", "species")
    }
    if "time" in dataset.dims:
        time, keys["time"] = dataset["time"], TIME_UNITS
        if time_step in _LABELS and time.size <= _MOST_MONTHS_LISTED:
            months = time.dt.strftime(_LABELS[time_step]).values
            pairs = zip(map(_days_since_1970, time.values), months, strict=True)
            keys["time"] = ", ".join(f"{days}: {month}" for days, month in pairs)
    for each in dataset.data_vars.values():
        if "bounds" not in each.dims:
            each.attrs |= {f"{name}_numbers": keys[name] for name in each.dims if name in keys}


def _days_since_1970(stamp: Any) -> int:
    if isinstance(stamp, np.datetime64):
        return int(stamp.astype("datetime64[D]").astype(int))
    return int(stamp.toordinal() - stamp.replace(year=1970, month=1, day=1).toordinal())


def _describe_time(dataset: xr.Dataset, time_step: str) -> None:
    is_climatology = time_step == "climatology"
    dataset["time_bounds"] = (("time", "bounds"), _bounds(dataset["time"].values, time_step))
    dataset["time"].attrs["climatology" if is_climatology else "bounds"] = "time_bounds"
    for name in _METHODS.keys() & dataset.keys():
        methods = f"time: {_METHODS[name]}"
        if is_climatology:
            methods += " within years time: mean over years"
        dataset[name].attrs |= {"cell_methods": methods, "cell_measures": "area: area"}


def _bounds(time: Array, time_step: str) -> Array:
    """(time, 2): the start of each record's day, month or year, and of the next."""
    if time.dtype.kind == "M":
        start = time.astype(_PERIODS.get(time_step, "datetime64[M]"))
        return np.stack([start, start + 1], axis=1).astype(time.dtype)
    return np.array([_span(stamp, time_step) for stamp in time])


def _span(stamp: Any, time_step: str) -> tuple[Any, Any]:
    start = stamp.replace(hour=0, minute=0, second=0, microsecond=0)
    if time_step == "day":
        return start, start + timedelta(days=1)
    start = start.replace(day=1)
    if time_step == "year":
        return start.replace(month=1), start.replace(year=start.year + 1, month=1)
    return start, (start + timedelta(days=32)).replace(day=1)
