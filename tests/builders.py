"""Small synthetic tows, grids and studies."""

import numpy as np
import pandas as pd
import xarray as xr

from niche_models import fit_model


def true_link(water):
    """The log catch at an effort of 10."""
    warmth = 1.5 * np.exp(-(((water["temperature"] - 22) / 4) ** 2))
    return 1 + warmth - 2.5 / (1 + np.exp(1.5 * (water["oxygen"] - 3))) - 0.03 * water["depth"]


def make_tows(rows=1500, seed=0):
    """Negative binomial `fish` with theta 2, and other responses to the same niche."""
    rng = np.random.default_rng(seed)
    tows = pd.DataFrame(
        {
            "temperature": rng.uniform(14, 30, rows).round(1),
            "salinity": rng.uniform(5, 30, rows).round(1),
            "oxygen": rng.uniform(0.2, 9, rows).round(2),
            "depth": rng.uniform(2, 25, rows).round(1),
            "latitude": rng.uniform(37, 39, rows).round(3),
            "longitude": rng.uniform(-77, -76, rows).round(3),
            "year": rng.integers(2001, 2007, rows),
            "month": rng.integers(5, 10, rows),
            "vessel": rng.choice(["Osprey", "Heron", "Tern"], rows),
            "effort": rng.uniform(5, 20, rows).round(1),
        }
    )
    mean = (np.exp(true_link(tows)) * tows["effort"] / 10).to_numpy()
    tows["fish"] = rng.negative_binomial(2, 2 / (2 + mean))
    tows["mass"] = rng.gamma(3, mean / 3).round(5)
    # Tweedie with power 1.5 and dispersion 2.
    tows["weight"] = rng.gamma(rng.poisson(mean**0.5), mean**0.5).round(5)
    return tows


def doubling_model():
    """At an effort of 1, exactly 1 fish at 20 degC, doubling with each degree from 18 to 23."""
    temperature = np.repeat(np.arange(18.0, 24), 2)
    tows = pd.DataFrame({"temperature": temperature, "fish": 2 ** (temperature - 18), "effort": 4})
    return fit_model(
        "fish ~ temperature", tows, family="poisson", effort="effort", reference_effort=1
    )


def make_bottom(dates, area, **fields):
    """One row of cells. A field is (day, cell), except `depth`."""
    variables = {
        name: (("y", "x"), [values])
        if name == "depth"
        else (("time", "y", "x"), np.broadcast_to(values, (len(dates), len(area)))[:, None])
        for name, values in fields.items()
    }
    variables |= {"area": (("y", "x"), [area]), "water": (("y", "x"), [[True] * len(area)])}
    return xr.Dataset(variables, {"time": pd.DatetimeIndex(dates)}, {"time_step": "day"})


def random_bottom(seed=0, cells=40, start="2002-06-01", end="2002-07-31"):
    """Conditions that stray beyond the tows' range, with some dry and some missing cell-days."""
    rng, dates = np.random.default_rng(seed), pd.date_range(start, end)
    shape = len(dates), cells
    fields = {
        name: rng.uniform(low, high, shape).astype(np.float32)
        for name, low, high in [("temperature", 12, 32), ("salinity", 4, 31), ("oxygen", 0, 10)]
    }
    fields["temperature"][rng.random(shape) < 0.02] = np.nan
    depth, dry = rng.uniform(1, 27, cells), rng.random(shape) < 0.03
    return make_bottom(dates, rng.uniform(0.2, 0.6, cells), depth=depth, dry=dry, **fields)


def write_roms(path, dates, seed=0, shape=(6, 5)):
    """A two-level ROMS averages file. A date's values do not depend on the file that it is in."""
    space, dates = ("eta_rho", "xi_rho"), pd.DatetimeIndex(dates)
    days = [
        np.random.default_rng([seed, date.toordinal()]).random((3, 2, *shape)) for date in dates
    ]
    temperature, salinity, oxygen = np.array(days, np.float32).swapaxes(0, 1)
    latitude, longitude = np.meshgrid(
        np.linspace(37, 39, shape[0]), np.linspace(-77, -76, shape[1]), indexing="ij"
    )
    mask = np.ones(shape)
    mask[0, 0] = 0
    dimensions = ("ocean_time", "s_rho", *space)
    variables = {
        "temp": (dimensions, 15 + 14 * temperature, {"units": "Celsius"}),
        "salt": (dimensions, 6 + 22 * salinity),
        "oxygen": (dimensions, 10 + 260 * oxygen, {"units": "mmol/m3"}),
        "h": (space, np.linspace(3, 24, mask.size).reshape(shape), {"units": "m"}),
        "mask_rho": (space, mask),
        "lon_rho": (space, longitude),
        "lat_rho": (space, latitude),
        "pm": (space, np.full(shape, 1 / 1000)),
        "pn": (space, np.full(shape, 1 / 500)),
    }
    coordinates = {"ocean_time": dates + pd.Timedelta(hours=12), "s_rho": [-0.75, -0.25]}
    path.parent.mkdir(exist_ok=True, parents=True)
    xr.Dataset(variables, coordinates).to_netcdf(path)


STUDY = """
[survey]
path = "tows.csv"
effort = "effort"
reference_effort = 10

[grid]
paths = "roms/*.nc"
months = [6, 7]

[species.fish]
formula = "fish ~ s(temperature, k=6) + s(oxygen, k=5) + depth"

[scenarios.no_hypoxia]
remove_hypoxia = 2.5
"""


def write_study(folder, text=STUDY):
    """Tows, two summers of ROMS files, and a study file, whose path is returned."""
    folder.mkdir(exist_ok=True, parents=True)
    make_tows(500).to_csv(folder / "tows.csv", index=False)
    for year in (2002, 2003):
        write_roms(folder / f"roms/{year}.nc", pd.date_range(f"{year}-05-30", f"{year}-08-02"))
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"


def contents(folder):
    """The bytes of every result in a folder."""
    files = (path for path in folder.rglob("*") if path.is_file() and ".habitat" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
