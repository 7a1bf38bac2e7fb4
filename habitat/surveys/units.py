"""Declared units converted to ours, and undeclared ones caught where a header gives them away."""

import re

import pandas as pd

from grids import GridError
from grids.geometry.placed_cells import AXES as PLANE
from grids.variables.units import STANDARD_UNITS, unit_conversion
from habitat.errors import InputError
from habitat.surveys.columns import Column
from habitat.surveys.position_forms import AXES, parse_form
from habitat.tables import Table

_SATURATION = "percent saturation"
_UNITS_IN_HEADERS = {
    "temperature": {
        "degF": r"\b(deg(rees?)?|[a-z]*temp|o)?f\b|fahr",
        "K": r"\b(deg)?k\b|kelvin",
        "degC": r"\b(deg(rees?)?|o)?c\b|celsius",
    },
    "oxygen": {
        "mL/L": r"ml ?(per )?l|\bml\b",
        "umol/kg": r"mol(es?)? ?(per )?k(ilo)?g|\bu?m kg",
        "mmol/m3": r"mol|\bum\b",
        _SATURATION: r"sat|%|pct|percent",
        "mg/L": r"mg ?(per )?l\b",
    },
    "depth": {
        "feet": r"(\b|depth)(ft|feet|foot)\b",
        "fathoms": r"(\b|depth)(fa|fms?|ftm|fth|fath[a-z]*)\b",
        "cm": r"\bcm\b|centimet",
        "m": r"\bm\b|\bmet(er|re)s?\b",
    },
}


def declaration(name: str, header: str, units: str) -> str:
    """The line of [survey.columns] that gives a column's units."""
    return f'{name} = {{ name = "{header}", units = "{units}" }}'


def check_declared_units(table: Table, name: str, column: Column) -> None:
    """Refuse units that cannot be converted."""
    if column.units is not None:
        try:
            if name in AXES:
                parse_form(name, column.units)
            elif name not in PLANE:
                unit_conversion(name, column.units)
        except (GridError, InputError) as error:
            raise InputError(f'{table.name}, column "{column.name}": {error}') from error


def to_our_units(
    values: "pd.Series[float]", table: Table, name: str, header: str, units: str | None
) -> "pd.Series[float]":
    """`values` of the variable `name` in degC, mg/L or metres."""
    if units is None:
        _check_units_in_header(table, name, header)
        return values
    conversion = unit_conversion(name, units)
    _note_contradiction(table, name, header, units)
    if conversion.assumption:
        table.note(f"{table.place(header)}: converting {units} assumed {conversion.assumption}.")
    return values * conversion.scale + conversion.offset


def _suggested_units(table: Table, name: str, header: str) -> tuple[str, str | None]:
    """The header with any units written under it, and the units that these words suggest."""
    written = f"{header} {table.units(header)}".strip()
    unaccented = re.sub("[µμ]", "u", written)
    spellings = (unaccented, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented))
    words = " | ".join(re.sub(r"[^a-z%]+", " ", spelling.lower()) for spelling in spellings)
    patterns = _UNITS_IN_HEADERS.get(name, {}).items()
    return written, next((units for units, each in patterns if re.search(each, words)), None)


def _note_contradiction(table: Table, name: str, header: str, declared: str) -> None:
    written, units = _suggested_units(table, name, header)
    if units is None:
        return
    if units == _SATURATION or unit_conversion(name, units) != unit_conversion(name, declared):
        table.note(
            f'{table.place(header)}: "{written}" suggests {units}, but it was read as {declared}, '
            "as declared."
        )


def _check_units_in_header(table: Table, name: str, header: str) -> None:
    written, units = _suggested_units(table, name, header)
    if units in (None, STANDARD_UNITS.get(name)):
        return
    remedy = (
        "That cannot be converted: give a concentration instead."
        if units == _SATURATION
        else f"If it is, write: {declaration(name, header, str(units))}"
    )
    raise InputError(
        f'{table.place(header)}: "{written}" suggests that {name} is in {units}, '
        f"not {STANDARD_UNITS[name]}.\n{remedy}\n"
        f"If it is not, write: {declaration(name, header, STANDARD_UNITS[name])}"
    )
