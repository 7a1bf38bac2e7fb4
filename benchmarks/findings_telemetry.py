"""How often [telemetry] states an effect of temperature, or a month of unusual mortality.

    python benchmarks/findings_telemetry.py [SETS]

In each set 100 fish are followed one by one for 20 weeks, and checked on one of six kinds of
schedule. A check misses one live fish in five; in half the sets it misses dead ones too.
"""

import re
import sys
from typing import ClassVar
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.special import expit

from habitat.population.estimation import Model
from habitat.population.telemetry import fitting
from habitat.population.telemetry.histories import Histories
from habitat.sections.tags.telemetry.findings import findings, temperature_effect

DAYS = pd.date_range("2020-11-02", periods=141)
SCHEDULES = ("daily", "weekly", "fortnightly", "irregular", "own weekday", "own irregular")
_STATES = np.array(["dead", "emigrated", "harvested", "taken"])


def water(random):
    """A winter with cold snaps of a few days."""
    snaps = np.convolve(random.normal(size=len(DAYS) + 4), np.ones(5), "valid")
    return 8 + 3 * np.cos(np.arange(len(DAYS)) / 22) + snaps


def checks(schedule, fish, random):
    """(fish, day): whether that fish is looked for."""
    day, own = np.arange(len(DAYS)), random.integers(7, size=(fish, 1))
    chosen = {
        "daily": day >= 0,
        "weekly": day % 7 == 0,
        "fortnightly": day % 14 == 0,
        "irregular": np.isin(day, random.integers(2, 16, 70).cumsum()),
        "own weekday": day % 7 == own,
        "own irregular": random.random((fish, len(day))) < 1 / 6,
    }
    return np.broadcast_to(chosen[schedule], (fish, len(day)))


def records(rates, looked, random, detection=1.0, finding=1.0):
    """Rows of fish, date and state, from the daily `rates` (day, end) of death, emigration,
    reported harvest and unreported harvest. A check finds a live fish with the chance `detection`,
    and an end with the chance `finding`.
    """
    rows, day = [], np.arange(len(DAYS))
    for fish, is_checked in enumerate(looked):
        entry = random.integers(3) * 7
        with np.errstate(divide="ignore"):
            waits = random.exponential(size=rates.shape) / rates
        ends = np.flatnonzero((waits.min(axis=1) < 1) & (day > entry))
        end = ends[0] if len(ends) else len(DAYS)
        is_found = is_checked & (random.random(len(day)) < np.where(day < end, detection, finding))
        alive = [entry, *day[is_found & (day > entry) & (day < end)]]
        rows += [(fish, each, "alive") for each in alive]
        for each in day[is_found & (day >= end)][:1]:
            rows.append((fish, each, _STATES[waits[end].argmin()]))
    table = pd.DataFrame(rows, columns=["fish", "day", "state"]).query("state != 'taken'")
    return table.assign(date=DAYS[table.pop("day")])


def simulate(seed, schedule, slope=0.0, fish=100, shocks=0.0, january=1.0, **chances):
    """The records, and each day's temperature.

    `shocks` is the standard deviation of a week's log M, and `january` multiplies that month's M.
    """
    random = np.random.default_rng(seed)
    temperature = pd.Series(water(random), DAYS.rename("date"), name="temperature")
    weeks = random.normal(-(shocks**2) / 2, shocks, 21).repeat(7)[6 : 6 + len(DAYS)]
    natural = expit(-5.3 + slope * (temperature - 8) + weeks) * january ** (DAYS.month == 1)
    rates = np.column_stack([natural, np.tile([0.002, 0.001, 0.002], (len(DAYS), 1))])
    return records(rates, checks(schedule, fish, random), random, **chances), temperature


class CompiledOnce(Model):
    """Compiling takes far longer than fitting, so all sets are padded to one size and share it."""

    compiled: ClassVar = {}
    stays, days = 101, 15_000

    def __init__(self, loss, parameters, data):
        tails = data.tails
        lengths = [self.stays] * 7 + [self.days] * 4
        fills = {"is_silent": True, "tail": self.stays - 1, "day": 1}
        padded = (
            np.pad(
                each,
                [(0, length - len(each))] + [(0, 0)] * (each.ndim - 1),
                constant_values=fills.get(name, 0),
            )
            for name, each, length in zip(tails._fields, tails, lengths, strict=True)
        )
        super().__init__(loss, parameters, data._replace(tails=type(tails)(*padded)))
        key = data.known.shape, bool(data.standardised.any())
        self._evaluate = self.compiled.setdefault(key, self._evaluate)


def _fits(sets, by_temperature, **design):
    for seed in range(sets):
        finding = 0.8 if seed % 12 >= 6 else 1.0
        table, water_by_day = simulate(
            seed, SCHEDULES[seed % 6], detection=0.8, finding=finding, **design
        )
        table = table.assign(stay=table["fish"], site="").sort_values("date", kind="stable")
        histories = Histories.of(table, 7, table.groupby("site")["date"].max(), {})
        daily = water_by_day.reindex(histories.days).to_numpy().reshape(-1, 7, 1)
        temperatures = fitting.Temperatures(daily) if by_temperature else None
        groups = dict.fromkeys(["F", "E", "detection"], [""] * len(daily))
        groups["M"] = list(histories.dates.strftime("%Y-%m"))
        with patch.object(fitting, "Model", CompiledOnce):
            yield (
                fitting.fit_telemetry(histories, groups, temperatures, 1, 0),
                histories,
                temperatures,
            )


def temperature_rates(sets, slope=0.0, shocks=0.0):
    """The shares of the sets that state an effect, and whose interval holds the true `slope`."""
    effects = [temperature_effect(*each) for each in _fits(sets, True, slope=slope, shocks=shocks)]
    return np.mean([(each.clear, each.lower <= slope <= each.upper) for each in effects], axis=0)


def month_rate(sets, january=1.0):
    """The share of the sets that say that M varies or, if it does, that name January alone."""
    models = pd.DataFrame({"model": ["month"]})
    texts = (
        " ".join(findings(fit, histories, models, None))
        for fit, histories, _ in _fits(sets, False, january=january)
    )
    way = "higher" if january > 1 else "lower"
    wanted = (
        "than on the mean" if january == 1 else rf"{way} in steps 2021-01\S+ to 2021-01\S+ than"
    )
    return np.mean([bool(re.search(wanted, each)) for each in texts])


def main(sets):
    cases = {"nothing": (0, 0), "weekly shocks in M": (0, 1), "slope -0.3": (-0.3, 0)}
    for name, truth in cases.items():
        stated, held = temperature_rates(sets, *truth)
        print(f"Temperature, {name}: stated in {stated:.1%}; held in {held:.1%}", flush=True)
    for january in (1, 4):
        print(
            f"Month, January's M x {january}: stated in {month_rate(sets, january):.1%}", flush=True
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 240)
