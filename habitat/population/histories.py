"""Telemetry records as a history for each stay of each fish, step by step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from habitat.arrays import Array

UNWATCHED, PARTLY, SILENT, ALIVE, DEAD, EMIGRATED, HARVESTED = range(7)
STATES = {"alive": ALIVE, "dead": DEAD, "emigrated": EMIGRATED, "harvested": HARVESTED}
CENSORED = "censored"


@dataclass(frozen=True, eq=False)
class Histories:
    """What was `seen` (step, history), and each history's position among the `sites`.

    A history is at risk from the day after its first record. In each step it is so on the days
    between two of its `edges` (step + 1, history), which count from the first of the `days`.
    In a step that is only PARTLY watched, an end counts but a detection does not.
    """

    seen: Array
    site: Array
    edges: Array
    sites: list[Any]
    days: pd.DatetimeIndex

    @classmethod
    def of(cls, records: pd.DataFrame, step_days: int, last_days: "pd.Series[Any]") -> "Histories":
        """From rows of stay, site, date and state in order of time, and each site's last day."""
        first, sites = records["date"].min(), list(last_days.index)
        closes = (last_days - first).dt.days.to_numpy() + 1
        day, stay = (records["date"] - first).dt.days.to_numpy(), pd.factorize(records["stay"])[0]
        stays = records.assign(day=day).groupby(stay)
        site = pd.Index(sites).get_indexer(pd.Index(stays["site"].first()))
        last, state = stays["day"].last().to_numpy(), stays["state"].last().to_numpy()
        step_end = np.minimum((last // step_days + 1) * step_days, closes[site])
        end = np.select([state == "alive", state == CENSORED], [closes[site], last + 1], step_end)
        boundaries = np.arange(0, closes.max() + step_days, step_days)
        edges = boundaries[:, None].clip(stays["day"].first().to_numpy() + 1, end)

        length = np.diff(edges, axis=0)
        seen, is_alive = np.full(length.shape, SILENT), (records["state"] == "alive").to_numpy()
        seen[day[is_alive] // step_days, stay[is_alive]] = ALIVE
        seen[length < step_days] = PARTLY
        for name in ("dead", "emigrated", "harvested"):
            seen[last[state == name] // step_days, state == name] = STATES[name]
        seen[length == 0] = UNWATCHED
        return cls(seen, site, edges, sites, pd.date_range(first, periods=boundaries[-1]))

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The steps' first days."""
        return self.days[:: len(self.days) // len(self.seen)]

    def fish_days(self) -> Array:
        """(step, day, site): how many fish are watched, though perhaps already harvested unseen."""
        changes = np.zeros((len(self.days) + 1, len(self.sites)))
        np.add.at(changes, (self.edges[0], self.site), 1)
        np.add.at(changes, (self.edges[-1], self.site), -1)
        return changes.cumsum(axis=0)[:-1].reshape(len(self.seen), -1, len(self.sites))

    def counts(self) -> pd.DataFrame:
        """For each step, its first `date`, the fish `watched`, and those seen in each state."""
        seen = {name: (self.seen == state).sum(axis=1) for name, state in STATES.items()}
        watched = (self.seen != UNWATCHED).sum(axis=1)
        return pd.DataFrame({"date": self.dates.strftime("%Y-%m-%d"), "watched": watched, **seen})
