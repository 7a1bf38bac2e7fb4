"""Running [growth]."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from habitat.errors import InputError, within
from habitat.population.curves import Curve, LengthAtAge, Maturity, WeightAtAge
from habitat.population.estimation import ESTIMATES, report
from habitat.population.growth import Candidates, fit_candidates, length_weight
from habitat.report.estimates import plot_estimates
from habitat.report.life import plot_curves
from habitat.study.account import Account, Chapter, Plot
from habitat.study.population.fits import choose, doubts, with_interval
from habitat.study.population.growth_table import AXES, read_fish
from habitat.study.population.life_schema import GrowthSection

_FEWEST_LEVELS, _ENOUGH_LEVELS = 3, 5
_FEWEST_FISH = 10
_CURVE_POINTS = 60
_METHODS = (
    "Size at age follows von Bertalanffy's curve, and maturity is logistic. Random effects were "
    "integrated out by the Laplace approximation, and the models ranked by AIC."
)


def run_growth(section: GrowthSection, account: Account) -> None:
    """Fit every form of each curve, and leave the fits for [per_recruit]."""
    fish, responses, groupings = read_fish(section, account)
    tables: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
    chapter = Chapter("Growth and maturity", [], [], _METHODS)
    exponent = _exponent(section, fish, responses, tables["growth"], chapter, account)
    for response in responses:
        with within("growth"):
            chosen = _rows_for(response, fish, groupings, account)
            effects = _effects(response, chosen, groupings, account)
            candidates = fit_candidates(
                _curve(response, chosen, exponent),
                chosen,
                effects,
                section.starts,
                section.seed,
                partial(account.progress, f"Fitting {response}"),
            )
            found = _report(response, candidates, chosen, chapter, section.starts, account)
        account.growth[response] = candidates
        for name, table in found.items():
            tables[name][response] = table
    account.add_tables({name: _stacked(parts) for name, parts in tables.items() if parts})
    account.chapters.append(chapter)


def _stacked(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, names=["curve", None]).reset_index("curve").reset_index(drop=True)


def _exponent(
    section: GrowthSection,
    fish: pd.DataFrame,
    responses: list[str],
    tables: dict[str, pd.DataFrame],
    chapter: Chapter,
    account: Account,
) -> float:
    """Of length in weight: as given, or from the fish with both, or else 3."""
    both = fish.reindex(columns=["length", "weight"]).dropna()
    if both["length"].nunique() < _FEWEST_FISH:
        if "weight" in responses and not section.exponent:
            account.announce(["Growth: with too few lengths to estimate it, exponent is 3."])
        return section.exponent or 3.0
    table = length_weight(both["length"].to_numpy(), both["weight"].to_numpy())
    tables["length_weight"] = table.reindex(columns=["model", "quantity", "grouping", *ESTIMATES])
    a, b = table.to_dict("records")
    chapter.findings.append(
        f"Weight is {a['estimate']:.3g} times length to the power {with_interval(b)}, from "
        f"{len(both):,} fish."
    )
    if not 2 < b["estimate"] < 4:
        account.caution(
            [
                f"Growth: weight goes as length to the power {b['estimate']:.2f}, far from 3. "
                "Check for mixed units."
            ]
        )
    return section.exponent or float(b["estimate"])


def _rows_for(
    response: str, fish: pd.DataFrame, groupings: list[str], account: Account
) -> pd.DataFrame:
    """Every model of a curve gets the same fish, or AIC could not compare them."""
    x, y = AXES[response]
    chosen = fish[[x, y, *groupings]].dropna().rename(columns={x: "x", y: "y"})
    if lacking := fish.index.difference(chosen.index).tolist():
        reason = f"no {' or '.join([x, y, *groupings])}"
        account.announce([f"Growth: {response} leaves out {len(lacking):,} fish with {reason}."])
        account.record["tables_read"]["growth"].setdefault("dropped_from", {})[response] = lacking
    if (
        len(chosen) < _FEWEST_FISH
        or chosen["x"].nunique() < (2 if y == "mature" else 3)
        or chosen["y"].nunique() < 2
    ):
        raise InputError(
            f"{response} needs {_FEWEST_FISH} fish, of three values of {x} and two of {y}. Leave "
            "it out of curves."
        )
    return chosen.assign(y=np.log(chosen["y"])) if y == "weight" else chosen


def _effects(
    response: str, fish: pd.DataFrame, groupings: list[str], account: Account
) -> list[str]:
    counts = {name: fish[name].nunique() for name in groupings}
    for name, count in counts.items():
        if count < _ENOUGH_LEVELS:
            outcome = "it has no effect" if count < _FEWEST_LEVELS else "its variance is rough"
            account.caution(
                [f"Growth: {response} has fish from only {count} of {name}, so {outcome}."]
            )
    return [name for name, count in counts.items() if count >= _FEWEST_LEVELS]


def _curve(response: str, fish: pd.DataFrame, exponent: float) -> Curve:
    if response == "weight":
        return WeightAtAge(exponent, fish["x"].min())
    return LengthAtAge() if response == "length" else Maturity(fish["x"].mean(), fish["x"].std())


def _report(
    response: str,
    candidates: Candidates,
    fish: pd.DataFrame,
    chapter: Chapter,
    starts: int,
    account: Account,
) -> dict[str, pd.DataFrame]:
    name, models = choose(candidates.fits)
    form = candidates.forms[name]
    levels = [each for grouping in form.groupings for each in candidates.of_levels(grouping)]
    rows = report(candidates.fits[name], [*candidates.quantities(form), *levels]).assign(model=name)
    overall, groups = rows[rows["level"].isna()], rows[rows["level"].notna()]
    for doubt in doubts(candidates.fits, name, starts):
        account.caution([f"Growth, {response}: {doubt}"])
    main = overall[overall["quantity"].isin(candidates.curve.scales)].to_dict("records")
    described = ", ".join(f"{row['quantity']} {with_interval(row)}" for row in main)
    chapter.findings.append(f'For {response}, AIC chose "{name}": {described}.')
    chapter.plots.extend(_plots(response, candidates.curve, fish, overall, groups))
    tables = {
        "growth": overall[["model", "quantity", "grouping", *ESTIMATES]],
        "growth_groups": groups[["grouping", "level", "quantity", *ESTIMATES]],
        "growth_models": models.drop(columns="penalty"),
        "growth_tests": candidates.ratio_tests(),
    }
    return {key: table for key, table in tables.items() if len(table)}


def _plots(
    response: str, curve: Curve, fish: pd.DataFrame, overall: pd.DataFrame, groups: pd.DataFrame
) -> Iterator[Plot]:
    x, y = AXES[response]
    along = np.linspace(fish["x"].min(), fish["x"].max(), _CURVE_POINTS)

    def line(rows: pd.DataFrame) -> "pd.Series[float]":
        return pd.Series(
            curve.predict(dict(zip(rows["quantity"], rows["estimate"], strict=True)), along), along
        )

    lines = {
        str(name): [line(rows) for _, rows in some.groupby("level")]
        for name, some in groups.groupby("grouping")
    }
    points = fish.assign(y=np.exp(fish["y"])) if y == "weight" else fish
    yield Plot(
        f"growth_{response}",
        "The fish (or the share mature in classes), the mean curve in black, and "
        "each level's in colour.",
        partial(plot_curves, points[["x", "y"]], line(overall), lines, x, y),
    )
    if len(groups):
        shown = groups[groups["quantity"].isin(["asymptote", "k", "at_50"])]
        yield Plot(
            f"growth_{response}_groups",
            "Each level's parameters, with 95% intervals. Levels with few fish are "
            "drawn towards the mean.",
            partial(
                plot_estimates,
                shown.astype({"level": str}),
                response.replace("_", " ").capitalize(),
                "level",
                "",
                ["grouping", "quantity"],
            ),
        )
