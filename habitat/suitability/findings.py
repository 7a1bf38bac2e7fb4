"""A row of the habitat tables as a finding: with its robust interval, where it has one."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from habitat.findings import Finding
from habitat.wording import signed_percent
from niche_models import NicheModel

ROBUST, MODEL_BASED = "robust 95% interval", "model-based 95% interval"

_MOSTLY_NOVEL = 0.5


def finding_in(
    row: Mapping[Any, Any],
    name: str,
    style: Callable[[float], str],
    *,
    prefix: str | None = None,
    null: float | None = None,
    doubt: str = "",
) -> Finding:
    """The column `name`. Its bounds' columns start with `prefix`, by default `name` and "_"."""
    prefix = f"{name}_" if prefix is None else prefix
    is_robust = pd.notna(row.get(f"{prefix}robust_lower"))
    lower, upper = (row[f"{prefix}{'robust_' * is_robust}{end}"] for end in ("lower", "upper"))
    kind = ROBUST if is_robust else MODEL_BASED
    return Finding(row[name], lower, upper, null, doubt, style, kind)


def change_in(row: Mapping[Any, Any], doubt: str = "") -> Finding:
    """The row's `change` from the baseline."""
    return finding_in(row, "change", signed_percent, null=0, doubt=doubt)


def doubt_of(model: NicheModel, novel_shares: Mapping[str, float]) -> str:
    """Why a comparison of indices is not clear, whatever its interval; empty if there is no reason.

    `novel_shares` are the parts of each index compared, by its name, from novel conditions.
    """
    if model.summary.years_cluster:
        return "the residuals cluster by year, and no interval allows for that"
    for name, share in novel_shares.items():
        if share > _MOSTLY_NOVEL:
            return f"{share:.0%} of {name} rests on conditions that the survey never saw"
    return ""


def doubt_of_change(model: NicheModel, scenario: float, baseline: float) -> str:
    """The same for a scenario against the baseline, given the novel share of each."""
    return doubt_of(model, {"the scenario's index": scenario, "the baseline's index": baseline})


def with_robust_bounds(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with each robust bound, where there is one, in the place of the model's."""
    robust = [str(name) for name in table if str(name).endswith(("robust_lower", "robust_upper"))]
    plain = {name: name.replace("robust_", "") for name in robust}
    return table.assign(**{plain[name]: table[name].fillna(table[plain[name]]) for name in robust})


def intervals_in(table: pd.DataFrame) -> str:
    """What the bounds of `with_robust_bounds` are, for a heading."""
    robust = table.filter(regex="robust_lower$").notna().any(axis="columns")
    if robust.any() and not robust[table.filter(regex="lower$").notna().any(axis="columns")].all():
        return "95% intervals (robust where a species has them)"
    return f"{ROBUST if robust.any() else MODEL_BASED}s"
