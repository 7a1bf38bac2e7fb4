"""Guesses at which species a survey holds: in a wide table, a long one or a second one."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from habitat.errors import InputError, suggestion
from habitat.onboarding.common.text import listing
from habitat.onboarding.common.toml_lines import BLANK, Entry, guess
from habitat.onboarding.survey.amounts import guess_amount, is_repeated_total
from habitat.onboarding.survey.layout import Layout
from habitat.onboarding.survey.profile import Profile
from habitat.onboarding.survey.rates import is_stated_rate
from habitat.onboarding.survey.wide_catches import find_catch_columns
from habitat.surveys.catches import species_key
from habitat.surveys.columns import loose_key

_MOST_LISTED = 200
_NO_CATCH = r"(?i)no (catch|fish|org|spec).*|none|nothing.*|empty.*|zero catch|nofish|water haul"


@dataclass(frozen=True, eq=False)
class Catch:
    """A species' catch in each tow. It `is_rate` if it has already been divided by effort.

    `header` is the column of its amounts, and `written` what a long table calls it. With a `doubt`,
    it is not safe to switch on.
    """

    name: str
    amounts: "pd.Series[float]"
    is_rate: bool
    header: str
    written: str | None = None
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class Catches:
    """The `species`, most often caught first, and a long table's lines.

    `entries` are of [survey.columns], and `settings` of [survey]. `in_file` counts the species,
    listed or not.
    """

    species: list[Catch]
    entries: list[Entry] = field(default_factory=list)
    settings: list[Entry] = field(default_factory=list)
    in_file: int = 0


def guess_catches(
    layout: Layout, taken: Collection[str], wanted: Sequence[str], doubts: list[str]
) -> Catches:
    """The `wanted` species, or else all that there seem to be. `taken` columns are not catches."""
    taken = {*taken, *layout.key_of_catches}
    found = (_long if layout.species else _wide)(layout, taken, wanted, doubts)
    found.species.sort(key=lambda catch: -int((catch.amounts > 0).sum()))
    return found


def _wide(layout: Layout, taken: set[str], wanted: Sequence[str], doubts: list[str]) -> Catches:
    profile = layout.catches
    names, doubtful = _find_species(wanted, profile.numeric, profile), list[str]()
    if not names:
        names, doubtful = find_catch_columns(profile, taken)
        if not names and len(doubtful) == 1 and profile.is_whole(doubtful[0]):
            doubts.append(f'"{doubtful[0]}" is taken for the catch, as no other column can be one.')
            names, doubtful = doubtful, []
    if doubtful and names:
        doubts.append(
            f"Not switched on, as they may not be catches: {listing(doubtful)}. "
            "If they are, uncomment them or name them with --species."
        )
    species = [
        Catch(
            name,
            _by_tow(layout, profile.numbers(name).to_numpy(), np.arange(len(profile))),
            is_stated_rate(profile, name),
            name,
            doubt="It may not be a catch." * (name in doubtful),
        )
        for name in (*names, *doubtful)
    ]
    return Catches(species if names else [], in_file=len(names))


def _long(layout: Layout, taken: set[str], wanted: Sequence[str], doubts: list[str]) -> Catches:
    profile, column = layout.catches, layout.species
    assert column is not None
    catch = layout.stated_catch or guess_amount(
        profile, layout.groups, column.header, taken, doubts
    )
    header = None if catch.value == BLANK else str(catch.value)
    # Until the user has chosen the catch, the species are ranked by their number of rows.
    amounts = profile.numbers(header).to_numpy() if header else np.ones(len(profile))
    is_rate = bool(header and is_stated_rate(profile, header))
    rows_of = _rows_of_species(profile, column.header)
    written = {column.names.get(each, each): each for each in rows_of}
    by_code = {loose_key(code): name for name, code in written.items()}
    if column.parts:
        # An epithet is enough to ask for a species, if it follows only one genus.
        epithets = {name: loose_key(name.split()[-1]) for name in written}
        uses = Counter(epithets.values())
        by_code = {each: name for name, each in epithets.items() if uses[each] == 1} | by_code
    asked = [each if each in written else by_code.get(loose_key(each), each) for each in wanted]
    species = []
    commonest = sorted(written, key=lambda name: -int((amounts[rows_of[written[name]]] > 0).sum()))
    for name in _find_species(asked, list(written), profile) or commonest[:_MOST_LISTED]:
        code = written[name]
        totals = _by_tow(layout, amounts, rows_of[code])
        species.append(Catch(name, totals, is_rate, header or "", code))
    settings = []
    own = None if layout.stated_catch else header
    if own and is_repeated_total(profile, own, layout.groups, column.header):
        reason = f'"{header}" is the same in all the rows of a species in a tow, so counts once.'
        settings.append(guess("repeated_rows", "total", reason))
        doubts.append(reason)
    line = guess("species", list(column.parts) or column.header, column.reason)
    return Catches(species, [line, catch], settings, len(written))


def _rows_of_species(profile: Profile, header: str) -> dict[str, np.ndarray]:
    """The positions of each species' rows, under its first spelling."""
    levels = profile.levels(header)
    first: dict[str, int] = {}
    same = [first.setdefault(species_key(each), n) for n, each in enumerate(levels)]
    codes = pd.Series(np.array([*same, -1])[profile.codes(header)])
    is_empty = levels.str.fullmatch(_NO_CATCH)
    found = {int(str(code)): rows for code, rows in codes.groupby(codes).indices.items()}
    return {levels[n]: np.asarray(rows) for n, rows in found.items() if n >= 0 and not is_empty[n]}


def _by_tow(layout: Layout, amounts: np.ndarray, rows: np.ndarray) -> "pd.Series[float]":
    """The sum of some `rows` in each tow. As in a run, one unknown part makes the sum unknown."""
    rows = rows[layout.tow_of_catch[rows] >= 0]
    totals = np.bincount(layout.tow_of_catch[rows], amounts[rows], len(layout.tows))
    return pd.Series(totals, layout.tows, dtype=float)


def _find_species(wanted: Sequence[str], present: list[str], profile: Profile) -> list[str]:
    """The `wanted` species, as the file spells them."""
    spellings = {loose_key(name): name for name in present}
    for name in wanted:
        if loose_key(name) not in spellings:
            hint = suggestion(name, present)
            raise InputError(f'{profile.table.name} has no catches of "{name}". {hint}')
    return list(dict.fromkeys(n if n in present else spellings[loose_key(n)] for n in wanted))
