"""One small sea, at any longitude, and written in every way that longitudes are.

Places are made as `x`, degrees east of the sea's middle, and latitude.
"""

import geopandas
import numpy as np
import pandas as pd
import shapely
import xarray as xr

MIDDLES = {"ordinary": -76, "date line": 180, "Greenwich": 0}
EAST, NORTH = np.arange(-5.5, 6), np.arange(52.5, 58)
DATES = pd.date_range("2002-07-01", "2002-07-31")
LAYOUTS = ("regular", "descending", "sorted", "global", "curvilinear", "sorted in 2-D", "mesh")
POLYGONS = ("split", "split at 360", "past 180", "from 0", "jump", "jump at 360", "mixed")
PROJECTED = ("Albers", "Mercator")

FRAME = shapely.box(-4, 53, 5, 58) - shapely.box(-1, 56, 1, 57)
ZONES = {
    "west": shapely.box(-6, 52, -2, 58),
    "middle": shapely.box(-2, 52, 3, 58),
    "east": shapely.box(3, 52, 6, 58),
}


def signed(longitude):
    return (longitude + 180) % 360 - 180


def positive(longitude):
    return longitude % 360


def mixed(longitude):
    return np.where(np.arange(len(longitude)) % 2, signed(longitude), positive(longitude))


def is_water(x, y):
    """A headland reaches north beside the middle."""
    return (abs(x) < 6) & (y > 52) & (y < 58) & ~((x > 0) & (x < 1) & (y < 54))


def temperature(x, y):
    return 8 + 0.4 * x - 0.5 * (y - 55) + np.sin(x)


def warming(x, y):
    return 2 + 0.1 * x + 0.02 * x**2 + 0.05 * (y - 55)


def sea(middle, convention, layout, shift=0.0):
    """A month of bottom temperature, as a model would write it."""
    east = np.arange(-179.5, 180) if layout == "global" else EAST
    if layout == "descending":
        east = east[::-1]
    if layout in ("sorted", "global", "sorted in 2-D"):
        east = east[np.argsort(convention(middle + east))]
    x, y = np.meshgrid(east, NORTH)
    field = np.where(is_water(x, y), temperature(x, y) + shift, np.nan)
    field = field + np.linspace(0, 1, len(DATES))[:, None, None]
    longitude, units = convention(middle + x), {"units": "degC"}
    if layout == "mesh":
        node = np.arange(x.size).reshape(x.shape)
        squares = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], -1)
        triangles = squares[..., [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
        triangles = triangles[is_water(x, y).ravel()[triangles].all(axis=1)]
        variables = {
            "temp": (("time", "siglay", "node"), field.reshape(len(DATES), 1, -1), units),
            "nv": (("three", "nele"), triangles.T + 1),
            "lon": ("node", longitude.ravel()),
            "lat": ("node", y.ravel()),
        }
        layers = ("siglay", "node"), np.full((1, x.size), -0.95)
        return xr.Dataset(variables, {"time": DATES, "siglay": layers})
    if layout in ("curvilinear", "sorted in 2-D"):
        space, places = ("y", "x"), {"lon": (("y", "x"), longitude), "lat": (("y", "x"), y)}
    else:
        space, places = ("lat", "lon"), {"lon": longitude[0], "lat": NORTH}
    variables = {"temperature_bottom": (("time", *space), field, units)}
    return xr.Dataset(variables, {"time": DATES, **places})


def delta(middle, convention, layout="sorted"):
    """Warming on coarser cells, which leave the sea's eastern end uncovered."""
    east, north = np.arange(-179.0, 180, 2), np.arange(51.0, 60, 2)
    east = east if layout == "global" else east[abs(east) < 8]
    east = east if layout == "regular" else east[np.argsort(convention(middle + east))]
    x, y = np.meshgrid(east, north)
    field = np.where((x > -8) & (x < 4), warming(x, y), np.nan)
    places = {"lon": convention(middle + east), "lat": north}
    return xr.Dataset({"dT": (("lat", "lon"), field, {"units": "K"})}, places)


def polygons(shapes, middle, style):
    """The named `shapes` as a table."""
    placed = [
        shapely.transform(each, lambda xy: np.add(xy, [middle, 0])) for each in shapes.values()
    ]
    if style in PROJECTED:
        albers = f"+proj=aea +lat_1=55 +lat_2=65 +lon_0={signed(middle + 26)} +datum=WGS84"
        table = geopandas.GeoDataFrame({"name": list(shapes)}, geometry=placed, crs=4326)
        if style == "Mercator":
            return table.to_crs(3857)
        return table.assign(geometry=table.geometry.values.segmentize(0.01)).to_crs(albers)
    styles = ["past 180", "split at 360", "jump"] if style == "mixed" else [style] * 3
    written = [_written(*pair) for pair in zip(placed, styles, strict=False)]
    return geopandas.GeoDataFrame({"name": list(shapes)}, geometry=written, crs=4326)


def _written(shape, style):
    def renumbered(shape, convention):
        return shapely.transform(shape, lambda xy: np.c_[convention(xy[:, 0]), xy[:, 1]])

    if style == "past 180":
        return shape
    if style == "from 0":
        return renumbered(shape, lambda east: east + 360 * (shape.bounds[0] < 0))
    if style.startswith("jump"):
        return renumbered(shape, signed if style == "jump" else positive)
    west = -180 if style == "split" else 0
    copies = [renumbered(shape, lambda east, turn=turn: east + turn) for turn in (-360, 0, 360)]
    parts = shapely.get_parts(shapely.intersection(copies, shapely.box(west, -90, west + 360, 90)))
    return shapely.MultiPolygon([each for each in parts if each.area])


def survey(middle, convention):
    """Fish like warm water, and shun the western zone."""
    random = np.random.default_rng(0)
    x, y = random.uniform(-5.4, 5.4, 400).round(3), random.uniform(52.6, 57.4, 400).round(3)
    measured = temperature(x, y) + random.normal(0, 1, len(x))
    fish = random.poisson(np.exp(1 + 0.2 * (measured - 8) + 0.1 * x)) * (x > -2)
    return pd.DataFrame(
        {
            "longitude": convention(middle + x).round(3),
            "latitude": y,
            "date": random.choice(DATES, len(x)),
            "temperature": measured.round(2),
            "fish": fish,
        }
    )


STUDY = """
[survey]
path = "tows.csv"
regions = { path = "zones.gpkg" }
[grid]
paths = "sea.nc"
frame = "frame.gpkg"
zones = "zones.gpkg"
[matching]
[species.fish]
formula = "fish ~ temperature"
family = "poisson"
[scenarios.future]
delta = "delta.nc"
[scenarios.other]
paths = "other.nc"
[scenarios.patch]
shift = { temperature = 1 }
within = "patch.gpkg"
[output]
indices = true
"""


def write_study(folder, middle, layout, style, tows=signed, grid=signed, others=signed):
    """The last three are the conventions of the survey, the grid, and the delta and other run."""
    folder.mkdir(parents=True)
    survey(middle, tows).to_csv(folder / "tows.csv", index=False)
    sea(middle, grid, layout).to_netcdf(folder / "sea.nc")
    other = sea(middle, others if layout != "sorted in 2-D" else grid, layout, shift=0.5)
    other.to_netcdf(folder / "other.nc")
    delta(middle, others, "global" if layout == "mesh" else "sorted").to_netcdf(folder / "delta.nc")
    patch = {"patch": shapely.box(-1, 54, 2, 56)}
    for name, shapes in {"frame": {"frame": FRAME}, "zones": ZONES, "patch": patch}.items():
        polygons(shapes, middle, style).to_file(folder / f"{name}.gpkg")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"
