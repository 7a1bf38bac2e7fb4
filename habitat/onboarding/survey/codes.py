"""Numbers in a survey's readings that can only stand for a missing value."""

from collections.abc import Collection, Iterator, Mapping
from math import inf

import pandas as pd

from habitat.onboarding.survey.catch_headers import is_catch_header
from habitat.onboarding.survey.measurements import Measurement
from habitat.onboarding.survey.profile import Profile
from habitat.surveys.plausibility import RANGES, NumericColumn, Range, find_codes

# A reading of -1 or 0 is a code if no other comes this near to it.
_GAPS = {"temperature": 8, "salinity": 15}
_FEWEST_REPEATS = 3
# More impossible values than this suggest other units, or a faulty sensor.
_MOST_SLIPS, _MOST_LISTED = 0.02, 5


def find_missing_codes(
    profile: Profile,
    measured: Mapping[str, Measurement],
    in_use: Collection[str],
    doubts: list[str],
) -> dict[float, str]:
    """Each code that is safe to list as missing, and a header in which it stands.

    `missing` applies to every column, so a number that is real in another `in_use` is not listed.
    """
    names = {each.headers[0]: name for name, each in measured.items() if each.is_chosen}
    suspects = {
        header: set(_codes(profile, name, header, measured[name].values is None))
        for header, name in names.items()
    }
    columns = [each for each in profile.numeric if each in {*in_use, *names}]
    found: dict[float, str] = {}
    for header, codes in suspects.items():
        for code in sorted(codes):
            others = [each for each in columns if code not in suspects.get(each, ())]
            # A catch is never negative, but the number of a haul may be.
            others = [each for each in others if code >= 0 or not is_catch_header(each)]
            if not any((profile.numbers(each) == code).any() for each in others):
                found.setdefault(int(code) if code % 1 == 0 else code, header)
            elif measured[names[header]].values is not None:
                doubts.append(
                    f'"{header}" is {code:g} in {(profile.numbers(header) == code).sum():,} rows, '
                    "far from its other values. If that means not measured, empty those cells."
                )
    return found


def _codes(profile: Profile, name: str, header: str, is_unread: bool) -> Iterator[float]:
    values = profile.numbers(header)
    yield from (codes := find_codes(NumericColumn(profile.table, name, header, values, values)))
    rest = values[~values.isin([*codes, -1, 0])].dropna()
    low, high, _ = RANGES.get(name, Range(0, inf))
    slips = values[(values < low) | (values > high) | ((values == 0) & (name == "effort"))]
    slips = slips[~slips.isin(codes)]
    if is_unread and len(slips) <= _MOST_SLIPS * values.count() and slips.nunique() <= _MOST_LISTED:
        yield from slips.unique().tolist()
    for code in (-1, 0):
        is_impossible = code < 0 and name != "temperature" and rest.min() >= 0
        if (is_impossible and (values == code).any()) or _is_apart(name, code, values, rest):
            yield code


def _is_apart(name: str, code: int, values: "pd.Series[float]", rest: "pd.Series[float]") -> bool:
    is_repeated = (values == code).sum() >= _FEWEST_REPEATS
    return bool(name in _GAPS and is_repeated and rest.min() - code > _GAPS[name])
