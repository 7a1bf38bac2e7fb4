"""One kind of a standard's records, as text under the file's own headers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from habitat.tables import Table, TableFormat
from habitat.tables.layout import Layout, sample_rows
from habitat.tables.numbers import DecimalClues, marks_shown
from habitat.tables.reading import table_from_frame
from habitat.tables.sheet import Text, describe_rows


@dataclass(frozen=True, eq=False)
class Records:
    """`frame` is indexed by the rows' numbers. Its numbers have decimal points, and NaN is missing.

    A field is found in any letter case, and under any header that `aliases` leads to it from.
    """

    path: Path
    frame: pd.DataFrame
    notes: list[str]
    aliases: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of_table(cls, table: Table) -> Self:
        """The records in a table. Of columns with one header, the first is kept."""
        frame = table.to_frame()
        return cls(
            table.path.parent / table.name, frame.loc[:, ~frame.columns.duplicated()], table.notes
        )

    @classmethod
    def of_cells(
        cls,
        path: Path,
        headers: Sequence[str],
        rows: Sequence[int],
        cells: Text,
        delimiter: str | None,
        table_format: TableFormat,
    ) -> Self:
        """The records in `cells`, every row of which is data."""
        positions = np.arange(len(cells))
        shown = marks_shown(cells[sample_rows(positions)].ravel())
        clues = DecimalClues(table_format.decimal, shown, delimiter)
        layout = Layout(list(headers), [""] * len(headers), np.asarray(rows, np.intp), cells)
        return cls.of_table(Table(path, layout, table_format, clues, positions, []))

    def field_of(self, header: str) -> str:
        """The field that a header stands for, in lower case."""
        return self.aliases.get(squeezed(header), squeezed(header))

    def header(self, *names: str) -> str | None:
        """The header of the first of these fields that there is."""
        if names and names[0] in self.frame.columns:
            return names[0]
        return next(filter(None, (self._headers.get(squeezed(name)) for name in names)), None)

    @cached_property
    def _headers(self) -> dict[str, str]:
        return {self.field_of(header): header for header in self.frame.columns.tolist()[::-1]}

    def filled(self, *names: str) -> str | None:
        """The header of the first of these fields that holds any value."""
        headers = filter(None, map(self.header, names))
        return next((header for header in headers if self.frame[header].notna().any()), None)

    def text(self, *names: str) -> "pd.Series[Any]":
        """The first of these fields that holds any value; or else nothing in every row."""
        if header := self.filled(*names):
            return self.frame[header]
        return pd.Series(np.nan, self.frame.index, dtype=object)

    def numbers(self, *names: str) -> "pd.Series[float]":
        """`text`, as numbers. A cell that is no number is an error."""
        if header := self.filled(*names):
            return table_from_frame(self.frame[[header]], self.path, self.notes).numbers(header)
        return pd.Series(np.nan, self.frame.index)

    def subset(self, mask: "pd.Series[bool]") -> Self:
        """The rows where `mask` is true."""
        return replace(self, frame=self.frame[mask])

    def report(self, rows: "pd.Series[bool]", noun: str, remark: str) -> None:
        """Note that `remark` holds for the `rows` that are true, each of which is a `noun`."""
        if count := int(rows.sum()):
            where = describe_rows(rows.index[rows][:3]) + (", ..." if count > 3 else "")
            self.notes.append(f"{self.path.name}, {counted(count, noun)} ({where}): {remark}")

    def without(self, rows: "pd.Series[bool]", noun: str, reason: str) -> Self:
        """The other rows than these, which are reported as left out."""
        self.report(rows, noun, f"left out, {reason}")
        return self.subset(~rows)


def squeezed(header: str) -> str:
    """A header in lower case, without spaces and underscores."""
    return re.sub(r"[\s_]", "", header).lower()


def counted(count: int, noun: str) -> str:
    """Such as "1 haul" or "1,200 hauls"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Iterable[object]) -> str:
    """The first few of `names`, in quotes."""
    quoted = [f'"{name}"' for name in names]
    return ", ".join(quoted[:6]) + (", ..." if quoted[6:] else "")


def lenient_numbers(cells: "pd.Series[Any]") -> "pd.Series[float]":
    """The numbers among `cells`, with NaN for anything else."""
    codes, distinct = pd.factorize(cells)
    numbers = pd.to_numeric(pd.Series(distinct, dtype=object), errors="coerce").to_numpy(float)
    return pd.Series(np.append(numbers, np.nan)[codes], cells.index)


def groups(*columns: "pd.Series[Any]") -> "pd.Series[int]":
    """A number for each combination of values, in which a missing one is a value like any other."""
    codes = pd.DataFrame({place: pd.factorize(each)[0] for place, each in enumerate(columns)})
    return codes.groupby(list(codes), sort=False).ngroup().set_axis(columns[0].index)


def stacked(parts: Sequence[Records]) -> Records:
    """Records of one kind as one table, under the first headers. Rows of later files count on."""
    first, frames, notes, last = parts[0], [], [], 0
    for part in parts:
        headers = {each: first.header(part.field_of(each)) or each for each in part.frame.columns}
        frame = part.frame.rename(columns=headers)
        frame = frame.loc[:, ~frame.columns.duplicated()]
        if len(frame) and frame.index[0] <= last:
            frame = frame.set_axis(frame.index + last)
        last = frame.index[-1] if len(frame) else last
        frames.append(frame)
        notes += part.notes
    if len(names := dict.fromkeys(part.path.name for part in parts)) > 1:
        notes.append(f"Read {listed(names)} as one table, and numbered their rows in that order.")
    return replace(first, frame=pd.concat(frames).astype(object), notes=notes)
