"""Maps of one species: its best and worst years, instability, change, novelty and limits."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from habitat.arrays import Array
from habitat.report.basemap import Basemap, Key, draw_key
from habitat.report.selection import (
    alternatives,
    cached_maps,
    focal_month,
    has_months,
    select_rows,
    year_label,
)
from habitat.report.style import COLOURS, NothingToDrawError, set_heading, wrapped
from habitat.suitability.indices.cover import short_years
from habitat.suitability.results import Results, species_cover
from habitat.suitability.scenarios.definitions import BASELINE
from habitat.wording import month_label

# After Brewer's schemes, which are ordered by lightness and so need no colour vision.
_REDS = ("#FEE5D9", "#FCAE91", "#FB6A4A", "#A50F15")
_GREENS = ("#FFFFCC", "#C7E9B4", "#7FCDBB", "#41B6C4", "#2C7FB8", "#253494")
_ORANGES = ("#FDD0A2", "#FDAE6B", "#E6550D", "#8C2D04")
_PURPLES = ("#D9CCFA", "#AF9BE6", "#7B5FC0", "#3F007D")
_PINKS = ("#FCC5C0", "#FA9FB5", "#DD3497", "#7A0177")
_ZERO_COLOUR = "#FFFFCC"
_COVARIATE_COLOURS = (*COLOURS, "#F0E442", "#000000", "#882255", "#332288", "#999933", "#44AA99")
_QUARTILES = (0.25, 0.5, 0.75)
_INSTABILITY = (0.2, 0.4, 0.6, 0.8, 1.0)
_NOVEL_PERCENT = (10, 25, 50)
_ROUNDING = 1e-6
"""Means are in single precision, so a smaller relative difference is no difference."""


def plot_extreme_years(results: Results, species: str, figure: Figure | None = None) -> Figure:
    """Map the baseline's mean suitability in the years of the lowest and the highest index.

    Both maps have the same classes, the quartiles of the cells' annual means over all years, so
    their colours can be compared. Years with days missing are passed over if there are two
    without, and years that cover over 5% less area than another always are. The two years need not
    differ by more than their uncertainty.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    species
        The name of the species to map.
    figure
        An empty figure to draw on, in place of a new one.

    Returns
    -------
    matplotlib.figure.Figure
        It has a map of the worst year and one of the best, or one map if there is only one year.

    Raises
    ------
    NothingToDrawError
        If the species is not in the results, or no year has an annual index.

    Examples
    --------
    The titles name the years in the order of their index.

    >>> from grids import open_bottom
    >>> from habitat import Projection
    >>> from habitat.report import plot_extreme_years
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/*.nc", months=[7], years=[2018, 2019])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> results = Projection(bottom, species).compute()
    >>> results.annual_hsi.sort_values("hsi")["year"].tolist()
    [2019, 2018]
    >>> [panel.get_title() for panel in plot_extreme_years(results, "spot").axes]
    ['Worst year: 2019', 'Best year: 2018']
    """
    years = _extreme_years(results, species)
    annual = cached_maps(results, species)["annual"].sel(scenario=BASELINE)
    breaks = _quartiles(annual.to_numpy())
    key = Key("Expected catch,\nin quartiles", _REDS, _class_labels(breaks))
    fields = {title: _classes(annual.sel(year=year), breaks) for title, year in years.items()}
    quantity = "mean suitability over the season" if has_months(results) else "suitability"
    return _draw(results, fields, key, f"{species}: {quantity}", figure)


def plot_instability(results: Results, species: str, figure: Figure | None = None) -> Figure:
    """Map how much each cell's suitability varies from month to month, in the baseline.

    Instability is the width of the 95% interval of the mean of a cell's monthly means, divided by
    that mean. It describes the season's variation, not the uncertainty of the niche model. The
    years shown are those of `plot_extreme_years`.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    species
        The name of the species to map.
    figure
        An empty figure to draw on, in place of a new one.

    Returns
    -------
    matplotlib.figure.Figure
        It has a map of the worst year and one of the best, or one map if there is only one year.

    Raises
    ------
    NothingToDrawError
        If the species is not in the results, no year has an annual index, or the season has only
        one month.

    Examples
    --------
    The classes are fixed, so that the maps of different species can be compared.

    >>> from grids import open_bottom
    >>> from habitat import Projection
    >>> from habitat.report import plot_instability
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7, 8])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> results = Projection(bottom, species).compute()
    >>> (key,) = plot_instability(results, "spot").legends
    >>> [label.get_text() for label in key.get_texts()][:3]
    ['> 1', '0.8 to 1', '0.6 to 0.8']
    """
    years, maps = _extreme_years(results, species), cached_maps(results, species)
    fields = {
        title: _classes(maps["instability"].sel(year=year), _INSTABILITY)
        for title, year in years.items()
    }
    key = Key("Instability", _GREENS, _class_labels(_INSTABILITY))
    return _draw(results, fields, key, f"{species}: instability from month to month", figure)


def plot_novelty(results: Results, species: str, figure: Figure | None = None) -> Figure:
    """Map the share (%) of each cell's suitability that comes from novel conditions.

    Conditions are novel if some covariate is beyond the range of the fitted tows. The intervals do
    not allow for such extrapolation, so look here before you trust a scenario's gain in one place.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    species
        The name of the species to map.
    figure
        An empty figure to draw on, in place of a new one.

    Returns
    -------
    matplotlib.figure.Figure
        It has a map for each scenario, the baseline first.

    Raises
    ------
    NothingToDrawError
        If the species is not in the results, or no cell has a value.

    Examples
    --------
    Twenty degrees of warming take all of the index beyond the survey's range.

    >>> from grids import open_bottom
    >>> from habitat import Projection, Scenario
    >>> from habitat.report import plot_novelty
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> scenarios = {"hot": Scenario(shift={"temperature": 20})}
    >>> results = Projection(bottom, species, scenarios).compute()
    >>> results.annual_hsi["novel_share"].round(1).tolist()
    [0.0, 1.0]
    >>> [panel.get_title() for panel in plot_novelty(results, "spot").axes]
    ['baseline', 'hot']
    """
    shares = _by_scenario(100 * cached_maps(results, species)["novel_share"])
    fields = {
        name: (_classes(share, _NOVEL_PERCENT) + 1).where(share != 0, 0)
        for name, share in shares.items()
    }
    key = Key("Novel share (%)", (_ZERO_COLOUR, *_PINKS), ["None", *_class_labels(_NOVEL_PERCENT)])
    return _draw(results, fields, key, f"{species}: conditions beyond the survey's range", figure)


def plot_limiting(results: Results, species: str, figure: Figure | None = None) -> Figure:
    """Map the covariate that limits each cell's suitability most.

    That is the covariate which would add most if it alone were at its best value within the fitted
    range. It is judged on each calendar month's mean conditions, so a brief event can be missed.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    species
        The name of the species to map.
    figure
        An empty figure to draw on, in place of a new one.

    Returns
    -------
    matplotlib.figure.Figure
        It has a map for each scenario, the baseline first.

    Raises
    ------
    NothingToDrawError
        If the projection was made without `indices`, the species is not in the results, or its
        formula has none of the grid's conditions or more than 12.

    Examples
    --------
    The key lists the covariates of the species' formula.

    >>> from grids import open_bottom
    >>> from habitat import Projection
    >>> from habitat.report import plot_limiting
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> results = Projection(bottom, species, indices=True).compute()
    >>> (key,) = plot_limiting(results, "spot").legends
    >>> sorted(label.get_text() for label in key.get_texts()[:4])
    ['depth', 'oxygen', 'salinity', 'temperature']
    """
    maps = cached_maps(results, species)
    if "limiting" not in maps:
        raise NothingToDrawError("The limiting covariate comes with the further indices.")
    names = [wrapped(name, 20) for name in maps["limiting"].attrs["covariates"]]
    if len(names) > len(_COVARIATE_COLOURS):
        raise NothingToDrawError(
            f"A map cannot tell more than {len(_COVARIATE_COLOURS)} covariates apart."
        )
    key = Key("Limiting covariate", _COVARIATE_COLOURS[: len(names)], names)
    fields = _by_scenario(maps["limiting"])
    return _draw(results, fields, key, f"{species}: what limits suitability most", figure)


def plot_gain_maps(results: Results, species: str, figure: Figure | None = None) -> Figure:
    """Map each scenario's difference from the baseline, in July of the year when it is greatest.

    This is the extreme year, not a typical one. The classes are quartiles of the size of the
    non-zero differences, and each map has its own, so colours cannot be compared between maps. The
    outline encloses the cells that had a hypoxic day in the baseline. If July is not in the season,
    the most hypoxic month takes its place, or without oxygen the middle month. A grid without
    months has the whole year's difference, and no outline.

    Parameters
    ----------
    results
        From `Projection.compute`, or a run's `results`.
    species
        The name of the species to map.
    figure
        An empty figure to draw on, in place of a new one.

    Returns
    -------
    matplotlib.figure.Figure
        It has a map for each scenario other than the baseline.

    Raises
    ------
    NothingToDrawError
        If the species is not in the results, or there is no scenario but the baseline.

    Examples
    --------
    The title gives the month shown, and the key explains the outline.

    >>> from grids import open_bottom
    >>> from habitat import Projection, Scenario
    >>> from habitat.report import plot_gain_maps
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> species = {"spot": load_model("demo/models/synthetic_spot.json")}
    >>> scenarios = {"aerated": Scenario(oxygen_floor=4)}
    >>> results = Projection(bottom, species, scenarios).compute()
    >>> (panel,) = plot_gain_maps(results, "spot").axes
    >>> panel.get_title(), panel.get_legend().get_texts()[-1].get_text()
    ('aerated, July 2018', 'Hypoxia in the baseline')
    """
    month = focal_month(results)
    years = {name: _year_of_most_change(results, species, name) for name in alternatives(results)}
    if not years:
        raise NothingToDrawError("There is no scenario to compare with the baseline.")
    fields = [_difference(results, species, name, year, month) for name, year in years.items()]
    basemap = Basemap(results.grid, fields)
    figure, axes = basemap.panels(figure, len(fields), own_keys=True)
    for panel, (name, year), field in zip(axes, years.items(), fields, strict=True):
        classes, key = _signed_classes(basemap.values(field))
        basemap.draw(panel, classes, key, _gain_title(name, year, month))
        outline = None
        if results.hypoxic_days is not None:
            days = _in_month(results.hypoxic_days.sel(scenario=BASELINE), year, month)
            hypoxic = (basemap.values(days) > 0) & ~np.isnan(classes)
            basemap.outline(panel, hypoxic)
            outline = "Hypoxia in the baseline" if hypoxic.any() else None
        draw_key(panel, key, outline, _land_label(results))
    set_heading(figure, f"{species}: suitability gained and lost")
    return figure


def _land_label(results: Results) -> str:
    """A prediction grid ends where the survey does, which is often in open sea."""
    return "Land" if has_months(results) else "Land, or no data"


def _gain_title(scenario: str, year: Any, month: int | None) -> str:
    if month:
        return f"{scenario}, {month_label(month, year)}"
    return scenario if pd.isna(year) else f"{scenario}, {year}"


def _draw(
    results: Results,
    fields: Mapping[str, xr.DataArray],
    key: Key,
    heading: str,
    figure: Figure | None,
) -> Figure:
    basemap = Basemap(results.grid, list(fields.values()))
    figure, axes = basemap.panels(figure, len(fields))
    for panel, (title, field) in zip(axes, fields.items(), strict=True):
        basemap.draw(panel, basemap.values(field), key, title)
    draw_key(figure, key, land=_land_label(results))
    set_heading(figure, heading)
    return figure


def _by_scenario(field: xr.DataArray) -> dict[str, xr.DataArray]:
    return {name: field.sel(scenario=name) for name in field["scenario"].to_numpy().tolist()}


def _extreme_years(results: Results, species: str) -> dict[str, int]:
    """By title. Years with days missing are passed over if there are two without."""
    rows = select_rows(results, "annual_hsi", species=species, scenario=BASELINE)
    rows = rows[~rows["year"].isin(list(short_years(species_cover(results, species))))]
    if rows["complete"].sum() > 1:
        rows = rows[rows["complete"]]
    rows = rows.sort_values("hsi")
    years = rows["year"].fillna(0).tolist()
    titles = [
        year_label(results, year) + " (incomplete)" * (not complete)
        for year, complete in zip(years, rows["complete"], strict=True)
    ]
    if len(years) == 1:
        return {titles[0]: years[0]}
    return {f"Worst year: {titles[0]}": years[0], f"Best year: {titles[-1]}": years[-1]}


def _year_of_most_change(results: Results, species: str, scenario: str) -> Any:
    month = focal_month(results)
    rows = select_rows(results, "monthly_hsi", species=species, scenario=scenario, month=month)
    rows = rows.assign(size=rows["change"].abs(), known=rows["change"].notna())
    return rows.sort_values(["known", "complete", "size"])["year"].iloc[-1]


def _in_month(cube: xr.DataArray, year: Any, month: int | None) -> xr.DataArray:
    time = cube["time"].dt
    wanted = (time.month == (month or time.month)) & (True if pd.isna(year) else time.year == year)
    return cube.isel(time=np.flatnonzero(wanted)[0]).compute()


def _difference(
    results: Results, species: str, scenario: str, year: Any, month: int | None
) -> xr.DataArray:
    pair = results.suitability.sel(species=species, scenario=[BASELINE, scenario])
    before, after = _in_month(pair, year, month).transpose("scenario", ...)
    difference: xr.DataArray = after - before
    return difference.where(~(abs(difference) <= _ROUNDING * abs(before)), 0)


def _signed_classes(difference: Array) -> tuple[Array, Key]:
    """Losses and gains share their breaks, so that equal darkness means equal size."""
    size = np.abs(difference)
    colours, labels, steps = [_ZERO_COLOUR], ["No change"], np.zeros(size.shape)
    if (size > 0).any():
        breaks = _quartiles(size[size > 0])
        steps = np.sign(difference) * (np.digitize(size, breaks, right=True) + 1)
        if (difference > 0).any():
            colours += _ORANGES
            labels += [f"Gain {text}" for text in _class_labels(breaks)]
        if (difference < 0).any():
            colours[:0] = _PURPLES[::-1]
            labels[:0] = [f"Loss {text}" for text in _class_labels(breaks)][::-1]
    classes = np.where(np.isnan(difference), np.nan, steps + colours.index(_ZERO_COLOUR))
    return classes, Key("Expected catch,\nin quartiles", colours, labels)


def _quartiles(values: Array) -> list[float]:
    return [float(each) for each in np.nanquantile(values, _QUARTILES)]


def _classes(field: xr.DataArray, breaks: Sequence[float]) -> xr.DataArray:
    """A value at a break is in the lower class, so a map that is mostly 0 stays pale."""
    return field.copy(data=np.digitize(field, breaks, right=True)).where(field.notnull())


def _class_labels(breaks: Sequence[float]) -> list[str]:
    texts = [f"{float(f'{each:.3g}'):g}" for each in breaks]
    between = [f"{low} to {high}" for low, high in pairwise(texts)]
    return [f"≤ {texts[0]}", *between, f"> {texts[-1]}"]
