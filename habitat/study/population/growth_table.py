"""The table of [growth]: a row for each fish."""

from typing import Any

import pandas as pd

from habitat.errors import InputError
from habitat.study.account import Account
from habitat.study.population.life_schema import GrowthSection
from habitat.study.population.rows import Rows, rows_of

AXES = {
    "length": ("age", "length"),
    "weight": ("age", "weight"),
    "maturity_at_age": ("age", "mature"),
    "maturity_at_length": ("length", "mature"),
}
"""What each curve has across and up."""

_COLUMNS = ["age", "length", "weight", "mature", "region", "year", "date"]
_STAGES = {"mature": ["mature", "1", "yes", "true"], "immature": ["immature", "0", "no", "false"]}


def read_fish(
    section: GrowthSection, account: Account
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The fish, the curves to fit, and the groupings; by default, all that the table allows."""
    with rows_of(section, "growth", _COLUMNS, account) as rows:
        possible = [name for name, axes in AXES.items() if all(map(rows.has, axes))]
        responses: list[str] = list(dict.fromkeys(section.curves or possible))
        present = {"region": rows.has("region"), "year": rows.has("year") or rows.has("date")}
        groupings = [
            name
            for name, has in present.items()
            if (has if section.effects is None else name in section.effects)
        ]
        needed = {name for each in responses for name in AXES[each]} | set(groupings)
        needed |= {"length", "weight"} if rows.has("length") and rows.has("weight") else set()
        if not needed - set(groupings):
            raise InputError(
                f"{rows.name} needs two of the columns age, length, weight and mature. Name "
                "yours in [growth.columns]."
            )
        if section.curves is None or section.effects is None:
            rows.note(f"the curves are {responses}, with effects {groupings}.".replace("'", '"'))
        fish = pd.DataFrame({name: _column(rows, name, section) for name in sorted(needed)})
    return fish, responses, groupings


def _column(rows: Rows, name: str, section: GrowthSection) -> "pd.Series[Any]":
    if name == "region":
        return rows.labels(name)
    if name == "year":
        return rows.variable(name).astype("Int64")
    if name == "mature":
        words = {stage: list(map(str, each)) for stage, each in section.stages.items()} or _STAGES
        return (
            rows.meanings(name, words, "stages").map({"mature": 1.0, "immature": 0.0}).astype(float)
        )
    values = rows.numbers(name, 0, 300) if name == "age" else rows.numbers(name)
    if name != "age":
        rows.refuse(
            name, values == 0, "is no size. If it stands for a missing value, set missing = [0]."
        )
    return values
