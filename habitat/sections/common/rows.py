"""A section's table: its columns by our names, and every row that is left out."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from habitat.errors import InputError, within
from habitat.sections.common.columns import declared_columns
from habitat.sections.common.context import RunContext
from habitat.sections.common.keys import DataSection
from habitat.surveys import Column, read_covariates
from habitat.surveys.columns import find_header, loose_key, name_in_file, require_header
from habitat.surveys.filters import filter_rows
from habitat.surveys.plausibility import (
    NumericColumn,
    check_finite,
    find_codes,
    label_codes,
    raise_if_codes,
)
from habitat.surveys.position_forms import AXES
from habitat.surveys.variables import read_variable
from habitat.tables import Table, read_table
from habitat.tables.sheet import excerpt

_COUNT_HEADER = re.compile(
    r"(total|tot)?(n|no|nr|nb|num|numbers?|counts?|cnt|freq|frequency|qty|quantity|tally|total|#)"
    r"(of)?(fish|ind|indiv|individuals|obs|tags?|tagged|caught|measured|aged|sampled|tested)?"
    r"|fish(counts?|freq)|individuals|(len|length|age)(counts?|freq|frequency)"
    r"|(ca|hl)?(n|no|num|numbers?|count)at(lngt|len|length|age|alk)"
)
# Counts often fall by half or more from the largest to the next, so a gap alone marks no code.
_TIMES_THE_LARGEST = 5
_IF_MISSING = "If it stands for a missing value, list it in missing."
_MOST_FISH = 2_000_000
_SMALL_CODES = (99, 99.9, 99.99)
_FIRST_YEAR, _LAST_YEAR, _FAR_YEARS = 1901, 2200, 30


class Rows:
    """Every Series is indexed by the row's number in the file, and covers the rows still kept.

    `names` are those that the section can use. `has_no_codes` is the user's word that a
    number such as 99 is what it seems.
    """

    def __init__(
        self,
        table: Table,
        columns: Mapping[str, Column],
        names: Collection[str] = (),
        *,
        has_no_codes: bool = False,
    ) -> None:
        self._table, self._columns = table, columns
        self._names, self._has_no_codes = names, has_no_codes
        self.name, self.dropped = table.path.name, dict[str, list[int]]()

    @property
    def index(self) -> "pd.Index[int]":
        return self._table.rows

    def has(self, name: str) -> bool:
        return find_header(self._table, name, self._columns) is not None

    def note(self, message: str) -> None:
        self._table.note(f"{self.name}: {message}")

    def drop(self, unwanted: "pd.Series[bool]", reason: str) -> None:
        """Leave out the rows that are `unwanted`, among those still kept."""
        mask = unwanted.reindex(self.index, fill_value=False).to_numpy(bool)
        if mask.any():
            self.dropped.setdefault(reason, []).extend(self.index[mask].tolist())
            self._table = self._table.subset(~mask)
        if not len(self.index):
            counts = "; ".join(f"{why}: {len(rows):,}" for why, rows in self.dropped.items())
            raise InputError(f"{self.name}: no rows are left ({counts}).")

    def complete(self, columns: Mapping[str, "pd.Series[Any]"]) -> pd.DataFrame:
        """A table of `columns`, without the rows that lack a value."""
        for name, values in columns.items():
            self.drop(values.isna(), f"no {name}")
        return pd.DataFrame(columns).loc[self.index]

    def refuse(self, name: str, wrong: "pd.Series[bool]", problem: str) -> None:
        """An error that quotes the first `wrong` cell of a column."""
        if len(rows := self.index.intersection(wrong.index[wrong])):
            header = require_header(self._table, name, self._columns)
            cell = self._table.text(header)[rows[0]]
            shown = "an empty cell" if pd.isna(cell) else excerpt(cell)
            more = f" There are {len(rows):,} such rows." * (len(rows) > 1)
            raise InputError(f"{self._table.place(header)}, row {rows[0]}: {shown} {problem}{more}")

    def numbers(
        self, name: str, low: float = 0, high: float = np.inf, *, whole: bool = False
    ) -> "pd.Series[float]":
        """A column that must lie from `low` to `high`, with NaN where it is empty."""
        reading = self._reading(name, low, high, whole=whole)
        self._raise_if_codes(reading, find_codes(reading) or _codes_among_few(reading.values))
        return reading.values

    def count_column(self, name: str, low: float = 0, *, whole: bool = True) -> "pd.Series[float]":
        """A column of numbers of fish, in which 99 or 999 is a code only if it dwarfs the rest."""
        reading = self._reading(name, low, np.inf, whole=whole)
        values, suspects = reading.values, find_codes(reading)
        limit = _TIMES_THE_LARGEST * values[~values.isin(suspects)].max()
        codes = [each for each in suspects if each > limit or (values == each).sum() > 2]
        self._raise_if_codes(reading, codes)
        for each in [] if self._has_no_codes else suspects:
            self.note(
                f'{each:.10g} in the column "{reading.header}" is taken to be a true count. '
                + _IF_MISSING
            )
        return values

    @property
    def has_counts(self) -> bool:
        """Whether there is a column count, which the study has not given another meaning."""
        header = find_header(self._table, "count", self._columns)
        others = [name for name in self._columns if name != "count"]
        is_taken = any(find_header(self._table, name, self._columns) == header for name in others)
        return header is not None and ("count" in self._columns or not is_taken)

    def counts(self, *, whole: bool = True) -> "pd.Series[float]":
        """The fish that each row stands for: the column count, with NaN where it is empty.

        Without that column each row is one fish, and a note names any that seems to hold counts.
        """
        if self.has_counts:
            return self.count_column("count", whole=whole)
        for header in self.likely_counts():
            self.note(
                f'every row is taken to be one fish, but the column "{header}" seems to hold '
                f'counts. If it does, write: columns.count = "{header}"'
            )
        return pd.Series(1.0, self.index)

    def fish_counts(self, counts: "pd.Series[float] | None" = None) -> "pd.Series[float]":
        """`counts`, by default the table's, less the rows that stand for no fish or do not say."""
        counts = self.counts() if counts is None else counts
        self.drop(counts.isna(), "no count")
        self.drop(counts == 0, "a count of 0")
        if ((counts := counts.loc[self.index]) > 1).any():
            self.note("each row stands for as many fish as its count.")
        return counts

    def expand(self, table: pd.DataFrame, counts: "pd.Series[float]") -> pd.DataFrame:
        """Each row of `table` once for each of its fish, under the same row number."""
        if (own := counts.loc[table.index]).sum() > max(_MOST_FISH, len(own)):
            problem = (
                f"brings the fish to over {_MOST_FISH:,}. Check that count is a number of fish."
            )
            self.refuse("count", own == own.max(), problem)
        return table.loc[table.index.repeat(own.astype(int))]

    def likely_counts(self) -> list[str]:
        """The headers of the unused columns whose names and values are those of counts."""
        used = {find_header(self._table, name, self._columns) for name in self._names}
        return [
            header
            for header in self._table.named_columns
            if header not in used
            and _COUNT_HEADER.fullmatch(re.sub(r"[^a-z#]", "", loose_key(header)))
            and _could_be_counts(self._table.text(header))
        ]

    def _reading(self, name: str, low: float, high: float, *, whole: bool) -> NumericColumn:
        header = require_header(self._table, name, self._columns)
        values = self._table.numbers(header)
        check_finite(reading := NumericColumn(self._table, name, header, values, values))
        limits = f"from {low:g} to {high:g}" if np.isfinite(high) else f"{low:g} or more"
        self.refuse(name, (values < low) | (values > high), f"is not {limits}. {_IF_MISSING}")
        self.refuse(name, (values % 1 > 0) & whole, "is not a whole number.")
        return reading

    def _raise_if_codes(self, reading: NumericColumn, codes: Sequence[float]) -> None:
        if not self._has_no_codes:
            raise_if_codes(reading, codes)

    def variable(self, name: str, like: str | None = None) -> "pd.Series[Any]":
        """One that a survey may have, such as year or temperature; or a column `like` one."""
        if like is not None:
            header = require_header(self._table, name, self._columns)
            units = self._columns[name].units if name in self._columns else None
            return read_variable(self._table, like, {like: Column(header, units)})
        is_written_year = name == "year" and self.has(name)
        values = (
            self.numbers(name, -np.inf)
            if is_written_year
            else read_variable(self._table, name, self._columns)
        )
        if name == "year":
            is_wrong = (values % 1 > 0) | (values.abs() > 9999)
            self.refuse(name, is_wrong, "is not a year. Write it like 2001.")
        return values

    def dates(self, name: str) -> "pd.Series[pd.Timestamp]":
        """Days, without their time."""
        days = self._table.dates(require_header(self._table, name, self._columns)).dt.normalize()
        # Databases write 9999-12-31 for no date, and spreadsheets 1899-12-30 or 1900-01-01.
        year = days.dt.year
        is_code = (year > _LAST_YEAR) | ((year < _FIRST_YEAR) & (year < year.max() - _FAR_YEARS))
        self.refuse(name, is_code, f"is far from the other dates. {_IF_MISSING}")
        return days

    def labels(self, name: str) -> "pd.Series[Any]":
        """Text, in which 1.0 is 1: a column with gaps is often saved with decimals."""
        read = read_covariates(self._table, covariates=[], labels=[name], columns=self._columns)
        labels = read[name].map(_plain_label, na_action="ignore").astype(object)
        if not self._has_no_codes:
            codes = label_codes(labels.dropna().unique().tolist())
            problem = f"looks like a code. {_IF_MISSING} If the table has none, set missing = []."
            self.refuse(name, labels.isin(codes), problem)
        return labels

    def labels_if_any(self, name: str) -> "pd.Series[Any]":
        """As `labels`, but NaN throughout if there is no such column."""
        return self.labels(name) if self.has(name) else pd.Series(np.nan, self.index, object)

    def meanings(
        self, name: str, words: Mapping[Any, Sequence[str]], key: str | None
    ) -> "pd.Series[Any]":
        """Each label's meaning, by the `words` for each. Any other is refused with a pointer to the
        study's `key`; or, without a `key`, becomes NaN.
        """
        meaning = {
            loose_key(_plain_label(word)): each
            for each, several in words.items()
            for word in several
        }
        labels = self.labels(name)
        found = labels.map(lambda label: meaning.get(loose_key(label)), na_action="ignore")
        if key:
            example = f'{key} = {{ {next(iter(words))} = ["..."] }}'
            problem = f"is not one of: {', '.join(words)}. Say what your labels mean: {example}"
            self.refuse(name, labels.notna() & found.isna(), problem)
        return found


def _codes_among_few(values: "pd.Series[float]") -> list[float]:
    """A table of four ages is too short to judge by its spread, yet 99 is none of them."""
    is_suspect = values.isin(_SMALL_CODES)
    limit = 2 * _TIMES_THE_LARGEST * values[~is_suspect].abs().max()
    return sorted(set(values[is_suspect & (values > limit)]))


def _could_be_counts(cells: "pd.Series[Any]") -> bool:
    """Whole numbers that are neither all 1 nor a numbering of the rows."""
    values = pd.to_numeric(cells.dropna().str.replace(r"[,\s]", "", regex=True), errors="coerce")
    is_numbering = len(values) > 2 and (values.diff().iloc[1:] == 1).all()
    return bool((values % 1 == 0).mean() > 0.9 and (values != 1).any() and not is_numbering)


def _plain_label(label: str) -> str:
    """pandas saves 1 as 1.0 in a column with gaps. Three zeros may be thousands, and stay."""
    return re.sub(r"^(-?\d+)[.,]00?$", r"\1", label)


@contextmanager
def rows_of(
    section: DataSection, place: str, names: Collection[str], context: RunContext
) -> Iterator[Rows]:
    """Read a table that may have the columns `names`. On leaving, all that was done is reported."""
    with within(place):
        columns = declared_columns(section.columns, [*names, *section.keep])
        if converted := [
            name
            for name, each in columns.items()
            if each.units and name != "temperature" and not name.endswith(AXES)
        ]:
            raise InputError(f"{converted[0]} is used in the file's own units. Remove units.")
        expected = [name_in_file(name, columns) for name in (*names, *section.keep)]
        whole = read_table(section.path, expected=expected, table_format=section.table_format)
        for name in columns:
            require_header(whole, name, columns)
        table, dropped = filter_rows(whole, columns, None, section.keep, None)
        rows = Rows(table, columns, [*names, *section.keep], has_no_codes=section.has_no_codes)
        rows.dropped |= dropped
        yield rows
    for reason, numbers in rows.dropped.items():
        rows.note(f"left out {len(numbers):,} of {len(whole):,} rows for [{place}]: {reason}.")
    context.add_notes(table.notes)
    context.add_cautions(table.cautions)
    context.note_table(place, len(whole), rows.dropped)
