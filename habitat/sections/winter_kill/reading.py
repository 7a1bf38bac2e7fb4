"""The tables of [winter_kill]: a station's temperatures, the calibration and the trials."""

import numpy as np
import pandas as pd

from covariates.metrics import daily_temperatures
from habitat.errors import InputError, within
from habitat.population.winter.mortality import Metric, Severity
from habitat.sections.common.climate.files import read_files
from habitat.sections.common.climate.keys import CovariateSection
from habitat.sections.common.context import RunContext
from habitat.sections.common.keys import DataSection
from habitat.sections.common.rows import Rows, rows_of
from habitat.sections.winter_kill.keys import StationSection, TrialsSection
from habitat.surveys.plausibility import RANGES

_MOST_MORTALITY = 20
_FEWEST_WINTERS = 3
_OUTCOMES = {
    "died": ["1", "yes", "true", "died", "dead"],
    "survived": ["0", "no", "false", "survived", "alive"],
}


def read_station(
    section: StationSection, severity: Severity, least_share: float, context: RunContext
) -> pd.DataFrame:
    """Each winter's `days`, those `missing`, its `severity` if it has enough, and a `flag`."""
    with within("winter_kill.station"):
        # Degree days ask the same of a record: temperatures in degC, on each day of a season.
        as_covariate = CovariateSection.model_construct(
            **dict(section), months=severity.months, metric="cooling_degree_days"
        )
        series = read_files("temperature", as_covariate, context)
        if not isinstance(series, list) or len(series) != 1:
            raise InputError(
                "It needs daily or finer temperatures of one station. Choose one with keep."
            )
        context.add_notes(list(series[0].notes))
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


def read_calibration(
    section: DataSection, metric: Metric, winters: pd.DataFrame | None, context: RunContext
) -> tuple[pd.DataFrame, bool]:
    """Known values of `M`, each with its own `severity` or else that of the station's `winters`;
    and whether they are in order of time, as they are if the table names its winters.
    """
    with rows_of(section, "winter_kill.calibration", ["M", "severity", "winter"], context) as rows:
        mortality = rows.numbers("M", 0, _MOST_MORTALITY)
        rows.refuse("M", mortality == 0, "has no logarithm. Leave that winter out.")
        if winters is None or rows.has("severity"):
            limits = RANGES["temperature"][:2] if metric == "minimum" else (0, np.inf)
            cold = rows.numbers("severity", *limits)
        else:
            cold = _at_the_station(rows, mortality, winters.set_index("winter"))
        known = rows.complete({"M": mortality, "severity": cold})
        if rows.has("winter"):
            known = _by_winter(rows, known)
        elif (repeats := known["severity"][known["severity"] != 0].duplicated()).any():
            caution = (
                f"Winter kill: row {repeats.idxmax()} of {rows.name} repeats an earlier severity. "
                "Each row is taken for a winter of its own. If some are of one winter, the "
                "intervals are too narrow: add a column winter."
            )
            context.add_cautions([caution])
        _check_enough(rows.name, known)
        return known, rows.has("winter")


def _by_winter(rows: Rows, known: pd.DataFrame) -> pd.DataFrame:
    """One row a winter, in order. Rows of one winter share its weather, and are one test of it."""
    # As text, since a winter may be written 2009/10.
    winter = rows.labels("winter").sort_values(kind="stable")
    known, is_repeat = known.loc[winter.index], winter.duplicated() & winter.notna()
    if not is_repeat.any():
        return known
    rows.note(
        f"{is_repeat.sum():,} rows repeat a winter. Each winter counts once, with the geometric "
        "mean of its values of M and the mean of its severities."
    )
    means = known.assign(M=np.log(known["M"])).groupby((~is_repeat).cumsum()).mean()
    return means.assign(M=np.exp(means["M"]))


def _at_the_station(
    rows: Rows, mortality: "pd.Series[float]", station: pd.DataFrame
) -> "pd.Series[float]":
    """The severity of each row's winter. Rows that the `station` cannot serve are left out."""
    winter = rows.complete({"M": mortality, "winter": rows.numbers("winter", whole=True)})["winter"]
    cold, is_absent = winter.map(station["severity"]), ~winter.isin(station.index)
    has_gaps = cold.isna() & ~is_absent
    if cold.count() < _FEWEST_WINTERS <= len(cold):
        held = winter.map(1 - station["missing"] / station["days"])
        shares = ", ".join(f"{winter[row]:.0f} ({held[row]:.1%})" for row in cold.index[has_gaps])
        absent = ", ".join(f"{each:.0f}" for each in winter[is_absent])
        raise InputError(
            f"{rows.name} has {len(cold)} winters, but the station's record gives the severity of "
            f"{cold.count()}, and {_FEWEST_WINTERS} are needed. "
            + f"It has gaps, and only a share of the days, in those starting in {shares}. Lower "
            "least_share, if the missing days were not the coldest. "
            * bool(shares)
            + f"It has no day of those starting in {absent}. " * bool(absent)
            + f"A column severity in {rows.name} would be used in place of the station."
        )
    rows.drop(is_absent, "a winter that is not in the station's record")
    rows.drop(has_gaps, "a winter with gaps in the station's record (see least_share)")
    return cold


def _check_enough(name: str, known: pd.DataFrame) -> None:
    if len(known) < _FEWEST_WINTERS:
        raise InputError(
            f"{name} needs {_FEWEST_WINTERS} winters with both M and severity, and has "
            f"{len(known)}. Add winters, or give intercept and slope instead."
        )
    for column, values in known.items():
        if values.nunique() < 2:
            raise InputError(
                f"{name}: {column} is {values.iloc[0]:g} in every winter, but must vary for a "
                "line to be fitted. Add winters, or give intercept and slope instead."
            )


def read_trials(section: TrialsSection, context: RunContext) -> pd.DataFrame:
    """A row for each fish: its `treatment`, its `time`, and whether it `died` then."""
    names = ["time", "died", "count", *section.by]
    with rows_of(section, "winter_kill.trials", names, context) as rows:
        counts = rows.fish_counts()
        columns = {"time": rows.numbers("time"), "died": rows.meanings("died", _OUTCOMES, None)}
        problem = "is neither 1 (it died then) nor 0 (it was last seen alive)."
        rows.refuse("died", rows.labels("died").notna() & columns["died"].isna(), problem)
        fish = rows.complete(columns | {name: rows.labels(name) for name in section.by})
        labels = fish[section.by].apply(
            lambda each: f"{each.name} " * (each.name != "treatment") + each
        )
        treatment = labels.agg(", ".join, axis="columns")
        died = (fish["died"] == "died").astype(int)
        fish = pd.DataFrame({"treatment": treatment, "time": fish["time"], "died": died})
        return rows.expand(fish, counts).reset_index(drop=True)
