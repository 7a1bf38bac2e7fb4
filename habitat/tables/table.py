"""A table whose columns are given a type only when they are asked for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitat.errors import InputError, suggestion
from habitat.tables.cells import Cells, match_codes
from habitat.tables.dates import check_not_counted_days, check_not_half_converted, parse_dates
from habitat.tables.layout import Layout
from habitat.tables.numbers import DecimalClues, is_measurement, plain_numbers
from habitat.tables.settings import TableFormat
from habitat.tables.sheet import Positions, name_key

_DASHES = frozenset({"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "?"})


class _Caution(str):
    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data in a file. Every Series is indexed by the row's number in that file.

    A bad cell matters only when its column is read, and only if `subset` has kept its row.
    """

    path: Path
    _layout: Layout = field(repr=False)
    _format: TableFormat = field(repr=False)
    _clues: DecimalClues = field(repr=False)
    _selected: Positions = field(repr=False)
    _notes: list[str] = field(repr=False)
    _name: str = field(default="", repr=False)

    def __len__(self) -> int:
        return len(self._selected)

    @property
    def name(self) -> str:
        """The file's name for messages, with the table's own if it is one of several."""
        return self._name or self.path.name

    @property
    def columns(self) -> list[str]:
        """The headers as written, trimmed."""
        return list(self._layout.headers)

    @property
    def named_columns(self) -> list[str]:
        """The headers that a study can name: those that are neither empty nor repeated."""
        columns = self.columns
        return [header for header in columns if header and columns.count(header) == 1]

    @property
    def rows(self) -> "pd.Index[int]":
        """Each row's number in the file, counting from 1."""
        return pd.Index(self._layout.rows[self._selected], name="row")

    @property
    def notes(self) -> list[str]:
        """Every guess made and row skipped so far, in this table or any subset of it."""
        return list(dict.fromkeys(self._notes))

    def note(self, message: str) -> None:
        """Record a guess made about this table. `message` should name the file."""
        self._notes.append(message)

    @property
    def cautions(self) -> list[str]:
        """Those of the `notes` that bear on whether to trust what was read."""
        return [note for note in self.notes if isinstance(note, _Caution)]

    def caution(self, message: str) -> None:
        """Record a note that is among the `cautions` too."""
        self._notes.append(_Caution(message))

    def quiet(self) -> "Table":
        """The same rows with notes of their own, in which to try a reading."""
        return replace(self, _notes=[])

    def find(self, name: str) -> str | None:
        """The header that is `name`, if need be apart from letter case and padding."""
        matches = [header for header in self.columns if header == name] or [
            header for header in self.columns if name_key(header) == name_key(name)
        ]
        if len(matches) > 1:
            raise InputError(
                f'{self.name} has {len(matches)} columns that could be "{name}" '
                f"({', '.join(matches)}). Rename or remove all but one."
            )
        return matches[0] if matches else None

    def place(self, name: str) -> str:
        """The start of a message about a column: `tows.csv, column "DO"`."""
        return self._place(self._position(name))

    def units(self, name: str) -> str:
        """What a row of units under the header says of a column; empty if nothing."""
        return self._layout.units[self._position(name)]

    def text(self, name: str) -> "pd.Series[Any]":
        """A column as written, with NaN where it is missing."""
        cells = self._cells(self._position(name))
        return cells.by_row(cells.distinct, "object").rename(name)

    def text_at(self, position: int) -> "pd.Series[Any]":
        """As `text`, for the column at a position among `columns`, whose header may be repeated."""
        cells = self._cells(position)
        return cells.by_row(cells.distinct, "object")

    def numbers(self, name: str) -> "pd.Series[float]":
        """A column as float64, with NaN where it is missing."""
        position = self._position(name)
        cells = self._without_dashes(self._cells(position))
        plain = plain_numbers(cells, self._clues_of(position), self._notes)
        numbers = cells.by_row(list(map(float, plain)), "float64").rename(name)
        # A code such as -9999 may have been written with a thousands separator.
        return numbers.mask(numbers.isin(self._format.missing))

    def dates(self, name: str) -> "pd.Series[pd.Timestamp]":
        """A column as dates, with any time of day, and with NaT where it is missing."""
        position = self._position(name)
        whole = replace(self, _selected=np.arange(len(self._layout.rows)), _notes=[])
        if self._clues.delimiter is None:
            check_not_half_converted(whole._cells(position))
        cells = self._without_dashes(self._cells(position))
        if position in self._layout.typed:
            check_not_counted_days(cells)
        if remark := self._layout.remarks.get(position):
            self.note(f"{cells.place}: {remark}")
        order = self._format.date_order
        dates = parse_dates(cells, order, lambda: whole._cells(position), self._notes)
        return cells.by_row(dates, "datetime64[s]").rename(name)

    def values(self, name: str) -> "pd.Series[Any]":
        """A column as numbers, or as text if it holds only labels. A mixture is an error."""
        cells = self._cells(self._position(name))
        number = next(filter(is_measurement, cells.distinct), None)
        if number is None:
            return self.text(name) if set(cells.distinct) - _DASHES else self.numbers(name)
        try:
            return self.numbers(name)
        except InputError as error:
            labels = cells.without(list(map(is_measurement, cells.distinct)))
            if 2 * labels.count() <= cells.count():
                raise
            raise cells.error(
                number,
                f'is a number among labels such as "{labels.distinct[0]}". Make the column all '
                "numbers or all labels, or use it as a factor.",
            ) from error

    def subset(self, mask: ArrayLike) -> "Table":
        """The rows where `mask`, one boolean for each row in order, is true."""
        return replace(self, _selected=self._selected[np.asarray(mask, dtype=bool)])

    def with_joined(self, names: Sequence[str]) -> "Table":
        """The table with a last column, "A + B", of these columns' text joined by spaces."""
        whole = replace(self, _selected=np.arange(len(self._layout.rows)), _notes=[])
        first, *rest = (whole.text(name).fillna("") for name in names)
        for part in rest:
            first = (first + " " + part).str.strip()
        layout = replace(
            self._layout,
            headers=[*self.columns, " + ".join(names)],
            units=[*self._layout.units, ""],
            cells=np.column_stack([self._layout.cells, first.to_numpy(object)]),
        )
        return replace(self, _layout=layout)

    def to_frame(self) -> pd.DataFrame:
        """Every column as text, fit for a comma-separated file: numbers have decimal points."""
        columns = [self._plain_column(position) for position in range(len(self.columns))]
        return pd.concat(columns, axis="columns").set_axis(self.columns, axis="columns")

    def _position(self, name: str) -> int:
        header = self.find(name)
        if header is None:
            hint = suggestion(name, filter(None, self.columns))
            raise InputError(f'{self.name} has no column "{name}". {hint}')
        return self.columns.index(header)

    def _place(self, position: int) -> str:
        return f'{self.name}, column "{self.columns[position]}"'

    def _clues_of(self, position: int) -> DecimalClues:
        is_typed = position in self._layout.typed
        return replace(self._clues, declared=".") if is_typed else self._clues

    def _cells(self, position: int) -> Cells:
        column = self._layout.cells[self._selected, position]
        cells = Cells.from_column(self._place(position), self.rows, column)
        if not self._format.missing:
            return cells
        present = cells.without(match_codes(cells.distinct, self._format.missing))
        if count := cells.count() - present.count():
            self.note(f"{cells.place}: a code listed in missing stands in {count:,} of the rows.")
        return present

    def _without_dashes(self, cells: Cells) -> Cells:
        dashes = [cell in _DASHES for cell in cells.distinct]
        if not any(dashes):
            return cells
        remark = "was read as missing, here and below. If it stands for zero, write 0."
        self.note(cells.describe(cells.distinct[dashes.index(True)], remark))
        return cells.without(dashes)

    def _plain_column(self, position: int) -> "pd.Series[Any]":
        cells = self._cells(position)
        with suppress(InputError):
            numeric = cells.without([cell in _DASHES for cell in cells.distinct])
            if numeric.distinct:
                plain = plain_numbers(numeric, self._clues_of(position), self._notes)
                return numeric.by_row(plain, "object")
        return cells.by_row(cells.distinct, "object")
