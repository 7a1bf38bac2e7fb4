"""Maps of classes: land, true aspect, degrees, a scale bar and a key."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from grids.geometry.longitudes import wrapped
from habitat.arrays import Array
from habitat.report.footprints import footprints
from habitat.report.style import INK, NothingToDrawError, panels, set_title
from niche_models.places import KILOMETRES_PER_DEGREE

LAND, OTHER_WATER, BEYOND = "#C9C9C9", "#E3EEF4", "#FFFFFF"
_KEY_INCHES = 1.9
_LONGEST_INCHES = 4.6
_WIDEST_INCHES = 12


@dataclass(frozen=True)
class Key:
    """The `colours` and `labels` of classes numbered from 0."""

    title: str
    colours: Sequence[str]
    labels: Sequence[str]


class Basemap:
    """The surroundings of the cells at which any of `fields` has a value."""

    def __init__(self, grid: xr.Dataset, fields: Sequence[xr.DataArray]) -> None:
        self._water = grid["water"]
        shown = np.any([np.isfinite(self.values(field)) for field in fields], axis=0)
        if not shown.any():
            raise NothingToDrawError("No cell has a value to map.")
        self._view = footprints(grid, shown)
        # A mesh has no cells on land.
        self._beyond = LAND if "triangles" in grid else BEYOND
        rows, columns = self._view.cells.shape
        self._inches = np.array([columns, rows]) * _LONGEST_INCHES / max(rows, columns)

    def values(self, field: xr.DataArray) -> Array:
        """A field's values, in the grid's order of dimensions."""
        return field.transpose(*self._water.dims).to_numpy()

    def panels(
        self, figure: Figure | None, count: int, *, own_keys: bool = False
    ) -> tuple[Figure, list[Axes]]:
        """Room for `count` maps, and for one key or one each."""
        width = self._inches[0] + 0.9 + _KEY_INCHES * own_keys
        height = max(self._inches[1] + 0.7, 3.2)
        rows = -(-count // int(_WIDEST_INCHES // width))
        beside = 0 if own_keys else _KEY_INCHES
        return panels(figure, count, -(-count // rows), (width, height), beside)

    def draw(self, panel: Axes, classes: Array, key: Key, title: str) -> None:
        """Colour each cell by its class, which is NaN where it has none."""
        palette = to_rgba_array([*key.colours, LAND, OTHER_WATER, self._beyond])
        ground = len(key.colours) + self._water.to_numpy().astype(int)
        codes = np.append(np.where(np.isnan(classes), ground, classes), -1).astype(int)
        colours = np.round(255 * palette).astype(np.uint8)[codes]
        panel.imshow(
            np.take(colours, self._view.cells, axis=0),
            extent=self._view.extent,
            origin="lower",
            aspect=1 / self._view.shrink,
            interpolation="nearest",
        )
        self._draw_degrees(panel)
        self._draw_scale_bar(panel)
        set_title(panel, title, int(12 * self._inches[0]) + 7)

    def outline(self, panel: Axes, inside: Array) -> None:
        """Draw a line around the cells that are true."""
        image = np.append(inside, False)[self._view.cells]
        if image.any():
            extent = self._view.extent
            panel.contour(image, [0.5], extent=extent, origin="lower", colors="k", linewidths=0.6)

    def _draw_degrees(self, panel: Axes) -> None:
        panel.spines[:].set_visible(True)
        panel.spines[:].set_linewidth(0.5)
        panel.tick_params(labelsize=7, length=2)
        west, east, south, north = self._view.extent
        for axis, low, high, inches, sides in (
            (panel.xaxis, west, east, self._inches[0], "WE"),
            (panel.yaxis, south, north, self._inches[1], "SN"),
        ):
            locator = MaxNLocator(int(inches) + 1, steps=[1, 2, 5, 10])
            ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
            axis.set_ticks(ticks, [degrees_label(tick, sides) for tick in ticks])

    def _draw_scale_bar(self, panel: Axes) -> None:
        west, east = self._view.extent[:2]
        across = (east - west) * self._view.shrink * KILOMETRES_PER_DEGREE
        power = 10 ** np.floor(np.log10(0.4 * across))
        km = max(step * power for step in (1, 2, 5) if step * power <= 0.4 * across)
        left, bottom = 0.1 / self._inches[0], 0.08 / self._inches[1]
        ends, place = [left, left + km / across], panel.transAxes
        panel.plot(ends, [bottom] * 2, color=INK, lw=2, solid_capstyle="butt", transform=place)
        panel.text(left, 1.4 * bottom, f"{km:g} km", size=7, va="bottom", transform=place)


def draw_key(
    beside: Figure | Axes, key: Key, outline: str | None = None, land: str = "Land"
) -> None:
    """List the classes, the last on top, at the right of a figure or of one panel."""
    colours = [*key.colours[::-1], OTHER_WATER, LAND]
    handles: list[Artist] = [Patch(facecolor=each, edgecolor="0.5", lw=0.4) for each in colours]
    labels = [*key.labels[::-1], "Water, no estimate", land]
    if outline:
        handles, labels = [*handles, Line2D([], [], color="k", lw=0.8)], [*labels, outline]
    place: dict[str, Any] = {"loc": "outside right center"}
    if isinstance(beside, Axes):
        place = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    style: dict[str, Any] = {"fontsize": 8, "title_fontsize": 9, "alignment": "left"}
    beside.legend(handles, labels, title=key.title, frameon=False, **style, **place)


def degrees_label(value: float, sides: str) -> str:
    """Such as 76°W, for the `sides` "WE" or "SN"."""
    value = round(float(wrapped(value)), 6)
    return f"{abs(value):.8g}°{'' if value in (0, -180, 180) else sides[int(value > 0)]}"
