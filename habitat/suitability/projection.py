"""Niche models projected on a grid, in every scenario, as dask graphs."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import get_args

import dask
import xarray as xr

from habitat.errors import InputError
from habitat.execution.tasks import Progress, silent
from habitat.storage.checkpoints import Checkpoints
from habitat.suitability.cautions import cautions
from habitat.suitability.conditions.bottom import WITHOUT_MONTHS
from habitat.suitability.conditions.monthly_tasks import constant
from habitat.suitability.pipeline.cubes import daily_cube
from habitat.suitability.pipeline.disk_cache import DiskCache
from habitat.suitability.pipeline.passes import Pipeline, lazy_steps
from habitat.suitability.pipeline.plan import Settings, make_plan
from habitat.suitability.results import Results, gather_results
from habitat.suitability.scenarios.definitions import Scenario, Sweep
from habitat.suitability.scenarios.steps import Step, apply_steps
from habitat.suitability.species import Species
from niche_models import NicheModel
from niche_models.covariates import Extrapolation

HYPOXIA_THRESHOLD = 2.5


class Projection:
    """Niche models projected on ocean-model output, as it is and under scenarios.

    Choose it when you have fitted models in hand and want the results in memory. `run_study` does
    the same from a study file, and also keeps checkpoints and writes the tables and the report.

    The arguments are checked against the grid at once, but the daily fields are not read until
    `compute` is called or the array from `daily` is used.

    Parameters
    ----------
    bottom
        The bottom water, from `grids.open_bottom`. Its months are the season.
    species
        Each species' model, by name. Wrap a model in `Species` to give it a frame of its own, or
        to hold a covariate that the grid lacks.
    scenarios
        The changes to try, by name. The untouched scenario, "baseline", is always added.
    frame
        A boolean mask of the cells to predict on, as from `grids.frame_mask`, for the species that
        have none of their own. Without it they are predicted on all the water.
    zones
        Masks of areas to report on one by one, as from `grids.zone_masks`.
    estuary
        The names of the zones that make up the estuary. Their share of the index is the modelled
        usage.
    sweeps
        Combinations of shifts for response surfaces, by name.
    indices
        Whether to add the centre of gravity, the effective area, the occupied conditions, the
        first and last good day, and the map of the limiting covariate. The prediction then takes
        several times as long.
    extrapolation
        What happens where a covariate is beyond its fitted range: "clamp" uses the nearest end of
        the range, "extend" continues the curve, and "mask" leaves the cell-day out. With "mask",
        two scenarios may be compared on different cells and days.
    hypoxia_threshold
        Oxygen at or below this (mg/L) counts as hypoxic in the tables and maps of hypoxia. It
        changes no suitability.
    seed
        Chooses the sample of cell-days from which `Scenario.remove_hypoxia` learns normal oxygen.
    exact
        Whether to evaluate every spline, instead of interpolating in a fine table of it. It is
        many times slower, and serves as a check.

    Raises
    ------
    InputError
        If there is no species, a scenario is called "baseline", a mask does not fit the grid, a
        frame has no water, or the grid lacks something that a formula or a scenario needs.

    See Also
    --------
    Results : What `compute` returns.
    run_study : The same from a study file.

    Examples
    --------
    The catch of this synthetic fish doubles with each degree, so one degree of warming adds 100%
    to its index, provided that the curve is extended beyond the temperatures of the tows.

    >>> import pandas as pd
    >>> from grids import open_bottom
    >>> from habitat import Projection, Scenario
    >>> from niche_models import fit_model
    >>> tows = pd.DataFrame({"temperature": [20, 21, 22, 23] * 3, "fish": [1, 2, 4, 8] * 3})
    >>> model = fit_model("fish ~ temperature", tows, family="poisson")
    >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
    >>> scenarios = {"warmer": Scenario(shift={"temperature": 1})}
    >>> projection = Projection(bottom, {"fish": model}, scenarios, extrapolation="extend")
    >>> projection.compute().annual_hsi[["scenario", "year", "change"]].round(3)
       scenario  year  change
    0  baseline  2018     0.0
    1    warmer  2018     1.0
    """

    def __init__(
        self,
        bottom: xr.Dataset,
        species: Mapping[str, NicheModel | Species],
        scenarios: Mapping[str, Scenario] | None = None,
        *,
        frame: xr.DataArray | None = None,
        zones: xr.DataArray | None = None,
        estuary: Collection[str] = (),
        sweeps: Mapping[str, Sweep] | None = None,
        indices: bool = False,
        extrapolation: Extrapolation = "clamp",
        hypoxia_threshold: float = HYPOXIA_THRESHOLD,
        seed: int = 0,
        exact: bool = False,
    ) -> None:
        if not species:
            raise InputError("There is no species to predict.")
        if extrapolation not in get_args(Extrapolation):
            raise InputError(
                f'extrapolation is "{extrapolation}"; use "clamp", "extend" or "mask".'
            )
        framed = {name: _with_frame(each, frame) for name, each in species.items()}
        estuary = [estuary] if isinstance(estuary, str) else estuary
        settings = Settings(extrapolation, hypoxia_threshold, seed, exact, indices, zones, estuary)
        self._plan = make_plan(bottom, framed, scenarios or {}, sweeps or {}, settings)
        self._steps: dict[str, list[Step]] = {}
        self._normal_oxygen: dict[str, str | float] = {}

    @property
    def predictions(self) -> int:
        """The number of cell-days to predict, over all species, scenarios and sweeps' points."""
        return self._plan.predictions

    def daily(self) -> xr.DataArray:
        """Each day's suitability in each cell, as a lazy array.

        Select what you want before you compute it: only the months selected are read. A scenario
        with `remove_hypoxia` is the exception. It reads every month to learn normal oxygen, unless
        `compute` has already been called.

        Returns
        -------
        xarray.DataArray
            The expected catch at the reference effort, on scenario, species, time and the grid's
            own dimensions, in chunks of one month. It is 0 when a cell is dry, and NaN on land,
            outside the frame, and where a covariate is missing or masked.

        Raises
        ------
        InputError
            If the grid has one field a year, or no time.

        Examples
        --------
        The mean of July's days is the monthly map that `compute` gives.

        >>> import numpy as np
        >>> from grids import open_bottom
        >>> from habitat import Projection
        >>> from niche_models import load_model
        >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
        >>> spot = load_model("demo/models/synthetic_spot.json")
        >>> projection = Projection(bottom, {"spot": spot})
        >>> daily = projection.daily()
        >>> daily.sizes["time"]
        31
        >>> july = projection.compute().suitability.isel(time=0)
        >>> np.allclose(daily.mean("time").values, july.values, rtol=1e-4, equal_nan=True)
        True
        """
        plan, task = self._plan, dask.delayed(apply_steps)
        if kind := WITHOUT_MONTHS.get(plan.time_step):
            raise InputError(f"The grid {kind}, so it has no days. Use compute().suitability.")
        conditions = []
        for name in plan.scenarios:
            steps = constant(self._steps[name]) if self._steps else lazy_steps(plan, name)
            conditions.append([task(steps, month) for month in plan.conditions])
        return daily_cube(plan, conditions)

    def compute(self, progress: Progress = silent) -> Results:
        """Predict every species in every scenario, and add the predictions up into tables.

        The grid is read a month at a time, on the current dask scheduler. Only monthly means are
        kept, so use `daily` for single days. Notes and cautions are also logged as warnings.

        Parameters
        ----------
        progress
            A function that is called as the work advances, with the name of the stage, the number
            of its months that are done, and their total.

        Returns
        -------
        Results
            The tables, the monthly maps and the notes.

        Raises
        ------
        InputError
            If suitability overflows far beyond the fitted range, or a scenario that removes
            hypoxia finds too little other water to learn normal oxygen from.

        Examples
        --------
        A month's index is the sum, over the cells, of area times mean suitability.

        >>> from grids import open_bottom
        >>> from habitat import Projection
        >>> from niche_models import load_model
        >>> bottom = open_bottom("demo/synthetic_roms/avg_2018.nc", months=[7])
        >>> spot = load_model("demo/models/synthetic_spot.json")
        >>> results = Projection(bottom, {"spot": spot}).compute()
        >>> by_hand = float((results.suitability * bottom["area"]).sum())
        >>> round(results.monthly_hsi["hsi"].item() / by_hand, 4)
        1.0
        """
        return compute_with(self, Checkpoints(), None, progress)


def compute_with(
    projection: Projection, checkpoints: Checkpoints, scratch: Path | None, progress: Progress
) -> Results:
    """As `Projection.compute`, reusing and adding to `checkpoints`.

    `scratch` is an empty folder that the workers can see, or None.
    Lasting checkpoints are sound only for a Dataset that is as `grids.open_bottom` returned it.
    """
    plan = projection._plan
    pipeline = Pipeline(plan, checkpoints, DiskCache(plan, scratch), progress)
    months = pipeline.run()
    projection._steps, projection._normal_oxygen = pipeline.steps, pipeline.normal_oxygen()
    results = gather_results(months, plan, plan.notes + pipeline.notes())
    results.cautions.extend(cautions(plan.periods, plan.time_step, results.tables))
    results.notes.extend(results.cautions)
    for note in results.notes:
        logging.getLogger("habitat").warning(note)
    return results


def normal_oxygen_of(projection: Projection) -> dict[str, str | float]:
    """Once computed: for each removal of hypoxia, the text of its model, or else one value."""
    return projection._normal_oxygen


def _with_frame(species: NicheModel | Species, frame: xr.DataArray | None) -> Species:
    species = species if isinstance(species, Species) else Species(species)
    return replace(species, frame=frame) if species.frame is None else species
