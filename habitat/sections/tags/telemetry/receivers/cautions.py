"""Where the estimates hang on a rule, or on what fixed receivers cannot tell."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from habitat.arrays import Array
from habitat.population.telemetry.fates import UNSURE_MULTIPLE
from habitat.population.telemetry.histories import Histories
from habitat.sections.tags.telemetry.keys import DetectionsSection, TelemetrySection
from habitat.sections.tags.telemetry.receivers.codes import Code
from niche_models.covariates import listed

LONE = "lone, and so perhaps false"
RESIDENTS = "live fish also keep to one station for still_days"
_MANY_LONE, _MANY_UNUSED, _MANY_RESTERS, _BUSY_STATION = 0.1, 0.2, 0.25, 0.05
_DEAF_DAYS = 14


def _count(fates: pd.DataFrame, rule: str) -> int:
    return int((fates["counted"] & (fates["rule"] == rule)).sum())


def doubts(fates: pd.DataFrame, keys: DetectionsSection, resters: int) -> dict[str, str]:
    """For M and E, a clause that says why the findings must not state it, if there is one."""
    known, found = set(fates.loc[fates["rule"] == "known", "fate"]), {}
    if not keys.gates and "emigrated" not in known:
        found["E"] = "no gates are named"
    if not keys.still_days and "dead" not in known:
        found["M"] = "no death is known, and still_days is false"
    if (still := _count(fates, "still")) and resters > _MANY_RESTERS * still:
        found["M"] = RESIDENTS
    return found


def of_fates(fates: pd.DataFrame, keys: DetectionsSection, resters: int) -> Iterator[str]:
    """What the rules decided, and how far that can be trusted."""
    if silent := _count(fates, "silence"):
        exits = "an exit that the gates missed" if keys.gates else "emigration (no gates are named)"
        yield (
            f"{silent:,} fish fell silent. Receivers cannot tell a harvest from a death out of "
            f"their range, a failed tag or {exits}, so F holds all of these. It is fishing "
            "mortality only if you can rule out the others, and M and E may be too low."
        )
    if still := _count(fates, "still"):
        yield (
            f"{still:,} deaths are inferred from tags that kept to one place. A shed tag, a fish "
            "that died after being caught and let go, and a live resident look the same. Check "
            "them in telemetry_fates.csv, and give any fate that you know."
        )
    if resters:
        yield (
            f"{resters:,} fish kept to one station for {keys.still_days} days and then moved on, "
            "so that rule can take a live fish for dead. Raise still_days."
        )
    if unsure := int((fates["rule"] == "perhaps still").sum()):
        yield (
            f"{unsure:,} tags were heard now and then at one place for {UNSURE_MULTIPLE} times "
            "still_days or more. They are censored when they came there. If you know whether those "
            "fish were alive, give their fates."
        )
    if (unused := int((fates["stays"] == 0).sum())) > _MANY_UNUSED * len(fates):
        yield (
            f"{unused:,} of {len(fates):,} fish never came under watch, so the rates are those of "
            "the rest. telemetry_fates.csv gives the reasons."
        )


def of_releases(releases: pd.DataFrame, misses: Sequence[tuple[Code, Code]]) -> Iterator[str]:
    """What the table of releases lacks, or may have wrong."""
    is_open = releases["is_kept"] & releases["fate"].isna()
    if unknown := int((is_open & releases["battery"].isna()).sum()):
        yield (
            f"{unknown:,} fish have no battery_days, so their tags are taken to outlast the study. "
            "A battery that ran out would count in F."
        )
    if misses:
        yield (
            f"{len(misses):,} codes were never heard, though their numbers were in another code "
            f"space: the releases have {misses[0][0]}, and the detections {misses[0][1]}. If those "
            "are the same tag, correct the releases."
        )
    codes = releases[["fish", "codes", "is_named"]].explode("codes")
    if reused := int(codes["codes"].duplicated().sum()):
        yield (
            f"{reused:,} codes are released again. From that date their detections belong to the "
            "new release. An earlier fish with no known fate falls silent, as if harvested."
        )
    if again := int((releases["is_named"] & releases["fish"].duplicated()).sum()):
        yield f"{again:,} releases repeat a fish's name. Each ends the watch of the one before."


def of_listening(
    listening: pd.DataFrame, heard: pd.DataFrame, names: Array, histories: Histories, margin: int
) -> Iterator[str]:
    """Times at which the array, or a station that matters, may not have been listening."""
    first, last = ((each - pd.Timestamp(0)).days for each in histories.days[[0, -1]])
    days = np.unique(listening["day"])
    days = days[days >= first]
    if len(days) > 1 and (gap := np.diff(days)).max() > _DEAF_DAYS:
        start = np.datetime64(int(days[gap.argmax()]), "D")
        yield (
            f"next to nothing was heard for {gap.max():,} days after {start}. If the receivers "
            "were out, the deaths and exits of that time count in F. Add any missing download."
        )
    shares = heard["station"].value_counts(normalize=True)
    matter = {*shares.index[shares >= _BUSY_STATION], *heard.loc[heard["is_gate"], "station"]}
    usual = listening.groupby("station")["day"].agg(lambda each: np.diff(each).max(initial=0))
    ends = listening.groupby("station")["day"].max()
    is_early = (ends < last) & (last + margin - ends > np.maximum(2 * usual, _DEAF_DAYS))
    if early := [str(names[each]) for each in ends.index[is_early] if each in matter]:
        yield (
            f"the records of {listed(early, 5)} stop well before the others'. If they had stopped "
            "listening, fish near them seem to vanish. Add the later downloads, or set last_date."
        )


def of_last_date(site: str, day: date, silence: float) -> list[str]:
    """A caution if the user's last day is long after the last detection."""
    caution = (
        f"Telemetry: last_date ({f'{site} {day}'.strip()}) is {silence:,.0f} days after the last "
        "detection of any tag, so every fish still at large seems to vanish. Check that date."
    )
    return [caution] if silence > _DEAF_DAYS else []


def of_lone(dropped: Counter[str], used: int, keys: DetectionsSection) -> Iterator[str]:
    """False detections are rare, so many lone ones are more likely true."""
    if (share := dropped[LONE] / (dropped[LONE] + used)) > _MANY_LONE:
        yield (
            f"{share:.0%} of the fish's detections had no other within {keys.lone_minutes} "
            "minutes, and were left out. If the tags ping seldom, or the table was thinned, raise "
            "lone_minutes or set it to false."
        )


def of_dating(section: TelemetrySection, fates: pd.DataFrame) -> Iterator[str]:
    """A fish may live for some days at the place where it dies."""
    is_fine = {"temperature", "step"} & {*section.mortality_by} or section.temperature
    if is_fine and _count(fates, "still"):
        yield (
            "an inferred death is dated to the day after the fish came to its last place, which is "
            "too early by as long as it lived there. That blurs how M varies with temperature or "
            "from step to step."
        )
