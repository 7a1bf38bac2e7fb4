"""A survey file as one row per tow."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.catches import (
    UNMISTAKABLE,
    detect_long_form,
    read_long_catches,
    read_wide_catches,
)
from habitat.surveys.columns import (
    Column,
    Columns,
    as_columns,
    file_name,
    find_header,
    require_header,
)
from habitat.surveys.filters import Keep, filter_rows
from habitat.surveys.plausibility import label_codes
from habitat.surveys.tows import identify_tows, one_row_per_tow, refuse_shared_names
from habitat.surveys.units import check_declared_units
from habitat.surveys.variables import read_covariates, read_effort, read_place_and_time
from habitat.tables import Table, TableFormat, read_table

_DETECT = TableFormat()


@dataclass(frozen=True)
class Survey:
    """Tows under our names and in our units, and an account of how they were read.

    `tows` is indexed by file row (a tow's first, in a long table) and keeps missing values as NaN.
    `dropped` lists, for each reason, the file rows that the filters removed from `rows_read`.
    """

    path: Path
    tows: pd.DataFrame
    rows_read: int
    dropped: dict[str, list[int]]
    notes: list[str]


def read_survey(
    path: str | PathLike[str],
    *,
    species: Sequence[str],
    covariates: Sequence[str] = (),
    labels: Sequence[str] = (),
    optional: Sequence[str] = (),
    columns: Mapping[str, str | Column] | None = None,
    effort: str | None = None,
    months: Sequence[int] | None = None,
    keep: Keep | None = None,
    table_format: TableFormat = _DETECT,
) -> Survey:
    """Read a wide or long survey table, in degC, mg/L and metres.

    `columns` maps our names to the file's; any other name is looked up as itself. `covariates`
    and `labels` are as in `read_covariates`, and the column named by `effort` becomes "effort".
    `months` and `keep` choose tows, and only the chosen ones are checked. Latitude, longitude,
    year and month are added wherever they can be read. The `optional` covariates, which may include
    "date", are read if the table has them.
    """
    mapping, keep = as_columns(columns), keep or {}
    names = [*species, *covariates, *labels, *keep, *mapping, *filter(None, [effort])]
    whole = read_table(path, expected=_expected(names, mapping), table_format=table_format)
    form = detect_long_form(whole, species, mapping)
    _check_mapping(whole, mapping, effort, in_cells=species if form else ())
    table, dropped = filter_rows(whole, mapping, months, keep, form.tow if form else None)

    of_variables = {name: column for name, column in mapping.items() if name not in species}
    present = [name for name in optional if find_header(table, name, mapping)]
    covariates = list(dict.fromkeys([*covariates, *present]))
    variables = read_covariates(table, covariates=covariates, labels=labels, columns=of_variables)
    _note_coded_labels(table, variables[[name for name in labels if name not in covariates]])
    if effort is not None:
        variables["effort"] = read_effort(table, effort, mapping)
    variables = variables.join(read_place_and_time(table, mapping, [*variables.columns, *species]))
    if form is None:
        catches = read_wide_catches(table, species, mapping)
    else:
        tow_of_row = identify_tows(table, form.tow)
        refuse_shared_names(table, form.tow, tow_of_row, mapping)
        variables = one_row_per_tow(variables, table, form.tow, tow_of_row)
        catches = read_long_catches(table, form, tow_of_row, species, mapping)
    tows = catches.join(variables.drop(columns=catches.columns, errors="ignore"))

    for note in table.notes:
        logging.getLogger("habitat").warning(note)
    return Survey(table.path, tows, len(whole), dropped, table.notes)


def _note_coded_labels(table: Table, labels: pd.DataFrame) -> None:
    for name, values in labels.items():
        if codes := label_codes(values.dropna().unique().tolist()):
            table.note(
                f"{table.path.name}: {values.isin(codes).sum():,} rows have {name} "
                f"{' or '.join(codes)}, which is taken as a level like any other. If it stands for "
                f"a missing value, set missing = [{', '.join(codes)}]."
            )


def _expected(names: Sequence[str], columns: Columns) -> list[str]:
    usual = [header for headers in UNMISTAKABLE.values() for header in headers]
    return [*(file_name(name, columns) for name in names), *usual, "date"]


def _check_mapping(
    table: Table, columns: Columns, effort: str | None, in_cells: Sequence[str]
) -> None:
    """Every entry must be usable, used or not. The names `in_cells` are not headers."""
    for name, column in columns.items():
        if name not in in_cells:
            require_header(table, name, columns)
        check_declared_units(table, name, column)
    if "effort" in columns and effort not in ("effort", columns["effort"].name):
        raise InputError(
            f"{table.path.name}: effort is not set in [survey.columns]. Remove it there, "
            f'and in [survey] write: effort = "{columns["effort"].name}"'
        )
