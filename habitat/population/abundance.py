"""Catch per unit effort by year, standardised for when and how the fishing was done."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import t as student

from habitat.arrays import Array
from habitat.errors import InputError
from habitat.population.contrasts import Estimates
from niche_models import ModelError, NicheModel, fit_model
from niche_models.errors import ConfoundedError
from niche_models.terms import design_matrix

Method = Literal["lognormal", "negative_binomial"]

_COLUMNS = ["year", "tows", "index", "lower", "upper", "log_se", "scaled", "flag"]
_ROBUST = ["robust_lower", "robust_upper"]


class Index(NamedTuple):
    """A `table` with a row for each year, and the `logs` of the index with robust errors.

    The `years` are those of the logs. One that `is_empty` had no catch: its log is that of half
    the smallest catch, spread over its tows.
    """

    table: pd.DataFrame
    years: Array
    logs: Estimates
    is_empty: Array
    notes: list[str]


def standardise(tows: pd.DataFrame, factors: Sequence[str], method: Method) -> Index:
    """The index of each year. `tows` has catch, effort, year and the `factors`.

    It is the expected catch per unit of effort, with each factor's effects at their plain mean.
    In a year with no catch it is 0.
    """
    if tows["year"].nunique() < 2 or not tows["catch"].any():
        raise InputError("an index needs tows in two years, and some catch.")
    usable, notes = _informative(tows, factors, method)
    # Users' names need not be fit for a formula.
    names = {name: f"factor_{number}" for number, name in enumerate(factors)}
    tows, usable = tows.rename(columns=names), usable.rename(columns=names)
    model = _fit(usable, names, method)
    # An index cannot take the niche model's advice on families.
    notes += [_in_users_words(each, names) for each in model.summary.notes if "family" not in each]
    years, logs, effects = _effects(model, usable[["year", *names.values()]])
    # What a tow would catch at an index of 1; NaN at a level that never had a catch.
    exposure = tows["effort"] * np.exp(sum(tows[name].map(each) for name, each in effects.items()))
    expected = exposure * tows["year"].map(pd.Series(np.exp(logs.values), years))
    robust = _robust(model, logs, usable.assign(expected=expected, exposure=exposure))

    table = tows.groupby("year").size().to_frame("tows").join(_intervals(years, logs, robust))
    table["flag"] = np.where(table["index"].isna(), "no catch", "")
    table["index"] = table["index"].fillna(0)
    table["scaled"] = table["index"] / table["index"].mean()
    empty = exposure[~tows["year"].isin(years)].dropna().groupby(tows["year"])
    if theta := model.summary.theta:
        limits = empty.agg(lambda each: _most_unseen(each.to_numpy(), theta)).astype(float)
        for prefix in ("", "robust_"):
            table.loc[limits.index, f"{prefix}lower"] = 0 * limits
            table.loc[limits.index, f"{prefix}upper"] = limits
    table = table.reset_index().astype({"year": int})[[*_COLUMNS, *_ROBUST]]
    stand_ins = usable["catch"][usable["catch"] > 0].min() / 2 / empty.sum()
    return Index(table, *_with_empty_years(years, robust, stand_ins), notes)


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
        f"{empty.sum():,} rows are left out of the model, since nothing was caught in their {name}."
        for name, empty in is_empty.items()
        if empty.any()
    ]
    return tows[~pd.DataFrame(is_empty).any(axis="columns")], notes


def _fit(tows: pd.DataFrame, names: Mapping[str, str], method: Method) -> NicheModel:
    varying = [name for name in ("year", *names.values()) if tows[name].nunique() > 1]
    terms = " + ".join(f"factor({name})" for name in varying) or "1"
    # Each year has its own effect, so years cannot also be the clusters of robust errors.
    fit = partial(fit_model, f"catch ~ {terms}", cluster=False)
    try:
        if method == "lognormal":
            return fit(tows.assign(catch=np.log(tows["catch"] / tows["effort"])), family="gaussian")
        return fit(tows, effort="effort")
    except ConfoundedError as error:
        name = _in_users_words(error.term, names)
        earlier = _in_users_words(
            " and ".join(varying[: terms.split(" + ").index(error.term)]), names
        )
        raise InputError(
            f"the effect of {name} cannot be told from that of {earlier}, as when some years share "
            f"no {name} with the rest among the tows that inform the model. Keep years that do, or "
            f'leave "{name}" out of factors and accept that the index then includes its effect.'
        ) from error
    except ModelError as error:
        raise InputError(_in_users_words(str(error), names)) from error


def _in_users_words(message: str, names: Mapping[str, str]) -> str:
    users = {ours: theirs for theirs, ours in names.items()}
    plain = re.sub(r"factor\((\w+)\)", r"\1", message)
    plain = plain.replace("fewer terms or a smaller k", "fewer factors")
    return re.sub(r"factor_\d+", lambda found: users[found[0]], plain)


def _effects(
    model: NicheModel, levels: pd.DataFrame
) -> tuple[Array, Estimates, dict[str, "pd.Series[float]"]]:
    """The years, the logs of their index, and each other factor's effects about their mean.

    The model is additive, so the mean over levels can be taken one factor at a time.
    """
    (regression,) = model.regressions
    is_lognormal, coefficients = model.family == "gaussian", regression.coefficients

    def design(name: str) -> tuple[Array, Array]:
        values = np.sort(levels[name].unique())
        points = levels.iloc[np.zeros(len(values), int)].assign(**{name: values})
        return values, design_matrix(regression.terms, model.encode(points), len(points))

    (years, rows), effects = design("year"), {}
    first = rows[years == levels["year"].iloc[0]]
    for name in levels.columns[1:]:
        values, of_factor = design(name)
        rows = rows + of_factor.mean(axis=0) - first
        effects[name] = pd.Series((of_factor - of_factor.mean(axis=0)) @ coefficients, values)
    # A lognormal's mean lies above its median.
    logs = rows @ coefficients + is_lognormal * model.summary.dispersion / 2
    logs -= np.log(model.reference_effort or 1)
    df = model.summary.n - model.size if is_lognormal else np.inf
    return years, Estimates(logs, rows @ model.covariance @ rows.T, df), effects


def _robust(model: NicheModel, logs: Estimates, tows: pd.DataFrame) -> Estimates:
    """Errors for catches that scatter more than the model says, over all years or in their own.

    One huge catch lifts its year's index, and hardly shows in the scatter of all years.
    """
    theta, expected = model.summary.theta, tows["expected"]
    if theta:
        squares = _pearson(tows["catch"], expected, theta)
        weights, least = expected / (1 + expected / theta), _scatter_of_schools(tows, theta)
    else:
        variance = model.summary.dispersion
        squares = (np.log(tows["catch"] / expected) + variance / 2) ** 2 / variance
        weights, least = pd.Series(1 / variance, tows.index), 1.0
    overall = max(squares.sum() / (len(tows) - model.size), least, 1)
    years = pd.DataFrame({"squares": squares, "weights": weights}).groupby(tows["year"])
    own = years["squares"].sum() / (years.size() - 1).clip(lower=1)
    further = (own - overall).clip(lower=0) / years["weights"].sum()
    return logs._replace(covariance=overall * logs.covariance + np.diag(further))


def _scatter_of_schools(tows: pd.DataFrame, theta: float) -> float:
    """The catches' scatter about the other tows of their year, which a school cannot pull towards
    itself. It is no more than the scatter about the mean of all years.
    """
    own = tows[["catch", "exposure"]]
    others = own.groupby(tows["year"]).transform("sum") - own
    rates = (
        (others["catch"] / others["exposure"]).clip(lower=0),
        own["catch"].sum() / own["exposure"].sum(),
    )
    return float(
        min(_pearson(own["catch"], rate * own["exposure"], theta).mean() for rate in rates)
    )


def _pearson(
    catch: "pd.Series[float]", mean: "pd.Series[float]", theta: float
) -> "pd.Series[float]":
    return (catch - mean) ** 2 / (mean + mean**2 / theta)


def _intervals(years: Array, logs: Estimates, robust: Estimates) -> pd.DataFrame:
    columns = {"index": np.exp(logs.values), "log_se": np.sqrt(np.diag(logs.covariance))}
    for prefix, each in (("", logs), ("robust_", robust)):
        reach = np.sqrt(np.diag(each.covariance)) * student.ppf(0.975, each.df)
        columns[f"{prefix}lower"], columns[f"{prefix}upper"] = np.exp(
            each.values + np.outer([-1, 1], reach)
        )
    return pd.DataFrame(columns, years)


def _most_unseen(exposure: Array, theta: float) -> float:
    """The index at which tows of this `exposure` all catch nothing with a chance of 2.5%."""

    def excess(log_catch: float) -> float:
        means = np.exp(log_catch) * exposure / exposure.sum()
        return float(theta * np.log1p(means / theta).sum() + np.log(0.025))

    return float(np.exp(brentq(excess, 0, 50)) / exposure.sum()) if excess(50) > 0 else np.nan


def _with_empty_years(
    years: Array, logs: Estimates, stand_ins: "pd.Series[float]"
) -> tuple[Array, Estimates, Array]:
    every = np.concatenate([years, stand_ins.index]).astype(int)
    order = every.argsort()
    values = np.concatenate([logs.values, np.log(stand_ins.to_numpy(float))])
    covariance = np.pad(logs.covariance, (0, len(stand_ins)))
    ordered = Estimates(values[order], covariance[order][:, order], logs.df)
    return every[order], ordered, order >= len(years)
