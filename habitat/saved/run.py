"""`open_run`, and the `SavedRun` that it returns."""

import os
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from habitat.saved.contents import Contents
from habitat.saved.errors import AbsentError
from habitat.saved.point import Point, describe_point
from habitat.saved.recomputing import Recomputer
from habitat.saved.stored_maps import StoredMaps
from habitat.saved.what_if import WhatIf, compute_what_if
from habitat.sections.projection.run import DAILY_FILES, step_of_maps
from habitat.suitability.conditions.monthly_tasks import changeable_fields, has_months
from habitat.suitability.overview import summary_html
from habitat.suitability.scenarios.definitions import BASELINE, Scenario
from niche_models import NicheModel

_DAY = re.compile(r"(-?[0-9]+-[0-9]{2})-[0-9]{2}")


def open_run(folder: str | os.PathLike[str]) -> "SavedRun":
    """Open the folder of a finished run, to read its results or ask it new questions.

    Use this to come back to a run in a later session, or to look at one that the command line
    made. Nothing is fitted again. Only run.json is read at once. Tables, models and maps are read
    when you ask for them, and one that is not as this run wrote it is refused, so open the folder
    again after running the study again.

    The folder is changed in one case only: if a run was killed while it replaced the results, the
    earlier ones are put back first.

    Parameters
    ----------
    folder
        The folder that was given to `habitat run` as `--out`, or to `run_study`.

    Returns
    -------
    SavedRun
        The run's tables, models and maps.

    Raises
    ------
    UnavailableError
        If the folder has no readable run.json, or if a later release wrote it in a newer format.

    See Also
    --------
    run_study : Run a study, and write such a folder.

    Examples
    --------
    The folder "demo" is the synthetic study that `habitat demo --out demo` writes and runs.

    >>> import habitat
    >>> run = habitat.open_run("demo")
    >>> run.scenarios
    ['baseline', 'no_hypoxia', 'warmer']
    >>> run.months[0], run.months[-1]
    ('2015-05', '2020-09')

    Removing hypoxia would give the synthetic spot this much more habitat:

    >>> means = run.tables["mean_hsi"].set_index(["species", "scenario"])
    >>> print(f"{means.loc[('synthetic_spot', 'no_hypoxia'), 'change']:+.0%}")
    +5%
    """
    return SavedRun(Path(folder))


class SavedRun:
    """A finished run, as `open_run` returns it. Threads may share one.

    Months are written as "2018-07" and days as "2018-07-15". Places are in degrees east and north,
    and suitability is the expected catch of a tow of the reference effort. On a grid with one field
    a year, a year such as "2018" takes the place of a month throughout. On one without time, the
    only such label is "static", unless a model has a year term: then they are the survey's years.

    `tables`, `model`, `series` and the `map` of a month need only the run's folder. `what_if`,
    `point`, and the `map` of a day that was not stored also read the ocean-model files again, from
    where they were during the run. Each such month is first checked against the run's stored map,
    and `UnavailableError` is raised if the files are gone or no longer give that map.
    """

    def __init__(self, folder: Path) -> None:
        self._contents = Contents(folder)

    @property
    def record(self) -> dict[str, Any]:
        """The content of run.json, with the run's settings, findings, cautions and notes."""
        return self._contents.record

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The run's tables by name, such as "annual_hsi". Each look-up gives a new copy."""
        return self._contents.tables

    @property
    def species(self) -> list[str]:
        """The species that have a niche model. Any that could not be fitted are left out."""
        return self._contents.species

    @property
    def scenarios(self) -> list[str]:
        """The scenarios that have maps, the baseline first. A run without a grid has none."""
        return [BASELINE, *self.record["settings"]["scenarios"]] if self._has_maps else []

    @property
    def months(self) -> list[str]:
        """The months that have maps, such as "2018-07". A climatology's year is nominal.

        For a grid without months they are years, such as "2018", or else "static".
        """
        return list(self._maps.times) if self._has_maps else []

    def model(self, species: str) -> NicheModel:
        """Load the niche model of a species, to look at its fit or to predict for new conditions.

        Parameters
        ----------
        species
            One of the run's `species`.

        Returns
        -------
        niche_models.NicheModel
            The model as the run fitted it.

        Raises
        ------
        InputError
            If the run has no model for that species.
        UnavailableError
            If the model's file is gone or damaged.

        Examples
        --------
        The demo's synthetic spot has a true expected catch of 40 in its best water, and of 2.9
        in the same water with 1 mg/L of oxygen.

        >>> import habitat
        >>> import pandas as pd
        >>> model = habitat.open_run("demo").model("synthetic_spot")
        >>> water = pd.DataFrame({"temperature": 25, "salinity": 13, "depth": 10, "oxygen": [7, 1]})
        >>> model.predict(water)["suitability"].round().tolist()
        [41.0, 3.0]
        """
        return self._contents.model(species)

    def map(self, species: str, time: str, scenario: str = BASELINE) -> xr.DataArray:
        """Get a map of suitability: its mean in a month, or its value on a day.

        A month is read from the run's folder. So is a day, if the study set `daily` in
        `[output]` and that file is still there. Any other day is computed again from the
        ocean-model files.

        Parameters
        ----------
        species
            One of the run's `species`.
        time
            One of the run's `months`, such as "2018-07", or a day in one, such as "2018-07-15".
        scenario
            One of the run's `scenarios`.

        Returns
        -------
        xarray.DataArray
            The expected catch of a tow of the reference effort, on the grid's own dimensions,
            with its longitude and latitude. It is NaN on land, outside the species' frame, and
            wherever there is no prediction.

        Raises
        ------
        InputError
            If the run has no such species, scenario or time, or if you ask for a day and the
            grid is not daily.
        UnavailableError
            If the files that the map needs are gone, damaged or changed.

        See Also
        --------
        series : Every month at one place.

        Examples
        --------
        A month's habitat suitability index is the sum of its map times each cell's area.

        >>> import grids
        >>> import habitat
        >>> run = habitat.open_run("demo")
        >>> july = run.map("synthetic_spot", "2018-07")
        >>> area = grids.open_bottom("demo/synthetic_roms/avg_2018.nc")["area"]
        >>> round(float((july * area).sum()), -2)
        110800.0
        >>> table = run.tables["monthly_hsi"].set_index(["species", "scenario", "year", "month"])
        >>> round(float(table["hsi"]["synthetic_spot", "baseline", 2018, 7]), -2)
        110800.0
        """
        day = _DAY.fullmatch(time)
        if day and self.record.get("grid", {}).get("time_step") != "day":
            unit = self._maps.unit
            example = "2018-07" if unit == "month" else self.months[-1]
            raise AbsentError(f"The run has no daily fields. Ask for a {unit}, such as {example}.")
        if day and self._daily is None:
            return self._recompute_day(species, scenario, day[1], time)
        stored = self._daily if day and self._daily else self._maps
        values = stored.field(species, scenario, time)
        return self._maps.as_map(values, "suitability")

    def series(self, species: str, longitude: float, latitude: float) -> pd.DataFrame:
        """Get the monthly mean suitability at one place, for every month and scenario.

        Parameters
        ----------
        species
            One of the run's `species`.
        longitude, latitude
            The place, in degrees east and north. The nearest water cell is used, provided that
            its centre is within two cell widths.

        Returns
        -------
        pandas.DataFrame
            A row for each of the run's `months` and a column for each of its `scenarios`, with
            the expected catch of a tow of the reference effort. It is all NaN for a cell outside
            the species' frame.

        Raises
        ------
        InputError
            If the run has no maps or no such species, or if the grid has no water near the place.
        UnavailableError
            If the run's monthly.nc is gone or damaged.

        See Also
        --------
        point : The conditions behind one month of the series.

        Examples
        --------
        In the demo's deep channel, hypoxia costs nothing in May and most of the habitat in July.

        >>> import habitat
        >>> series = habitat.open_run("demo").series("synthetic_spot", -76.25, 38.3)
        >>> series.loc[["2018-05", "2018-07"], ["baseline", "no_hypoxia"]].round(1)
                 baseline  no_hypoxia
        month
        2018-05       1.8         1.8
        2018-07       0.4         4.7
        """
        cell = self._maps.nearest(longitude, latitude)
        series = {name: self._maps.series(species, name, cell) for name in self.scenarios}
        return pd.DataFrame(series, pd.Index(self.months, name="month"))

    def point(
        self, species: str, month: str, longitude: float, latitude: float, scenario: str = BASELINE
    ) -> Point:
        """Get the conditions at one place through a month, and what limits a species there.

        Use this to find out why a part of a map is poor. It reads the month from the ocean-model
        files again.

        Parameters
        ----------
        species
            One of the run's `species`.
        month
            One of the run's `months`, such as "2018-07".
        longitude, latitude
            The place, in degrees east and north. The nearest water cell is used, provided that
            its centre is within two cell widths.
        scenario
            One of the run's `scenarios`. The conditions are those after its changes.

        Returns
        -------
        Point
            The `days` of the month in that cell, the `gains` in suitability if each covariate
            alone were at its best, and the `limiting` covariate.

        Raises
        ------
        InputError
            If the run has no such species, scenario or month, or if the place is not in the
            species' frame.
        UnavailableError
            If the ocean-model files are gone, or no longer give the run's map.

        Examples
        --------
        The demo's deep channel is hypoxic on every day of July 2018, and oxygen is what limits
        spot there.

        >>> import habitat
        >>> point = habitat.open_run("demo").point("synthetic_spot", "2018-07", -76.25, 38.3)
        >>> len(point.days), int((point.days["oxygen"] < 2.5).sum())
        (31, 31)
        >>> point.limiting
        'oxygen'
        """
        cell = self._maps.nearest(longitude, latitude)
        return describe_point(self._recomputer.month(species, scenario, month), cell, month)

    def what_if(self, species: str, month: str, scenario: Scenario) -> WhatIf:
        """Try a new scenario on one species and month, without running the study again.

        The answer is what a whole run with that scenario would give for the month. It uses the
        run's own model, frame and rule for extrapolation, and reads the month from the
        ocean-model files again. One month is not a season: for annual figures, add the scenario
        to the study.

        Parameters
        ----------
        species
            One of the run's `species`.
        month
            One of the run's `months`, such as "2018-07".
        scenario
            The changes to make to the baseline's conditions. It cannot have `remove_hypoxia` or
            another model `run`, which need the whole record, but it can have `oxygen_floor`.

        Returns
        -------
        WhatIf
            The month's index and its change from the baseline, with intervals and maps.

        Raises
        ------
        InputError
            If the run has no such species or month, or if the scenario cannot be applied, as
            when it changes a variable that the grid lacks.
        UnavailableError
            If the ocean-model files are gone, or no longer give the run's map.

        Examples
        --------
        The demo has a scenario called "warmer". The same question, asked afterwards, gets the
        change that the run found.

        >>> import habitat
        >>> run = habitat.open_run("demo")
        >>> warmer = habitat.Scenario(shift={"temperature": 2.0}, solubility=True)
        >>> answer = run.what_if("synthetic_spot", "2018-07", warmer)
        >>> round(answer.change, 2)
        -0.41
        >>> table = run.tables["monthly_hsi"].set_index(["species", "scenario", "year", "month"])
        >>> round(float(table["change"]["synthetic_spot", "warmer", 2018, 7]), 2)
        -0.41
        """
        baseline = self._recomputer.month(species, BASELINE, month)
        return compute_what_if(baseline, scenario, self._maps)

    def _recompute_day(self, species: str, scenario: str, month: str, time: str) -> xr.DataArray:
        recomputed = self._recomputer.month(species, scenario, month)
        conditions = recomputed.conditions
        if (day := int(time[-2:])) not in conditions.period.days:
            raise AbsentError(f"The grid has no record on {time}.")
        values = recomputed.daily()[conditions.period.days.index(day)]
        return self._maps.as_map(values, "suitability", conditions.cells)

    @property
    def _has_maps(self) -> bool:
        return "monthly.nc" in self._contents.files

    @cached_property
    def _maps(self) -> StoredMaps:
        if not self._has_maps:
            raise AbsentError("The run has no maps: its study has no [grid] and [species.NAME].")
        return self._open_maps("monthly.nc", step_of_maps(self.record.get("grid", {})))

    @cached_property
    def _daily(self) -> StoredMaps | None:
        """The stored daily maps, if any. Their file is large, and may well have been deleted."""
        names = [name for name in DAILY_FILES.values() if name in self._contents.files]
        kept = [name for name in names if (self._contents.folder / name).exists()]
        return self._open_maps(kept[0], "day") if kept else None

    def _open_maps(self, name: str, step: str) -> StoredMaps:
        maps = StoredMaps(self._contents.file(name), step)
        maps.check_names(self.species, self.scenarios)
        return maps

    @cached_property
    def _recomputer(self) -> Recomputer:
        return Recomputer(self._contents, self._maps)

    def __repr__(self) -> str:
        return f"<SavedRun in {self._contents.folder}; tables: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        record = self.record
        title, findings = record["title"] or "Run", record["findings"]
        return summary_html(title, self.tables, findings, record["cautions"])


def contents_of(run: SavedRun) -> Contents:
    """A run's files. The service needs them, but they are no public member of `SavedRun`."""
    return run._contents


def maps_of(run: SavedRun) -> StoredMaps:
    """A run's grid and monthly maps, for the service."""
    return run._maps


def changeable_variables(run: SavedRun, species: str, month: str) -> list[str]:
    """The variables that a what-if can change. Raises UnavailableError if there can be none."""
    _, conditions, _, bottom, _ = run._recomputer.month(species, BASELINE, month)
    steady = [] if has_months(bottom) else changeable_fields(bottom)
    return [*conditions.names, *(name for name in conditions.static if name in steady)]
