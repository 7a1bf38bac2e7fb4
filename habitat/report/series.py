"""Figures of one line for each scenario: the index, its change, and the modelled usage."""

import calendar
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from habitat.report.selection import (
    alternatives,
    groups,
    has_months,
    is_unclear,
    select_rows,
    year_label,
)
from habitat.report.style import (
    COLOURS,
    INK,
    UNCLEAR,
    NothingToDrawError,
    columns_for,
    panels,
    set_heading,
    set_title,
    set_whole_ticks,
    wrapped,
)
from habitat.suitability.findings import interval_label
from habitat.suitability.results import Results
from habitat.suitability.scenarios.definitions import BASELINE

Styles = dict[str, dict[str, Any]]

_SCENARIO_COLOURS = (COLOURS[1], COLOURS[0], *COLOURS[2:])
_MARKERS = "s^Dv<>P"
_MOST_BANDS = 3
_MANY_YEARS, _MOST_WIDE_PANELS = 25, 3
_ESTIMATE = ["value", "lower", "upper"]


def plot_index(
    results: Results, figure: Figure | None = None, *, scenarios: Sequence[str] | None = None
) -> Figure:
    """Draw each species' annual index through the years, with a line for each scenario.

    The index is divided by the baseline's mean across years, so that species can be compared. The
    95% intervals are those of the index itself, and much of their width is shared by all years and
    scenarios. Two scenarios may therefore differ clearly although their bands overlap: judge that
    by `plot_change`. A hollow marker is a year with days missing.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    figure
        An empty figure to draw on, in place of a new one.
    scenarios
        The scenarios to show beside the baseline. Without it, all are shown.

    Returns
    -------
    matplotlib.figure.Figure
        It has a panel for each species.

    Raises
    ------
    NothingToDrawError
        If no year has an annual index, or one of `scenarios` is not in the results.

    Examples
    --------
    The baseline's line averages 1.

    >>> from grids import open_bottom
    >>> from habitat import Projection
    >>> from habitat.report import plot_index
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/*.nc", months=[7], years=[2018, 2019])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> results = Projection(bottom, species).compute()
    >>> (panel,) = plot_index(results).axes
    >>> (line,), names = panel.get_legend_handles_labels()
    >>> names, line.get_xdata().tolist(), round(float(line.get_ydata().mean()), 6)
    (['baseline'], [2018, 2019], 1.0)
    """
    rows = _annual_rows(results, scenarios)
    means = rows[rows["scenario"] == BASELINE].groupby("species")["hsi"].mean()
    scale = rows["species"].map(means.where(means != 0))
    rows = _estimates(rows, ["hsi", "hsi_lower", "hsi_upper"], 1 / scale)
    figure = _draw_species(results, rows, 1, figure)
    set_heading(figure, f"Habitat suitability index, with {interval_label(rows)}")
    figure.supylabel("Index (baseline mean = 1)", size=10)
    return figure


def plot_change(
    results: Results, figure: Figure | None = None, *, scenarios: Sequence[str] | None = None
) -> Figure:
    """Draw the change (%) in each species' annual index from the same year's baseline.

    This is the figure by which to judge a scenario, since the 95% interval of a change leaves out
    the uncertainty that the scenario shares with the baseline. A grey marker is a change that is
    not clear, and a hollow one is a year with days missing.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    figure
        An empty figure to draw on, in place of a new one.
    scenarios
        The scenarios to show. Without it, all are shown.

    Returns
    -------
    matplotlib.figure.Figure
        It has a panel for each species, and in it a line for each scenario.

    Raises
    ------
    NothingToDrawError
        If there is no scenario but the baseline, no year has an annual index, or one of `scenarios`
        is not in the results.

    Examples
    --------
    The marker is the table's `change`, as a percentage.

    >>> from grids import open_bottom
    >>> from habitat import Projection, Scenario
    >>> from habitat.report import plot_change
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> scenarios = {"aerated": Scenario(oxygen_floor=4)}
    >>> results = Projection(bottom, species, scenarios).compute()
    >>> (panel,) = plot_change(results).axes
    >>> (line,), names = panel.get_legend_handles_labels()
    >>> names, round(line.get_ydata().item()), round(results.annual_hsi["change"].tolist()[1], 2)
    (['aerated'], 27, 0.27)
    """
    rows = _annual_rows(results, scenarios)
    rows = rows[rows["scenario"] != BASELINE]
    if rows.empty:
        raise NothingToDrawError("There is no scenario to compare with the baseline.")
    rows = _estimates(rows, ["change", "change_lower", "change_upper"], 100)
    figure = _draw_species(results, rows.assign(unclear=is_unclear(rows)), 0, figure)
    set_heading(figure, f"Change from the same year's baseline, with {interval_label(rows)}")
    figure.supylabel("Change in the index (%)", size=10)
    return figure


def plot_usage(results: Results, figure: Figure | None = None) -> Figure:
    """Draw the share (%) of each species' index that lies in the estuary, by year and by month.

    This is the usage that the niche model implies, not the one that `habitat.usage` estimates from
    surveys. Where there are several years, the months are means over them and have no intervals.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    figure
        An empty figure to draw on, in place of a new one.

    Returns
    -------
    matplotlib.figure.Figure
        It has two panels for each species, the years and the months, with a line for each scenario.
        A grid without months has the first only.

    Raises
    ------
    NothingToDrawError
        If the projection was given no `estuary`.

    Examples
    --------
    An estuary that is made of all the zones holds all the habitat.

    >>> from grids import open_bottom, zone_masks
    >>> from habitat import Projection
    >>> from habitat.report import plot_usage
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> zones = zone_masks(bottom, "demo/synthetic_zones.geojson")
    >>> estuary = zones["zone"].values.tolist()
    >>> results = Projection(bottom, species, zones=zones, estuary=estuary).compute()
    >>> by_year, by_month = plot_usage(results).axes
    >>> round(by_year.lines[0].get_ydata().item())
    100
    """
    rows = _estimates(select_rows(results, "modelled_usage"), ["usage", "lower", "upper"], 100)
    species, styles = groups(rows, "species"), _styles(results, rows)
    each = 2 if has_months(results) else 1
    figure, axes = _panels(figure, each * len(species), 2 if len(species) <= 4 else 4, styles)
    for (name, own), left in zip(species.items(), axes[::each], strict=True):
        _draw_years(results, left, own[own["month"].isna()], styles)
        set_title(left, name)
    for own, left, right in (
        zip(species.values(), axes[::2], axes[1::2], strict=True) if each == 2 else ()
    ):
        right.sharey(left)
        _draw_months(right, own[own["month"].notna()], styles)
        set_title(right, "By month" + ", mean of years" * (own["year"].nunique() > 1))
    set_heading(figure, f"Modelled usage of the estuary, with {interval_label(rows)}")
    figure.supylabel("Share of the index in the estuary (%)", size=10)
    return figure


def _annual_rows(results: Results, scenarios: Sequence[str] | None) -> pd.DataFrame:
    names = dict.fromkeys([BASELINE, *(alternatives(results) if scenarios is None else scenarios)])
    return pd.concat([select_rows(results, "annual_hsi", scenario=name) for name in names])


def _estimates(
    rows: pd.DataFrame, columns: list[str], factor: "float | pd.Series[float]"
) -> pd.DataFrame:
    pairs = zip(_ESTIMATE, columns, strict=True)
    return rows.assign(**{name: rows[column].astype(float) * factor for name, column in pairs})


def _styles(results: Results, rows: pd.DataFrame) -> Styles:
    """A scenario has the same colour and marker in every figure."""
    styles = {BASELINE: {"color": INK, "marker": "o", "zorder": 3}} | {
        name: {
            "color": _SCENARIO_COLOURS[index % len(COLOURS)],
            "marker": _MARKERS[index % len(_MARKERS)],
        }
        for index, name in enumerate(alternatives(results))
    }
    return {name: styles[name] for name in rows["scenario"].unique()}


def _panels(
    figure: Figure | None, count: int, columns: int, styles: Styles, is_long: bool = False
) -> tuple[Figure, list[Axes]]:
    labels = [wrapped(name, 22) for name in styles]
    legend_inches = 0.22 * sum(label.count("\n") + 1 for label in labels) + 0.6
    height = max(2.6, legend_inches / -(-count // columns))
    width = 8.4 if is_long else 5.5 if count == 1 else 4.2
    figure, axes = panels(figure, count, columns, (width, height), beside=1.6)
    handles = [Line2D([], [], markersize=4, **style) for style in styles.values()]
    figure.legend(handles, labels, loc="outside right center", frameon=False, fontsize=9)
    return figure, axes


def _draw_species(
    results: Results, rows: pd.DataFrame, reference: float, figure: Figure | None
) -> Figure:
    species, styles = groups(rows, "species"), _styles(results, rows)
    is_long = rows["year"].nunique() > _MANY_YEARS and len(species) <= _MOST_WIDE_PANELS
    columns = 1 if is_long else columns_for(len(species))
    figure, axes = _panels(figure, len(species), columns, styles, is_long)
    for panel, (name, own) in zip(axes, species.items(), strict=True):
        panel.axhline(reference, color="0.75", lw=0.8, zorder=0)
        _draw_years(results, panel, own, styles)
        set_title(panel, name)
    return figure


def _draw_years(results: Results, panel: Axes, rows: pd.DataFrame, styles: Styles) -> None:
    rows = rows.assign(place=rows["year"].fillna(0).astype(int))
    _draw_lines(panel, rows, styles)
    years = sorted(rows["place"].unique())
    if len(years) > 1:
        set_whole_ticks(panel)
        panel.xaxis.set_major_formatter("{x:.0f}")
    else:
        panel.set_xticks(years, [year_label(results, year) for year in years])


def _draw_months(panel: Axes, rows: pd.DataFrame, styles: Styles) -> None:
    means = rows.groupby(["scenario", "month"], sort=False)[_ESTIMATE].mean().reset_index()
    if rows["year"].nunique() > 1:
        # The mean of the years' bounds is not an interval of their mean.
        means[["lower", "upper"]] = np.nan
    _draw_lines(panel, means.assign(place=means["month"].astype(int)), styles)
    months = sorted(means["month"].unique())
    panel.set_xticks(months, [calendar.month_abbr[month] for month in months], size=8)


def _draw_lines(panel: Axes, rows: pd.DataFrame, styles: Styles) -> None:
    """Lines along `place`, which break where one is missing. Incomplete years are hollow."""
    if rows.empty:
        return
    places = np.arange(rows["place"].min(), rows["place"].max() + 1)
    known = np.isin(places, rows["place"])
    # A band needs a neighbour on one side, and simply breaks at a gap.
    is_joined = known & (np.append(known[1:], False) | np.append(False, known[:-1]))
    banded = len(styles) <= _MOST_BANDS and (is_joined == known).all()
    for index, (name, each) in enumerate(groups(rows, "scenario").items()):
        style, line = styles[name], each.set_index("place").reindex(places)
        x = places + (0 if banded else 0.6 * ((index + 0.5) / len(styles) - 0.5))
        bounds = x, line["lower"], line["upper"]
        if banded:
            panel.fill_between(*bounds, color=style["color"], alpha=0.15, lw=0)
        else:
            panel.vlines(*bounds, color=style["color"], alpha=0.7, lw=1)
        size = 3 if len(places) > 10 else 5
        panel.plot(x, line["value"], lw=1.2, markersize=size, label=wrapped(name, 22), **style)
        if "unclear" in line and (unclear := line["unclear"].eq(True).to_numpy()).any():
            grey: dict[str, Any] = style | {"color": UNCLEAR}
            panel.plot(x[unclear], line["value"][unclear], ls="", ms=size + 0.5, **grey)
        if "complete" in line and (partial := line["complete"].eq(False).to_numpy()).any():
            panel.plot(x[partial], line["value"][partial], ls="", ms=6, mfc="white", **style)
    panel.set_xlim(places[0] - 0.5, places[-1] + 0.5)
