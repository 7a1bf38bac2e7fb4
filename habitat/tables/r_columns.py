"""The columns of an R data frame, by their classes."""

import codecs
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from rdata.parser import CharFlags, RObject

from habitat.errors import InputError
from habitat.tables.decoding import decode
from habitat.tables.r_objects import Vector, vector
from habitat.tables.sheet import Text, check_size, excerpt
from habitat.tables.time_zones import DAY, local_times, moments
from habitat.tables.typed import TypedColumn, clock_times

_NUMERIC = ("LGL", "INT", "REAL")
# What is left of the rows' numbers when a frame is subset or bound to another.
_ROW_NUMBER = re.compile(r"\d+(\.\d+)*")


class FrameReader:
    """Reads one file's objects. `native` is the encoding of the R that wrote it, if it says."""

    def __init__(self, path: Path, native: str | None, encoding: str | None = None) -> None:
        self._path, self._native, self._encoding = path, native, encoding
        self._doubtful: list[str] = []

    def strings(self, stored: RObject | None) -> list[str]:
        """An attribute that is text; nothing if it is absent or is something else."""
        found = vector(stored, self._path) if stored else None
        if found is None or found.kind != "STR":
            return []
        return [text or "" for text in self._texts(found.values)]

    def text(self, string: Any) -> str | None:
        """One of R's strings, which carries a mark if its encoding is known."""
        if not isinstance(string, RObject):
            return None if string is None else str(string)
        raw: bytes | None = string.value
        if raw is None or raw.isascii():
            return None if raw is None else raw.decode()
        if string.info.gp & CharFlags.LATIN1:
            return _western(raw)
        is_marked = string.info.gp & CharFlags.UTF8
        if is_marked or self._encoding is None:
            for encoding in ("utf-8", "utf-8" if is_marked else self._native or "utf-8"):
                with suppress(UnicodeError, LookupError):
                    return codecs.decode(raw, encoding)
        text = decode(raw, self._path, self._encoding, []) if self._encoding else _western(raw)
        self._doubtful.append(text)
        return text

    def columns(self, stored: RObject, notes: list[str]) -> list[TypedColumn]:
        """A data frame's columns, and last its rows' names if they are not just numbers."""
        frame = vector(stored, self._path)
        row_names = vector(frame.attributes["row.names"], self._path)
        is_count = row_names.kind == "INT" and np.ma.is_masked(row_names.values)
        rows = abs(int(row_names.values[1])) if is_count else len(row_names.values)
        check_size(self._path, rows=rows, cells=rows * len(frame.values))
        names = self.strings(frame.attributes.get("names"))
        columns = [
            self._column(name, vector(each, self._path))
            for name, each in zip(names, frame.values, strict=True)
        ]
        lengths = {len(column.values) for column in columns if column.values is not None}
        # A data.table that was changed in place may have lost count of its rows.
        if len(lengths) > 1:
            raise ValueError("The columns differ in length.")
        labels = self.strings(frame.attributes["row.names"])
        if {len(labels)} == lengths and not all(map(_ROW_NUMBER.fullmatch, labels)):
            columns.append(TypedColumn("row.names", labels))
        self._report_encoding(notes)
        return columns

    def _report_encoding(self, notes: list[str]) -> None:
        if self._encoding and not self._doubtful:
            raise InputError(f"{self._path.name} states how its text is encoded. Remove encoding.")
        if self._doubtful and not self._encoding:
            notes.append(
                f"{self._path.name} has text that is not UTF-8 and was read as cp1252, which gives "
                f'{excerpt(self._doubtful[0])}. If that is wrong, set encoding = "NAME".'
            )

    def _texts(self, strings: list[Any]) -> Text:
        identities = np.fromiter(map(id, strings), np.uintp, len(strings))
        _, firsts, codes = np.unique(identities, return_index=True, return_inverse=True)
        lookup = np.empty(len(firsts), dtype=object)
        for place in np.argsort(firsts):
            lookup[place] = self.text(strings[firsts[place]])
        return lookup[codes]

    def _column(self, name: str, column: Vector) -> TypedColumn:
        classes = set(self.strings(column.attributes.get("class")))
        if "POSIXlt" in classes:
            return TypedColumn(name, self._broken_down_times(column))
        shape = vector(column.attributes["dim"], self._path) if "dim" in column.attributes else None
        # scale() makes a matrix of one column.
        if column.kind not in (*_NUMERIC, "STR") or (shape and (shape.values[1:] != 1).any()):
            return TypedColumn(name)
        if column.kind == "STR":
            return TypedColumn(name, self._texts(column.values))
        if "factor" in classes:
            levels = self._texts(vector(column.attributes["levels"], self._path).values)
            codes = np.ma.filled(column.values, 0)
            if (codes < 0).any():
                raise ValueError("A factor's codes are negative.")
            return TypedColumn(name, np.array([None, *levels], dtype=object)[codes])
        if "Date" in classes:
            return TypedColumn(name, moments(np.floor(_floats(column)) * DAY))
        if "POSIXct" in classes:
            zone = [*self.strings(column.attributes.get("tzone")), ""][0]
            times, remark = local_times(_floats(column), zone)
            return TypedColumn(name, times, remark=remark)
        if classes & {"hms", "ITime"}:
            return TypedColumn(name, clock_times(_floats(column)))
        return TypedColumn(name, _numbers(column, classes), self._units(column))

    def _units(self, column: Vector) -> str:
        """Those of a difftime, or of the package units, in which sf gives areas."""
        if (stored := column.attributes.get("units")) is None:
            return ""
        units = vector(stored, self._path)
        if units.kind != "VEC":
            return " ".join(self.strings(stored))
        powers = (Counter(self.strings(side)).items() for side in units.values)
        sides = [" ".join(f"{unit}{n if n > 1 else ''}" for unit, n in side) for side in powers]
        return "/".join(sides).removesuffix("/")

    def _broken_down_times(self, column: Vector) -> Any:
        """A POSIXlt starts with its second, minute, hour, day, month from 0 and year from 1900."""
        second, minute, hour, day, month, year = np.broadcast_arrays(
            *(_floats(vector(part, self._path)) for part in column.values[:6])
        )
        months = 12 * (year - 70) + month
        starts = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]")
        days = starts.astype("datetime64[D]").astype(np.int64) + day - 1
        seconds = DAY * days + 3600 * hour + 60 * minute + second
        return moments(np.where(np.isnan(months), np.nan, seconds))


def _floats(column: Vector) -> NDArray[np.float64]:
    # R's NA is a signalling NaN, of which numpy would warn in any arithmetic.
    values = np.ma.filled(column.values.astype(np.float64), np.nan)
    return np.where(np.isnan(values), np.nan, values)


def _numbers(column: Vector, classes: set[str]) -> Any:
    values, missing = np.ma.getdata(column.values), np.ma.getmaskarray(column.values)
    if column.kind == "LGL":
        return pd.arrays.BooleanArray(values, missing)
    if column.kind == "INT":
        return pd.arrays.IntegerArray(values, missing)
    if "integer64" in classes:
        whole = values.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    return _floats(column)


def _western(raw: bytes) -> str:
    """R too takes latin1 for Windows' wider form of it."""
    with suppress(UnicodeError):
        return raw.decode("cp1252")
    return raw.decode("latin-1")
