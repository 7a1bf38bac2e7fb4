"""The results in plain sentences, each with its interval."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from habitat.suitability.scenarios import BASELINE
from habitat.wording import amount, interval, month_and_year, percent, signed_percent

Tables = Mapping[str, pd.DataFrame]
Row = Mapping[Any, Any]

_MOSTLY_NOVEL = 0.25


def species_findings(tables: Tables, species: str) -> list[str]:
    """What was found for one species. A study without a grid has nothing to add to its fits."""
    if "annual_hsi" not in tables:
        return []
    own = {
        name: each[each["species"] == species] for name, each in tables.items() if "species" in each
    }
    if own["annual_hsi"].empty:
        return ["No year has every month of the season, so there is no annual index."]
    baseline, *scenarios = own["mean_hsi"].to_dict("records")
    sentences = [_baseline(baseline, _of(own, "annual_hsi", BASELINE)), *_usage(own)]
    for row in scenarios:
        parts = _change(row), *_area(_of(own, "monthly_hsi", row["scenario"])), *_zone(own, row)
        sentences.append(" ".join([*parts, *_novel(row)]))
    return sentences


def _of(tables: Tables, name: str, scenario: str) -> pd.DataFrame:
    return tables[name][tables[name]["scenario"] == scenario]


def _baseline(mean: Row, annual: pd.DataFrame) -> str:
    verb = "is" if len(annual) == 1 else f"averaged over {len(annual)} years is"
    limits = interval(mean, "hsi_", amount)
    sentences = [f"The habitat index {verb} {amount(mean['hsi'])} (95% interval {limits})."]
    if annual["hsi_scaled"].count() > 1:
        worst, *_, best = annual.sort_values("hsi").to_dict("records")
        sentences.append(
            f"It was highest in {best['year']} ({signed_percent(best['hsi_scaled'] - 1)} from that "
            f"mean) and lowest in {worst['year']} ({signed_percent(worst['hsi_scaled'] - 1)})."
        )
    return " ".join([*sentences, *_novel(mean)])


def _change(row: Row) -> str:
    subject, limits = f"Scenario “{row['scenario']}”", interval(row, "change_", signed_percent)
    if pd.isna(row["change"]):
        return f"{subject} cannot be compared with the baseline: one of them lacks an index."
    if row["change_lower"] == row["change_upper"] == 0:
        return f"{subject} leaves the index as it is."
    if not (row["change_lower"] > 0 or row["change_upper"] < 0):
        change = signed_percent(row["change"])
        return f"{subject} has no clear effect: {change} (95% interval {limits})."
    verb = "raises" if row["change"] > 0 else "lowers"
    return f"{subject} {verb} the index by {percent(abs(row['change']))} (95% interval {limits})."


def _area(monthly: pd.DataFrame) -> Iterator[str]:
    net = (monthly["gained_km2"] - monthly["lost_km2"]).fillna(0)
    if net.any():
        row = monthly.iloc[int(net.abs().argmax())].to_dict()
        yield (
            f"The area of good habitat changes most in {month_and_year(row)}: "
            f"{amount(row['gained_km2'])} km² gained and {amount(row['lost_km2'])} km² lost."
        )


def _zone(tables: Tables, scenario: Row) -> Iterator[str]:
    if "zone_ranking" not in tables or pd.isna(scenario["change"]):
        return
    zones = _of(tables, "zone_ranking", scenario["scenario"]).dropna(subset="gain")
    if len(zones) > 1 and zones["gain"].any():
        row = zones.iloc[int(zones["gain"].abs().argmax())].to_dict()
        yield (
            f"The zone with the largest {'gain' if row['gain'] > 0 else 'loss'} is {row['zone']}, "
            f"where the index changes by {signed_percent(row['change'])} "
            f"({interval(row, 'change_', signed_percent)})."
        )


def _usage(tables: Tables) -> Iterator[str]:
    if "modelled_usage" in tables:
        seasons = _of(tables, "modelled_usage", BASELINE)
        row = seasons[seasons["month"].isna()].to_dict("records")[-1]
        when = "" if pd.isna(row["year"]) else f" in {row['year']}"
        share, limits = percent(row["usage"]), interval(row, "", percent)
        yield f"The estuary holds {share} of the habitat{when} (95% interval {limits})."


def _novel(row: Row) -> Iterator[str]:
    if (share := row["novel_share"]) > _MOSTLY_NOVEL:
        yield f"Take care: {share:.0%} of this index rests on conditions that the survey never saw."
