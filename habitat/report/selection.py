"""The parts of the results that figures show."""

from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd
import xarray as xr

from habitat.arrays import Array
from habitat.report.style import NothingToDrawError
from habitat.suitability.findings import with_robust_bounds
from habitat.suitability.results import Results
from habitat.suitability.scenarios.definitions import BASELINE

_JULY = 7
_LATEST_MAPS = WeakKeyDictionary[Results, tuple[str, xr.Dataset]]()


def select_rows(results: Results, table: str, **keys: object) -> pd.DataFrame:
    """The rows of a table that have these values. There is at least one.

    Robust bounds stand in the place of the model's, wherever there are any.
    """
    rows: pd.DataFrame = getattr(results, table)
    for column, value in keys.items():
        rows = rows[rows[column].isna() if value is None else rows[column] == value]
    if rows.empty:
        wanted = "".join(f', with {column} "{value}"' for column, value in keys.items())
        raise NothingToDrawError(f"The table {table} has no rows{wanted}.")
    return with_robust_bounds(rows)


def is_unclear(rows: pd.DataFrame) -> Array:
    """For each row, whether its change is marked as not clear."""
    return rows.reindex(columns=["clear"])["clear"].eq(False).to_numpy()


def groups(rows: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    """The rows for each value of a column, in the table's order."""
    return {str(name): each for name, each in rows.groupby(column, sort=False)}


def alternatives(results: Results) -> list[str]:
    """The scenarios other than the baseline."""
    return [name for name in results.monthly_hsi["scenario"].unique() if name != BASELINE]


def cached_maps(results: Results, species: str) -> xr.Dataset:
    """`results.maps`, of which the latest is kept because several figures in turn need it."""
    select_rows(results, "monthly_hsi", species=species)
    if results not in _LATEST_MAPS or _LATEST_MAPS[results][0] != species:
        _LATEST_MAPS[results] = species, results.maps(species)
    return _LATEST_MAPS[results][1]


def has_months(results: Results) -> bool:
    """False for a grid with one field a year, or with no time."""
    return bool(results.monthly_hsi["month"].notna().any())


def focal_month(results: Results) -> int | None:
    """July, or else the most hypoxic month, or without oxygen the middle one of the season.

    It is None for a grid without months.
    """
    if not has_months(results):
        return None
    months = sorted(results.monthly_hsi.dropna(subset="hsi")["month"].unique())
    if not months:
        raise NothingToDrawError("No month has an index.")
    if _JULY in months:
        return _JULY
    extent = results.hypoxia.groupby("month")["extent"].mean().reindex(months).dropna()
    return int(extent.index[int(extent.argmax())] if len(extent) else months[len(months) // 2])


def year_label(results: Results, year: Any) -> str:
    """A year, which a climatology and a grid without time lack."""
    if pd.isna(year) or year == 0:
        return "Climatology" if has_months(results) else "Any year"
    return str(int(year))
