"""Figures of what a scenario gains and loses: by month, against hypoxia, and by zone."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from habitat.report.loess import loess
from habitat.report.selection import (
    focal_month,
    groups,
    has_months,
    is_unclear,
    select_rows,
    year_label,
)
from habitat.report.style import (
    COLOURS,
    GAIN,
    INK,
    LOSS,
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
from habitat.suitability.indices.totals import CHANGE
from habitat.suitability.results import Results
from habitat.wording import month_label

_FEWEST_YEARS = 3
_MOST_ZONES = 20


def plot_area_gained(results: Results, scenario: str, figure: Figure | None = None) -> Figure:
    """Draw the area of good habitat (km2) that a scenario gains and loses in each month.

    A cell is good habitat if its mean suitability reaches the baseline's mean for that calendar
    month. Gains and losses are drawn apart, since habitat that moves has both and may show no net
    change. Bars are means over the years, and dots are single years. The areas have no intervals.
    A grid without months has a bar for each year.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    scenario
        The name of the scenario to compare with the baseline.
    figure
        An empty figure to draw on, in place of a new one.

    Returns
    -------
    matplotlib.figure.Figure
        It has a panel for each species, with gains above zero and losses below.

    Raises
    ------
    NothingToDrawError
        If the scenario is not in the results.

    Examples
    --------
    The first bar is the monthly table's `gained_km2`.

    >>> from grids import open_bottom
    >>> from habitat import Projection, Scenario
    >>> from habitat.report import plot_area_gained
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> scenarios = {"aerated": Scenario(oxygen_floor=4)}
    >>> results = Projection(bottom, species, scenarios).compute()
    >>> gained, lost = plot_area_gained(results, "aerated").axes[0].patches
    >>> round(float(gained.get_height() / results.monthly_hsi["gained_km2"].iloc[1]), 6)
    1.0
    """
    species = groups(select_rows(results, "monthly_hsi", scenario=scenario), "species")
    figure, axes = panels(figure, len(species), columns_for(len(species)), (4.3, 2.6))
    for panel, (name, rows) in zip(axes, species.items(), strict=True):
        _draw_areas(results, panel, rows.dropna(subset="hsi"))
        set_title(panel, name)
    set_heading(figure, f"{scenario}: good habitat gained and lost")
    figure.supylabel("Lost (below 0) and gained (km²)", size=10)
    return figure


def _draw_areas_by_year(results: Results, panel: Axes, rows: pd.DataFrame) -> None:
    years = rows["year"].fillna(0).to_numpy(int)
    for areas, colour in (rows["gained_km2"], GAIN), (-rows["lost_km2"], LOSS):
        panel.bar(years, areas, color=colour, alpha=0.75)
    if len(years) > 1:
        set_whole_ticks(panel)
        panel.xaxis.set_major_formatter("{x:.0f}")
    else:
        panel.set_xticks(years, [year_label(results, years[0])])
        panel.set_xlim(years[0] - 1.5, years[0] + 1.5)


def _draw_areas_by_month(panel: Axes, rows: pd.DataFrame) -> None:
    places, months = pd.factorize(rows["month"], sort=True)
    years = rows["year"].fillna(0).rank(method="dense").to_numpy(float)
    spread = 0.6 * ((years - 0.5) / years.max() - 0.5)
    for areas, colour in (rows["gained_km2"], GAIN), (-rows["lost_km2"], LOSS):
        panel.bar(range(len(months)), areas.groupby(places).mean(), color=colour, alpha=0.75)
        if years.max() > 1 and areas.any():
            panel.plot(places + spread, areas, "o", color=INK, markersize=2, mew=0)
    panel.set_xticks(range(len(months)), [calendar.month_abbr[each] for each in months], size=8)


def _draw_areas(results: Results, panel: Axes, rows: pd.DataFrame) -> None:
    if rows.empty:
        return
    if has_months(results):
        _draw_areas_by_month(panel, rows)
    else:
        _draw_areas_by_year(results, panel, rows)
    panel.axhline(0, color=INK, lw=0.8)
    percent = rows["frame_km2"].max() / 100
    share = panel.secondary_yaxis(
        "right", (lambda km2: np.divide(km2, percent), lambda part: np.multiply(part, percent))
    )
    share.set_ylabel("% of the frame", size=9)
    share.tick_params(labelsize=9)


def plot_gain_against_hypoxia(
    results: Results, scenario: str, figure: Figure | None = None
) -> Figure:
    """Draw each year's change (%) in July against how hypoxic that July was in the baseline.

    It shows whether a scenario matters most in the worst years. Each year is a point with its 95%
    interval. A LOESS curve (span 0.75, degree 2) is added if at least 8 years differ along the
    axis. If July is not in the season, the most hypoxic month takes its place. A grid with
    one field a year has the whole year's change.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    scenario
        The name of the scenario to compare with the baseline.
    figure
        An empty figure to draw on, in place of a new one.

    Returns
    -------
    matplotlib.figure.Figure
        It has two panels for each species: against hypoxic extent (%), and against mean oxygen
        (mg/L).

    Raises
    ------
    NothingToDrawError
        If the scenario is not in the results, the month has no hypoxia, or there are fewer than 3
        years.

    Examples
    --------
    The year with the most hypoxia gains most from a floor under the oxygen.

    >>> from grids import open_bottom
    >>> from habitat import Projection, Scenario
    >>> from habitat.report import plot_gain_against_hypoxia
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/*.nc", months=[7], years=[2018, 2019, 2020])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> scenarios = {"aerated": Scenario(oxygen_floor=4)}
    >>> results = Projection(bottom, species, scenarios).compute()
    >>> by_extent, by_oxygen = plot_gain_against_hypoxia(results, "aerated").axes
    >>> extent, change = by_extent.lines[0].get_data()
    >>> len(extent), bool(extent.argmax() == change.argmax())
    (3, True)
    """
    month = focal_month(results)
    rows = select_rows(results, "monthly_hsi", scenario=scenario, month=month)
    rows = rows.merge(select_rows(results, "hypoxia", month=month), on="year")
    rows = rows.dropna(subset=["change", "extent", "mean_oxygen"])
    if rows["year"].nunique() < _FEWEST_YEARS or not rows["extent"].any():
        raise NothingToDrawError(f"This figure needs hypoxia, and {_FEWEST_YEARS} years or more.")
    species = groups(rows, "species")
    figure, axes = panels(figure, 2 * len(species), 2 if len(species) < 4 else 4, (2.9, 2.6))
    for (name, own), left, right in zip(species.items(), axes[::2], axes[1::2], strict=True):
        _draw_smoothed(left, 100 * own["extent"], 100 * own[CHANGE])
        _draw_smoothed(right, own["mean_oxygen"], 100 * own[CHANGE])
        left.set_xlabel(f"Hypoxic extent (% of area{' and days' if month else ''})", size=9)
        right.set_xlabel("Mean bottom oxygen (mg/L)", size=9)
        for panel in left, right:
            set_title(panel, name, 28)
    when = f" in {month_label(month)}" if month else ""
    set_heading(figure, f"{scenario}: change{when} against baseline hypoxia")
    figure.supylabel("Change in the index (%)", size=10)
    return figure


def _draw_smoothed(panel: Axes, along: "pd.Series[float]", changes: pd.DataFrame) -> None:
    x, (change, lower, upper) = along.to_numpy(float), changes.to_numpy(float).T
    panel.vlines(x, lower, upper, color="0.7", lw=0.8)
    panel.plot(x, change, "o", color=INK, markersize=3.5)
    at = np.linspace(x.min(), x.max(), 60)
    if (curve := loess(x, change, at)) is not None:
        panel.plot(at, curve, color=COLOURS[1])
    panel.locator_params(nbins=5)


def plot_zones(
    results: Results, scenario: str, figure: Figure | None = None, *, year: int | None = None
) -> Figure:
    """Draw the zones in order of their gain in the index, beside their change (%).

    The gain says where most habitat is added, and so favours large zones. The change says where
    the habitat improves most for its size. Both have 95% intervals, and a zone whose change is not
    clear is grey. Of more than 20 zones, the 20 with the largest gains or losses are shown.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    scenario
        The name of the scenario to compare with the baseline.
    figure
        An empty figure to draw on, in place of a new one.
    year
        The year to show. Without it, the figures are means over all years.

    Returns
    -------
    matplotlib.figure.Figure
        It has two panels for each species: the gains, and the changes.

    Raises
    ------
    NothingToDrawError
        If the projection was given no `zones`, or the scenario or the year is not in the results.

    Examples
    --------
    The demo's hypoxia is mostly in the middle of its synthetic bay, which therefore comes first.

    >>> from grids import open_bottom, zone_masks
    >>> from habitat import Projection, Scenario
    >>> from habitat.report import plot_zones
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> scenarios = {"aerated": Scenario(oxygen_floor=4)}
    >>> zones = zone_masks(bottom, "demo/synthetic_zones.geojson")
    >>> results = Projection(bottom, species, scenarios, zones=zones).compute()
    >>> gains, changes = plot_zones(results, "aerated").axes
    >>> gains.get_yticklabels()[0].get_text()
    'Middle bay'
    """
    if year:
        rows, period = select_rows(results, "zone_hsi", scenario=scenario, year=year), str(year)
    else:
        rows, period = select_rows(results, "zone_ranking", scenario=scenario), "whole record"
    species, zones = groups(rows, "species"), rows["zone"].nunique()
    size = 3.6, 1.2 + 0.3 * min(zones, _MOST_ZONES)
    figure, axes = panels(figure, 2 * len(species), 2 if len(species) < 4 else 4, size)
    for (name, own), left, right in zip(species.items(), axes[::2], axes[1::2], strict=True):
        _draw_zones(left, right, own)
        set_title(left, name, 28)
    if zones > _MOST_ZONES:
        period += f"; the {_MOST_ZONES} of {zones} that change most"
    set_heading(figure, f"{scenario}: zones ranked by gain, with {interval_label(rows)} ({period})")
    return figure


def _draw_zones(left: Axes, right: Axes, rows: pd.DataFrame) -> None:
    rows = rows.sort_values("gain", key=np.abs, ascending=False).head(_MOST_ZONES)
    rows = rows.sort_values(["gain", "rank"], ascending=[False, True])
    places, gain = np.arange(len(rows)), rows["gain"].to_numpy(float)
    change, lower, upper = 100 * rows[CHANGE].to_numpy(float).T
    unclear = is_unclear(rows)
    colours = np.select([unclear, gain < 0], [UNCLEAR, LOSS], GAIN)
    left.barh(places, gain, color=colours.tolist())
    left.hlines(places, rows["gain_lower"], rows["gain_upper"], color=INK, lw=1)
    left.set_yticks(places, [wrapped(zone, 24, 2) for zone in rows["zone"]], size=8)
    left.set_xlabel("Gain in the index (catch \N{MULTIPLICATION SIGN} km²)", size=9)
    right.hlines(places, lower, upper, color=INK, lw=1)
    right.plot(change, places, "o", color=INK, markersize=4)
    right.plot(change[unclear], places[unclear], "o", color=UNCLEAR, markersize=4.5)
    right.set_yticks(places, [""] * len(places))
    right.set_xlabel("Change (%)", size=9)
    for panel in left, right:
        panel.axvline(0, color="0.6", lw=0.8)
        panel.set_ylim(len(rows) - 0.4, -0.6)
        panel.locator_params(axis="x", nbins=4)
