"""Guesses at a survey's covariates, tried with the reader that a run uses."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from grids import GridError
from grids.variables.units import unit_conversion
from habitat.errors import InputError
from habitat.onboarding.common.grid_files import UNITS
from habitat.onboarding.common.text import listing, value_range
from habitat.onboarding.common.toml_lines import BLANK, Entry, Value, guess, to_complete
from habitat.onboarding.survey import headers
from habitat.onboarding.survey.spelling import letters, rank
from habitat.surveys.columns import Column, Columns
from habitat.surveys.variables import read_variable
from habitat.tables import Table

_UNITS_IN_HEADER = re.compile(r"suggests that \w+ is in (.+), not ")
_PREFERRED = (r"\b(mean|avg|average)\b", r"\b(start|begin\w*|shoot\w*|set|ssta)\b")
_NEARLY_ALL = 0.9
_AGREEMENT = 0.8


@dataclass(frozen=True, eq=False)
class Measurement:
    """A guess at the column of a covariate or of the effort.

    `entry` is its line in the study file, and `headers` are the columns that it may be.
    `values` are in our units, and are None if the column cannot be read as the line stands.
    """

    entry: Entry
    headers: list[str]
    values: "pd.Series[float] | None" = None

    @property
    def is_chosen(self) -> bool:
        """Whether the line is switched on and names a column, which is the first of `headers`."""
        return self.entry.enabled and self.entry.value != BLANK


def guess_covariates(
    table: Table, numeric: list[str], stated: Columns | None = None
) -> dict[str, Measurement]:
    """A guess for each of temperature, salinity, oxygen and depth that some header mentions.

    `stated` are the columns that a standard form settles.
    """
    found = {
        name: _read_covariate(table, name, column.name, column.units)
        if (column := (stated or {}).get(name))
        else _guess_covariate(table, name, numeric)
        for name in UNITS
    }
    return {name: each for name, each in found.items() if each}


def ask_for_column(name: str, candidates: list[str]) -> Measurement:
    """A line that leaves the choice among the `candidates` to the user."""
    choices = listing(f'"{header}"' for header in candidates)
    reason = f"Name the column that holds {name}." + f" It may be: {choices}." * bool(candidates)
    return Measurement(to_complete(name, BLANK, reason), candidates)


def describe_values(values: "pd.Series[float]", units: str) -> str:
    """Such as "2 to 9 m, 3 missing"."""
    missing = int(values.isna().sum())
    return f"{value_range(values)} {units}".strip() + f", {missing:,} missing" * bool(missing)


def _guess_covariate(table: Table, name: str, numeric: list[str]) -> Measurement | None:
    candidates = headers.covariate_candidates(name, numeric)
    if candidates.sure:
        read = [
            _read_covariate(table, name, each, _stated_units(table, name, each))
            for each in candidates.headers
        ]
        if chosen := _choose(table, name, read):
            return replace(chosen, headers=[*dict.fromkeys([*chosen.headers, *candidates.headers])])
    if candidates.headers:
        return ask_for_column(name, candidates.headers)
    if others := headers.headers_mentioning(name, numeric):
        reason = f"Left out: no column is bottom {name} in units that convert ({listing(others)})."
        return Measurement(guess(name, "COLUMN", reason, enabled=False), others)
    return None


def _choose(table: Table, name: str, read: list[Measurement]) -> Measurement | None:
    """The start and the end of a tow, or its mean, will do alike if they agree."""
    if len(read) == 1:
        return read[0]
    values = {each: pd.to_numeric(table.text(each.headers[0]), errors="coerce") for each in read}
    values = {each: ones if each.values is None else each.values for each, ones in values.items()}
    if not (varied := [each for each in read if values[each].nunique() > 1]):
        return read[0]
    most = max(values[each].count() for each in varied)
    full = [each for each in varied if values[each].count() >= _NEARLY_ALL * most]
    best = min(full, key=lambda each: rank([f"^{name}$", *_PREFERRED], each.headers[0]))
    rivals = [each for each in full if each is not best]
    is_plain = letters(best.headers[0]) == name
    if not (is_plain or all(_agree(values[best], values[each]) for each in rivals)):
        return None
    others = listing(f'"{each.headers[0]}"' for each in read if each is not best)
    return replace(best, entry=replace(best.entry, comment=f"{best.entry.comment} Not: {others}."))


def _agree(first: "pd.Series[float]", second: "pd.Series[float]") -> bool:
    both = pd.concat([first, second], axis="columns", keys=[0, 1]).dropna().rank()
    return bool(both.nunique().min() > 1 and both[0].corr(both[1]) >= _AGREEMENT)


def _stated_units(table: Table, name: str, header: str) -> str | None:
    """Units stated under the header or in brackets after it, if they can be converted."""
    for stated in (table.units(header), *re.findall(r"[(\[](.+)[)\]]", header)):
        with suppress(GridError):
            unit_conversion(name, units := stated.strip("()[] "))
            return units
    return None


def _read_covariate(table: Table, name: str, header: str, units: str | None) -> Measurement:
    source: Value = {"name": header, "units": units} if units else header
    if len(table) > 1 and table.text(header).nunique() == 1:
        return Measurement(guess(name, source, "Left out: it never varies.", False), [header])
    try:
        values = read_variable(table, name, {name: Column(header, units)})
    except GridError as error:
        return _ask_for_units(name, header, str(error))
    except InputError as error:
        if units is None and (stated := _UNITS_IN_HEADER.search(str(error))):
            return _read_covariate(table, name, header, stated[1])
        if "units =" in str(error):
            return _ask_for_units(name, header, str(error))
        return Measurement(to_complete(name, source, str(error)), [header])
    if name == "oxygen" and values.max() < 1:
        reason = f"Read as {units or 'mg/L'}, all oxygen is below 1 mg/L. Give its true units."
        return _ask_for_units(name, header, reason)
    how = f"The file says that it is in {units}" if units else f"It is read as {UNITS[name]}"
    reason = f"From its name. {how}: {describe_values(values, UNITS[name])}."
    if name != "depth" and not headers.says_bottom(header):
        reason += " It is taken to be from the bottom."
    return Measurement(guess(name, source, reason), [header], values)


def _ask_for_units(name: str, header: str, reason: str) -> Measurement:
    return Measurement(to_complete(name, {"name": header, "units": BLANK}, reason), [header])
