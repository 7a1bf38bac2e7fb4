"""Projected positions: a table's x and y, and the degrees that a crs gives them."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from grids import GridError
from grids.geometry.lattice import kilometres
from grids.geometry.placed_cells import AXES as PLANE
from grids.geometry.projection import Projection, metres_in, parse_crs
from habitat.errors import InputError
from habitat.surveys.columns import Column, Columns, require_header
from habitat.surveys.plausibility import NumericColumn, check_finite, check_no_codes
from habitat.surveys.positions.choice import position_columns, read_position
from habitat.tables import Table

_DEGREES = ["longitude", "latitude"]
_LENGTH = r"(?P<units>k?m|(kilo)?met(er|re)s|ft|feet)?"
_WHICH = r"(start|mid|tow|haul|station)?"
_HEADERS = {
    axis: (
        f"{axis}{_LENGTH}",
        f"{_WHICH}(utm)?({axis}|{word}ings?|(?<=utm){word[0]}(?:{word[1:]})?)(utm|coord)?{_WHICH}"
        + _LENGTH,
    )
    for axis, word in zip(PLANE, ("east", "north"), strict=True)
}
# Degrees may be rounded, or be those of the other end of the tow. A wrong zone is hundreds out.
_NEAR_KM, _FAR_KM = 2.0, 10.0
_STRAY_KM, _STRAY_FACTOR = 200.0, 5


def axis_columns(table: Table, columns: Columns) -> dict[str, Column]:
    """The columns of x and y, with any units that the study or the header gives; or neither."""
    found = {}
    for axis in PLANE:
        if axis in columns:
            header = require_header(table, axis, columns)
        elif not (header := _likely_header(table, axis)):
            continue
        stated = columns[axis].units if axis in columns else None
        found[axis] = Column(header, stated or _units_in_header(table, axis, header))
    if len(found) == 1 and (stated_axes := set(PLANE) & set(columns)):
        absent = (set(PLANE) - stated_axes).pop()
        require_header(table, absent, columns)
    return found if len(found) == 2 else {}


def read_projected(table: Table, columns: Columns, crs: str | None) -> pd.DataFrame:
    """`x` and `y` in the units of `crs`, with `longitude` and `latitude`, from either pair.

    Without a `crs` there are no columns.
    """
    if crs is None:
        if stated := [axis for axis in PLANE if axis in columns and columns[axis].units]:
            raise InputError(
                f"{table.path.name}: the units of {stated[0]} are converted to those of a crs, "
                "and there is none. Give [survey] a crs, or remove them."
            )
        return pd.DataFrame(index=table.rows)
    try:
        return _read_projected(table, columns, parse_crs(crs))
    except GridError as error:
        raise InputError(f"{table.path.name}: {_for_a_survey(str(error))}") from error


def _read_projected(table: Table, columns: Columns, projection: Projection) -> pd.DataFrame:
    if not (used := axis_columns(table, columns)):
        return _from_degrees(table, columns, projection)
    plane = pd.DataFrame({axis: _read_axis(table, axis, used[axis], projection) for axis in PLANE})
    if any(axis not in columns and used[axis].name.casefold() != axis for axis in PLANE):
        table.note(f'{table.path.name}: x is "{used["x"].name}", and y is "{used["y"].name}".')
    _check_one_zone(table)
    has_units = all(each.units for each in used.values())
    places = _placed(table, plane, projection, has_units)
    own = _own_degrees(table, columns, {each.name for each in used.values()})
    if own is not None:
        own = _agreeing(table, places, own, projection)
        if (gaps := places.isna().any(axis=1) & own.notna().all(axis=1)).any():
            table.note(f"{table.path.name}: {gaps.sum():,} rows take x and y from their degrees.")
            places = places.mask(gaps, own)
            plane = plane.mask(gaps, _plane_of(own, projection))
    _doubt_strays(table, places)
    return plane.join(places)


def _from_degrees(table: Table, columns: Columns, projection: Projection) -> pd.DataFrame:
    remedy = 'In [survey.columns], write x = "NAME" and y = "NAME", or remove crs.'
    if len(position_columns(table, columns)) < len(_DEGREES):
        raise InputError(f"{table.path.name} has no x and y to go with the crs. {remedy}")
    own = pd.DataFrame({axis: read_position(table, axis, columns) for axis in _DEGREES})
    if projection.is_plain:
        plane = own.set_axis(list(PLANE), axis="columns")
        return plane.join(_placed(table, plane, projection, has_units=True))
    plane = _plane_of(own, projection)
    if (lost := own.notna().all(axis=1) & plane.isna().any(axis=1)).any():
        raise GridError(f"row {lost.idxmax()} has no place in {projection.name}. Check the crs.")
    _placed(table, plane, projection, has_units=True)
    table.note(
        f"{table.path.name} has no x and y, so they are worked out from its degrees, in "
        f"{projection.name}."
    )
    return plane.join(own)


def _plane_of(places: pd.DataFrame, projection: Projection) -> pd.DataFrame:
    x, y = projection.coordinates(*places[_DEGREES].to_numpy(float).T)
    return pd.DataFrame({"x": x, "y": y}, places.index)


def _likely_header(table: Table, axis: str) -> str:
    for pattern in _HEADERS[axis]:
        found = [each for each in table.columns if re.fullmatch(pattern, _letters(each))]
        # R names a column of row numbers X.
        found = [each for each in found if each == axis] or found
        if len(found) > 1:
            raise InputError(
                f"{table.path.name}: {axis} could be any of the columns {', '.join(found)}. "
                f'In [survey.columns], write: {axis} = "{found[0]}"'
            )
        if found and not (axis == "x" and _numbers_the_rows(table, found[0])):
            return found[0]
    return ""


def _numbers_the_rows(table: Table, header: str) -> bool:
    with suppress(InputError):
        numbers = table.quiet().numbers(header)
        is_rising = numbers.is_monotonic_increasing and numbers.is_unique
        return len(numbers) > 5 and table.columns[0] == header == "X" and is_rising
    return False


def _units_in_header(table: Table, axis: str, header: str) -> str | None:
    if metres_in(under := table.units(header).strip("()[] ")):
        return under
    matches = (re.fullmatch(pattern, _letters(header)) for pattern in _HEADERS[axis])
    return next((each["units"] for each in matches if each), None)


def _letters(header: str) -> str:
    return re.sub(r"[^a-z0-9]", "", header.casefold())


def _read_axis(
    table: Table, axis: str, column: Column, projection: Projection
) -> "pd.Series[float]":
    values = table.numbers(column.name)
    check_finite(reading := NumericColumn(table, axis, column.name, values, values))
    check_no_codes(reading)
    if (scale := projection.scale_from(column.units or "")) != 1:
        table.note(
            f"{table.place(column.name)} is converted from {column.units} to the crs's "
            f"{projection.units}, in which formulas then have {axis}."
        )
    return values * scale


def _placed(
    table: Table, plane: pd.DataFrame, projection: Projection, has_units: bool
) -> pd.DataFrame:
    known, doubts = plane.notna().all(axis=1), list[str]()
    if not known.any():
        raise GridError("no row has both an x and a y. Fill them in, or remove crs.")
    x, y = plane.to_numpy(float).T
    east, north = projection.place(x, y, doubts, units_known=has_units)
    for doubt in doubts:
        table.caution(f"{table.path.name}: {_for_a_survey(doubt)}")
    places = pd.DataFrame({"longitude": east, "latitude": north}, plane.index)
    if (lost := known & places.isna().any(axis=1)).any():
        raise GridError(
            f"the x and y of row {lost.idxmax()} are no place in {projection.name}. Correct them."
        )
    return places


def _own_degrees(table: Table, columns: Columns, taken: set[str]) -> pd.DataFrame | None:
    """Projected coordinates are sometimes headed lon and lat."""
    used = position_columns(table, columns)
    if len(used) < len(_DEGREES) or taken & {table.find(each.name) for each in used.values()}:
        return None
    try:
        quiet = table.quiet()
        return pd.DataFrame({axis: read_position(quiet, axis, columns) for axis in _DEGREES})
    except InputError as error:
        if set(_DEGREES) & set(columns):
            raise
        table.note(f"x and y are not checked against the table's own degrees. {error}")
        return None


def _agreeing(
    table: Table, places: pd.DataFrame, own: pd.DataFrame, projection: Projection
) -> pd.DataFrame:
    """The table's `own` degrees, west if x and y show them to be, unless they contradict those."""
    gaps, mirrored = (_distances(places, own * [sign, 1]) for sign in (1, -1))
    if gaps.empty:
        return own
    if gaps.median() > _FAR_KM >= mirrored.median():
        table.note(f"{table.path.name}: x and y show that its longitudes have the wrong sign.")
        own, gaps = own * [-1, 1], mirrored
    apart = f"the crs, {projection.name}, puts x and y {gaps.median():,.0f} km from the table's own"
    if gaps.median() > _FAR_KM:
        raise GridError(f"{apart} longitudes and latitudes. Correct the crs, or remove it.")
    if gaps.median() > _NEAR_KM:
        table.caution(f"{table.path.name}: {apart} degrees. x and y are used. Check the crs.")
    elif (far := gaps > _FAR_KM).any():
        table.caution(
            f"{table.path.name}: in {far.sum():,} rows, x and y are over {_FAR_KM:g} km from the "
            f"row's own degrees (row {gaps.idxmax()}: {gaps.max():,.0f} km). x and y are used."
        )
    return own


def _distances(first: pd.DataFrame, second: pd.DataFrame) -> "pd.Series[float]":
    both = first.notna().all(axis=1) & second.notna().all(axis=1)
    points = (each.loc[both, _DEGREES].to_numpy(float) for each in (first, second))
    return pd.Series(kilometres(*points), first.index[both], float)


def _doubt_strays(table: Table, places: pd.DataFrame) -> None:
    """Such as 0, 0 for no position, or metres among kilometres."""
    known = places.dropna()
    middle = known.sort_values("latitude").iloc[len(known) // 2].to_numpy()
    away = _distances(known, known * 0 + middle)
    if (stray := away > max(_STRAY_KM, _STRAY_FACTOR * np.quantile(away, 0.75))).any():
        table.caution(
            f"{table.path.name}: the x and y of {stray.sum():,} rows lie far from the rest (row "
            f"{away.idxmax()}: {away.max():,.0f} km). If they are no position, leave them empty."
        )


def _check_one_zone(table: Table) -> None:
    for header in (each for each in table.columns if _letters(each) in ("utmzone", "zoneutm")):
        zones = table.text(header).dropna().astype(str).str.extract(r"(\d+)")[0].dropna()
        if len(numbers := sorted(set(zones.astype(int)))) > 1:
            table.caution(
                f"{table.place(header)} has the zones {', '.join(map(str, numbers))}, but all x "
                "and y are taken to be in the one crs. If they are not, give degrees instead."
            )


def _for_a_survey(message: str) -> str:
    """The checks of a crs speak of the grid, for which they are made too."""
    message = message.replace("in [grid], or with --crs,", "in [survey],")
    return message.replace("the grid", "the tows").replace("The grid is", "The survey is")
