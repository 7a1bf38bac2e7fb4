"""What a projection returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from habitat.errors import InputError, suggestion
from habitat.suitability.conditions.monthly_tasks import has_months
from habitat.suitability.indices import distribution, hsi, hypoxia, zones
from habitat.suitability.indices.cover import Cover, cover_cautions, cover_of, short_years
from habitat.suitability.indices.maps import species_maps
from habitat.suitability.indices.totals import Totals
from habitat.suitability.overview import summary_html
from habitat.suitability.pipeline.cubes import frame_cube, hypoxic_days_cube, monthly_cube
from habitat.suitability.pipeline.month import Month
from habitat.suitability.pipeline.plan import Plan

ALWAYS_WRITTEN = ("annual_hsi", "monthly_hsi", "hypoxia", "novelty")


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The tables and maps of a projection, from `Projection.compute` or `Run.results`.

    The tables are those that `habitat run` writes, under the same names. One that was not asked
    for is empty. In all of them, `hsi` is the habitat suitability index: area (km2) times expected
    catch, summed over cells and over months. `change` is a scenario's index over the baseline's,
    less 1, and `novel_share` is the part of the index from beyond the survey's range.

    Columns that end in `lower` and `upper` bound 95% intervals, which cover the niche model's
    uncertainty only. Quote the `robust` ones where a model has clusters; they are empty otherwise.
    State a change only where `clear` is true. `doubt` gives any reason against it other than its
    interval.

    On a grid with one field a year, `month` is empty and the index is the sum over cells alone. On
    one without time `year` is empty too, except for a model with a year term.

    Attributes
    ----------
    annual_hsi
        The index and its change, by species, scenario and year. A year that lacks a month of the
        season has no row. `hsi_scaled` is the index over the baseline's mean across years.
    monthly_hsi
        The same by month, with the areas (km2) of good habitat and of good habitat gained and
        lost, and the numbers of cell-days left out.
    hypoxia
        By year and month of the baseline, the hypoxic share of wet cell-days (`extent`) and
        `mean_oxygen` (mg/L), both weighted by area. It is empty if the grid has no oxygen.
    novelty
        The `share` of each annual index that is novel by each `cause`: a covariate beyond its
        range, or "(combination)" for conditions that are in range but unlike any tow.
    hypoxic_area
        `hypoxic_km2`, by scenario and day.
    mean_hsi
        The mean of the annual index over the years, and its change, by species and scenario.
    zone_hsi
        Each zone's index, `change`, `gain` and `rank` by gain, by species, scenario and year.
    zone_ranking
        The same, as means over the years.
    modelled_usage
        `usage`, the share of the index that is in the estuary, by month and, in the rows with no
        month, for the season.
    indices
        An `estimate` of each `index` of distribution and timing, such as the centre of gravity.
    sweeps
        The change at each point of each sweep, by year and, in the rows with no year, over all.
    suitability
        The monthly mean expected catch at the reference effort, as a lazy array on scenario,
        species, time and the grid's own dimensions.
    hypoxic_days
        The number of hypoxic days in each month, by scenario and cell. It is None if the grid has
        no oxygen, or no months.
    frame
        True for the cells on which each species was predicted.
    grid
        The cells' `water` mask, `area` (km2) and positions.
    notes
        What was guessed or done on your behalf, followed by the cautions.
    cautions
        Reasons to read these results with care, such as gaps and extrapolation.

    Examples
    --------
    The annual index is the sum of the season's monthly ones.

    >>> from grids import open_bottom
    >>> from habitat import Projection
    >>> from niche_models import load_model
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7, 8])
    >>> spot = load_model("demo/models/synthetic_spot.json")
    >>> results = Projection(bottom, {"spot": spot}).compute()
    >>> results.monthly_hsi["month"].tolist()
    [7, 8]
    >>> round(results.annual_hsi["hsi"].item() / float(results.monthly_hsi["hsi"].sum()), 6)
    1.0
    """

    annual_hsi: pd.DataFrame
    monthly_hsi: pd.DataFrame
    hypoxia: pd.DataFrame
    novelty: pd.DataFrame
    hypoxic_area: pd.DataFrame
    mean_hsi: pd.DataFrame
    zone_hsi: pd.DataFrame
    zone_ranking: pd.DataFrame
    modelled_usage: pd.DataFrame
    indices: pd.DataFrame
    sweeps: pd.DataFrame
    suitability: xr.DataArray
    hypoxic_days: xr.DataArray | None
    frame: xr.DataArray
    grid: xr.Dataset
    notes: list[str]
    cautions: list[str]
    _totals: Mapping[str, Totals]
    _cover: Mapping[str, Cover]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that have rows, and the four main ones even if empty, by name.

        The main ones are `annual_hsi`, `monthly_hsi`, `hypoxia` and `novelty`.
        """
        every = {name: each for name, each in vars(self).items() if isinstance(each, pd.DataFrame)}
        return {name: each for name, each in every.items() if name in ALWAYS_WRITTEN or len(each)}

    def maps(self, species: str) -> xr.Dataset:
        """One species' maps, averaged over months and years.

        They are worked out anew at each call, so keep the result if you need it twice.

        Parameters
        ----------
        species
            Its name in the projection.

        Returns
        -------
        xarray.Dataset
            These variables, each on the grid's dimensions and on those in brackets. All are NaN
            outside the species' frame. A year or a month that the grid does not have is 0.

            - `annual` (scenario, year): the mean of a year's monthly mean suitabilities.
            - `instability` (year): in the baseline, the width of the 95% interval of that mean,
              from the spread between the months, over the mean. It needs two months or more.
            - `monthly` (scenario, month): a calendar month's mean over the years.
            - `good` (scenario, month): 1 where that reaches the baseline's mean over the frame
              for the month, and 0 elsewhere.
            - `mean` (scenario): the mean of `monthly`.
            - `novel_share` (scenario): the part of a cell's suitability from novel conditions.
            - `limiting` (scenario), if `indices` were asked for: the covariate that would add most
              if it alone were at its best, as a position in the attribute `covariates`.

        Raises
        ------
        InputError
            If there is no such species.

        Examples
        --------
        The good cells cover the area that the monthly table reports.

        >>> from grids import open_bottom
        >>> from habitat import Projection
        >>> from niche_models import load_model
        >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
        >>> spot = load_model("demo/models/synthetic_spot.json")
        >>> results = Projection(bottom, {"spot": spot}).compute()
        >>> good = results.maps("spot")["good"].sel(scenario="baseline", month=7)
        >>> round(float((good * bottom["area"]).sum()) / results.monthly_hsi["good_km2"].item(), 4)
        1.0
        """
        if species not in self._totals:
            hint = suggestion(species, self._totals)
            raise InputError(f'There is no species "{species}". {hint}')
        return species_maps(self._totals[species])

    def __repr__(self) -> str:
        return f"<Results for {', '.join(self._totals)}; tables: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        return summary_html("Habitat suitability", self.tables, {}, self.cautions)


def gather_results(months: Sequence[Month], plan: Plan, notes: list[str]) -> Results:
    """The results of the finished `months`. Its `cautions` are, so far, of what is not covered."""
    cautions: list[str] = []
    totals = {name: Totals(name, months, plan, cautions) for name in plan.targets}
    species = list(totals.values())
    cover = {name: cover_of(each) for name, each in totals.items()}
    cautions += [line for name, each in cover.items() for line in cover_cautions(name, each)]
    static = [name for name in ("water", "area", "triangles") if name in plan.bottom]
    water = months[: len(plan.grid_periods)]
    has_days = "oxygen" in plan.bottom and has_months(plan.bottom)
    return Results(
        annual_hsi=hsi.annual_table(species),
        monthly_hsi=hsi.monthly_table(species),
        hypoxia=hypoxia.hypoxia_table(water, plan),
        novelty=hsi.novelty_table(species),
        hypoxic_area=hypoxia.hypoxic_area_table(water, plan),
        mean_hsi=hsi.mean_table(species),
        zone_ranking=zones.zone_ranking(species),
        zone_hsi=zones.zone_table(species),
        modelled_usage=zones.usage_table(species),
        indices=distribution.distribution_table(species),
        sweeps=hsi.sweep_table(species, plan),
        suitability=monthly_cube(plan, months),
        hypoxic_days=hypoxic_days_cube(plan, months) if has_days else None,
        frame=frame_cube(plan),
        grid=plan.bottom[static].drop_attrs(deep=False),
        notes=notes,
        cautions=cautions,
        _totals=totals,
        _cover=cover,
    )


def has_short_years(results: Results | None) -> bool:
    """Whether, for any species, some years cover materially less area than others."""
    return results is not None and any(map(short_years, results._cover.values()))


def species_cover(results: Results | None, species: str) -> Cover:
    """How much of its frame a species' index covers in each year. Nothing, without an index."""
    return results._cover.get(species, {}) if results else {}
