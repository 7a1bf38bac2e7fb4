"""A synthetic tagging programme in the manner of the striped bass study, of any size."""

from pathlib import Path

import numpy as np
import pandas as pd

from habitat.population import simulate_tags

FIRST_YEAR, CHANGE_YEAR = 1990, 1994
HOMES = {"bay_stock": "bay", "north_stock": "ocean", "south_stock": "ocean"}
AGE_AT_50, SLOPE = {"sport": 3.0, "net": 4.0}, {"sport": 1.5, "net": 1.0}
STUDY = """
[tags]
path = "fish.csv"
steps_per_year = 2
ages = [2, {oldest}]
mortality_by = ["age", "region"]
mortality_periods = [1990, 1994]
release_mortality = 0.09
fleets.sport = {{ reporting_rate = 0.8 }}
fleets.net = {{ reporting_rate = "estimate_by_year", release_mortality = 0.2 }}
effort = {{ path = "effort.csv", fleet = "sport" }}
harvest = {{ path = "harvest.csv", fleets = ["net", "sport"], sd = 0.03 }}
"""


def natural(rows, oldest):
    is_diseased = (rows["region"] == "bay") & (rows["year"] >= CHANGE_YEAR)
    return 0.15 + 0.4 / np.minimum(rows["age"], oldest) + 0.25 * is_diseased


def in_the_bay(rows, oldest):
    attachment = np.where(rows["stock"] == "bay_stock", 2.0, -0.5) - 0.6 * (rows["season"] - 1)
    return 1 / (1 + np.exp(0.15 * np.minimum(rows["age"], oldest) - attachment))


def fully_selected(rows, fleet, fate):
    usual = {"sport": 0.14, "net": 0.08}[fleet] * (1 if fate == "harvested" else 0.6)
    place = np.where(rows["region"] == "bay", 1.3, 1.0) * np.where(rows["season"] == 2, 1.2, 0.8)
    return usual * place * np.exp(0.3 * np.sin(rows["year"] * {"sport": 1, "net": 0.7}[fleet]))


def write_programme(folder: Path, years: int, oldest: int, tags: int, seed: int = 0) -> Path:
    """Fish, effort, harvest and a study file, whose path is returned."""

    def fishing(fleet, fate):
        def rate(fish):
            above = np.minimum(fish["age"], oldest) - AGE_AT_50[fleet]
            return fully_selected(fish, fleet, fate) / (1 + np.exp(-SLOPE[fleet] * above))

        return rate

    span = range(FIRST_YEAR, FIRST_YEAR + years)
    releases = _every(year=span, stock=HOMES, age=range(2, oldest + 1))
    released = np.diff(np.linspace(0, tags, len(releases) + 1).round()).astype(int)
    fish = simulate_tags(
        releases.assign(region=releases["stock"].map(HOMES), released=released),
        last_year=span[-1],
        natural=lambda fish: natural(fish, oldest),
        fishing={(a, b): fishing(a, b) for a in SLOPE for b in ("harvested", "rereleased")},
        reporting={"sport": 0.8, "net": 0.4},
        occupancy={
            "bay": lambda fish: in_the_bay(fish, oldest),
            "ocean": lambda fish: 1 - in_the_bay(fish, oldest),
        },
        steps_per_year=2,
        release_step_share=0.5,
        seed=seed,
    )
    fish.to_csv(folder / "fish.csv", index=False)
    steps = _every(year=span, season=[1, 2], region=["bay", "ocean"])
    rates = steps.assign(**{each: fully_selected(steps, each, "harvested") for each in SLOPE})
    steps.assign(effort=1e6 * rates["sport"]).to_csv(folder / "effort.csv", index=False)
    harvest = rates.groupby(["year", "region"], as_index=False)[list(SLOPE)].sum()
    harvest.melt(["year", "region"], None, "fleet", "harvest").to_csv(
        folder / "harvest.csv", index=False
    )
    (folder / "study.toml").write_text(STUDY.format(oldest=oldest))
    return folder / "study.toml"


def _every(**labels) -> pd.DataFrame:
    return pd.MultiIndex.from_product(map(list, labels.values()), names=labels).to_frame(
        index=False
    )
