"""Which column of a long table holds the catch."""

from collections.abc import Collection, Iterator

import numpy as np

from habitat.onboarding.common.toml_lines import BLANK, Entry, guess, to_complete
from habitat.onboarding.survey import headers
from habitat.onboarding.survey.catch_headers import (
    COUNT,
    LENGTH,
    PART_OF_CATCH,
    PRESENCE,
    WEIGHT,
    hints_at_species,
    is_catch_header,
    is_other_header,
)
from habitat.onboarding.survey.profile import Codes, Profile
from habitat.onboarding.survey.spelling import matching, mentions, quoted, rank

_PREFERRED = (r"^number caught$", r"\b(exp|expanded|raised)\b", r"\b(total|tot)\b", r"^\w+$")
_PART = r"\b((fe)?males?|undetermined|juv\w*|adults?|retained|discard\w*|plus|basket)\b"
# A count is given up for a weight once it is absent from this share of the rows that have one.
_MOST_GAPS = 0.1


def guess_amount(
    profile: Profile, tows: Codes, species: str, taken: Collection[str], doubts: list[str]
) -> Entry:
    """The line for the catch: a count, or else a weight, or else a rate, if it has few gaps."""
    free = [each for each in profile.numeric if each not in (*taken, species)]
    free = [each for each in free if profile.numbers(each).max() > 0]
    of_rows = [each for each in free if not _is_of_the_tow(profile, each, tows, species)]
    named = [each for each in of_rows if _is_amount(each)]
    if not (kinds := list(_by_kind(named))):
        return _unnamed(profile, of_rows, doubts)
    caught = np.logical_or.reduce([profile.numbers(each[0]).to_numpy() > 0 for each in kinds])
    gaps = {
        each: 1 - float(np.mean(profile.numbers(each)[caught] > 0))
        for ones in kinds
        for each in ones
    }
    whole = [[each for each in ones if gaps[each] <= _MOST_GAPS] for ones in kinds]
    chosen, *rivals = next(filter(None, whole), [min(gaps, key=gaps.__getitem__)])
    if tied := [each for each in rivals if _preference(each) == _preference(chosen)]:
        doubts.append(f'The catch is taken from "{chosen}", but may be {quoted(tied)}.')
    reason = "From its name."
    if gaps[first := kinds[0][0]] > _MOST_GAPS and first != chosen:
        reason += f' "{first}" is empty or zero in {gaps[first]:.0%} of the rows with a catch.'
    elif others := [each for each in gaps if each != chosen]:
        reason += f" There is also {quoted(others)}."
    return guess("catch", chosen, reason)


def _is_amount(header: str) -> bool:
    return is_catch_header(header) or mentions(r"^(wt|total)$", header)


def _by_kind(named: list[str]) -> Iterator[list[str]]:
    """Counts, weights and rates, each with the likeliest first."""
    named = sorted([each for each in named if not mentions(_PART, each)], key=_preference)
    rates = [each for each in named if headers.is_rate(each)]
    weights = [each for each in matching(f"{WEIGHT}|^wt$", named) if each not in rates]
    counts = [each for each in named if each not in (*rates, *weights)]
    yield from filter(None, (counts, weights, rates))


def _preference(header: str) -> tuple[bool, bool, int]:
    is_count = mentions(rf"{COUNT}|\b(n|no|num|numbers)\b|numcpue|nokm2", header)
    return mentions(LENGTH, header), not is_count, rank(_PREFERRED, header)


def _is_of_the_tow(profile: Profile, header: str, tows: Codes, species: str) -> bool:
    """The weight of a whole haul is written beside each of its species."""
    is_mixed = profile.varying(species, tows) > 0.5 and profile.distinct(header) > 3
    has_several = (np.bincount(tows[profile.codes(header) >= 0]) > 1).sum() >= 3
    return bool(is_mixed and has_several and profile.varying(header, tows) < 0.05)


def is_repeated_total(profile: Profile, header: str, tows: Codes, species: str) -> bool:
    """A species' total that is written again for each length would be summed many times over."""
    parts = [
        each for each in matching(PART_OF_CATCH, profile.headers) if not mentions(LENGTH, each)
    ]
    values = profile.numbers(header).to_numpy()
    for columns in ([species], [species, *parts]):
        groups = profile.groups(columns, tows)
        sizes = np.bincount(groups)[groups]
        telling = (sizes > 1) & (np.bincount(groups, (values > 0) & (values != 1))[groups] > 0)
        if len(np.unique(groups[telling])) < 5 or telling.mean() < 0.1:
            continue
        # Each fish of a subsample stands for the same number, but that is no total of the rows.
        is_total = mentions(WEIGHT, header) or (values >= sizes)[telling].mean() > 0.9
        if is_total and profile.varying(header, np.where(telling, groups, -1)) < 0.1:
            return True
    return False


def _unnamed(profile: Profile, of_rows: list[str], doubts: list[str]) -> Entry:
    others = [each for each in of_rows if not (is_other_header(each) or hints_at_species(each))]
    others = [each for each in others if not mentions(LENGTH, each)]
    others = [each for each in others if profile.numbers(each).min() >= 0]
    if len(others) == 1 and headers.identifier_kind(others[0]) == headers.UNKNOWN:
        if not mentions(PRESENCE, others[0]):
            doubts.append(f'"{others[0]}" is taken for the catch, though its name does not say so.')
        return guess("catch", others[0], "It is the only number that can be a catch.")
    choices = f" It may be: {quoted(others[:12])}." * bool(others)
    return to_complete("catch", BLANK, f"Name the column that holds catch.{choices}")
