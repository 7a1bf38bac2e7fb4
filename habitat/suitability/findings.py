"""A row of the habitat tables as a finding: with its robust interval, where it has one."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitat.arrays import Array
from habitat.findings import Finding
from habitat.wording import signed_percent
from niche_models import NicheModel

ROBUST, MODEL_BASED = "robust 95% interval", "model-based 95% interval"

_MOSTLY_NOVEL = 0.5
SHARE_OF_CHANGE = 0.1
"""Cell-days that only one side has may be its best, so a tenth of the change is enough to doubt."""


def row_finding(
    row: Mapping[Any, Any],
    name: str,
    style: Callable[[float], str],
    *,
    prefix: str | None = None,
    null: float | None = None,
    doubt: str = "",
) -> Finding:
    """The column `name` of `row` as a Finding, written in `style`.

    The columns of its bounds start with `prefix`, by default `name` and "_".
    """
    prefix = f"{name}_" if prefix is None else prefix
    is_robust = pd.notna(row.get(f"{prefix}robust_lower"))
    lower, upper = (row[f"{prefix}{'robust_' * is_robust}{end}"] for end in ("lower", "upper"))
    kind = ROBUST if is_robust else MODEL_BASED
    return Finding(row[name], lower, upper, null, doubt, style, kind)


def change_finding(row: Mapping[Any, Any]) -> Finding:
    """The row's `change` from the baseline, with its `doubt` if it has one."""
    doubt = row.get("doubt")
    doubt = doubt if isinstance(doubt, str) else ""
    return row_finding(row, "change", signed_percent, null=0, doubt=doubt)


class Support(NamedTuple):
    """What an index rests on: the `novel` share of it, and the shares of the frame's cell-days in
    each month that are `masked`, and `left_out` for that or any other reason. `unit` is what this
    grid's cell-days are called.
    """

    novel: float
    masked: Array
    left_out: Array
    unit: str = "cell-days"

    @classmethod
    def of(
        cls, novel: float, masked: ArrayLike, missing: ArrayLike, total: ArrayLike, unit: str
    ) -> "Support":
        """From each month's counts of cell-days."""
        return cls(novel, np.divide(masked, total), np.add(masked, missing) / total, unit)


def index_doubt(
    model: NicheModel, name: str, novel: float, masked: float = 0, unit: str = "cell-days"
) -> str:
    """Why no comparison with the index called `name` is clear, whatever its interval; or "".

    `novel` is the novel share of the index, and `masked` the share of its cell-days masked.
    """
    if model.summary.years_cluster:
        return "the residuals cluster by year, and no interval allows for that"
    if novel > _MOSTLY_NOVEL:
        return f"{novel:.0%} of {name} rests on conditions that the survey never saw"
    if masked > _MOSTLY_NOVEL:
        return f"{masked:.0%} of the {unit} of {name} are masked as novel"
    return ""


def change_doubt(model: NicheModel, change: float, scenario: Support, baseline: Support) -> str:
    """The same for a scenario's `change`, which may also come of leaving out other cell-days."""
    for name, support in ("the scenario's index", scenario), ("the baseline's index", baseline):
        if doubt := index_doubt(model, name, support.novel, support.masked.mean(), support.unit):
            return doubt
    share = np.abs(scenario.left_out - baseline.left_out).mean()
    if share > SHARE_OF_CHANGE * abs(change):
        cell_days = f"{share:.1%} of the {baseline.unit} that they cover"
        return f"the scenario and the baseline differ in {cell_days}"
    return ""


def with_robust_bounds(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with each robust bound, where there is one, in the place of the model's."""
    robust = [str(name) for name in table if str(name).endswith(("robust_lower", "robust_upper"))]
    plain = {name: name.replace("robust_", "") for name in robust}
    return table.assign(**{plain[name]: table[name].fillna(table[plain[name]]) for name in robust})


def interval_label(table: pd.DataFrame) -> str:
    """Which kind of interval `with_robust_bounds` gives for `table`, in words for a heading."""
    robust = table.filter(regex="robust_lower$").notna().any(axis="columns")
    if robust.any() and not robust[table.filter(regex="lower$").notna().any(axis="columns")].all():
        return "95% intervals (robust where a species has them)"
    return f"{ROBUST if robust.any() else MODEL_BASED}s"
