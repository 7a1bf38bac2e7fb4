"""Running [winter_kill]: trials, the relation of M to cold, and a station's winters."""

from functools import partial

import numpy as np
import pandas as pd

from covariates.metrics import daily_temperatures
from habitat.errors import InputError, within
from habitat.population.survival import kaplan_meier, log_rank
from habitat.population.winter import Relation, Severity
from habitat.report.estimates import plot_estimates
from habitat.report.winter import plot_survival
from habitat.study.account import Account, Chapter, Plot
from habitat.study.climate_files import read_files
from habitat.study.climate_schema import CovariateSection
from habitat.study.population.life_schema import StationSection, TrialsSection, WinterKillSection
from habitat.study.population.rows import rows_of
from habitat.study.population.schema import DataSection
from habitat.study.population.winter_grid import run_on_grid
from habitat.study.schema import Study
from habitat.surveys.plausibility import RANGES
from habitat.wording import amount
from niche_models.covariates import listed

_OUTCOMES = {
    "died": ["1", "yes", "true", "died", "dead"],
    "survived": ["0", "no", "false", "survived", "alive"],
}
_FEWEST_WINTERS = 3


def run_winter_kill(section: WinterKillSection, study: Study, account: Account) -> None:
    """Whichever of its parts the section has."""
    chapter = Chapter("Winter kill", [], [], _methods(section))
    if section.trials:
        _run_trials(section.trials, chapter, account)
    if section.has_relation:
        severity = Severity(section.metric, section.threshold, section.months)
        winters = (
            _winters(section.station, severity, section.least_share, account)
            if section.station
            else None
        )
        if section.calibration:
            relation = _calibrate(section.calibration, winters, chapter, account)
        else:
            relation = Relation.given(section.intercept or 0, section.slope or 0)
        if relation.coefficients[1] * (1 if section.metric == "minimum" else -1) > 0:
            account.caution(
                [
                    "Winter kill: by this slope, colder winters kill fewer fish. Check its sign "
                    "and the metric."
                ]
            )
        if winters is not None:
            _report_station(winters, relation, chapter, account)
        if study.grid and section.on_grid:
            with within("winter_kill"):
                run_on_grid(
                    study, study.grid, severity, relation, section.least_share, chapter, account
                )
    account.chapters.append(chapter)


def _methods(section: WinterKillSection) -> str:
    cold = (
        "lowest daily mean temperature"
        if section.metric == "minimum"
        else f"degree days below {section.threshold:g} degC"
    )
    trials = "Survival in the trials is Kaplan and Meier's, compared by log-rank tests. "
    relation = (
        f"The logarithm of a winter's natural mortality is linear in its {cold}. Fish are taken "
        "to stay where they are."
    )
    return trials * bool(section.trials) + relation * section.has_relation


def _run_trials(section: TrialsSection, chapter: Chapter, account: Account) -> None:
    with rows_of(section, "winter_kill.trials", ["time", "died", *section.by], account) as rows:
        columns = {"time": rows.numbers("time"), "died": rows.meanings("died", _OUTCOMES, None)}
        rows.refuse(
            "died",
            rows.labels("died").notna() & columns["died"].isna(),
            "is neither 1 (it died then) nor 0 (it was last seen alive).",
        )
        fish = rows.complete(columns | {name: rows.labels(name) for name in section.by})
    labels = fish[section.by].apply(
        lambda each: f"{each.name} " * (each.name != "treatment") + each
    )
    fish = pd.DataFrame(
        {
            "treatment": labels.agg(", ".join, axis="columns"),
            "time": fish["time"],
            "died": (fish["died"] == "died").astype(int),
        }
    )
    curves, tests = kaplan_meier(fish), log_rank(fish)
    account.add_tables(
        {"winter_survival": curves} | ({"winter_tests": tests} if len(tests) else {})
    )
    for name, curve in curves.groupby("treatment"):
        half, last = curve.loc[curve["estimate"] <= 0.5 + 1e-9, "time"], curve.iloc[-1]
        median = f"half had died by {half.iloc[0]:g}, and " if len(half) else ""
        chapter.findings.append(
            f"In {name}, {median}{last['estimate']:.0%} survived to {last['time']:g}."
        )
    for test in tests[:1].dropna(subset="p_value").to_dict("records"):
        chapter.findings.append(
            f"The log-rank test of a difference between treatments gives p = {test['p_value']:.2g}."
        )
    chapter.plots.append(
        Plot(
            "winter_survival",
            "Survival in each treatment, with 95% intervals.",
            partial(plot_survival, curves),
        )
    )


def _winters(
    section: StationSection, severity: Severity, least_share: float, account: Account
) -> pd.DataFrame:
    with within("winter_kill.station"):
        series = read_files(
            "temperature", CovariateSection.model_construct(**dict(section)), account
        )
        if not isinstance(series, list) or len(series) != 1:
            raise InputError(
                "It needs daily or finer temperatures of one station. Choose one with keep."
            )
        account.announce(list(series[0].notes))
        daily, (low, high, _) = daily_temperatures(series[0]).dropna(), RANGES["temperature"]
        if len(odd := daily[~daily.between(low, high)]):
            raise InputError(
                f"{series[0].label} is {odd.iloc[0]:g} degC on {odd.index[0]:%Y-%m-%d}, which no "
                "water is. Set units or missing."
            )
        if daily.empty or (winters := severity.by_winter(daily)).empty:
            raise InputError(f"{series[0].label} has no day in the months {list(severity.months)}.")
    is_enough = winters["missing"] <= (1 - least_share) * winters["days"] + 1e-9
    flag = np.where(is_enough, np.where(winters["missing"], "some days missing", ""), "incomplete")
    return winters.assign(severity=winters["severity"].where(is_enough), flag=flag)


def _calibrate(
    section: DataSection, winters: pd.DataFrame | None, chapter: Chapter, account: Account
) -> Relation:
    """From known values of M, with their own severities or else the station's."""
    with rows_of(section, "winter_kill.calibration", ["M", "severity", "winter"], account) as rows:
        mortality = rows.numbers("M")
        rows.refuse("M", mortality == 0, "has no logarithm. Leave that winter out.")
        if winters is None or rows.has("severity"):
            cold = rows.numbers("severity", RANGES["temperature"].low)
        else:
            cold = rows.numbers("winter", whole=True).map(winters.set_index("winter")["severity"])
        known = rows.complete({"M": mortality, "severity": cold})
        if len(known) < _FEWEST_WINTERS or known.nunique().min() < 2:
            raise InputError(
                f"{rows.name} needs {_FEWEST_WINTERS} winters with both M and "
                "severity, which must vary."
            )
    relation = Relation.fitted(known["severity"].to_numpy(), known["M"].to_numpy())
    (intercept, slope), errors = relation.coefficients, np.sqrt(np.diag(relation.covariance))
    table = pd.DataFrame(
        {"quantity": ["intercept", "slope"], "estimate": relation.coefficients, "se": errors}
    )
    table = table.assign(
        lower=table["estimate"] - relation.reach * errors,
        upper=table["estimate"] + relation.reach * errors,
    )
    account.add_tables({"winter_relation": table})
    chapter.findings.append(
        f"Over {len(known)} winters, log M has intercept {amount(intercept)} and slope "
        f"{amount(slope)}, with R² {relation.r_squared:.2f}."
    )
    return relation


def _report_station(
    winters: pd.DataFrame, relation: Relation, chapter: Chapter, account: Account
) -> None:
    table = (
        winters.drop(columns="flag")
        .join(relation.table(winters["severity"].to_numpy()))
        .join(winters["flag"])
    )
    account.add_tables({"winter_kill": table})
    for rows, problem in (
        (table["flag"] == "incomplete", "lack days, and have no estimate"),
        (table["flag"] == "some days missing", "lack some days, so may have been harsher"),
        (table["extrapolated"], "are beyond the severities of the calibration"),
    ):
        if rows.any():
            account.caution(
                [
                    "Winter kill: the winters starting in "
                    f"{listed(list(map(str, table['winter'][rows])))} {problem}."
                ]
            )
    for worst in table.dropna(subset="estimate").nlargest(1, "estimate").to_dict("records"):
        chapter.findings.append(
            f"At the station, the worst winter started in {worst['winter']}: M is "
            f"{amount(worst['estimate'])}, which kills {worst['killed']:.0%}."
        )
    shares = table.assign(
        **{name: -np.expm1(-table[name]) for name in ("estimate", "lower", "upper")}
    )
    shares = (
        shares.set_index("winter")
        .reindex(range(table["winter"].min(), table["winter"].max() + 1))
        .reset_index()
    )
    draw = partial(plot_estimates, shares, "Winter kill at the station", "winter", "Share killed")
    chapter.plots.append(
        Plot(
            "winter_kill",
            "Each whole winter, by its first year, with the 95% interval of a fitted relation.",
            draw,
        )
    )
