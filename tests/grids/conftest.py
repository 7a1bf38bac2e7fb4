"""Writers of tiny model files. The grid is 2 x 3 cells, and the first cell is land."""

import numpy as np
import pytest
import xarray as xr

SPACE = ("eta_rho", "xi_rho")


def _roms(days=(0.5, 1.5), epoch="2020-07-01", calendar="proleptic_gregorian"):
    """The bottom is at 10 + `days` degC, salinity 20 and 8 mg/L; each level up adds 1."""
    days = np.asarray(days, float)
    levels = np.zeros((len(days), 4, 2, 3)) + np.arange(4)[:, None, None]
    dimensions = ("ocean_time", "s_rho", *SPACE)
    clock = {"units": f"seconds since {epoch}", "calendar": calendar}
    return xr.Dataset(
        {
            "temp": (
                dimensions,
                levels + 10 + days[:, None, None, None] % 30,
                {"units": "Celsius"},
            ),
            "salt": (dimensions, levels + 20),
            "oxygen": (dimensions, levels + 250, {"units": "millimole_oxygen meter-3"}),
            "h": (SPACE, [[1.0, 2, 3], [4, 5, 6]], {"units": "meter"}),
            "mask_rho": (SPACE, [[0.0, 1, 1], [1, 1, 1]]),
            "pm": (SPACE, np.full((2, 3), 1 / 500)),
            "pn": (SPACE, [[1 / 1000] * 3, [1 / 2000] * 3]),
            "lon_rho": (SPACE, [[-76.0, -75, -74]] * 2),
            "lat_rho": (SPACE, [[37.0] * 3, [38.0] * 3]),
        },
        {
            "ocean_time": ("ocean_time", days * 86400, clock),
            "s_rho": [-0.875, -0.625, -0.375, -0.125],
        },
        {"type": "ROMS/TOMS averages file"},
    )


def _regular(days=(0, 1)):
    """The bottom temperature is the cell's number, 1 to 5, and the surface is at 30 degC."""
    cells = np.zeros((len(days), 1, 1)) + np.array([[np.nan, 1, 2], [3, 4, 5]])
    dimensions = ("time", "lat", "lon")
    return xr.Dataset(
        {
            "temperature_surface": (dimensions, cells * 0 + 30, {"units": "degC"}),
            "temperature_bottom": (dimensions, cells, {"units": "degC"}),
            "depth": (("lat", "lon"), np.full((2, 3), 7.0), {"units": "m"}),
        },
        {
            "time": ("time", np.asarray(days, float), {"units": "days since 2020-01-01"}),
            "lat": [0.5, 1.5],
            "lon": [284.0, 285, 286],
        },
    )


@pytest.fixture
def roms():
    return _roms


@pytest.fixture
def regular():
    return _regular


@pytest.fixture
def save(tmp_path):
    def write(dataset, name="model.nc", **options):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        dataset.to_netcdf(path, engine="netcdf4", **options)
        return path

    return write
