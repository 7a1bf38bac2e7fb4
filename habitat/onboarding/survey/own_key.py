"""Which rows of one table belong to the same tow."""

from dataclasses import dataclass

import numpy as np

from habitat.onboarding.survey import catch_headers, headers
from habitat.onboarding.survey.headers import DATE, DAY, ID, PLACE, STATION, TOW, UNKNOWN
from habitat.onboarding.survey.profile import Codes, Profile, count, share_repeated
from habitat.onboarding.survey.spelling import mentions

# Rows of a tow may disagree this often through slips of typing, which a run points out.
_SLIPS = 0.05


@dataclass(frozen=True, eq=False)
class OwnKey:
    """The fewest `headers` that tell the tows apart, and each row's tow.

    It `is_sure` if it rests on a name for the tow, or on a place and a day. `by_readings` are those
    of its headers that hold measurements, which tell tows apart only by luck.
    """

    headers: list[str]
    groups: Codes
    is_sure: bool
    by_readings: list[str]


def identifiers(profile: Profile) -> dict[str, int]:
    """The kind of each column that may help to name a tow, the most telling first."""
    kinds = {}
    for header in profile.headers:
        kind = headers.identifier_kind(header)
        if kind == UNKNOWN and header in profile.dated and not headers.is_stamp(header):
            kind = DATE
        is_measured = header in profile.numeric and not profile.is_whole(header)
        if kind != UNKNOWN and not (is_measured and kind == headers.GEAR):
            kinds[header] = kind
    return dict(sorted(kinds.items(), key=lambda each: (each[1], -profile.distinct(each[0]))))


def find_own_key(profile: Profile) -> OwnKey:
    """Rows are one tow if they agree on all that names, places and dates a tow."""
    kinds = _without_row_numbers(profile, identifiers(profile))
    whole = [header for header in kinds if profile.filled(header) == 1]
    groups = profile.groups(whole)
    readings = [each for each in profile.numeric if each not in kinds and _is_reading(each)]
    further = []
    for header in [*(each for each in kinds if each not in whole), *readings]:
        if profile.varying(header, groups) > _SLIPS:
            further.append(header)
            groups = profile.groups([header], groups)
    key = _fewest(profile, [*whole, *further], groups)
    by_readings = [header for header in key if header in readings]
    return OwnKey(key, groups, _names_a_tow(kinds) or _has_place_and_day(kinds), by_readings)


def _is_reading(header: str) -> bool:
    return headers.is_condition(header) and not catch_headers.is_catch_header(header)


def _names_a_tow(kinds: dict[str, int]) -> bool:
    return bool({TOW, ID} & set(kinds.values()))


def _has_place_and_day(kinds: dict[str, int]) -> bool:
    has_day = any(
        kind == DATE or (kind == DAY and mentions(r"\bday$", each)) for each, kind in kinds.items()
    )
    return has_day and bool({STATION, PLACE} & set(kinds.values()))


def _without_row_numbers(profile: Profile, kinds: dict[str, int]) -> dict[str, int]:
    """A database numbers every row, or every species' sample, also where several make one tow."""
    species = [each for each in profile.headers if catch_headers.hints_at_species(each)]
    species = [each for each in species if profile.distinct(each) > 1]
    of_rows = [
        header
        for header, kind in kinds.items()
        if kind <= ID
        and (
            profile.distinct(header) == len(profile)
            or any(profile.varying(each, profile.codes(header)) < _SLIPS for each in species)
        )
    ]
    rest = {each: kind for each, kind in kinds.items() if each not in of_rows}
    is_sure = _has_place_and_day(rest) or _names_a_tow(rest)
    if not of_rows or not (is_sure or PLACE in rest.values()):
        return kinds
    groups = profile.groups([*rest, *filter(_is_reading, profile.numeric)])
    has_species = any(profile.varying(each, groups) > 0.5 for each in species)
    is_no_tow = is_sure and all(kinds[each] == ID for each in of_rows)
    return rest if share_repeated(groups) > 0.5 and (has_species or is_no_tow) else kinds


def _fewest(profile: Profile, columns: list[str], groups: Codes) -> list[str]:
    """One column if one will do, and else what is left once the least telling are dropped."""
    firsts = np.unique(groups, return_index=True)[1]
    for header in columns:
        is_name = headers.identifier_kind(header) <= ID and profile.filled(header) == 1
        if is_name and profile.distinct(header) == count(groups):
            return [header]
    kept = list(columns)
    for header in reversed(columns):
        rest = [each for each in kept if each != header]
        if rest and len(np.unique(profile.groups(rest)[firsts])) == len(firsts):
            kept = rest
    return sorted(kept, key=profile.headers.index)
