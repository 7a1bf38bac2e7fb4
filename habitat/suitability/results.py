"""What a projection returns."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr


@dataclass(frozen=True, eq=False)
class Results:
    """The tables that `habitat run` writes, under the same names, and the monthly means.

    `suitability` is lazy, on (scenario, species, time, *space). `notes` are the guesses made and
    the reasons for caution. Intervals are 95%, and cover the niche model's uncertainty only.
    """

    annual_hsi: pd.DataFrame
    monthly_hsi: pd.DataFrame
    hypoxia: pd.DataFrame
    novelty: pd.DataFrame
    suitability: xr.DataArray
    notes: list[str]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        return {name: each for name, each in vars(self).items() if isinstance(each, pd.DataFrame)}
