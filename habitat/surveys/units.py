"""Declared units converted to ours, and undeclared ones caught where a header gives them away."""

import re

import pandas as pd

from grids import GridError, unit_conversion
from habitat.errors import InputError
from habitat.surveys.columns import Column
from habitat.tables import Table

OUR_UNITS = {"temperature": "degC", "oxygen": "mg/L", "depth": "m"}

_SATURATION = "percent saturation"
_UNITS_IN_HEADERS = {
    "temperature": {
        "degF": r"\b(deg(rees?)?|[a-z]*temp|o)?f\b|fahr",
        "K": r"\b(deg)?k\b|kelvin",
    },
    "oxygen": {
        "mL/L": r"ml ?(per )?l|\bml\b",
        "umol/kg": r"mol(es?)? ?(per )?k(ilo)?g|\bu?m kg",
        "mmol/m3": r"mol|\bum\b",
        _SATURATION: r"sat|%|pct|percent",
    },
    "depth": {
        "feet": r"(\b|depth)(ft|feet|foot)\b",
        "fathoms": r"(\b|depth)(fa|fms?|ftm|fth|fath[a-z]*)\b",
        "cm": r"\bcm\b|centimet",
    },
}


def declaration(name: str, header: str, units: str) -> str:
    """The line of [survey.columns] that gives a column's units."""
    return f'{name} = {{ name = "{header}", units = "{units}" }}'


def check_declared_units(table: Table, name: str, column: Column) -> None:
    """Refuse units that cannot be converted."""
    if column.units is not None:
        try:
            unit_conversion(name, column.units)
        except GridError as error:
            raise InputError(f'{table.path.name}, column "{column.name}": {error}') from error


def to_our_units(
    values: "pd.Series[float]", table: Table, name: str, header: str, units: str | None
) -> "pd.Series[float]":
    """`values` of the variable `name` in degC, mg/L or metres."""
    if units is None:
        _refuse_other_units_in_header(table, name, header)
        return values
    conversion = unit_conversion(name, units)
    if conversion.assumption:
        table.note(f"{table.place(header)}: converting {units} assumed {conversion.assumption}.")
    return values * conversion.scale + conversion.offset


def _refuse_other_units_in_header(table: Table, name: str, header: str) -> None:
    written = f"{header} {table.units(header)}"
    unaccented = re.sub("[µμ]", "u", written)
    spellings = (unaccented, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented))
    words = " | ".join(re.sub(r"[^a-z%]+", " ", spelling.lower()) for spelling in spellings)
    for units, pattern in _UNITS_IN_HEADERS.get(name, {}).items():
        if re.search(pattern, words):
            remedy = (
                "That cannot be converted: give a concentration instead."
                if units == _SATURATION
                else f"If it is, write: {declaration(name, header, units)}"
            )
            raise InputError(
                f'{table.place(header)}: "{written.strip()}" suggests that {name} is in {units}, '
                f"not {OUR_UNITS[name]}.\n{remedy}\n"
                f"If it is not, write: {declaration(name, header, OUR_UNITS[name])}"
            )
