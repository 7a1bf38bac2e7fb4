"""How a survey's rows make tows: one each, several to a tow, or joined from a second table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from habitat.onboarding.common.toml_lines import BLANK, Entry, Value, guess, to_complete
from habitat.onboarding.survey import catch_headers
from habitat.onboarding.survey.files import SurveyFiles
from habitat.onboarding.survey.headers import is_condition
from habitat.onboarding.survey.own_key import OwnKey, find_own_key
from habitat.onboarding.survey.profile import Codes, Profile, count, share_repeated
from habitat.onboarding.survey.species_column import SpeciesColumn, find_species_column
from habitat.onboarding.survey.species_names import names_from
from habitat.onboarding.survey.spelling import matching, quoted
from habitat.onboarding.survey.wide_catches import find_catch_columns
from habitat.surveys.columns import loose_key


@dataclass(frozen=True, eq=False)
class Layout:
    """The tables of `hauls` and of `catches`, which may be one, and how their rows make tows.

    `tow_of_haul` and `tow_of_catch` number each row's tow from 0, or are -1 for a catch with no
    haul. `groups` gather the rows of catches in either case. `tow` is the study's line for the key.
    """

    hauls: Profile
    catches: Profile
    tow_of_haul: Codes
    tow_of_catch: Codes
    groups: Codes
    species: SpeciesColumn | None = None
    tow: Entry | None = None
    key_of_catches: Sequence[str] = field(default_factory=tuple)
    stated_catch: Entry | None = None

    @property
    def tows(self) -> "pd.Index[int]":
        """The first file row of each tow."""
        return self.hauls.table.rows[np.unique(self.tow_of_haul, return_index=True)[1]]

    @property
    def tow_of_row(self) -> "pd.Series[int]":
        """For each row of the hauls, the first file row of its tow."""
        return pd.Series(self.tows[self.tow_of_haul], self.hauls.table.rows)


def guess_layout(files: SurveyFiles, wanted: Sequence[str], doubts: list[str]) -> Layout:
    """Whether the catches are long or wide, and what names a tow."""
    layout = _joined(files, wanted, doubts) if files.catches else _alone(files, wanted, doubts)
    column = layout.species
    if column and column.parts:
        joined = Profile(layout.catches.table.with_joined(column.parts))
        column = replace(column, header=joined.table.columns[-1])
        layout = replace(layout, catches=joined, species=column)
    if column and not files.standard:
        doubts += _unexplained_repeats(layout, column.header)
    if column and not column.is_named:
        doubts.append(f'"{column.header}" is taken for the species, as it varies within a tow.')
    if column and not column.names:
        names, source = names_from(layout.catches, column.header, files.others)
        reason = column.reason + f" Their names are copied from {source}." * bool(names)
        layout = replace(layout, species=replace(column, names=names, reason=reason))
    if (form := files.standard) and "catch" in form.columns:
        line = guess("catch", form.columns["catch"].name, f"As in {form.form}.")
        layout = replace(layout, stated_catch=line)
    return layout


def as_value(key: Sequence[str]) -> Value:
    """A key as a study has it."""
    return key[0] if len(key) == 1 else list(key)


def _stated_species(files: SurveyFiles, wanted: Sequence[str]) -> SpeciesColumn | None:
    """What a standard form settles, unless the `wanted` names are another column's."""
    if not (files.standard and "species" in files.standard.columns):
        return None
    profile, header = files.sources[-1].profile, files.standard.columns["species"].name
    keys = set(map(loose_key, wanted))
    for each in (header, *filter(catch_headers.hints_at_species, profile.headers)):
        if each in profile.headers and keys <= set(map(loose_key, profile.levels(each))):
            return SpeciesColumn(each, f"As in {files.standard.form}.")
    return SpeciesColumn(header, f"As in {files.standard.form}.")


def _joined(files: SurveyFiles, wanted: Sequence[str], doubts: list[str]) -> Layout:
    hauls, catches = (each.profile for each in files.sources)
    each_row = np.arange(len(hauls))
    if (key := files.key) is None:
        reason = (
            f"No columns name each haul of {files.hauls.name} once and match the catches of "
            f"{files.sources[1].name}. List those that do."
        )
        groups = find_own_key(catches).groups
        species = _stated_species(files, wanted) or _species(catches, groups, True, wanted)
        tow = to_complete("tow", BLANK, reason)
        return Layout(hauls, catches, each_row, groups % len(hauls), groups, species, tow)
    groups = catches.groups(key.catches)
    species = _stated_species(files, wanted) or _species(catches, groups, True, wanted)
    reason = f"It names each haul once, and {key.matched:.0%} of the rows of catches have a haul."
    if files.standard:
        reason = f"As in {files.standard.form}."
    elif key.hauls != key.catches:
        doubts.append(
            f"The hauls' {quoted(key.hauls)} is taken to be the catches' {quoted(key.catches)}."
        )
    if species is None and share_repeated(groups) > 0.2:
        doubts.append(
            f"{files.sources[1].name} has several rows for a haul but no column that seems to be "
            "the species, so they are summed. If it has one, name species and catch."
        )
    if key.matched < 0.9 and not files.standard:
        doubts.append(f"Only {key.matched:.0%} of the rows of catches have a haul. Check the key.")
    tow = guess("tow", as_value(key.hauls), reason)
    return Layout(hauls, catches, each_row, key.haul_of_row, groups, species, tow, key.catches)


def _alone(files: SurveyFiles, wanted: Sequence[str], doubts: list[str]) -> Layout:
    profile, form = files.hauls.profile, files.standard
    if form and form.tow:
        key = OwnKey(list(form.tow), profile.groups(form.tow), True, [])
    else:
        key = find_own_key(profile)
    species = _stated_species(files, wanted) or _species(profile, key.groups, key.is_sure, wanted)
    # With one species and no key, nothing is gained by gathering rows, and tows might be merged.
    is_lone = species and not (wanted or form) and profile.distinct(species.header) == 1
    if species is None or (is_lone and not key.is_sure):
        each_row = np.arange(len(profile))
        tow = _repeated_rows(profile, key, doubts)
        return Layout(profile, profile, each_row, each_row, each_row, tow=tow)
    tow = _key_of_long_table(profile, key, species, doubts)
    return Layout(profile, profile, key.groups, key.groups, key.groups, species, tow, key.headers)


def _species(
    profile: Profile, tows: Codes, are_sure: bool, wanted: Sequence[str]
) -> SpeciesColumn | None:
    """A table with several columns of catches is wide, whatever text varies in it."""
    if wanted and set(map(loose_key, wanted)) <= set(map(loose_key, profile.numeric)):
        return None
    column = find_species_column(profile, tows, are_sure, wanted)
    if column and not catch_headers.is_species_header(column.header):
        found = find_catch_columns(profile, [column.header])[0]
        unnamed = [each for each in found if not catch_headers.is_catch_header(each)]
        if len(unnamed) > 1 and len(unnamed) == len(found):
            return None
    return column


def _key_of_long_table(
    profile: Profile, key: OwnKey, species: SpeciesColumn, doubts: list[str]
) -> Entry:
    tows = count(key.groups)
    is_plain = share_repeated(profile.groups([species.header], key.groups)) < 0.05
    if not key.headers or not (key.is_sure or (is_plain and key.by_readings != key.headers)):
        perhaps = f" It may be: {quoted(key.headers)}." * bool(key.headers)
        reason = (
            f"No column names the tow, or gives its place and day. List those that do.{perhaps}"
        )
        return to_complete("tow", BLANK, reason)
    if (key.by_readings or not key.is_sure) and tows < len(profile):
        doubts.append(
            f"No column names the tows, so {quoted(key.headers)} tell them apart. "
            "Two tows that are alike in these would be taken for one."
        )
    reason = (
        f"Rows that agree in this are one tow: {len(profile):,} rows make {tows:,} tows. "
        "A tow that caught nothing needs a row too."
    )
    return guess("tow", as_value(key.headers), reason)


def _parts(profile: Profile, groups: Codes) -> list[str]:
    """The columns of sex, stage or length that divide the `groups`."""
    named = matching(f"{catch_headers.PART_OF_CATCH}|{catch_headers.LENGTH}", profile.headers)
    return [
        each for each in named if not is_condition(each) and profile.varying(each, groups) > 0.5
    ]


def _unexplained_repeats(layout: Layout, species: str) -> list[str]:
    """Several rows of a species with no sex or length to part them may be of several tows."""
    groups = layout.catches.groups([species], layout.groups)
    if share_repeated(groups) <= 0.2 or _parts(layout.catches, groups):
        return []
    differing = [
        each for each in layout.catches.headers if layout.catches.varying(each, groups) > 0.9
    ]
    differing = [each for each in differing if not catch_headers.is_catch_header(each)]
    return [
        f"{share_repeated(groups):.0%} of the rows share their tow and species with another, and "
        "are summed. If they are of separate tows, add the column that tells them apart to tow."
        + f" They differ in {quoted(differing[:6])}."
        * bool(differing)
    ]


def _pooled_labels(profile: Profile, key: OwnKey) -> list[str]:
    """With no day or name for the tows, rows that are alike may or may not be parts of one."""
    if not key.headers or share_repeated(key.groups) <= 0.5:
        return []
    text = [each for each in profile.headers if each not in profile.numeric]
    labels = [each for each in text if catch_headers.may_be_species(each)]
    labels = [each for each in labels if profile.varying(each, key.groups) > 0.8]
    if not (labels and all(map(catch_headers.is_amount_only, find_catch_columns(profile, ())[0]))):
        return []
    return [
        f"Most rows repeat the {quoted(key.headers)} of another, and differ in {quoted(labels)}. "
        "Each is fitted as a tow. If they are the species of a tow, name tow, species and catch "
        "in [survey.columns]."
    ]


def _repeated_rows(profile: Profile, key: OwnKey, doubts: list[str]) -> Entry | None:
    """In a wide table each row is fitted as a tow, which is wrong if several are parts of one."""
    repeats = len(profile) - count(key.groups)
    if not (key.is_sure and repeats):
        doubts += _pooled_labels(profile, key)
        return None
    catches = find_catch_columns(profile, ())[0]
    parts = [each for each in _parts(profile, key.groups) if each not in catches]
    said = f"{repeats:,} of the {len(profile):,} rows repeat the {quoted(key.headers)} of another"
    if share_repeated(key.groups) <= (0.1 if parts else 0.5):
        doubts.append(f"{said}. Each is fitted as a tow of its own.")
        return None
    reason = (
        f"{said}{f', and differ in {quoted(parts)}' * bool(parts)}. Name the column of species, "
        "with tow and catch, or else sum each tow's rows. If every row is a tow, remove this line."
    )
    return to_complete("species", BLANK, reason)
