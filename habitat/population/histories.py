"""Telemetry records as a history for each stay of each fish, step by step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from habitat.arrays import Array

UNWATCHED, ENTERED, SILENT, ALIVE, DEAD, EMIGRATED, HARVESTED = range(7)
STATES = {"alive": ALIVE, "dead": DEAD, "emigrated": EMIGRATED, "harvested": HARVESTED}
CENSORED = "censored"


@dataclass(frozen=True, eq=False)
class Histories:
    """What was `seen` (step, history), and each history's position among the `sites`.

    A history is at risk from the day after its first record. In the step that it `enters`, which
    it has only the `first_days` (history, day) of, an end counts but a detection does not.
    `dates` are the steps' first days, and `days` (step, site, day) is 1 up to a site's last day.
    """

    seen: Array
    site: Array
    enters: Array
    first_days: Array
    sites: list[Any]
    dates: pd.DatetimeIndex
    days: Array

    @classmethod
    def of(cls, records: pd.DataFrame, step_days: int, last_days: "pd.Series[Any]") -> "Histories":
        """From rows of stay, site, date and state in order of time, and each site's last day."""
        first, sites = records["date"].min(), list(last_days.index)
        ends = (last_days - first).dt.days.to_numpy()
        steps = ends.max() // step_days + 1
        days = np.arange(steps * step_days).reshape(steps, 1, step_days) <= ends[:, None]
        day, stay = (records["date"] - first).dt.days, pd.factorize(records["stay"])[0]
        stays = records.assign(day=day).groupby(stay)
        site = pd.Index(sites).get_indexer(pd.Index(stays["site"].first()))
        enters, part = np.divmod(stays["day"].first().to_numpy(), step_days)
        last, state = stays["day"].last().to_numpy() // step_days, stays["state"].last().to_numpy()
        # A censored fish was watched for only a part of its last step.
        end = np.where(state == "alive", ends[site] // step_days, last - (state == CENSORED))
        seen = np.full((steps, len(site)), SILENT)
        seen[day // step_days, stay] = ALIVE
        seen[enters, np.arange(len(site))] = ENTERED
        for name in ("dead", "emigrated", "harvested"):
            seen[last[state == name], state == name] = STATES[name]
        seen[(np.arange(steps)[:, None] < enters) | (np.arange(steps)[:, None] > end)] = UNWATCHED
        first_days = days[enters, site] & (np.arange(step_days) > part[:, None])
        dates = pd.date_range(first, periods=steps, freq=f"{step_days}D")
        return cls(seen, site, enters, first_days * 1.0, sites, dates, days * 1.0)

    def fish_days(self) -> Array:
        """(step, site, day): how many fish are watched, though perhaps already harvested unseen."""
        whole = self.seen != UNWATCHED
        is_watched = whole[self.enters, np.arange(len(self.site))]
        whole[self.enters, np.arange(len(self.site))] = False
        fish: Array = self.days * (whole @ np.eye(len(self.sites))[self.site])[..., None]
        np.add.at(fish, (self.enters, self.site), self.first_days * is_watched[:, None])
        return fish

    def counts(self) -> pd.DataFrame:
        """For each step, its first `date`, the fish `watched`, and those seen in each state."""
        seen = {name: (self.seen == state).sum(axis=1) for name, state in STATES.items()}
        dates = self.dates.strftime("%Y-%m-%d")
        return pd.DataFrame(
            {"date": dates, "watched": (self.seen != UNWATCHED).sum(axis=1), **seen}
        )
