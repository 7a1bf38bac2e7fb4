"""One latitude or longitude of a table, from its one or several columns, in decimal degrees."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.surveys.columns import Column, Columns, require_header
from habitat.surveys.plausibility import (
    CODES,
    RANGES,
    NumericColumn,
    check_finite,
    check_no_codes,
    check_plausible,
)
from habitat.surveys.position_forms import DEGREES, PARTS, Layout, parse_form
from habitat.surveys.positions.cells import take_apart
from habitat.surveys.positions.headers import layout_in_header, part_headers
from habitat.surveys.positions.hemispheres import CROSSING_DEGREES, holds_sides, signed
from habitat.surveys.positions.layouts import are_sixtieths, packed_layout, unpack
from habitat.surveys.positions.source import Source
from habitat.tables import Table
from habitat.tables.numbers import is_number
from habitat.tables.sheet import excerpt

_NO_VALUE = r"[-\N{EN DASH}\N{EM DASH}?_:° ]+"
_GROUPS = Layout("groups")


@dataclass(frozen=True, eq=False)
class Position:
    """`degrees` by row, the `layout` that they were read in, and the `headers` that they took.

    Unless it `is_signed`, nothing in the table or the study says which hemisphere is meant.
    """

    degrees: "pd.Series[float]"
    layout: Layout
    headers: tuple[str, ...]
    is_signed: bool


def read_column(
    table: Table,
    axis: str,
    column: Column,
    columns: Columns,
    *,
    like: Layout | None = None,
    plausible: bool = True,
) -> Position:
    """`columns` may name its further parts. `like` is the layout of the latitude beside it."""
    header = require_header(table, axis, {axis: column})
    source = Source(table, axis, header, parse_form(axis, column.units))
    cells, parts = _cells(source), _parts(source, columns)
    if "minutes" in parts:
        layout = Layout("groups", seconds="seconds" in parts)
        sizes = _from_columns(source, cells, parts)
    elif (cells["minutes"] != "").any():
        sizes, layout = _from_groups(source, cells)
    else:
        sizes, layout = _from_numbers(source, cells, like)
    degrees, is_signed = signed(source, sizes, cells["sign"], parts.get("hemisphere"))
    if layout == DEGREES:
        reading = NumericColumn(table, axis, header, degrees, degrees)
        check_finite(reading)
        check_no_codes(reading)
        if plausible:
            check_plausible(reading)
    else:
        limit = RANGES[axis].high
        problem = f"is beyond {limit:g} degrees when read as {layout}. Correct it, or its units."
        source.refuse(sizes > limit, problem)
        _note_reading(source, degrees, layout, parts)
    return Position(degrees.rename(header), layout, (header, *parts.values()), is_signed)


def _cells(source: Source) -> pd.DataFrame:
    """Each row's first number as a `size`, any further groups of digits, and its `sign` or 0."""
    text = source.table.text(source.header)
    if (numbers := _numbers(source, text)) is not None:
        sign = -(np.signbit(numbers) & numbers.notna()).astype(int)
        return pd.DataFrame({"size": numbers.abs(), "minutes": "", "third": "", "sign": sign})
    distinct = text.dropna().drop_duplicates()
    distinct = distinct[~distinct.str.fullmatch(_NO_VALUE)]
    apart = {cell: take_apart(cell, source.axis) for cell in distinct}
    if wrong := [cell for cell, each in apart.items() if each is None]:
        example = "37 30.5 N" if source.axis == "latitude" else "76 15.5 W"
        source.refuse(
            text.isin(wrong),
            f"is not a {source.axis}, in degrees or in degrees and minutes such as {example}. "
            "Correct it or, if it stands for a missing value, "
            f"set missing = [{excerpt(wrong[0])}].",
        )
    read = (
        pd.DataFrame(filter(None, apart.values()), list(apart)).reindex(text).set_axis(text.index)
    )
    return pd.DataFrame(
        {
            "size": read["degrees"].astype(float),
            "minutes": read["minutes"].fillna(""),
            "third": read["third"].fillna(""),
            "sign": read["sign"].fillna(0).astype(int),
        }
    )


def _numbers(source: Source, text: "pd.Series[str]") -> "pd.Series[float] | None":
    """None if the cells are not all plain numbers."""
    cells = text.dropna().unique()
    # 37 305 would pass for a number with a space between its thousands.
    if any(" " in cell for cell in cells):
        return None
    try:
        return source.table.numbers(source.header)
    except InputError:
        # The mark in 37,305 is a decimal one, even if the rest of the file leaves that open.
        is_clear = all(re.fullmatch(r"-?\d{1,3}([.,]\d*)?", cell) for cell in cells)
        if all(map(is_number, cells)) and not is_clear:
            raise
        return None


def _parts(source: Source, columns: Columns) -> dict[str, str]:
    """Those that the study names, and those whose names and values both fit."""
    table, axis = source.table, source.axis
    names = {part: f"{axis}_{part}" for part in PARTS if f"{axis}_{part}" in columns}
    stated = {part: require_header(table, name, columns) for part, name in names.items()}
    found, quiet = part_headers(table, axis, source.header), table.quiet()
    is_spread = False
    with suppress(InputError):
        if "minutes" in found and source.form.layout in (None, _GROUPS):
            degrees, minutes = quiet.numbers(source.header), quiet.numbers(found["minutes"])
            is_whole = (degrees.dropna() % 1 == 0).all() and degrees.abs().median() <= 360
            is_spread = bool(is_whole and minutes.notna().any())
    if not is_spread:
        found.pop("minutes", None)
    if "minutes" not in found | stated:
        found.pop("seconds", None)
        if "seconds" in stated:
            raise InputError(f"{table.path.name}: {axis}_seconds needs {axis}_minutes. Name it.")
    if "hemisphere" in found and not holds_sides(source, found["hemisphere"]):
        del found["hemisphere"]
    return found | stated


def _from_columns(source: Source, cells: pd.DataFrame, parts: dict[str, str]) -> "pd.Series[float]":
    table, sizes = source.table, cells["size"]
    if source.form.layout and source.form.layout.kind in ("packed", "dotted"):
        raise InputError(
            f"{table.place(source.header)}: its minutes are in a column of their own, so it "
            f"cannot be {source.form.layout}. Remove its units."
        )
    problem = f'is not whole degrees, though its minutes are in "{parts["minutes"]}". Correct it.'
    source.refuse((sizes % 1 > 0) | (cells["minutes"] != ""), problem)
    for part, share in (("minutes", 60), ("seconds", 3600)):
        if header := parts.get(part):
            values = table.numbers(header)
            problem = f"is not {part}, from 0 to 60. If it is no value, list it in missing."
            # A sign is on the minutes where the degrees are 0, or on every part.
            is_stray = (values < 0) & (cells["sign"] >= 0) & (sizes > 0)
            source.refuse((values.abs() > 60) | is_stray, problem, header)
            cells.loc[values < 0, "sign"] = -1
            sizes = sizes + (values.fillna(0) if part == "seconds" else values).abs() / share
    if lacking := (cells["size"].notna() & sizes.isna()).sum():
        table.note(f"{table.place(parts['minutes'])}: {lacking:,} rows lack it, and a position.")
    return sizes


def _from_groups(source: Source, cells: pd.DataFrame) -> tuple["pd.Series[float]", Layout]:
    table, stated = source.table, source.form.layout
    has_minutes, sizes = cells["minutes"] != "", cells["size"]
    if stated and stated.kind != "groups":
        source.refuse(has_minutes, f'is not in {stated}. Remove units = "{source.form}".')
    minutes = cells["minutes"].replace("", "0").astype(float)
    source.refuse(minutes > 60, "has more than 60 minutes. Correct it, or leave it empty.")
    seconds, layout = _third_groups(source, cells["third"][cells["third"] != ""])
    if (blank := ~has_minutes & (sizes == 0)).any():
        table.note(f"{table.place(source.header)}: a bare 0 is no position ({blank.sum():,} rows).")
    problem = (
        "is not in degrees and minutes, as other rows are. If it is no value, list it in missing."
    )
    is_code = (sizes * np.where(cells["sign"] < 0, -1, 1)).isin(CODES)
    source.refuse(~has_minutes & is_code, problem)
    total = sizes + minutes / 60 + seconds.reindex(sizes.index, fill_value=0) / 3600
    return total.mask(blank), layout


def _third_groups(source: Source, third: "pd.Series[str]") -> tuple["pd.Series[float]", Layout]:
    """Seconds. Without a point, the digits may be seconds or decimals of a minute."""
    stated = source.form.layout
    if third.empty:
        return pd.Series(0.0, third.index), _GROUPS
    is_bare = ~third.str.contains(".", regex=False)
    widths = third.str.len().where(is_bare, 2).clip(lower=2)
    as_seconds = third.astype(float) / 10.0 ** (widths - 2)
    is_decimal = pd.Series(bool(stated and stated.implied), third.index) & is_bare
    if stated is None or stated == _GROUPS:
        for width in widths[is_bare].unique():
            alike = is_bare & (widths == width)
            is_decimal[alike] = not are_sixtieths(as_seconds[alike].drop_duplicates())
        _doubt_third_groups(source, is_decimal, widths)
    problem = "has more than 60 seconds. Correct it or, if these are decimals of a minute, write: "
    source.refuse(
        (as_seconds > 60) & ~is_decimal, problem + source.line(Layout("groups", implied=2))
    )
    layout = Layout("groups", implied=2) if is_decimal.iloc[0] else Layout("groups", seconds=True)
    return as_seconds.mask(is_decimal, as_seconds * 0.6), layout


def _doubt_third_groups(
    source: Source, is_decimal: "pd.Series[bool]", widths: "pd.Series[int]"
) -> None:
    if not (doubtful := is_decimal if is_decimal.any() else widths > 2).any():
        return
    row, meanings = doubtful.index[doubtful][0], ["seconds", "decimals of a minute"]
    taken, other = meanings[::-1] if is_decimal.any() else meanings
    lines = [source.line(Layout("groups", True)), source.line(Layout("groups", implied=2))]
    source.table.caution(
        f"{source.table.place(source.header)}, row {row}: in "
        f"{excerpt(source.table.text(source.header)[row])} and the like ({doubtful.sum():,} rows), "
        f"the digits after the minutes are taken for {taken}. If they are {other}, tows are up to "
        f"750 m out. Say which: {lines[0]} or {lines[1]}"
    )


def _from_numbers(
    source: Source, cells: pd.DataFrame, like: Layout | None
) -> tuple["pd.Series[float]", Layout]:
    sizes, layout = cells["size"], source.form.layout
    if layout is None:
        layout = _detect(
            source, sizes.mask((sizes * np.where(cells["sign"], -1, 1)).isin(CODES)), like
        )
    if layout.kind in ("degrees", "groups"):
        return sizes, DEGREES
    parts = unpack(sizes, layout)
    source.refuse(
        (parts["minutes"] > 60) | (parts["seconds"] > 60) | np.isinf(sizes),
        f"has more than 60 minutes or seconds when read as {layout}. Correct it or, if it stands "
        "for a missing value, list it in missing.",
    )
    degrees = parts["degrees"] + parts["minutes"] / 60 + parts["seconds"] / 3600
    if degrees.median() > CROSSING_DEGREES and layout.kind == "packed":
        source.refuse(
            (degrees < 1) & (sizes > 0) & (not degrees.between(1, CROSSING_DEGREES / 2).any()),
            f"is far from the other rows when read as {layout}. Correct it or, if it stands for a "
            "missing value, list it in missing.",
        )
        if (blank := sizes == 0).any():
            place = source.table.place(source.header)
            source.table.note(f"{place}: a bare 0 is no position ({blank.sum():,} rows).")
            degrees = degrees.mask(blank)
    return degrees, layout


def _detect(source: Source, sizes: "pd.Series[float]", like: Layout | None) -> Layout:
    """A longitude follows its latitude, since 12.5 is a packed position too, near Greenwich."""
    is_large = sizes[sizes > 0].median() > RANGES[source.axis].high
    told = layout_in_header(source.table, source.axis, source.header)
    if told and (told.kind == "dotted") != is_large:
        return told
    if like and like.kind in ("packed", "dotted"):
        if is_large or are_sixtieths(unpack(sizes, like)["minutes"]):
            return like
        return DEGREES
    if not is_large:
        return DEGREES
    found = packed_layout(sizes, 90 if source.axis == "latitude" else 180)
    if found is None:
        name = "y" if source.axis == "latitude" else "x"
        source.refuse(
            sizes > RANGES[source.axis].high,
            f"is not a {source.axis} in degrees, nor clearly in degrees and minutes. If the digits "
            f"are packed, say how, as in: {source.line(Layout('packed', implied=3))}. If they are "
            f'projected, write {name} = "{source.header}" in [survey.columns], and give [survey] '
            "a crs.",
        )
    layout, is_sure = found or (DEGREES, True)
    if not is_sure:
        source.table.caution(
            f"{source.table.place(source.header)}: its digits do not show for sure how they are "
            f"packed, and are taken for {layout.words}. If so, write: {source.line(layout)}"
        )
    return layout


def _note_reading(
    source: Source, degrees: "pd.Series[float]", layout: Layout, parts: dict[str, str]
) -> None:
    if source.form.layout is None and degrees.notna().any():
        table, row = source.table, int(degrees.dropna().index[0])
        others = [parts[part] for part in ("minutes", "seconds") if part in parts]
        cell = " ".join(str(table.text(each)[row]) for each in (source.header, *others))
        beside = " with " + " and ".join(f'"{each}"' for each in others) if others else ""
        table.note(
            f"{table.place(source.header)} is read{beside} as {layout.words}: {cell} in row {row} "
            f"is {degrees[row]:.5f}."
        )
