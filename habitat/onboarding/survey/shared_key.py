"""The key on which a table of catches joins a table of hauls."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.onboarding.survey import catch_headers, headers
from habitat.onboarding.survey.headers import CRUISE, DATE, ID, STATION, TOW, UNKNOWN, YEAR
from habitat.onboarding.survey.own_key import identifiers
from habitat.onboarding.survey.profile import Codes, Profile, combined, count, share_varying
from habitat.onboarding.survey.spelling import letters, mentions
from habitat.surveys.tow_keys import plain_spelling

_MOST_PAIRS = 12
_LONGEST_KEY = 6
_MOST_REPEATS = 0.02
_SLIPS = 0.02
_LEAST_MATCHED = 0.5
_COUNTER = r"^(x|v1|unnamed.*|1|row|index|fid|oid|objectid|object id|record|row (id|no|number))$"


@dataclass(frozen=True, eq=False)
class SharedKey:
    """The key's headers in the `hauls` and in the `catches`.

    `haul_of_row` has each catch's position among the hauls, or -1 if it has no haul.
    """

    hauls: list[str]
    catches: list[str]
    haul_of_row: Codes

    @property
    def matched(self) -> float:
        """The share of the catches that have a haul."""
        return float((self.haul_of_row >= 0).mean())


@dataclass(frozen=True, eq=False)
class _Pair:
    """A column of each table, coded alike. `codes` has the hauls' rows and then the catches'."""

    hauls: str
    catches: str
    kind: int
    codes: Codes

    @property
    def is_namesake(self) -> bool:
        return letters(self.hauls) == letters(self.catches)


def find_shared_key(hauls: Profile, catches: Profile) -> SharedKey | None:
    """The smallest key that names each haul once, and that no other shared column contradicts."""
    pairs = sorted(_pairs(hauls, catches), key=lambda pair: (not pair.is_namesake, pair.kind))
    if not pairs:
        return None
    # Rows that agree in every pair are tried once.
    alike = combined([pair.codes[len(hauls) :] for pair in pairs])
    rows = np.unique(alike, return_index=True)[1]
    kept = np.concatenate([np.arange(len(hauls)), len(hauls) + rows])
    pairs = [_Pair(each.hauls, each.catches, each.kind, each.codes[kept]) for each in pairs]
    distinct = count(hauls.groups(hauls.headers))
    for needed in dict.fromkeys((distinct, int(np.ceil(distinct * (1 - _MOST_REPEATS))))):
        if found := _smallest(pairs, len(hauls), needed):
            key, haul_of_row = found
            if _spans_several_tows(catches, haul_of_row[alike]):
                return None
            key = sorted(key, key=lambda pair: hauls.headers.index(pair.hauls))
            names = [pair.hauls for pair in key], [pair.catches for pair in key]
            return SharedKey(*names, haul_of_row[alike])
    return None


def _smallest(pairs: list[_Pair], hauls: int, needed: int) -> tuple[list[_Pair], Codes] | None:
    usable = [pair for pair in pairs if np.isin(pair.codes[hauls:], pair.codes[:hauls]).any()]
    usable = usable[:_MOST_PAIRS]
    if not usable or count(combined([pair.codes[:hauls] for pair in usable])) < needed:
        return None
    best, most = None, 0.0
    for key in _keys(usable):
        if count(combined([pair.codes[:hauls] for pair in key])) < needed:
            continue
        groups = combined([pair.codes for pair in key])
        position = np.full(count(groups), -1)
        position[groups[:hauls][::-1]] = np.arange(hauls)[::-1]
        haul_of_row = position[groups[hauls:]]
        matched = float((haul_of_row >= 0).mean())
        reached = len(np.unique(haul_of_row[haul_of_row >= 0])) / hauls
        if matched <= most + _SLIPS * bool(best) or max(matched, reached) < _LEAST_MATCHED:
            continue
        if not any(_contradicts(each, hauls, haul_of_row) for each in pairs if each not in key):
            best, most = (list(key), haul_of_row), matched
            if matched >= 1 - _SLIPS:
                break
    return best


def _spans_several_tows(catches: Profile, haul_of_row: Codes) -> bool:
    """A list of stations or of cruises joins the catches too, but its rows are not hauls."""
    return any(
        catches.varying(header, haul_of_row) > 0.2
        for header, kind in identifiers(catches).items()
        if kind in (CRUISE, YEAR, DATE, headers.DAY)
        or (kind == TOW and mentions(r"\b(tow|haul|set|trawl)\b", header))
    )


def _keys(pairs: list[_Pair]) -> Iterator[Sequence[_Pair]]:
    for size in range(1, _LONGEST_KEY + 1):
        for key in combinations(pairs, size):
            if len({each.hauls for each in key}) == len({each.catches for each in key}) == size:
                yield key


def _contradicts(pair: _Pair, hauls: int, haul_of_row: Codes) -> bool:
    """Tow 1 of one year matches tow 1 of another, until the years are compared."""
    theirs, ours = pair.codes[hauls:], pair.codes[:hauls][haul_of_row]
    stated = (haul_of_row >= 0) & (theirs >= 0) & (ours >= 0)
    if pair.kind in (ID, headers.TIME, headers.PLACE, UNKNOWN) or not stated.any():
        return False
    if not pair.is_namesake and pair.kind not in (YEAR, CRUISE):
        return False
    differ = (theirs != ours)[stated].mean()
    if pair.kind == DATE:
        # A tow across midnight, or a date in another time zone, differs by a day.
        return bool(differ > 0.5)
    is_mixed = share_varying(theirs, haul_of_row) > 0
    if pair.kind in (YEAR, CRUISE):
        return bool(differ > _SLIPS or is_mixed)
    # A vessel or a gear may be a name in one table and a code in the other.
    is_comparable = differ < 1 or pair.kind in (TOW, STATION)
    return bool(differ > _SLIPS and is_comparable and (is_mixed or pair.kind < DATE))


def _pairs(hauls: Profile, catches: Profile) -> Iterator[_Pair]:
    ours, theirs = _key_columns(hauls), _key_columns(catches)
    spelt = {each: _spellings(hauls, each, kind) for each, kind in ours.items()}
    names = {letters(each) for each in ours} & {letters(each) for each in theirs}
    for second, second_kind in theirs.items():
        values = _spellings(catches, second, second_kind)
        for first, kind in ours.items():
            is_namesake = letters(first) == letters(second)
            if _is_counter(catches, second, second_kind) and _is_counter(hauls, first, kind):
                continue
            if is_namesake or (
                letters(second) not in names and _is_same(spelt[first], values, {kind, second_kind})
            ):
                codes = pd.factorize(spelt[first].append(values))[0]
                ends = codes[: len(spelt[first])], codes[len(spelt[first]) :]
                sides = zip(ends, (hauls.codes(first), catches.codes(second)), strict=True)
                both = np.concatenate([np.append(end, -1)[rows] for end, rows in sides])
                yield _Pair(first, second, min(kind, second_kind), both)


def _key_columns(profile: Profile) -> dict[str, int]:
    """All but the measurements, the species and the amounts."""
    kinds = identifiers(profile)
    for header in profile.headers:
        is_other = (
            headers.is_condition(header)
            or headers.is_stamp(header)
            or catch_headers.is_catch_header(header)
            or catch_headers.hints_at_species(header)
            or (header in profile.numeric and not profile.is_whole(header))
        )
        if header not in kinds and not is_other:
            kinds[header] = UNKNOWN
    return {
        header: kind
        for header, kind in kinds.items()
        if profile.filled(header) > 0.5 and not mentions(_COUNTER, header)
    }


def _is_counter(profile: Profile, header: str, kind: int) -> bool:
    """The rows of any two tables match, if both are numbered from 1."""
    if kind not in (ID, UNKNOWN) or header not in profile.numeric:
        return False
    return bool((profile.numbers(header).diff().iloc[1:] == 1).all())


def _is_same(ours: "pd.Index[str]", theirs: "pd.Index[str]", kinds: set[int]) -> bool:
    """Small numbers are alike in any two columns, so their headers must mean the same too."""
    shared = theirs[theirs.isin(ours)]
    share = len(shared) / min(len(ours), len(theirs))
    if kinds == {YEAR}:
        return True
    if kinds <= {TOW, ID} or (len(kinds) == 1 and kinds != {UNKNOWN}):
        return share >= 0.8 and kinds != {headers.PLACE}
    is_distinctive = len(shared) >= 10 and shared.str.fullmatch(r"\d{1,4}|.{1,2}").mean() < 0.5
    return share >= 0.8 and bool(is_distinctive)


def _spellings(profile: Profile, header: str, kind: int) -> "pd.Index[str]":
    """Each distinct value, so written that 007, 7 and 7.0 are alike."""
    levels = profile.levels(header)
    if kind == DATE:
        with suppress(InputError):
            rows = np.unique(profile.codes(header), return_index=True)[1][-len(levels) :]
            return pd.Index(profile.table.dates(header).iloc[rows].dt.strftime("%Y-%m-%d"))
    return pd.Index([plain_spelling(each) for each in levels])
