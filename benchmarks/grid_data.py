"""Synthetic ROMS studies of any size, for the benchmarks."""

from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
from synthetic import make_tows, water

from habitat.arrays import Array
from habitat.demo.fishes import NICHES, REFERENCE_AREA

TERMS = "s(temperature, k=8) + s(oxygen, k=6) + s(salinity, k=4) + s(depth, k=6)"
_SPACE = ("eta_rho", "xi_rho")
_TRACERS = {
    "temperature": ("temp", "Celsius", 1.0),
    "salinity": ("salt", "1", 1.0),
    "oxygen": ("oxygen", "millimole_oxygen meter-3", 1 / 0.0319988),
}


def channel(shape: tuple[int, int], wet_cells: int) -> dict[str, Array]:
    """A ROMS grid whose `wet_cells` lie along a winding channel."""
    row, column = np.indices(shape) / np.reshape(shape, (2, 1, 1))
    offset = np.abs(column - 0.5 - 0.1 * np.sin(6 * row))
    mask = np.zeros(shape)
    mask.flat[np.argsort(offset, axis=None)[:wet_cells]] = 1
    depth = 2 + 26 * np.exp(-((2.2 * offset / offset[mask == 1].max()) ** 2))
    spacing = np.full(shape, 1 / 600)
    places = {"lon_rho": -77 + 0.0068 * shape[1] * column, "lat_rho": 37 + 0.0054 * shape[0] * row}
    return {"h": depth, "mask_rho": mask, "pm": spacing, "pn": spacing, **places}


def write_roms(path: Path, dates: pd.DatetimeIndex, grid: dict[str, Array], levels: int) -> None:
    """One level is a bottom cut from twenty. More are compressed and chunked as ROMS-ECB's are."""
    generator, shape = np.random.default_rng(dates[0].toordinal()), grid["h"].shape
    upstream = np.linspace(0, 1, shape[0])[:, None]
    fields = water(generator, upstream, grid["h"], dates.day_of_year.to_numpy()[:, None, None])
    sizes = {"ocean_time": None, "s_rho": levels, **dict(zip(_SPACE, shape, strict=True))}
    packing = (
        {"zlib": True, "complevel": 1, "chunksizes": (1, levels, *shape)} if levels > 1 else {}
    )
    with netCDF4.Dataset(path, "w") as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
        time = file.createVariable("ocean_time", "f8", ("ocean_time",))
        time.units = "seconds since 1975-01-01"
        time[:] = (dates - pd.Timestamp("1975-01-01")).total_seconds() + 43_200
        file.createVariable("s_rho", "f8", ("s_rho",))[:] = (np.arange(levels) - 19.5) / 20
        for name, values in grid.items():
            file.createVariable(name, "f8", _SPACE)[:] = values
        file["h"].units = "meter"
        for ours, (name, units, factor) in _TRACERS.items():
            variable = file.createVariable(name, "f4", tuple(sizes), fill_value=1e37, **packing)
            variable.units = units
            column = factor * fields[ours][:, None] * (1 + 0.003 * np.arange(levels)[:, None, None])
            variable[:] = np.where(grid["mask_rho"], column, 1e37)


def write_study(folder: Path, years: int) -> None:
    """15,210 cells, May to September, a file a month. short.toml has a tenth of the years."""
    (folder / "roms").mkdir(parents=True)
    grid = channel((340, 76), 15_210)
    for start in (
        pd.Timestamp(2002 + year, month, 1) for year in range(years) for month in range(5, 10)
    ):
        dates = pd.date_range(start, periods=start.days_in_month)
        write_roms(folder / f"roms/{start:%Y-%m}.nc", dates, grid, levels=1)
    tows = make_tows(3100).assign(year=2002 + np.arange(3100) % years)
    tows.to_csv(folder / "tows.csv", index=False)
    text = f'[survey]\npath = "tows.csv"\neffort = "effort"\nreference_effort = {REFERENCE_AREA}\n'
    text += "".join(f'[species.{name}]\nformula = "{name} ~ {TERMS}"\n' for name in NICHES)
    text += '[scenarios.no_hypoxia]\nremove_hypoxia = 2.5\n[grid]\npaths = "roms"\n'
    (folder / "long.toml").write_text(text)
    (folder / "short.toml").write_text(
        f"{text}years = {list(range(2002, 2002 + round(years / 10)))}"
    )


def write_raw_days(folder: Path, days: int) -> None:
    """Daily files of ROMS-ECB's size: 564 x 336 x 20."""
    folder.mkdir(parents=True)
    grid = channel((564, 336), 110_000)
    for date in pd.date_range("2002-06-01", periods=days):
        write_roms(folder / f"{date:%Y-%m-%d}.nc", pd.DatetimeIndex([date]), grid, levels=20)
