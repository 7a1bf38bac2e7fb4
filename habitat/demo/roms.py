"""A synthetic season as a ROMS averages file, cut to its bottom level."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK, NetCDF4DataStore

from grids.storage.netcdf_paths import create_netcdf
from grids.variables.units import unit_conversion
from habitat.arrays import Array
from habitat.demo.estuary import SPACING, Estuary, Season
from niche_models.places import KILOMETRES_PER_DEGREE

_SPACE = ("eta_rho", "xi_rho")
_OXYGEN_UNITS = "millimole_oxygen meter-3"


def write_roms(path: Path, estuary: Estuary, season: Season) -> None:
    """Follows ROMS's conventions: times at noon, oxygen in mmol/m3, and 1e37 on land."""

    def tracer(values: Array, **attributes: str) -> xr.Variable:
        masked = np.where(estuary.water, values, np.nan)[:, None].astype(np.float32)
        encoding = {"_FillValue": 1e37, "zlib": True, "complevel": 1}
        return xr.Variable(("ocean_time", "s_rho", *_SPACE), masked, attributes, encoding)

    metres = 1000 * KILOMETRES_PER_DEGREE * np.array(SPACING)
    oxygen = season.oxygen / unit_conversion("oxygen", _OXYGEN_UNITS).scale
    variables = {
        "temp": tracer(season.temperature, units="Celsius"),
        "salt": tracer(season.salinity),
        "oxygen": tracer(oxygen, units=_OXYGEN_UNITS),
        "h": (_SPACE, np.maximum(estuary.depth, 1), {"units": "meter"}),
        "mask_rho": (_SPACE, estuary.water.astype(float)),
        "lon_rho": (_SPACE, estuary.longitude, {"units": "degree_east"}),
        "lat_rho": (_SPACE, estuary.latitude, {"units": "degree_north"}),
        "pm": (_SPACE, 1 / (metres[1] * np.cos(np.radians(estuary.latitude)))),
        "pn": (_SPACE, np.full(estuary.depth.shape, 1 / metres[0])),
    }
    coordinates = {
        "ocean_time": season.dates + pd.Timedelta(hours=12),
        "s_rho": [-0.975],
        "s_w": [-1, -0.95],
    }
    attributes = {"type": "ROMS/TOMS averages file", "title": "Synthetic estuary: not model output"}
    time = {"units": "seconds since 1975-01-01 00:00:00", "dtype": "float64"}
    dataset = xr.Dataset(variables, coordinates, attributes)
    with NETCDF4_PYTHON_LOCK, create_netcdf(path) as file:
        dataset.dump_to_store(NetCDF4DataStore(file, lock=False), encoding={"ocean_time": time})
