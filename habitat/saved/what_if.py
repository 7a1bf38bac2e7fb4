"""One month of a saved run under a new scenario."""

import threading
from contextlib import nullcontext
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from habitat.errors import InputError
from habitat.saved.errors import UnavailableError
from habitat.saved.recomputing import RecomputedMonth, Summary
from habitat.saved.stored_maps import StoredMaps
from habitat.suitability.estimates import change_columns, columns
from habitat.suitability.scenarios.binding import bind
from habitat.suitability.scenarios.definitions import Scenario
from habitat.suitability.scenarios.steps import apply_steps

# Each what-if holds several copies of its month, so large ones take turns at the cores.
_COMPUTING = threading.Semaphore(CPU_COUNT)
_LARGE_BYTES = 4_000_000


@dataclass(frozen=True, eq=False)
class WhatIf:
    """One species and month under a new scenario, as `SavedRun.what_if` returns it.

    The figures are those that a whole run would write in monthly_hsi.csv. Look at `clear` before
    you report a change. The intervals cover the uncertainty of the niche model, and not that of
    the ocean model.

    Attributes
    ----------
    hsi
        The habitat suitability index under the scenario: the sum over the frame of each cell's
        area (km2) times its mean suitability.
    hsi_lower
        The lower bound of the model-based 95% interval of `hsi`.
    hsi_upper
        Its upper bound.
    hsi_robust_lower
        The lower bound of the 95% interval that allows for clustered tows, or NaN without clusters.
    hsi_robust_upper
        Its upper bound.
    change
        The relative change from the baseline, `hsi / baseline_hsi - 1`, so that -0.1 is a loss
        of 10%.
    change_lower
        The lower bound of the model-based 95% interval of `change`.
    change_upper
        Its upper bound.
    change_robust_lower
        The lower bound of the 95% interval that allows for clustered tows, or NaN without clusters.
    change_robust_upper
        Its upper bound.
    clear
        Whether the change may be stated as a result: its interval (the robust one, if there is
        one) excludes zero, and there is no `doubt`.
    doubt
        Any reason against stating the change, other than its interval. It is empty if there is
        none.
    novel_share
        The share of `hsi` that comes from cell-days with a covariate beyond the range of the tows.
    novel_shares
        The share of `hsi` that is novel for each cause, as in novelty.csv. The causes are the
        covariates, whose shares may overlap, and "(combination)", for conditions that are in
        range one by one but unlike any tow's together.
    baseline_hsi
        `hsi` without the scenario.
    baseline_novel_share
        `novel_share` without the scenario.
    masked_cell_days
        The number of cell-days that were left out as novel, if the study set
        `extrapolation = "mask"`.
    notes
        A sentence for each changed variable that this species' formula does not use.
    suitability
        The map of the month's mean suitability under the scenario.
    difference
        That map minus the baseline's.
    novel
        The map of the share of each cell's suitability that comes from novel days.
    """

    hsi: float
    hsi_lower: float
    hsi_upper: float
    change: float
    change_lower: float
    change_upper: float
    novel_share: float
    novel_shares: dict[str, float]
    baseline_hsi: float
    baseline_novel_share: float
    masked_cell_days: int
    notes: list[str]
    suitability: xr.DataArray = field(repr=False)
    difference: xr.DataArray = field(repr=False)
    novel: xr.DataArray = field(repr=False)
    hsi_robust_lower: float
    hsi_robust_upper: float
    change_robust_lower: float
    change_robust_upper: float
    clear: bool
    doubt: str


def compute_what_if(baseline: RecomputedMonth, scenario: Scenario, maps: StoredMaps) -> WhatIf:
    """The month of the `baseline` under `scenario`."""
    if scenario.remove_hypoxia or scenario.run is not None:
        raise InputError(
            "remove_hypoxia and another model run need the whole record. "
            "Add the scenario to the study, or use oxygen_floor."
        )
    (predictor, _, area, *_), conditions, before, bottom, unchecked = baseline
    if absent := [name for name in scenario.variables if name in bottom and name not in conditions]:
        raise InputError(f"No formula uses {absent[0]}, so changing it would change nothing.")
    doubted = [name for name in ("temperature", "salinity") if name in unchecked]
    if scenario.solubility and doubted:
        raise UnavailableError(
            f"{unchecked[doubted[0]]} has changed since the run, so the {doubted[0]} that "
            "solubility needs may not be the run's. Run the study again."
        )
    steps = bind("The scenario", scenario, bottom, {}, index_only=False).steps(None)
    with _COMPUTING if conditions.daily.nbytes > _LARGE_BYTES else nullcontext():
        outcome = predictor.month(apply_steps(steps, conditions), area)
    after, model = Summary.of(outcome, bottom), predictor.model
    figures = change_columns(after.hsi, before.hsi, model, [after.support, before.support])
    figures |= columns("hsi", after.hsi, model)
    used = predictor.numeric_fields(conditions)
    unused = [name for name in scenario.variables if name not in used]
    cell_hsi = after.mean * area
    novel = np.minimum(outcome.novel_by_cell / np.where(cell_hsi, cell_hsi, np.inf), 1)
    return WhatIf(
        **figures,
        novel_share=after.support.novel,
        novel_shares=after.novel_shares,
        baseline_hsi=before.hsi.value,
        baseline_novel_share=before.support.novel,
        masked_cell_days=outcome.masked,
        notes=[f"The formula does not use {name}." for name in unused],
        suitability=maps.as_map(after.mean, "suitability", conditions.cells),
        difference=maps.as_map(after.mean - before.mean, "difference", conditions.cells),
        novel=maps.as_map(novel, "novel", conditions.cells),
    )
