"""Synthetic tagged fish, followed one by one through competing waiting times.

Nothing here uses the models' equations, so a fit that recovers these rates is a real test.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from habitat.arrays import Array

Rate = float | Callable[[pd.DataFrame], Any]
"""A number, or a function that gives one for each row of a table of fish."""


def simulate_tags(
    releases: pd.DataFrame,
    *,
    last_year: int,
    natural: Rate,
    fishing: Mapping[tuple[str, str], Rate],
    reporting: Mapping[str, Rate],
    occupancy: Mapping[str, Rate] | None = None,
    steps_per_year: int = 1,
    release_step_share: float = 1.0,
    tagging_survival: float = 1.0,
    initial_retention: float = 1.0,
    tag_loss: float = 0.0,
    seed: int = 0,
) -> pd.DataFrame:
    """A table with a row for each fish, as [tags] reads it.

    `releases` has a row for each cohort: `year` and the number `released`, and perhaps `season`,
    `age`, `region`, `stock` and `tag_type`. Rates are per year, and their functions see those
    columns as they are in the step at hand. `fishing` is by fleet and fate ("harvested" or
    "rereleased"), `reporting` by fleet, and `occupancy` by region.
    """
    generator = np.random.default_rng(seed)
    cohorts = releases.assign(
        season=releases.get("season", 1), tag_type=releases.get("tag_type", "standard")
    )
    fish = cohorts.iloc[np.arange(len(cohorts)).repeat(cohorts["released"])].reset_index(drop=True)
    first = (fish["year"] * steps_per_year + fish["season"] - 1).to_numpy()
    start = (first + 1 - release_step_share) / steps_per_year
    shed = start[:, None] + _waits(generator, np.full((len(fish), 2), tag_loss))
    shed[generator.random(shed.shape) > initial_retention] = -np.inf
    shed[fish["tag_type"] != "double", 1] = -np.inf
    is_alive, found = generator.random(len(fish)) < tagging_survival, []
    for step in range(first.min(), (last_year + 1) * steps_per_year):
        rows = np.flatnonzero(is_alive & (first <= step))
        now = _in_step(
            fish.iloc[rows], step, steps_per_year, first[rows] < step, occupancy, generator
        )
        waits = _waits(generator, _rates(now, [*fishing.values(), natural]))
        time = np.maximum(start[rows], step / steps_per_year) + waits.min(axis=1)
        is_alive[rows] = time >= (step + 1) / steps_per_year
        tags = (shed[rows] > time[:, None]).sum(axis=1)
        for cause, (fleet, fate) in enumerate(fishing):
            chance = np.where(
                now["tag_type"] == "high_reward", 1, _rates(now, [reporting[fleet]])[:, 0]
            )
            back = ~is_alive[rows] & (waits.argmin(axis=1) == cause) & (tags > 0)
            back &= generator.random(len(rows)) < chance
            facts = {"recapture_date": _dates(time[back]), "fleet": fleet, "fate": fate}
            found.append(now.loc[back].filter(["region"]).assign(**facts, tags_left=tags[back]))
    given = fish.drop(columns=["year", "season", "released"]).rename(
        columns={"region": "release_region"}
    )
    given.insert(0, "release_date", _dates(start))
    returned = pd.concat(found).rename(columns={"region": "recapture_region"})
    return given.join(returned.astype({"tags_left": "Int64"})).rename_axis("tag").reset_index()


def _in_step(
    fish: pd.DataFrame,
    step: int,
    steps_per_year: int,
    may_move: Array,
    occupancy: Mapping[str, Rate] | None,
    generator: np.random.Generator,
) -> pd.DataFrame:
    year, season = divmod(step, steps_per_year)
    now = fish.assign(year=year, season=season + 1)
    if "age" in fish:
        now["age"] = fish["age"] + year - fish["year"]
    if occupancy:
        # The first of several clocks to ring is each one with a chance in proportion to its rate.
        drawn = _waits(generator, _rates(now, list(occupancy.values()))).argmin(axis=1)
        now["region"] = np.where(may_move, np.array(list(occupancy))[drawn], fish["region"])
    return now


def _rates(fish: pd.DataFrame, rates: list[Rate]) -> Array:
    """(fish, rate)"""
    columns = [each(fish) if callable(each) else each for each in rates]
    return np.column_stack(
        [np.broadcast_to(np.asarray(each, float), len(fish)) for each in columns]
    )


def _waits(generator: np.random.Generator, rates: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(generator.exponential(size=rates.shape) / rates)


def _dates(years: Array) -> Array:
    """Every month counts as a twelfth of its year."""
    months, part = np.divmod((years - 1970) * 12 + 1e-9, 1)
    return np.asarray(months.astype("datetime64[M]") + (28 * part).astype("timedelta64[D]"))


def simulate_telemetry(
    release_dates: Any,
    *,
    last_date: str,
    natural: Rate,
    fishing: Rate,
    emigration: Rate,
    detection: Rate,
    step_days: int = 7,
    seed: int = 0,
) -> pd.DataFrame:
    """Rows of fish, date and state, as [telemetry] reads them, for fish released on those dates.

    Rates are per day, and their functions see a column `date`. Live fish are searched for on the
    last day of each step, and each is found with the chance `detection`. No harvest is reported.
    """
    generator = np.random.default_rng(seed)
    released = pd.Series(pd.to_datetime(release_dates)).reset_index(drop=True)
    records = [pd.DataFrame({"date": released, "state": "alive"})]
    is_present = np.ones(len(released), bool)
    for number, day in enumerate(pd.date_range(released.min(), last_date), 1):
        today = pd.DataFrame({"date": day}, released.index[is_present & (released < day)])
        waits = _waits(generator, _rates(today, [natural, emigration, fishing]))
        state = np.where(
            waits.min(axis=1) < 1,
            np.array(["dead", "emigrated", ""])[waits.argmin(axis=1)],
            "alive",
        )
        is_present[today.index] = state == "alive"
        is_found = (generator.random(len(today)) < _rates(today, [detection])[:, 0]) & (
            number % step_days == 0
        )
        records.append(today.assign(state=state)[np.where(state == "alive", is_found, state != "")])
    return (
        pd.concat(records)
        .rename_axis("fish")
        .reset_index()
        .sort_values(["fish", "date"], ignore_index=True)
    )
