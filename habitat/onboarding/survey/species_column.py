"""Which column of a long table holds the species, and what each species is called."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from habitat.onboarding.survey.catch_headers import (
    hints_at_species,
    is_catch_header,
    is_species_header,
    may_be_species,
)
from habitat.onboarding.survey.profile import Codes, Profile, count, share_repeated
from habitat.onboarding.survey.spelling import matching, mentions, quoted
from habitat.surveys.columns import loose_key

_NOT_A_TAXON = (
    r"(?i)m|f|u|(fe)?males?|unsexed|unknown|undetermined|adults?|juv(eniles?)?|larvae?|eggs?|yoy|"
    r"(im)?mature|small|medium|large|yes|no|y|n|true|false|day|night|port|starboard|surface|bottom|"
    r"(age)?[\W\d]*([cm]m)?"
)
_CODE = r"\b(code|id|spp|spec)\b"
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class SpeciesColumn:
    """The `header`, the `reason` for it, and the `names` of its values if they are codes.

    Unless it `is_named`, nothing in the header says that it holds species. If the names are split
    over several columns, those are the `parts`.
    """

    header: str
    reason: str
    is_named: bool = True
    names: Mapping[str, str] = field(default_factory=dict)
    parts: tuple[str, ...] = ()


def find_species_column(
    profile: Profile, tows: Codes, are_sure: bool, wanted: Sequence[str] = ()
) -> SpeciesColumn | None:
    """The species of a long table. `tows` group its rows, and `are_sure` if a real key does."""
    has_amount = any(map(is_catch_header, profile.numeric))
    text = [each for each in profile.headers if _holds_names(profile, each)]
    varying = [each for each in profile.headers if profile.varying(each, tows) > 0.2]
    named = [each for each in text if is_species_header(each)]
    if not (has_amount or share_repeated(tows) > 0):
        named = [each for each in named if profile.distinct(each) > 1]
    hinted = [each for each in profile.headers if hints_at_species(each)]
    hinted = [each for each in hinted if each in varying or (has_amount and mentions(_CODE, each))]
    hinted = [each for each in hinted if each not in profile.numeric or profile.is_whole(each)]
    if pool := named or [each for each in hinted if each in text]:
        return _by_name_or_code(profile, _best(profile, pool, wanted), hinted)
    unnamed = [each for each in text if each in varying and may_be_species(each)]
    unnamed = [each for each in unnamed if _recurs(profile, each, tows)]
    if hinted:
        code = max(hinted, key=lambda each: (profile.filled(each), profile.distinct(each)))
        twins = [each for each in unnamed if profile.varying(each, profile.codes(code)) < 0.2]
        if twins:
            return _by_name_or_code(profile, _best(profile, twins, wanted), hinted)
        return SpeciesColumn(code, "From its name. It holds codes.")
    if not are_sure:
        # Rows that are alike by chance would have some of their labels in common too.
        unnamed = [each for each in unnamed if share_repeated(profile.groups([each], tows)) < 0.05]
    if unnamed and share_repeated(tows) > 0.3:
        reason = "It is text that varies among the rows of a tow."
        return SpeciesColumn(_best(profile, unnamed, wanted), reason, is_named=False)
    return None


def commonest_names(codes: "pd.Series[str]", names: "pd.Series[str]") -> dict[str, str]:
    """The name that most rows give each code. A name that codes share is told apart by them."""
    pairs = pd.DataFrame({"code": codes, "name": names}).value_counts().reset_index()
    pairs = pairs.drop_duplicates("code")
    shared = pairs["name"].map(loose_key).duplicated()
    distinct = pairs["name"].mask(shared, pairs["name"] + " " + pairs["code"])
    return dict(zip(pairs["code"], distinct, strict=True))


def _genus_of(profile: Profile, header: str) -> str | None:
    """The column of the genus, if the species' own column holds only the epithet."""
    levels = profile.levels(header)
    is_epithet = header not in profile.numeric and levels.str.contains(" ").mean() < 0.1
    genera = matching(r"^genus\b", profile.headers)
    return genera[0] if genera and is_epithet and mentions(r"^spec(ies)?\b", header) else None


def _holds_names(profile: Profile, header: str) -> bool:
    if header in profile.numeric or header in profile.dated:
        return False
    return bool(profile.levels(header).str.fullmatch(_NOT_A_TAXON).mean() <= 0.5)


def _recurs(profile: Profile, header: str, tows: Codes) -> bool:
    """Remarks and row numbers vary within a tow too, but are mostly absent or never met again."""
    is_reused = profile.distinct(header) <= 0.7 * count(profile.groups([header], tows))
    return is_reused and profile.filled(header) > 0.5


def _best(profile: Profile, pool: list[str], wanted: Sequence[str]) -> str:
    """The column with the `wanted` names, or the first that names nearly all that any does."""
    keys = set(map(loose_key, wanted))
    holders = [each for each in pool if keys <= set(map(loose_key, profile.levels(each)))]
    pool = holders or pool
    for measure in (profile.filled, profile.distinct):
        most = max(map(measure, pool))
        pool = [each for each in pool if measure(each) >= _NEARLY_ALL * most]
    return max(pool, key=lambda each: not mentions(r"\b(code|id|french)\b", each))


def _by_name_or_code(profile: Profile, header: str, hinted: list[str]) -> SpeciesColumn:
    """The names, unless they spell one code in several ways, which would turn catches to zeros."""
    keys = pd.factorize(profile.levels(header).map(loose_key))[0]
    spellings = np.append(keys, -1)[profile.codes(header)]
    codes = [each for each in hinted if each in profile.numeric and profile.filled(each) == 1]
    genus = _genus_of(profile, header)
    for code in sorted(codes, key=profile.distinct, reverse=True)[:1]:
        if genus and profile.distinct(code) >= profile.distinct(header):
            names = commonest_names(profile.table.text(code), _binomials(profile, genus, header))
            return SpeciesColumn(code, f'"{header}" holds only half of a name.', names=names)
        pairs = pd.DataFrame({"code": profile.codes(code), "name": spellings})
        stated = pairs[spellings >= 0]
        usual = stated.value_counts().groupby("code").max().sum()
        is_as_fine = stated.groupby("name")["code"].nunique().max() <= 2 or mentions("sv", code)
        if usual < len(stated) and is_as_fine and usual > 0.3 * len(stated):
            if profile.distinct(code) < 0.3 * profile.distinct(header):
                break
            reason = f"{quoted([header])} has several names for some of these codes."
            names = commonest_names(profile.table.text(code), profile.table.text(header))
            return SpeciesColumn(code, reason, names=names)
    if genus:
        reason = "From their names. Each holds half of a species' name."
        return SpeciesColumn(header, reason, parts=(genus, header))
    return SpeciesColumn(header, "From its name.")


def _binomials(profile: Profile, genus: str, epithet: str) -> "pd.Series[str]":
    first, second = (profile.table.text(each).fillna("") for each in (genus, epithet))
    return (first + " " + second).str.strip()
