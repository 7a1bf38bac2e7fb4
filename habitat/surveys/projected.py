"""Tows that have only an x and a y, placed on a projected grid so that the two can be compared."""

from contextlib import suppress

import numpy as np
import pandas as pd
import xarray as xr

from grids import GridError
from grids.geometry.projection import parse_crs
from habitat.errors import InputError
from habitat.surveys.positions.axes import axis_columns
from habitat.tables import Table

_AXES = ["x", "y"]
_SCALES = {1.0: "", 1000.0: ", once multiplied by 1,000", 0.001: ", once divided by 1,000"}


def read_axes(table: Table) -> pd.DataFrame:
    """The columns x and y, or no column unless both read cleanly."""
    with suppress(InputError):
        if found := axis_columns(quiet := table.quiet(), {}):
            return pd.DataFrame({name: quiet.numbers(each.name) for name, each in found.items()})
    return pd.DataFrame(index=table.rows)


def placed_on(tows: pd.DataFrame, bottom: xr.Dataset, notes: list[str]) -> pd.DataFrame:
    """`tows` with longitudes and latitudes, if most of their x and y lie within the grid's own."""
    if {"longitude", "latitude"} <= set(tows):
        return tows
    axes = tows.reindex(columns=_AXES).apply(pd.to_numeric, errors="coerce")
    if "crs" in bottom.attrs and set(_AXES) <= set(bottom.coords):
        low, high = (
            [each(bottom[name].values) for name in _AXES] for each in (np.nanmin, np.nanmax)
        )
        for scale, words in _SCALES.items():
            scaled = axes.to_numpy(float) * scale
            if ((scaled >= low) & (scaled <= high)).all(axis=1).mean() > 0.5:
                with suppress(GridError):
                    east, north = parse_crs(bottom.attrs["crs"]).degrees(*scaled.T)
                    notes.append(
                        "To check the grid against the tows, their x and y are taken to be in the "
                        f"grid's coordinate system{words}."
                    )
                    return tows.assign(longitude=east, latitude=north)
    notes.append(
        "The grid is not checked against the tows, which have no longitude and latitude"
        + (
            ", and whose x and y are not the grid's. Give [survey] their crs."
            if axes.notna().any(axis=None)
            else "."
        )
    )
    return tows
