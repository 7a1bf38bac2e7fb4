"""A table's columns as codes, to ask quickly which of them repeat and vary together."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from habitat.errors import InputError
from habitat.tables import Table
from habitat.tables.dates import looks_like_date
from habitat.tables.numbers import is_number

Codes = NDArray[np.intp]

_CELLS_TRIED = 300


class Profile:
    """The usable columns of a `table` that hold anything. Each is read only once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._cells = {each: pd.factorize(table.text(each)) for each in table.named_columns}
        self._numbers: dict[str, pd.Series[float]] = {}
        self.headers = [each for each in self._cells if self.distinct(each)]

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def numeric(self) -> list[str]:
        """Most cells, and not all, so that a typing error does not hide a column of numbers."""
        return [each for each in self.headers if np.mean([*map(is_number, self._some(each))]) > 0.5]

    @cached_property
    def dated(self) -> list[str]:
        """The columns of text that look like dates."""
        text = (each for each in self.headers if each not in self.numeric)
        return [each for each in text if np.mean([*map(looks_like_date, self._some(each))]) > 0.5]

    def codes(self, header: str) -> Codes:
        """A number for each row's value, or -1 where it is missing."""
        return self._cells[header][0]

    def levels(self, header: str) -> "pd.Index[Any]":
        """The distinct values, in the order of their codes."""
        return self._cells[header][1]

    def distinct(self, header: str) -> int:
        return len(self.levels(header))

    def filled(self, header: str) -> float:
        """The share of rows that have a value."""
        return float((self.codes(header) >= 0).mean())

    def numbers(self, header: str) -> "pd.Series[float]":
        """A column's numbers, with NaN for bad cells, which are left for a run to report."""
        if header not in self._numbers:
            with suppress(InputError):
                self._numbers[header] = self.table.numbers(header)
        if header not in self._numbers:
            self._numbers[header] = pd.to_numeric(self.table.text(header), errors="coerce")
        return self._numbers[header]

    def is_whole(self, header: str) -> bool:
        return bool((self.numbers(header).dropna() % 1 == 0).all())

    def groups(self, headers: Iterable[str], within: Codes | None = None) -> Codes:
        """A number for each combination of the `headers`' values, `within` other groups."""
        start = np.zeros(len(self), np.intp) if within is None else within
        return combined([start, *map(self.codes, headers)])

    def varying(self, header: str, groups: Codes) -> float:
        """The share of the groups of several values in which those values differ."""
        return share_varying(self.codes(header), groups)

    def _some(self, header: str) -> "pd.Index[Any]":
        codes = self.codes(header)[self.codes(header) >= 0]
        return self.levels(header)[codes[:: max(1, len(codes) // _CELLS_TRIED)]]


def combined(columns: list[Codes]) -> Codes:
    """A number from 0 for each combination of codes, among which -1 is a value like any other."""
    groups = np.zeros(len(columns[0]), np.intp)
    for codes in columns:
        groups = pd.factorize(groups.astype(np.int64) * (codes.max(initial=0) + 2) + codes + 1)[0]
    return groups


def count(groups: Codes) -> int:
    """The number of groups."""
    return int(groups.max(initial=-1)) + 1


def share_repeated(groups: Codes) -> float:
    """The share of rows that are not alone in their group."""
    return float((np.bincount(groups)[groups] > 1).mean()) if len(groups) else 0.0


def share_varying(codes: Codes, groups: Codes) -> float:
    """Of the groups with several stated `codes`, the share in which they differ."""
    stated = (codes >= 0) & (groups >= 0)
    codes, groups = codes[stated], groups[stated]
    one = np.zeros(count(groups), np.intp)
    one[groups] = codes
    several = int((np.bincount(groups) > 1).sum())
    return len(np.unique(groups[codes != one[groups]])) / several if several else 0.0
