"""The multistate model of telemetered fish. Rates are per day.

A live fish is detected in a step with some chance. A natural death or an emigration is always
seen, in its step. A harvest is seen only if it is reported; otherwise the fish just falls silent.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.population.estimation import (
    ESTIMATES,
    Fit,
    Model,
    Parameter,
    Quantity,
    Values,
    maximise,
    report,
)
from habitat.population.histories import (
    ALIVE,
    DEAD,
    EMIGRATED,
    HARVESTED,
    PARTLY,
    SILENT,
    UNWATCHED,
    Histories,
)

_RATES = ("M", "F", "E", "detection")
_DAILY_RATE = 0.003
_CURVE_POINTS = 41


class _Data(NamedTuple):
    """As in Histories. `warmth` (step, day, site) is temperature in standard units."""

    seen: Array
    site: Array
    edges: Array
    warmth: Array


class Thermal(NamedTuple):
    """Temperature (degC) by step, day of the step and site; NaN where no fish is at risk."""

    temperature: Array

    @property
    def centre(self) -> float:
        return float(np.nanmean(self.temperature))

    @property
    def spread(self) -> float:
        return float(np.nanstd(self.temperature)) or 1.0


def fit_telemetry(
    histories: Histories,
    groups: Mapping[str, Sequence[Any]],
    thermal: Thermal | None,
    starts: int,
    seed: int,
) -> Fit:
    """`groups` labels the steps that share each of "M", "F", "E" and "detection".

    With `thermal`, each day's M is instead a logistic function of its temperature.
    """
    steps = {"step": list(range(len(histories.dates)))}
    by = {name: {"step": groups[name]} for name in _RATES}
    watched = histories.fish_days()
    idle = ~watched.any(axis=(1, 2))
    is_reported = bool((histories.seen == HARVESTED).any())
    parameters = [
        Parameter("M", _DAILY_RATE, steps, by["M"], idle | bool(thermal), low=0, size=_DAILY_RATE),
        *(
            Parameter(name, _DAILY_RATE, steps, by[name], idle, low=0, size=_DAILY_RATE)
            for name in "FE"
        ),
        Parameter("detection", 0.7, steps, by["detection"], idle, low=0, high=1),
        Parameter("harvest_reporting", 0.5 * is_reported, fixed=not is_reported, low=0, high=1),
        Parameter("intercept", -6.0, fixed=not thermal, size=3),
        Parameter("slope", 0.0, fixed=not thermal, size=3),
    ]
    warmth = (
        np.nan_to_num((thermal.temperature - thermal.centre) / thermal.spread)
        if thermal
        else 0 * watched
    )
    data = _Data(histories.seen, histories.site, histories.edges, warmth)
    model = Model(lambda values, data: _loss(values, data, bool(thermal)), parameters, data)
    return maximise(model, parameters, starts, seed)


def _natural(values: Values, data: _Data, is_thermal: bool) -> Any:
    """M on each (step, day, site)."""
    if is_thermal:
        return jax.nn.sigmoid(values["intercept"] + values["slope"] * data.warmth)
    return values["M"][:, None, None] * jnp.ones_like(data.warmth)


def _at_risk(daily: Any, data: _Data) -> Any:
    """(step, history): the sum of `daily` (step, day, site) over a history's days in each step."""
    by_step = jnp.pad(jnp.cumsum(daily, axis=1), ((0, 0), (1, 0), (0, 0)))
    step = jnp.arange(len(daily))[:, None]
    start, end = (
        (each - step * daily.shape[1]).clip(0, daily.shape[1])
        for each in (data.edges[:-1], data.edges[1:])
    )
    return by_step[step, end, data.site] - by_step[step, start, data.site]


def _loss(values: Values, data: _Data, is_thermal: bool) -> Any:
    """The forward algorithm. Only two states are ever hidden: alive, and harvested unreported."""
    daily = _natural(values, data, is_thermal)
    length, natural = jnp.diff(data.edges, axis=0), _at_risk(daily, data)
    fishing, leaving = values["F"][:, None] * length, values["E"][:, None] * length
    total = natural + fishing + leaving
    ending = -jnp.expm1(-total) / (total + (length == 0))
    fates = jnp.stack([natural, leaving, fishing], axis=1) * ending[:, None]
    reported = values["harvest_reporting"]

    def advance(state: Any, step: Any) -> Any:
        (alive, taken), (seen, stays, fate, detection) = state, step
        stays, (dies, leaves, caught) = alive * stays, alive * fate
        kinds = [seen == each for each in (PARTLY, ALIVE, SILENT, DEAD, EMIGRATED, HARVESTED)]
        ways = [stays, stays * detection, stays * (1 - detection), dies, leaves, caught * reported]
        alive = jnp.select(kinds, ways, alive)
        is_hidden = (seen == SILENT) | (seen == PARTLY)
        taken = jnp.where(is_hidden, taken + caught * (1 - reported), taken * (seen == UNWATCHED))
        chance = alive + taken
        return (alive / chance, taken / chance), jnp.log(chance)

    start = jnp.ones(len(data.site)), jnp.zeros(len(data.site))
    steps = data.seen, jnp.exp(-total), fates, values["detection"]
    return -jax.lax.scan(advance, start, steps)[1].sum()


def estimate_tables(
    fit: Fit, histories: Histories, thermal: Thermal | None
) -> dict[str, pd.DataFrame]:
    """The rates in each step that had fish at risk, and the other parameters."""
    watched = histories.fish_days()
    used = np.flatnonzero(watched.any(axis=(1, 2)))
    steps = {"step": list(used)}

    def natural(values: Values, data: _Data) -> Any:
        """The mean over the step's days and fish."""
        weighted = _natural(values, data, bool(thermal)) * watched
        return weighted[used].sum(axis=(1, 2)) / watched[used].sum(axis=(1, 2))

    rates = [
        Quantity("M", natural, steps),
        *(Quantity(name, lambda values, _, name=name: values[name][used], steps) for name in "FE"),  # type: ignore[misc]
        Quantity("detection", lambda values, _: values["detection"][used], steps, "logit"),
    ]
    others = [
        Quantity("harvest_reporting", lambda values, _: values["harvest_reporting"], {}, "logit")
    ]
    rows = report(fit, [*rates, *others, *(_thermal_quantities(thermal) if thermal else ())])
    by_step = rows.dropna(subset="step").astype({"step": int})
    counts = histories.counts().iloc[by_step["step"]].set_axis(by_step.index)
    tables = {
        "telemetry_rates": pd.concat(
            [by_step["quantity"], counts, by_step[ESTIMATES]], axis="columns"
        ),
        "telemetry_parameters": rows.loc[
            rows["step"].isna() & (rows["quantity"] != "curve"), ["quantity", *ESTIMATES]
        ],
    }
    if thermal:
        curve = rows.loc[rows["quantity"] == "curve", ["temperature", *ESTIMATES]]
        tables["telemetry_temperature"] = curve.astype({"temperature": float})
    return {name: each.reset_index(drop=True) for name, each in tables.items()}


def _thermal_quantities(thermal: Thermal) -> list[Quantity]:
    degrees = np.linspace(
        np.nanmin(thermal.temperature), np.nanmax(thermal.temperature), _CURVE_POINTS
    )

    def logit_at(values: Values, temperature: Any) -> Any:
        return (
            values["intercept"] + values["slope"] * (temperature - thermal.centre) / thermal.spread
        )

    return [
        Quantity("intercept", lambda values, _: logit_at(values, 0), {}, "linear"),
        Quantity("slope", lambda values, _: values["slope"] / thermal.spread, {}, "linear"),
        Quantity(
            "curve",
            lambda values, _: jax.nn.sigmoid(logit_at(values, degrees)),
            {"temperature": list(degrees)},
            "logit",
        ),
    ]
