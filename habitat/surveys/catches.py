"""Catches from a wide table (a column per species) or a long one (a row per tow and species)."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from habitat.errors import InputError, suggestion
from habitat.surveys.columns import (
    Columns,
    find_header,
    loose_key,
    name_in_file,
    require_header,
    squeezed,
)
from habitat.surveys.plausibility import NumericColumn, check_finite, find_codes
from habitat.surveys.tow_keys import Key, as_key, key_as_written
from habitat.tables import Table

_PLAIN_HEADERS = {
    "tow": ("tow", "tow_id", "haul", "haul_id", "trawl_id", "event_id", "sample_id"),
    "catch": ("catch", "count", "abundance", "number_caught", "total_number", "catch_count"),
    "species": ("species", "species_name", "common_name", "scientific_name", "taxon"),
}
# Of FishGlob, NEFSC, AFSC, NWFSC, SEAMAP and DFO. Each counts only if there is no plain header.
_AGENCY_HEADERS = {
    "tow": ("hauljoin", "collectionnumber"),
    "catch": (
        "num",
        "expcatchnum",
        "total_catch_numbers",
        "number_fish",
        "numbertotal",
        "cntexp",
        "totno",
    ),
    "species": (
        *("accepted_name", "speciescommonname", "speciesscientificname", "logged_species_name"),
        *("comname", "sciname", "svspp", "species_code", "bio_bgs"),
    ),
}
USUAL_HEADERS = {name: (*each, *_AGENCY_HEADERS[name]) for name, each in _PLAIN_HEADERS.items()}

_WEIGHTS = (
    "weight",
    "weight_kg",
    "wgt",
    "expcatchwt",
    "total_catch_wt_kg",
    "speciestotalweight",
    "totwgt",
)
_CODES = ("svspp", "species_code", "aphia_id")
_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]0+)?")


@dataclass(frozen=True)
class LongForm:
    """The headers of a long table's defining columns."""

    tow: Key
    species: str
    catch: str


def detect_long_form(
    table: Table, species: Sequence[str], columns: Columns, tow: Key = (), *, quiet: bool = False
) -> LongForm | None:
    """The long table's columns, or None if the table is wide. `tow` is its key, if known."""
    header = _species_column(table, species, columns)
    if header is None:
        return None
    present = table.text(header).dropna().unique().tolist()
    for wanted in (name_in_file(name, columns) for name in species):
        if species_key(wanted) not in map(species_key, present):
            hint = suggestion(wanted, present) if present else "The column is empty."
            raise InputError(f'{table.place(header)}: no row holds "{wanted}". {hint}')
        _note_similar_species(table, header, wanted, present)
    tow = tow or as_key(defining_column(table, "tow", columns) or ())
    catch = defining_column(table, "catch", columns)
    if not (tow and catch):
        lacking = [key for key, found in (("tow", tow), ("catch", catch)) if not found]
        lines = "\n".join(f'{key} = "NAME"' for key in lacking)
        raise InputError(
            f'{table.name} has a row for each tow and species (column "{header}"). Say in '
            f"[survey.columns] which of {', '.join(table.columns[:30])} to use:\n{lines}"
        )
    if not quiet:
        table.note(
            f"{table.name}: read as a long table with tow = {key_as_written(tow)}, species = "
            f'"{header}" and catch = "{catch}". A tow with no row for a species caught none.'
        )
    return LongForm(tow, header, catch)


def species_key(name: str) -> str:
    """One spelling for a species' name, or for a code that may be written 73, 073 or 73.0."""
    code = _WHOLE_NUMBER.fullmatch(name)
    return code[1] if code else loose_key(name)


def is_named(table: Table, header: str, name: str) -> "pd.Series[bool]":
    """Whether each row holds the species `name`, whatever its case and spacing."""
    names, wanted = table.text(header), species_key(name)
    return names.isin([each for each in names.dropna().unique() if species_key(each) == wanted])


def rows_of_species(
    table: Table, form: LongForm | None, name: str, columns: Columns
) -> tuple[Table, str]:
    """The rows that hold a species' catch, and the header of that catch."""
    if form is None:
        return table, require_header(table, name, columns)
    return table.subset(is_named(table, form.species, name_in_file(name, columns))), form.catch


def read_catch(table: Table, header: str) -> "pd.Series[float]":
    """A checked column of catch. An empty cell is missing, not zero."""
    catch = table.numbers(header)
    reading = NumericColumn(table, "catch", header, catch, catch)
    check_finite(reading)
    if (catch < 0).any():
        remedy = (
            "A catch cannot be negative. If this stands for a missing value, "
            f"set missing = [{catch.min():.10g}]."
        )
        raise reading.error(catch < 0, "negative", remedy)
    # Catches are so skewed that 9999 may be real.
    for code in find_codes(reading):
        table.note(
            f"{table.place(header)}, row {(catch == code).idxmax()}: {code:.10g} was read as a "
            f"catch. If it stands for a missing value, set missing = [{code:.10g}]."
        )
    return catch


def note_blank_catches(table: Table, header: str, catch: "pd.Series[float]") -> None:
    """In a wide table, blanks may have been meant as zeros."""
    if catch.isna().any() and not (catch == 0).any():
        table.note(
            f"{table.place(header)} has empty cells and no zeros. Empty cells are read as "
            "missing: if they mean that none were caught, write 0."
        )


def weighed_but_zero(table: Table, header: str, catch: "pd.Series[float]") -> "pd.Series[bool]":
    """The rows of a long table with a count of 0 and a weight above it."""
    found = pd.Series(False, table.rows)
    if header in _headers_among(table, USUAL_HEADERS["catch"]) and (catch == 0).any():
        for other in _headers_among(table, _WEIGHTS):
            weight = table.text(other).astype(str).str.replace(",", ".")
            found |= (catch == 0) & (pd.to_numeric(weight, errors="coerce") > 0)
    return found


def caution_of_other_names(whole: Table, form: LongForm, own: Table, name: str) -> None:
    """Rows that have a species' code under another name would be false zeros."""
    for header in _headers_among(whole, _CODES):
        codes = own.text(header).dropna().unique()
        if header == form.species or len(codes) != 1:
            continue
        others = whole.text(form.species)[whole.text(header) == codes[0]].drop(
            own.rows, errors="ignore"
        )
        if len(others):
            whole.caution(
                f"{whole.place(header)}: {len(others):,} rows have the code of {name} under "
                f"another name (such as row {others.index[0]}), and were not counted. To count "
                f'them, write in [survey.columns]: species = "{header}" and "{name}" = "{codes[0]}"'
            )
            return


def usual_headers(table: Table, name: str) -> list[str]:
    """The table's headers that usually hold "tow", "species" or "catch", the plain ones if any."""
    plain = _headers_among(table, _PLAIN_HEADERS[name])
    return plain or _headers_among(table, _AGENCY_HEADERS[name])


def defining_column(table: Table, key: str, columns: Columns) -> str | None:
    """The header of "tow" or "catch": as it is given, or else the only one with a usual name."""
    if key in columns:
        return require_header(table, key, columns)
    headers = usual_headers(table, key)
    return headers[0] if len(headers) == 1 else None


def _species_column(table: Table, species: Sequence[str], columns: Columns) -> str | None:
    if "species" in columns:
        return require_header(table, "species", columns)
    if not species or any(find_header(table, name, columns) for name in species):
        return None
    wanted = {species_key(name_in_file(name, columns)) for name in species}
    named = usual_headers(table, "species")
    choices = named, _headers_among(table, USUAL_HEADERS["species"]), table.columns
    holders = next(filter(None, (_headers_holding(table, each, wanted) for each in choices)), [])
    if len(holders) > 1:
        raise InputError(
            f"{table.name}: the species appear in the columns {', '.join(holders)}. "
            f'In [survey.columns], write: species = "{holders[0]}"'
        )
    return next(iter(holders or named), None)


def _headers_among(table: Table, names: Sequence[str]) -> list[str]:
    """The headers that are one of `names`, ignoring case, spaces and underscores."""
    wanted = {squeezed(name) for name in names}
    return [header for header in table.columns if squeezed(header) in wanted]


def _headers_holding(table: Table, headers: list[str], wanted: set[str]) -> list[str]:
    return [
        header
        for header in headers
        if table.columns.count(header) == 1
        and not wanted.isdisjoint(map(species_key, table.text(header).dropna().unique()))
    ]


def _note_similar_species(table: Table, header: str, wanted: str, present: list[str]) -> None:
    """A misspelt name would turn a catch into a zero."""
    key = loose_key(wanted)
    if _WHOLE_NUMBER.fullmatch(wanted):
        return
    others = {loose_key(name): name for name in present if loose_key(name) != key}
    similar = difflib.get_close_matches(key, others, cutoff=0.85)
    as_word = re.compile(rf"(?<!\w){re.escape(key)}(?!\w)")
    similar += [other for other in others if as_word.search(other) and other not in similar]
    if similar:
        names = ", ".join(f'"{others[other]}"' for other in similar[:5])
        table.note(
            f'{table.place(header)}: did not count {names} as "{wanted}". '
            "If they are the same species, spell them alike."
        )
