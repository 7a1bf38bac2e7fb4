"""The habitat results in plain sentences, each under the rule for findings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from habitat.findings import CANNOT_TELL, Finding
from habitat.suitability.findings import SHARE_OF_CHANGE, change_finding, index_doubt, row_finding
from habitat.suitability.indices.cover import Cover, left_out_sentence, short_years
from habitat.suitability.scenarios.definitions import BASELINE
from habitat.wording import amount, month_and_year, percent, signed_percent
from niche_models import NicheModel

Tables = Mapping[str, pd.DataFrame]
Row = Mapping[Any, Any]

_NOTABLY_NOVEL = 0.25
_TOO_NARROW = "The residuals cluster by year, so this species' intervals are too narrow."
_UNEQUAL_AREAS = (
    f"{CANNOT_TELL} whether any year stands out from that mean: "
    "the years differ in the area that has an index."
)


def species_findings(
    tables: Tables, species: str, model: NicheModel, cover: Cover | None = None
) -> list[str]:
    """What was found for one species. A study without a grid has nothing to add to its fits."""
    if "annual_hsi" not in tables:
        return []
    own = {
        name: rows[rows["species"] == species] for name, rows in tables.items() if "species" in rows
    }
    if own["annual_hsi"].empty:
        if own["monthly_hsi"]["month"].isna().all():
            return ["No cell has a prediction, so there is no index."]
        return ["No year has every month of the season, so there is no annual index."]
    baseline, *scenarios = own["mean_hsi"].to_dict("records")
    years = [_UNEQUAL_AREAS] if short_years(cover or {}) else list(_extreme_years(own, model))
    index = [_index_sentence(baseline), *left_out_sentence(cover or {})]
    narrow = [_TOO_NARROW] * model.summary.years_cluster
    paragraphs = [[*index, *narrow, *years, *_novelty_warning(baseline)]]
    if usage := list(_usage_sentence(own)):
        paragraphs.append([*usage, *_novelty_warning(baseline, "the habitat")])
    for row in scenarios:
        change = change_finding(row)
        paragraphs.append([_change_sentence(row["scenario"], change)])
        paragraphs[-1] += [*_zone_sentence(own, row)] if change.clear else []
        paragraphs[-1] += [] if change.doubt else _novelty_warning(row)
    return [" ".join(sentences) for sentences in paragraphs]


def _scenario_rows(tables: Tables, name: str, scenario: str) -> pd.DataFrame:
    return tables[name][tables[name]["scenario"] == scenario]


def _index_sentence(mean: Row) -> str:
    verb = "is" if mean["years"] == 1 else f"averaged over {mean['years']} years is"
    claim = f"The habitat index {verb} {amount(mean['hsi'])}"
    return row_finding(mean, "hsi", amount).sentence(claim, "how large the habitat index is")


def _extreme_years(tables: Tables, model: NicheModel) -> Iterator[str]:
    annual = _scenario_rows(tables, "annual_hsi", BASELINE)
    if (count := annual["hsi_scaled"].count()) < 2:
        return
    worst, *_, best = annual.dropna(subset="hsi_scaled").sort_values("hsi").to_dict("records")
    months = _scenario_rows(tables, "monthly_hsi", BASELINE).groupby("year")
    cover = months["frame_km2"].sum()[annual["year"]]
    findings = [
        _extreme_year_finding(row, count, model, cover[row["year"]] / cover.mean())
        for row in (best, worst)
    ]
    if not any(each.clear for each in findings):
        doubt = next((f": {each.doubt}" for each in findings if each.doubt), "")
        yield f"{CANNOT_TELL} whether any year stands out from that mean{doubt}."
        return
    for row, finding, side in zip((best, worst), findings, ("above", "below"), strict=True):
        yield finding.sentence(
            f"In {row['year']}, the year farthest {side} that mean, it differs from it by "
            f"{signed_percent(row['hsi_scaled'] - 1)}",
            f"whether any year lies {side} that mean",
        )


def _extreme_year_finding(row: Row, years: int, model: NicheModel, cover: float) -> Finding:
    """A year's index over the mean of all `years`, with a Bonferroni interval, since the year was
    picked for being extreme.

    `cover` is the area that has an index in that year, over the mean of all.
    """
    doubt = index_doubt(model, f"the index of {row['year']}", row["novel_share"])
    if abs(cover - 1) > SHARE_OF_CHANGE * abs(row["hsi_scaled"] - 1):
        doubt = doubt or "the years differ in the area that has an index"
    ratio = row_finding(row, "hsi_scaled", lambda each: signed_percent(each - 1), doubt=doubt)
    degrees = model.jackknife.clusters - 1 if model.jackknife else np.inf
    widening = stdtrit(degrees, 1 - 0.025 / years) / stdtrit(degrees, 0.975)
    with np.errstate(all="ignore"):
        bounds = np.array([ratio.lower, ratio.upper]) / ratio.estimate
        lower, upper = ratio.estimate * bounds**widening
    return replace(ratio, lower=lower, upper=upper, null=1, kind=f"simultaneous {ratio.kind}")


def _change_sentence(scenario: str, change: Finding) -> str:
    subject, size = f"“{scenario}”", signed_percent(change.estimate)
    if pd.isna(change.estimate):
        return f"Scenario {subject} cannot be compared with the baseline: one lacks an index."
    if change.lower == change.upper == 0 and not change.doubt:
        return f"Scenario {subject} changes nothing that the model responds to."
    verb = "raises" if change.estimate > 0 else "lowers"
    sentence = change.sentence(
        f"Scenario {subject} {verb} the index by {percent(abs(change.estimate))}",
        f"whether scenario {subject} raises or lowers the index",
    )
    if change.doubt:
        sentence += f" At face value the model gives {size} ({change.interval})."
    return sentence


def _zone_sentence(tables: Tables, scenario: Row) -> Iterator[str]:
    """The zone that adds most to a clear change of the whole."""
    if "zone_ranking" not in tables:
        return
    zones = _scenario_rows(tables, "zone_ranking", scenario["scenario"]).dropna(subset="gain")
    if len(zones) > 1:
        row = zones.iloc[int((zones["gain"] * scenario["change"]).argmax())].to_dict()
        kind = "gain" if scenario["change"] > 0 else "loss"
        place = f"{row['zone']}, the zone with the largest estimated {kind}"
        yield change_finding(row).sentence(
            f"In {place}, the index changes by {signed_percent(row['change'])}",
            f"how it changes in {place}",
        )


def _usage_sentence(tables: Tables) -> Iterator[str]:
    if "modelled_usage" in tables:
        seasons = _scenario_rows(tables, "modelled_usage", BASELINE)
        row = seasons[seasons["month"].isna()].to_dict("records")[-1]
        when = "" if pd.isna(row["year"]) else f" in {row['year']}"
        yield row_finding(row, "usage", percent, prefix="").sentence(
            f"The estuary holds {percent(row['usage'])} of the habitat{when}",
            f"how much of the habitat the estuary holds{when}",
        )


def _novelty_warning(row: Row, what: str = "this index") -> Iterator[str]:
    if (share := row["novel_share"]) > _NOTABLY_NOVEL:
        yield f"Take care: {share:.0%} of {what} rests on conditions that the survey never saw."


def describe_intervals(models: Mapping[str, NicheModel]) -> str:
    """Which kinds of interval the habitat findings give, and what they leave out."""
    clusters = sorted({each.cluster for each in models.values() if each.cluster})
    sentences = [
        f"Robust intervals allow for luck that the tows of one {each} share." for each in clusters
    ]
    if not all(each.cluster for each in models.values()):
        sentences.append(
            "Model-based intervals take the tows as independent, and so are often too narrow."
        )
    limit = (
        "Intervals are 95%. They cover the uncertainty of the niche model only, "
        "not that of the ocean model, the scenarios or extrapolation."
    )
    return " ".join([*sentences, limit])


def widest_hypoxia(table: pd.DataFrame, areas_differ: bool = False) -> str:
    """A sentence on the worst month of the hypoxia table; empty if it has no figures."""
    if table["extent"].isna().all():
        return ""
    if not table["extent"].max() > 0:
        return "No water was hypoxic, according to the ocean model."
    if areas_differ:
        return f"{CANNOT_TELL} when hypoxia was widest: the years differ in the area covered."
    worst = table.nlargest(1, "extent").to_dict("records")[0]
    extent = percent(worst["extent"])
    if pd.isna(worst["month"]) and pd.isna(worst["year"]):
        return f"Hypoxia covers {extent} of the bottom, according to the grid."
    when = worst["year"] if pd.isna(worst["month"]) else month_and_year(worst)
    return f"Hypoxia was widest in {when}, on {extent} of the bottom, according to the ocean model."
