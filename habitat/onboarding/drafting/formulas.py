"""A first formula for each species, with no more coefficients than its catches can support."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from habitat.onboarding.common.toml_lines import Entry, Section, guess
from habitat.onboarding.survey.catch_headers import PRESENCE, WEIGHT
from habitat.onboarding.survey.catches import Catch
from habitat.onboarding.survey.spelling import mentions
from habitat.onboarding.survey.wide_catches import is_presence
from habitat.surveys.columns import loose_key
from niche_models.formula.parsing import Formula, TermSpec

_MAX_SPECIES = 8
_BASIS_SIZES = {"temperature": 8, "salinity": 5, "oxygen": 6, "depth": 6}
_MIN_BASIS_SIZE = 3
_MIN_CATCHES = 20
_CATCHES_PER_COEFFICIENT = 3
_RESERVED = (*_BASIS_SIZES, "effort", "date", "year", "month", "tow", "species", "catch")


def choose_species(catches: Sequence[Catch], tows: pd.DataFrame) -> list[Catch]:
    """The few most often caught in `tows`. Rates and plain catches cannot share one effort."""
    safe = [each for each in catches if not each.doubt] or catches
    ranked = sorted(safe, key=lambda catch: -_times_caught(catch, tows))
    common = [each for each in ranked if _times_caught(each, tows) >= _MIN_CATCHES] or ranked[:1]
    return ([each for each in common if not each.is_rate] or common)[:_MAX_SPECIES]


def species_sections(
    catches: Sequence[Catch], chosen: Sequence[Catch], covariates: Sequence[str], tows: pd.DataFrame
) -> tuple[list[Section], list[Entry]]:
    """A section for each species, and lines of [survey.columns] for names that no formula can hold.

    `tows` are those with a value for every covariate that can be read so far.
    """
    sections, aliases = [], []
    taken = set(_RESERVED)
    for catch in [*chosen, *(each for each in catches if each not in chosen)]:
        name, enabled = catch.name, catch in chosen
        if "`" in name or not name.isprintable():
            name = re.sub(r"\W+", "_", name)
        while loose_key(name) in taken:
            name += "_2"
        taken.add(loose_key(name))
        if name != (written := catch.written or catch.name):
            aliases.append(Entry(name, written, enabled=enabled))
        entries = list(_model_entries(name, catch, covariates, tows))
        sections.append(Section(("species", name), entries, enabled))
    return sections, aliases


def _times_caught(catch: Catch, tows: pd.DataFrame) -> int:
    return int((catch.amounts[tows.index] > 0).sum())


def _model_entries(
    name: str, catch: Catch, covariates: Sequence[str], tows: pd.DataFrame
) -> Iterator[Entry]:
    rows, caught = tows[catch.amounts[tows.index].notna()], _times_caught(catch, tows)
    max_size = 1 + caught // (_CATCHES_PER_COEFFICIENT * len(covariates))
    terms = tuple(term for each in covariates for term in _terms(each, rows, max_size))
    reason = f"Caught in {caught:,} of {len(rows):,} usable tows."
    reason += " It is a rate, so [survey] must have no effort." * catch.is_rate
    yield guess("formula", str(Formula(name, terms)), f"{reason} {catch.doubt}".strip())
    if mentions(PRESENCE, catch.header) and is_presence(catch.amounts):
        yield guess("family", "binomial", "The column only says whether any were caught.")
    elif mentions(WEIGHT, catch.header) or (catch.amounts.dropna() % 1 != 0).any() or catch.is_rate:
        yield guess("family", "tweedie", "The catches are not counts.")


def _terms(name: str, rows: pd.DataFrame, max_size: int) -> Iterator[TermSpec]:
    """A smooth, or a line where there are too few values for one, or nothing if it never varies."""
    distinct = rows[name].nunique() if name in rows else max_size + 1
    size = min(_BASIS_SIZES[name], distinct - 1, max_size)
    if size >= _MIN_BASIS_SIZE:
        yield TermSpec("s", (name,), ("tp",), (size,))
    elif distinct > 1:
        yield TermSpec("plain", (name,))
