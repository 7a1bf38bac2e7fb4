"""Hauls that do not belong in one model: those marked invalid, and other surveys' or gears'."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from habitat.onboarding.common.text import listing
from habitat.onboarding.common.toml_lines import Entry, Value, guess
from habitat.onboarding.survey import headers
from habitat.onboarding.survey.layout import Layout
from habitat.onboarding.survey.spelling import matching, mentions

_OF_TOW = "((haul|tow|set|trawl|sample|station|gear|net) )?"
_VALIDITY = (
    rf"^(is )?{_OF_TOW}(valid|validity|performance|usable|usability|satisfactory|success(ful)?)"
    r"( (haul|tow|set|code|flag|desc\w*))?$|^haul ?val(ue)?$|^abundance haul$"
)
_MAY_BE_VALIDITY = (
    rf"\binvalid\b|^{_OF_TOW}(quality|status|qc|flag|problem)( code)?$|^(haul|tow|set|sta) type\b|"
    r"^gear (cond|condition)( code)?$|^(shg|toga|xtype|opcode|op)$"
)
_GOOD = r"(?i)v|g|y|yes|t|true|valid|satisfactory|good( \w+)?|ok|(fully )?usable|success(ful)?"
_SURVEY = r"^(survey|srvy|source|project|program|programme|dataset|study)( name)?$|^name of survey$"
_GEAR = r"^(sv )?(gear|method|net|sampling ?protocol)( (name|type|code|desc|description|size))?$"
_RECORDED = r"^(recorded species|species recorded)( code)?$"
_DIVISIONS = (_VALIDITY, _MAY_BE_VALIDITY, _SURVEY, _GEAR, _RECORDED)
_MOST_LEVELS = 30


@dataclass(frozen=True, eq=False)
class Subsets:
    """The `entries` of [survey.keep], and which rows of the hauls they leave `kept`."""

    entries: list[Entry]
    kept: np.ndarray


def guess_subsets(layout: Layout, doubts: list[str]) -> Subsets:
    """Keep the hauls that are plainly marked valid, and point out any other division."""
    profile, entries = layout.hauls, []
    kept = np.ones(len(profile), bool)
    for header, tows in _divisions(layout):
        listed = listing((f"{level} ({size:,})" for level, size in tows.items()), 8)
        if (good := _good_values(layout, header, tows)) and len(good) < len(tows):
            reason = f"It marks the valid hauls. The tows have: {listed}."
            entries.append(guess(header, list(good), reason))
            kept &= profile.table.text(header).isin(good).to_numpy()
            doubts.append(
                f'{tows.drop(good).sum():,} tows are left out, which "{header}" marks as invalid.'
            )
        elif not good and (what := _what_divides(layout, header)):
            reason = f'"{header}" {what}: {listed}. All are fitted together.'
            commonest: Value = [str(tows.index[0])]
            entries.append(guess(header, commonest, reason, enabled=False))
            doubts.append(f"{reason} To choose among them, see [survey.keep].")
    return Subsets(entries, kept)


def _divisions(layout: Layout) -> Iterator[tuple[str, "pd.Series[int]"]]:
    """The number of tows with each value, in the columns that may divide them."""
    profile, seen = layout.hauls, list[np.ndarray]()
    for header in (each for kind in _DIVISIONS for each in matching(kind, profile.headers)):
        is_of_tows = profile.varying(header, layout.tow_of_haul) == 0
        is_new = not any(np.array_equal(profile.codes(header), each) for each in seen)
        if is_of_tows and is_new and 1 < profile.distinct(header) <= _MOST_LEVELS * 3:
            seen.append(profile.codes(header))
            yield header, profile.table.text(header)[layout.tows].value_counts()


def _good_values(layout: Layout, header: str, tows: "pd.Series[int]") -> list[str]:
    if not mentions(_VALIDITY, header) or layout.hauls.filled(header) < 1:
        return []
    levels = [str(each) for each in tows.index]
    if header not in layout.hauls.numeric:
        good = [each for each in levels if pd.Series([each]).str.fullmatch(_GOOD)[0]]
    elif mentions("performance", header):
        # The Alaska Fisheries Science Center gives a failed haul a negative code.
        numbers = pd.to_numeric(pd.Series(levels, levels), errors="coerce")
        good = list(numbers.index[numbers >= 0]) if (numbers == 0).any() else []
    else:
        good = ["1"] if set(levels) == {"0", "1"} else []
    return good if tows[good].sum() > 0.5 * tows.sum() else []


def _what_divides(layout: Layout, header: str) -> str:
    profile = layout.hauls
    if mentions(f"{_VALIDITY}|{_MAY_BE_VALIDITY}", header):
        return "may mark hauls that are not valid"
    if profile.distinct(header) > _MOST_LEVELS:
        return ""
    if mentions(_RECORDED, header):
        return "shows that the tows recorded different lists of species, so zeros may be false"
    if mentions(_GEAR, header):
        return "shows several gears, which may not catch alike"
    years = [each for each in profile.headers if headers.identifier_kind(each) == headers.YEAR]
    # Some agencies call each cruise a survey.
    are_cruises = profile.levels(header).str.contains(r"\d\d|^\d$").all() or any(
        profile.distinct(each) > 1 and profile.varying(each, profile.codes(header)) == 0
        for each in years
    )
    return "" if are_cruises else "shows several surveys, which may not catch alike"
