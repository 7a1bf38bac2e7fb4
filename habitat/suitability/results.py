"""What a projection returns."""

from dataclasses import dataclass, fields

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

    @classmethod
    def table_names(cls) -> list[str]:
        """The names of the tables."""
        return [each.name for each in fields(cls) if each.type is pd.DataFrame]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        return {name: getattr(self, name) for name in self.table_names()}
