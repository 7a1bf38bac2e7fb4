"""What a saved run says of a place, and of a new scenario."""

from dataclasses import dataclass, field

import pandas as pd
import xarray as xr


@dataclass(frozen=True, eq=False)
class Point:
    """One cell in one month and scenario.

    `days` has a row for each record, with its `time`, the conditions in our units, `suitability`
    and whether it is `novel`. `gains` gives, for each covariate, what the month's mean suitability
    would gain if that alone were at its best within the range of the tows; the `limiting` one
    would gain most.
    """

    days: pd.DataFrame
    gains: dict[str, float]

    @property
    def limiting(self) -> str | None:
        gaining = {name: gain for name, gain in self.gains.items() if gain > 0}
        return max(gaining, key=gaining.__getitem__, default=None)


@dataclass(frozen=True, eq=False)
class WhatIf:
    """One species and month in a new scenario, with the figures of `monthly_hsi.csv`.

    The robust bounds are NaN if the model has no clusters, and `clear` says whether the change may
    be stated as a result; `doubt` is any reason against that, other than its interval.
    `novel_shares` splits `novel_share` by cause, as `novelty.csv` does.
    The maps are the month's mean `suitability`, its `difference` from the baseline, and the `novel`
    share of each cell's.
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
