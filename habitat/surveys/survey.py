"""A survey file as one row per tow."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.catches import (
    USUAL_HEADERS,
    detect_long_form,
    read_long_catches,
    read_wide_catches,
)
from habitat.surveys.columns import (
    Column,
    Columns,
    as_columns,
    find_header,
    name_in_file,
    require_header,
)
from habitat.surveys.filters import Keep, filter_rows
from habitat.surveys.plausibility import label_codes
from habitat.surveys.projected import read_axes
from habitat.surveys.tows import check_one_date_per_tow, identify_tows, one_row_per_tow
from habitat.surveys.units import check_declared_units
from habitat.surveys.variables import read_covariates, read_effort, read_place_and_time
from habitat.tables import Table, TableFormat, read_table

_DETECT = TableFormat()


@dataclass(frozen=True)
class Survey:
    """The tows that `read_survey` read, and a record of what it left out and guessed.

    Attributes
    ----------
    path
        The file that was read.
    tows
        A row for each tow, with a column for each species and variable, under our names and in our
        units. Its index, `row`, is the row's number in the file, counted from 1 at the top; in a
        long table, that of the tow's first row. Missing values are kept, as NaN. A table with no
        longitude or latitude also gives its columns `x` and `y`, if it has both.
    rows_read
        The number of rows of data in the file, before `months` and `keep`. In a long table these
        outnumber the tows.
    dropped
        For each reason, such as "month not in months", the numbers of the rows that it removed.
    notes
        Every guess that was made and every row that was skipped as not being data, in sentences.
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
    """Read a survey's CSV or Excel file as a checked table with one row for each tow.

    Choose it over `pandas.read_csv` for a file as it came from an agency. It finds the header
    among titles and footers, converts units, and refuses what would otherwise be fitted silently,
    such as a depth of -999 or a temperature in degF. Every guess is logged as a warning, and kept
    in the result's `notes`.

    A wide table has a column for each species, and an empty cell there is missing, not zero. A
    long table has a row for each tow and species. A tow with no row for a species caught none, and
    several rows are summed. A tow that caught nothing at all needs a row with an empty species, or
    it cannot be counted.

    Parameters
    ----------
    path
        A delimited text file, perhaps gzipped, or an .xlsx workbook.
    species
        The catches to read: headers of a wide table, or entries of a long one's species column.
    covariates
        The variables to read, each of which must be all numbers or all labels. "temperature",
        "salinity", "oxygen", "depth", "latitude" and "longitude" must also be in a natural range.
        "year" and "month" are taken from "date" if they have no columns.
    labels
        The variables to read as text even if they look like numbers, such as stations. One that
        is also among the `covariates` is read as a covariate.
    optional
        More covariates, which may include "date", to read only if the table has them.
    columns
        The file's header for each of our names, or a `Column` that also gives its units. Any other
        name is looked up as itself. For a long table, "tow", "species" and "catch" name its three
        defining columns, and a species' name gives its spelling in the file.
    effort
        The column of effort, in any unit, which must be positive. It is returned as "effort".
    months
        The months, from 1 to 12, whose tows are kept. A tow with no month is then dropped.
    keep
        For each of some columns, a list of the values whose tows are kept, as the file has them.
        Only the tows that `months` and `keep` leave are checked for bad values.
    table_format
        How the file is written, where that cannot be detected.

    Returns
    -------
    Survey
        Its `tows` has the catches, the variables (temperature in degC, salinity on the practical
        scale, oxygen in mg/L and depth in metres) and any effort. It also has `latitude`,
        `longitude`, `year` and `month`, wherever they can be read.

    Raises
    ------
    InputError
        If the file cannot be read or could be read in two ways, a column or species is absent, a
        value is impossible or looks like a code for a missing one, a value in `keep` matches no
        row, or no row is left. The message names the place and the remedy.

    See Also
    --------
    niche_models.fit_model : Fits a niche model to the tows.

    Examples
    --------
    In this long table, tow A has two rows of spot, B caught only croaker, and C is out of season.

    >>> from pathlib import Path
    >>> from habitat import read_survey
    >>> _ = Path("catches.csv").write_text(
    ...     "tow,date,bottom_temp,species,count\\n"
    ...     "A,2021-06-03,21.5,spot,12\\n"
    ...     "A,2021-06-03,21.5,spot,3\\n"
    ...     "B,2021-07-08,26.0,croaker,4\\n"
    ...     "C,2021-11-02,12.5,spot,1\\n"
    ... )
    >>> survey = read_survey(
    ...     "catches.csv",
    ...     species=["spot", "croaker"],
    ...     covariates=["temperature"],
    ...     columns={"temperature": "bottom_temp"},
    ...     months=[6, 7, 8],
    ... )
    >>> survey.tows
         spot  croaker  temperature    year  month
    row
    2    15.0      0.0         21.5  2021.0    6.0
    4     0.0      4.0         26.0  2021.0    7.0
    >>> survey.dropped
    {'month not in months': [5]}
    """
    mapping, keep = as_columns(columns), keep or {}
    names = [*species, *covariates, *labels, *keep, *mapping, *filter(None, [effort])]
    usual = [header for headers in USUAL_HEADERS.values() for header in headers]
    expected = [*(name_in_file(name, mapping) for name in names), *usual, "date"]
    whole = read_table(path, expected=expected, table_format=table_format)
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
        check_one_date_per_tow(table, form.tow, tow_of_row, mapping)
        variables = one_row_per_tow(variables, table, form.tow, tow_of_row)
        catches = read_long_catches(table, form, tow_of_row, species, mapping)
    tows = catches.join(variables.drop(columns=catches.columns, errors="ignore"))
    if not {"longitude", "latitude", "x", "y"} & set(tows):
        tows = tows.join(read_axes(table))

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


def _check_mapping(
    table: Table, columns: Columns, effort: str | None, in_cells: Sequence[str]
) -> None:
    """Check every entry, used or not. Names `in_cells` are a long table's species, not headers."""
    for name, column in columns.items():
        if name not in in_cells:
            require_header(table, name, columns)
        check_declared_units(table, name, column)
    if "effort" in columns and effort not in ("effort", columns["effort"].name):
        raise InputError(
            f"{table.path.name}: effort is not set in [survey.columns]. Remove it there, "
            f'and in [survey] write: effort = "{columns["effort"].name}"'
        )
