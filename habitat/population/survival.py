"""Survival in exposure trials: Kaplan and Meier's curves, and log-rank tests."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import chi2

from habitat.population.normal import NORMAL_975

EVERY = "(all)"


def kaplan_meier(fish: pd.DataFrame) -> pd.DataFrame:
    """From each fish's `treatment`, `time`, and whether it `died` then or was last seen alive.

    A curve has a row at time 0, at each death, and at its last time. Its 95% intervals rest on
    Greenwood's variance, on the scale of log(-log survival).
    """
    curves = {name: _curve(rows) for name, rows in fish.groupby("treatment")}
    return (
        pd.concat(curves, names=["treatment", None]).reset_index("treatment").reset_index(drop=True)
    )


def _curve(fish: pd.DataFrame) -> pd.DataFrame:
    from statsmodels.duration.survfunc import SurvfuncRight

    times = np.unique([0, *fish.loc[fish["died"] == 1, "time"], fish["time"].max()])
    steps = pd.DataFrame({"estimate": [1.0], "se": [0.0]}, [-1.0])
    if fish["died"].any():
        fit = SurvfuncRight(fish["time"].to_numpy(), fish["died"].to_numpy())
        steps = pd.concat(
            [
                steps,
                pd.DataFrame({"estimate": fit.surv_prob, "se": fit.surv_prob_se}, fit.surv_times),
            ]
        )
    curve = steps.reindex(times, method="ffill").rename_axis("time").reset_index()
    curve.insert(1, "at_risk", [(fish["time"] >= each).sum() for each in times])
    curve.insert(
        2, "deaths", [fish.loc[fish["time"] == each, "died"].sum().astype(int) for each in times]
    )
    inner = curve["estimate"].where(curve["estimate"].between(0, 1, inclusive="neither"))
    power = np.exp(NORMAL_975 * curve["se"] / (inner * -np.log(inner)))
    return curve.assign(
        lower=(inner**power).where(inner.notna()), upper=(inner ** (1 / power)).where(inner.notna())
    )


def log_rank(fish: pd.DataFrame) -> pd.DataFrame:
    """All treatments together, and then each pair. `p_adjusted` is Holm's, over the pairs."""
    from statsmodels.stats.multitest import multipletests

    names = sorted(fish["treatment"].unique())
    sets = {(EVERY, EVERY): names} if len(names) > 2 else {}
    sets |= {pair: list(pair) for pair in combinations(names, 2)}
    table = pd.DataFrame(
        [
            (*key, _statistic(fish[fish["treatment"].isin(each)]), len(each) - 1)
            for key, each in sets.items()
        ],
        columns=["treatment", "against", "statistic", "df"],
    )
    table = table.assign(
        p_value=chi2.sf(table["statistic"].astype(float), table["df"].astype(int)),
        p_adjusted=np.nan,
    )
    if (pairs := (table["treatment"] != EVERY) & table["p_value"].notna()).any():
        table.loc[pairs, "p_adjusted"] = multipletests(table.loc[pairs, "p_value"], method="holm")[
            1
        ]
    return table


def _statistic(fish: pd.DataFrame) -> float:
    """NaN where there is nothing to compare, as when no fish died."""
    from statsmodels.duration.survfunc import survdiff

    try:
        with np.errstate(all="ignore"):
            groups = pd.factorize(fish["treatment"])[0]
            return float(survdiff(fish["time"].to_numpy(), fish["died"].to_numpy(), groups)[0])
    except np.linalg.LinAlgError:
        return np.nan
