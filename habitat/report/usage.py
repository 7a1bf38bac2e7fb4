"""Usage by year with its trend, and its spread between pairings."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from habitat.report.style import (
    COLOURS,
    INK,
    columns_for,
    panels,
    set_heading,
    set_title,
    set_whole_ticks,
)
from habitat.usage.findings import Series
from habitat.usage.trend import Trend

_POINTS, _TREND = COLOURS[:2]


def plot_usage(results: Sequence[Series]) -> Figure:
    """A panel for each species of one estuary: yearly estimates and intervals, and the trend."""
    figure, axes = _frame(results, "Relative usage of {}")
    for panel, series in zip(axes, results, strict=True):
        table = series.usage.table.dropna(subset="usage")
        fills = np.where(table["flag"] == "", _POINTS, "white").tolist()
        panel.vlines(table["year"], table["lower"], table["upper"], _POINTS, linewidth=1)
        panel.scatter(table["year"], table["usage"], 22, fills, edgecolors=_POINTS, zorder=3)
        _draw_trend(panel, series.trend)
    return figure


def plot_resamples(results: Sequence[Series]) -> Figure:
    """A panel for each species of one estuary: quantiles of each year's mu over the pairings."""
    figure, axes = _frame(results, "Spread between pairings in {}")
    for panel, series in zip(axes, results, strict=True):
        years = series.usage.table.dropna(subset="usage")["year"]
        if len(years):
            shares = [0.025, 0.25, 0.5, 0.75, 0.975]
            lowest, low, median, high, highest = series.usage.draws[years].quantile(shares).values
            panel.vlines(years, lowest, highest, _POINTS, linewidth=1)
            panel.bar(years, high - low, 0.6, low, color=COLOURS[5], zorder=2)
            panel.hlines(median, years - 0.3, years + 0.3, INK, zorder=3)
    return figure


def _frame(results: Sequence[Series], heading: str) -> tuple[Figure, list[Axes]]:
    figure, axes = panels(None, len(results), columns_for(len(results)), (4.2, 2.9))
    set_heading(figure, heading.format(results[0].estuary))
    for panel, series in zip(axes, results, strict=True):
        table = series.usage.table
        absent = table.loc[table["usage"].isna(), "year"]
        panel.plot(absent, np.full(len(absent), -0.05), "x", color=INK, markersize=5)
        panel.set(xlim=(table["year"].min() - 1, table["year"].max() + 1), ylim=(-0.09, 1.03))
        panel.set_ylabel("Estuary's share of the catch", size=9)
        set_whole_ticks(panel)
        set_title(panel, series.species)
    return figure, axes


def _draw_trend(panel: Axes, trend: Trend) -> None:
    if (line := trend.line) is not None:
        style = "--" if trend.lower <= 0 <= trend.upper else "-"
        panel.fill_between(
            line["year"], line["lower"], line["upper"], color=_TREND, alpha=0.15, lw=0
        )
        panel.plot(line["year"], line["usage"], style, color=_TREND)
