"""One picture of a grid as it was read: its water, its depth and each variable's mean."""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from grids.checks.sample import Sample
from grids.geometry.longitudes import wrapped
from habitat.arrays import Array
from habitat.errors import InputError
from habitat.report.basemap import Basemap, Key, draw_key
from habitat.report.style import COLOURS, axis_label, columns_for, panels, set_heading
from habitat.storage.files import atomic_write

_MARK = "estuary-habitat inspect"
_SCHEMES = {"depth": "Blues", "temperature": "YlOrRd", "salinity": "YlGnBu", "oxygen": "viridis"}
_CLASSES = 7
_WATER = Key("", (COLOURS[5], COLOURS[4]), ("Water", "Dry at times"))


def check_picture_path(path: Path) -> None:
    """Refuse a name that is not a PNG's, or that is taken by anything but an earlier picture."""
    if path.suffix.lower() != ".png":
        raise InputError(f"{path}: end the name of --figure with .png.")
    if os.path.lexists(path) and not _is_picture(path):
        raise InputError(
            f"{path} exists, and is not an earlier picture from inspect. Choose another --figure."
        )


def write_picture(sample: Sample, tows: pd.DataFrame | None, path: Path) -> None:
    """Draw the `sample`, and the places of any `tows`."""
    figure = draw_grid(sample, tows)
    check_picture_path(path)
    with atomic_write(path) as temporary:
        figure.savefig(temporary, format="png", dpi=150, metadata={"Software": _MARK})


def draw_grid(sample: Sample, tows: pd.DataFrame | None) -> Figure:
    """A map of the water, and one of each variable."""
    water = sample.bottom["water"]
    basemap = Basemap(sample.bottom, [water.where(water)])
    maps = list(_maps(sample))
    # A report's maps keep to a page's width, which would stack these in one long column.
    width, height = basemap.panels(None, 1, own_keys=True)[0].get_size_inches()
    figure, axes = panels(None, len(maps), columns_for(len(maps)), (width - 0.4, height - 0.4))
    for panel, (title, classes, key) in zip(axes, maps, strict=True):
        everywhere = np.full(water.shape, np.nan)
        everywhere[water.values] = classes
        basemap.draw(panel, everywhere, key, title)
        draw_key(panel, key, land="Land, or no data")
    if tows is not None and {"longitude", "latitude"} <= set(tows):
        _draw_tows(axes[0], tows[["longitude", "latitude"]].dropna().to_numpy(float))
    set_heading(figure, f"As read from {sample.file}")
    return figure


def _is_picture(path: Path) -> bool:
    with suppress(OSError, ValueError, Image.DecompressionBombError):
        if path.is_file() and not path.is_symlink():
            with Image.open(path, formats=["PNG"]) as image:
                return image.info.get("Software") == _MARK
    return False


def _maps(sample: Sample) -> Iterator[tuple[str, Array, Key]]:
    """Each map's title, the class of each water cell, and the key."""
    yield f"{len(sample.places):,} water cells", sample.dry.any(axis=0).astype(float), _WATER
    steps, size = sample.steps, sample.bottom.sizes["time"]
    for name in sorted(sample.fields, key=lambda each: each != "depth"):
        title = f'"{sample.file_name(name)}"'
        if sample.varies(name) and size > 1:
            title += f", mean of {len(steps)}{f' of {size:,}' * (len(steps) < size)} time steps"
        field = sample.fields[name]
        with np.errstate(invalid="ignore"):
            mean = np.nansum(field, axis=0, dtype=float) / np.isfinite(field).sum(axis=0)
        yield title, *_classes(name, mean)


def _classes(name: str, values: Array) -> tuple[Array, Key]:
    """Round classes for most values. The outer ones end at the extremes, so that those show."""
    known = values[np.isfinite(values)]
    if not known.size:
        return values, Key(axis_label(name), (), ())
    low, high = known.min(), known.max()
    ticks = MaxNLocator(_CLASSES, steps=[1, 2, 5, 10]).tick_values(
        *np.quantile(known, [0.02, 0.98])
    )
    if name == "depth" and high > 10 * max(np.median(known), 1):
        ticks = sorted({float(f"{each:.1g}") for each in np.quantile(known, np.arange(1, 8) / 8)})
    digits = 2 - int(np.floor(np.log10(high - low or abs(high) or 1)))
    low, high = round(low, digits), round(high, digits)
    breaks = [tick for tick in ticks if low < round(tick, digits) < high]
    edges = [f"{each + 0.0:,.6g}" for each in (low, *breaks, high)]
    labels = [f"{a} to {b}" if low < high else a for a, b in pairwise(edges)]
    shades = colormaps[_SCHEMES.get(name, "cividis")](np.linspace(0.3, 1, len(labels)))
    classes = np.where(np.isfinite(values), np.digitize(values, breaks), np.nan)
    return classes, Key(axis_label(name), [to_hex(each) for each in shades], labels)


def _draw_tows(panel: Axes, places: Array) -> None:
    (west, east), (south, north) = panel.get_xlim(), panel.get_ylim()
    x, y = wrapped(places[:, 0], (west + east) / 2), places[:, 1]
    inside = (west <= x) & (x <= east) & (south <= y) & (y <= north)
    panel.plot(x[inside], y[inside], "k.", markersize=1.5, scalex=False, scaley=False)
    beyond = f"\n{(~inside).sum():,} more are off the map" * (not inside.all())
    panel.set_xlabel(f"Dots: {inside.sum():,} tows{beyond}", size=8)
