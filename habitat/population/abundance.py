"""Catch per unit effort by year, standardised for when and how the fishing was done."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy.stats import t as student

from habitat.errors import InputError
from niche_models import NicheModel, fit_model

Method = Literal["lognormal", "negative_binomial"]


def standardise(
    tows: pd.DataFrame, factors: Sequence[str], method: Method
) -> tuple[pd.DataFrame, list[str]]:
    """The index of each year, and notes. `tows` has catch, effort, year and the `factors`.

    It is the expected catch per unit of effort, with each factor's effects at their plain mean.
    """
    # Users' names need not be fit for a formula.
    names = {name: f"factor_{number}" for number, name in enumerate(factors)}
    usable, notes = _informative(tows, factors, method)
    table = tows.groupby("year").size().to_frame("tows")
    if usable["year"].nunique() < 2:
        raise InputError("fewer than two years have a catch, so there is no index.")
    usable = usable.rename(columns=names)
    varying = ["year", *(name for name in names.values() if usable[name].nunique() > 1)]
    terms = " + ".join(f"factor({name})" for name in varying)
    if method == "lognormal":
        rate = np.log(usable["catch"] / usable["effort"])
        model = fit_model(f"rate ~ {terms}", usable.assign(rate=rate), family="gaussian")
    else:
        model = fit_model(f"catch ~ {terms}", usable, effort="effort", reference_effort=1)
    table = table.join(_by_year(model, usable[varying]))
    table["scaled"] = table["index"] / table["index"].mean()
    table["flag"] = np.where(table["index"].isna(), "no catch", "")
    return table.reset_index().astype({"year": int}), notes + model.summary.notes


def _informative(
    tows: pd.DataFrame, factors: Sequence[str], method: Method
) -> tuple[pd.DataFrame, list[str]]:
    """A zero has no logarithm, and a level with nothing but zeros has no finite effect."""
    if method == "lognormal":
        return tows[tows["catch"] > 0], []
    is_empty = {
        name: tows.groupby(name)["catch"].transform("max") == 0 for name in ("year", *factors)
    }
    notes = [
        f"{empty.sum():,} rows are left out, since nothing was caught in their {name}."
        for name, empty in is_empty.items()
        if empty.any()
    ]
    return tows[~pd.DataFrame(is_empty).any(axis="columns")], notes


def _by_year(model: NicheModel, levels: pd.DataFrame) -> pd.DataFrame:
    """The model is additive, so the mean over levels can be taken one factor at a time."""

    def design(name: str) -> np.ndarray:
        values = np.sort(levels[name].unique())
        points = levels.iloc[np.zeros(len(values), int)].assign(**{name: values})
        mean, slopes = model.evaluate(model.encode(points), len(points))
        return np.asarray(slopes if model.family == "gaussian" else slopes / mean[:, None])

    rows, years = design("year"), np.sort(levels["year"].unique())
    first = rows[years == levels["year"].iloc[0]]
    rows = rows + sum(design(name).mean(axis=0) - first for name in levels.columns[1:])
    is_lognormal = model.family == "gaussian"
    # A lognormal's mean lies above its median.
    link = rows @ model.regressions[0].coefficients + is_lognormal * model.summary.dispersion / 2
    error = np.sqrt(np.einsum("ij,jk,ik->i", rows, model.covariance, rows))
    reach = error * student.ppf(0.975, model.summary.n - model.size if is_lognormal else np.inf)
    ends = {"index": link, "lower": link - reach, "upper": link + reach}
    return pd.DataFrame(
        {name: np.exp(each) for name, each in ends.items()} | {"log_se": error}, years
    )
