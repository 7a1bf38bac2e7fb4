"""Which of a file's columns holds each of our names."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from habitat.errors import InputError, suggestion
from habitat.tables import Table

ALIASES = {"latitude": ("lat",), "longitude": ("lon", "long")}

# Only ever offered in a message: a file may have both a surface and a bottom temperature.
_LIKELY_WORDS = {
    "temperature": "temp",
    "salinity": "sal",
    "oxygen": r"oxy|\bdo\b|\bo2\b",
}


@dataclass(frozen=True)
class Column:
    """A column of your file, with the units that it is written in.

    Use it in the `columns` of `read_survey` for a variable that is not in degC, practical
    salinity, mg/L or metres. Where only the header differs, a plain string will do.

    Parameters
    ----------
    name
        The column's header in the file. Letter case, padding, and spaces for underscores do not
        matter.
    units
        The units of its values, such as "degF" or "K" for temperature; "mL/L", "mmol/m3" or
        "umol/kg" for oxygen; and "feet", "fathoms" or "cm" for depth. A latitude or a longitude
        may have a form such as "DDMM.mm" or "DDMMSS west". Percent saturation cannot be converted.
        Without units, the values are taken to be in ours, and a header that suggests others, such
        as "temp_f", is an error.

    Examples
    --------
    50 degF is 10 degC, and 10 feet are 3.048 m.

    >>> from pathlib import Path
    >>> from habitat import Column, read_survey
    >>> _ = Path("tows.csv").write_text("WTEMP,Z,spot\\n50,10,3\\n68,20,0\\n")
    >>> columns = {"temperature": Column("WTEMP", "degF"), "depth": Column("Z", "feet")}
    >>> read_survey("tows.csv", species=["spot"], covariates=list(columns), columns=columns).tows
         spot  temperature  depth
    row
    2     3.0         10.0  3.048
    3     0.0         20.0  6.096
    """

    name: str
    units: str | None = None


Columns = Mapping[str, Column]


def as_columns(columns: Mapping[str, str | Column] | None) -> Columns:
    """The user's mapping, with every bare name as a Column."""
    return {
        name: Column(column) if isinstance(column, str) else column
        for name, column in (columns or {}).items()
    }


def name_in_file(name: str, columns: Columns) -> str:
    """What the user says that the file calls `name`."""
    return columns[name].name if name in columns else name


def loose_key(name: str) -> str:
    """One spelling for "Atlantic Croaker", "atlantic_croaker" and R's "Atlantic.croaker"."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return " ".join(re.sub(r"[_.]", " ", plain).split())


def squeezed(header: str) -> str:
    """A header in lower case, without spaces, dots or underscores."""
    return loose_key(header).replace(" ", "")


def find_header(table: Table, name: str, columns: Columns) -> str | None:
    """The header of the column that holds our `name`, or None."""
    wanted = name_in_file(name, columns)
    if header := table.find(wanted):
        return header
    spellings = {loose_key(wanted), *(() if name in columns else ALIASES.get(name, ()))}
    matches = [header for header in table.columns if loose_key(header) in spellings]
    if len(matches) > 1:
        raise InputError(
            f"{table.name}: {name} could be any of the columns {', '.join(matches)}. "
            f'In [survey.columns], write: {name} = "{matches[0]}"'
        )
    return matches[0] if matches else None


def require_header(table: Table, name: str, columns: Columns) -> str:
    """As `find_header`, but a column that is absent is an error."""
    if header := find_header(table, name, columns):
        return header
    wanted = name_in_file(name, columns)
    absent = f'{table.name} has no column "{wanted}"'
    nearest = suggestion(wanted, filter(None, table.columns))
    if name in columns:
        raise InputError(f"{absent}, which is given for {name}. {nearest}")
    words = _LIKELY_WORDS.get(name, re.escape(loose_key(name)))
    likely = [header for header in table.columns if re.search(words, loose_key(header))]
    if likely:
        nearest = "Did you mean " + " or ".join(f'"{header}"' for header in likely[:4]) + "?"
    raise InputError(
        f"{absent}. {nearest} To use a column of another name, write in [survey.columns]: "
        f'{name} = "{likely[0] if likely else "NAME"}"'
    )
