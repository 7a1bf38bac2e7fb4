"""Which columns of a wide table hold catches, by their headers and by their values."""

import re
from collections.abc import Collection

import pandas as pd

from habitat.onboarding.survey import headers
from habitat.onboarding.survey.catch_headers import (
    PRESENCE,
    is_amount_only,
    is_catch_header,
    is_other_header,
)
from habitat.onboarding.survey.profile import Profile
from habitat.onboarding.survey.spelling import matching, mentions

_MIN_SHARE_OF_ZEROS = 0.05
_ENOUGH_TO_JUDGE = 30
_HIGHEST_CODE = 12
_TOTAL = re.compile(
    r"(?i)[\W_]*(?=.*(tot|all))((total|tot|all|fish|catch|count|number|num|no|n|abundance|weight|"
    r"wt|biomass|kg|cpue)[\W_]*)+"
)


def find_catch_columns(profile: Profile, taken: Collection[str]) -> tuple[list[str], list[str]]:
    """The columns that hold catches, and those that may but are not safe to take."""
    values = {each: _stated(profile, each) for each in profile.numeric if each not in taken}
    values = {each: ones for each, ones in values.items() if len(ones) and ones.min() >= 0}
    values = {each: ones for each, ones in values.items() if ones.max() > 0}
    named = [each for each in values if is_catch_header(each) and not _is_steady(values[each])]
    unnamed = [each for each in values if each not in named and _may_be_catch(each, values[each])]
    likely = [each for each in unnamed if _looks_like_catch(values[each])]
    found = [each for each in values if each in (*named, *likely)]
    # A column of totals counts as a species only if there is no other.
    found = [each for each in found if not _TOTAL.fullmatch(each)] or found
    if plain := [each for each in found if is_amount_only(each)]:
        others = [each for each in found if each not in plain]
        # A bare "count" or "density" is either the sum of the species, or the only species.
        if others and any(_is_sum(profile, each, others) for each in plain):
            found = others
        elif len(others) < 3:
            found = [each for each in found if each in named]
    doubtful = [each for each in unnamed if each not in found and not _TOTAL.fullmatch(each)]
    doubtful = [each for each in doubtful if (values[each] == 0).any() or each in likely]
    if found:
        return found, [each for each in doubtful if not mentions(PRESENCE, each)]
    return matching(PRESENCE, doubtful), [each for each in unnamed if not mentions(PRESENCE, each)]


def is_presence(amounts: "pd.Series[float]") -> bool:
    """Whether a column holds both 0 and 1, and nothing else."""
    return set(amounts.dropna().unique()) == {0, 1}


def _stated(profile: Profile, header: str) -> "pd.Series[float]":
    # Codes such as -999 are left for the run's reader to point out.
    values = profile.numbers(header).dropna()
    return values[values > -9]


def _may_be_catch(header: str, values: "pd.Series[float]") -> bool:
    is_other = is_other_header(header) or headers.identifier_kind(header) != headers.UNKNOWN
    return not (is_other or values.is_monotonic_increasing or _is_direction(values))


def _is_steady(values: "pd.Series[float]") -> bool:
    """Hooks and nets are counted too, but their number hardly varies."""
    is_judged = len(values) >= _ENOUGH_TO_JUDGE and values.min() > 0
    return bool(is_judged and values.std() < 0.1 * values.mean())


def _is_direction(values: "pd.Series[float]") -> bool:
    """Bearings and percentages are written in round steps, up to their limit."""
    stated = values[values > 0]
    is_round = ((stated % 5 == 0) | (stated % 22.5 <= 0.5) | (stated % 22.5 >= 22)).mean() > 0.9
    has_limit = 270 <= values.max() <= 360 or values.max() == 100
    return bool(stated.nunique() >= 4 and is_round and has_limit)


def _is_score(values: "pd.Series[float]") -> bool:
    """A scale such as Beaufort's starts at zero too, but lacks a catch's long tail."""
    is_scale = 1 < values.max() <= _HIGHEST_CODE and (values % 1 == 0).all()
    return bool(is_scale and (values == 0).mean() < 0.4 and _variance(values) < 1.5 * values.mean())


def _is_even(values: "pd.Series[float]") -> bool:
    """Wind and cloud are spread about their mean, where catches lean towards zero."""
    spread = _variance(values) ** 0.5
    skew = ((values - values.mean()) ** 3).mean() / spread**3
    return bool(spread < 0.75 * values.mean() and skew < 0.5)


def _looks_like_catch(values: "pd.Series[float]") -> bool:
    """Catches are either often zero or overdispersed whole numbers, and are no flag of 0 or 1."""
    if values.nunique() < 2 or is_presence(values):
        return False
    if len(values) >= _ENOUGH_TO_JUDGE and (_is_score(values) or _is_even(values)):
        return False
    if (values == 0).mean() >= _MIN_SHARE_OF_ZEROS:
        return True
    # Effort can be whole and skewed too, but it keeps well away from zero.
    nears_zero = values.min() <= max(1, values.median() / 10)
    is_skewed = _variance(values) > values.mean() > values.median()
    return bool(nears_zero and is_skewed and (values % 1 == 0).all())


def _is_sum(profile: Profile, header: str, parts: list[str]) -> bool:
    total = pd.concat([profile.numbers(each) for each in parts], axis="columns").sum(axis="columns")
    return len(parts) > 1 and bool((profile.numbers(header) >= 0.999 * total).mean() > 0.98)


def _variance(values: "pd.Series[float]") -> float:
    return float(values.to_numpy().var())
