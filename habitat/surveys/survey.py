"""A survey file as one row per tow."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import get_args

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.catches import USUAL_HEADERS
from habitat.surveys.columns import (
    Column,
    Columns,
    as_columns,
    find_header,
    name_in_file,
    require_header,
)
from habitat.surveys.filters import Keep
from habitat.surveys.gathering import columns_in, gather_catches, tow_labels, variables_of_catches
from habitat.surveys.plausibility import label_codes
from habitat.surveys.positions.axes import read_projected
from habitat.surveys.projected import read_axes
from habitat.surveys.repeats import RepeatedRows
from habitat.surveys.selection import SurveyRows, select_rows
from habitat.surveys.sources import SurveyFiles, open_survey
from habitat.surveys.tow_keys import Key, as_key
from habitat.surveys.tows import check_one_date_per_tow, one_row_per_tow
from habitat.surveys.units import check_declared_units
from habitat.surveys.variables import read_covariates, read_effort, read_place_and_time
from habitat.tables import Table, TableFormat

LISTED = ("tow", "species")
ONE_HEADER = "must be one header. Only tow may be a list of several, or species in a long table."

_DETECT = TableFormat()


@dataclass(frozen=True)
class Survey:
    """The tows that `read_survey` read, and a record of what it left out and guessed.

    Attributes
    ----------
    path
        The file that was read; of two, that of the hauls.
    tows
        A row for each tow, with a column for each species and variable, under our names and in our
        units. Its index, `row`, is the row's number in the file, counted from 1 at the top; in a
        long table, that of the tow's first row. Missing values are kept, as NaN. A table with no
        longitude or latitude also gives its columns `x` and `y`, if it has both.
    rows_read
        The number of rows of data in the file, before `months` and `keep`. In a long table these
        outnumber the tows. Here and in `dropped`, the rows of two tables are those of the hauls.
    dropped
        For each reason, such as "month not in months", the numbers of the rows that it removed.
    notes
        Every guess that was made and every row that was skipped as not being data, in sentences.
    cautions
        Those of the `notes` that bear on whether to trust the tows, such as doubtful zeros.
    """

    path: Path
    tows: pd.DataFrame
    rows_read: int
    dropped: dict[str, list[int]]
    notes: list[str]
    cautions: list[str] = field(default_factory=list)


def read_survey(
    path: str | PathLike[str],
    *,
    species: Sequence[str],
    covariates: Sequence[str] = (),
    labels: Sequence[str] = (),
    optional: Sequence[str] = (),
    columns: Mapping[str, str | Column | Sequence[str]] | None = None,
    effort: str | None = None,
    months: Sequence[int] | None = None,
    keep: Keep | None = None,
    table_format: TableFormat = _DETECT,
    catches: str | PathLike[str] | None = None,
    catches_format: TableFormat | None = None,
    catches_tow: str | Sequence[str] = (),
    repeated_rows: RepeatedRows | None = None,
    crs: str | None = None,
) -> Survey:
    """Read a survey's CSV or Excel file as a checked table with one row for each tow.

    Choose it over `pandas.read_csv` for a file as it came from an agency. It finds the header
    among titles and footers, converts units, and refuses what would otherwise be fitted silently,
    such as a depth of -999 or a temperature in degF. Every guess is logged as a warning, and kept
    in the result's `notes`.

    A wide table has a column for each species, and an empty cell there is missing, not zero. A
    long table has a row for each tow and species. A tow with no row for a species caught none, and
    several rows are summed. A tow that caught nothing at all needs a row with an empty species, or
    it cannot be counted. Or `path` lists the hauls, and `catches` what they caught.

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
        defining columns, and a species' name gives its spelling in the file. "tow" may be a list
        of headers, which together name a tow. So may "species", as in ["GENUS", "SPECIES"]: its
        cells are then joined by spaces.
    effort
        The column of effort, in any unit, which must be positive. It is returned as "effort".
    months
        The months, from 1 to 12, whose tows are kept. A tow with no month is then dropped.
    keep
        For each of some columns, a list of the values whose tows are kept, as the file has them.
        Only the tows that `months` and `keep` leave are checked for bad values. A column that
        divides the catch, such as sex, chooses what is counted and leaves every tow in.
    table_format
        How the file is written, where that cannot be detected.
    catches
        A second table, long or wide, of the catches of the hauls in `path`. The two are joined on
        "tow", and a haul with no row for a species caught none.
    catches_format
        How that file is written. Without it, the missing codes, decimal mark and order of dates
        are those of `table_format`.
    catches_tow
        That table's headers for "tow", in the same order, if they are not the hauls' own.
    repeated_rows
        What several rows of one species in one tow are: parts to "sum", one "total" that each
        repeats, or parts of which only the "distinct" ones count. Without it, they are summed,
        unless they look like totals, which is an error.
    crs
        The coordinate system of the columns "x" and "y", such as "EPSG:32609", which then give the
        longitude and latitude. A table that has only degrees gets its x and y from those.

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

    With hauls and catches in two tables, the haul that has no catch is a zero.

    >>> _ = Path("hauls.csv").write_text("cruise,haul\\nA,1\\nA,2\\nB,1\\n")
    >>> _ = Path("catch.csv").write_text("cruise,haul,species,count\\nA,1,spot,5\\nB,1,spot,2\\n")
    >>> key = {"tow": ["cruise", "haul"]}
    >>> survey = read_survey("hauls.csv", catches="catch.csv", species=["spot"], columns=key)
    >>> survey.tows["spot"].tolist()
    [5.0, 0.0, 2.0]
    """
    if catches is None and catches_format is not None:
        raise InputError("catches_format is given, but no catches.")
    files = SurveyFiles(
        Path(path),
        table_format,
        None if catches is None else Path(catches),
        catches_format or replace(table_format, sheet=None, encoding=None),
        as_key(catches_tow),
    )
    names = [*covariates, *labels, *filter(None, [effort])]
    return gather_tows(
        select_survey(files, species, names, columns or {}, months, keep or {}),
        species=species,
        covariates=covariates,
        labels=labels,
        optional=optional,
        effort=effort,
        repeated_rows=repeated_rows,
        crs=crs,
    )


def select_survey(
    files: SurveyFiles,
    species: Sequence[str],
    names: Sequence[str],
    columns: Mapping[str, str | Column | Sequence[str]],
    months: Sequence[int] | None,
    keep: Keep,
) -> SurveyRows:
    """The first half of `read_survey`: the rows to keep. `names` are the variables to be read."""
    mapping, key, parts = _split_lists(columns)
    of_catches = [*species, "species", "catch"]
    ours = [name for name in (*names, *keep, *mapping) if name not in of_catches]
    of_hauls = [
        *(name_in_file(name, mapping) for name in ours),
        *key,
        *USUAL_HEADERS["tow"],
        "date",
    ]
    of_catches = [name_in_file(name, mapping) for name in of_catches]
    of_catches += [*(files.catches_tow or key), *parts, *chain(*USUAL_HEADERS.values())]
    tables = open_survey(
        files.path,
        files.catches,
        expected=of_hauls if files.catches else [*of_hauls, *of_catches],
        expected_of_catches=of_catches,
        table_format=files.table_format,
        catches_format=files.catches_format,
        tow=key,
    )
    if parts:
        tables, header = tables.with_species_from(parts)
        mapping = {**mapping, "species": Column(header)}
    return select_rows(tables, species, mapping, (key, files.catches_tow), months, keep)


def gather_tows(
    rows: SurveyRows,
    *,
    species: Sequence[str],
    covariates: Sequence[str] = (),
    labels: Sequence[str] = (),
    optional: Sequence[str] = (),
    effort: str | None = None,
    repeated_rows: RepeatedRows | None = None,
    crs: str | None = None,
) -> Survey:
    """The second half of `read_survey`: the kept `rows` as tows."""
    if repeated_rows not in (None, *get_args(RepeatedRows)):
        raise InputError(
            f'repeated_rows is "{repeated_rows}", but must be "sum", "total" or "distinct".'
        )
    table, mapping = rows.hauls, rows.columns
    _check_mapping(rows, effort, species)
    present = [name for name in optional if find_header(table, name, mapping)]
    places = read_projected(table, mapping, crs)
    covariates = [name for name in dict.fromkeys([*covariates, *present]) if name not in places]
    lent = [
        name for name in (*covariates, *labels, effort) if name and rows.is_only_in_catches(name)
    ]
    is_composite = "tow" in labels and len(rows.key) > 1
    variables = read_covariates(
        table,
        covariates=[name for name in covariates if name not in lent],
        labels=[
            name for name in labels if name not in lent and (name != "tow" or not is_composite)
        ],
        columns=columns_in(table, mapping, species),
    )
    variables = variables.join(places.drop(columns=variables.columns, errors="ignore"))
    if is_composite:
        variables["tow"] = tow_labels(rows)
    if effort is not None and effort not in lent:
        variables["effort"] = read_effort(table, effort, mapping)
    theirs = [[name for name in names if name in lent] for names in (covariates, labels)]
    their_effort = effort if effort in lent else None
    variables = variables.join(
        variables_of_catches(rows, theirs[0], theirs[1], their_effort, [*variables, *species])
    )
    _note_coded_labels(table, variables[[name for name in labels if name not in covariates]])
    variables = variables.join(read_place_and_time(table, mapping, [*variables.columns, *species]))
    if rows.form or rows.join:
        check_one_date_per_tow(table, rows.key, rows.tow_of_haul, mapping)
        variables = one_row_per_tow(variables, table, rows.key, rows.tow_of_haul)
    catches = gather_catches(rows, species, repeated_rows)
    tows = catches.join(variables.drop(columns=catches.columns, errors="ignore"))
    if not {"longitude", "latitude", "x", "y"} & set(tows):
        tows = tows.join(read_axes(table))

    for note in rows.notes:
        logging.getLogger("habitat").warning(note)
    return Survey(table.path, tows, len(rows.tables.hauls), rows.dropped, rows.notes, rows.cautions)


def _split_lists(columns: Mapping[str, str | Column | Sequence[str]]) -> tuple[Columns, Key, Key]:
    """The names that have one header each, the headers of the tow, and any list for species."""
    single = {name: each for name, each in columns.items() if isinstance(each, str | Column)}
    if wrong := sorted(columns.keys() - single.keys() - set(LISTED)):
        raise InputError(f"{wrong[0]} {ONE_HEADER}")
    species = columns.get("species", "")
    if not (isinstance(species, str | Column) or species):
        raise InputError('species lists no header. Give one or more, such as ["GENUS", "SPECIES"].')
    parts = () if isinstance(species, str | Column) else tuple(species)
    tow = columns.get("tow", ())
    key = as_key(tow.name if isinstance(tow, Column) else tow)
    return as_columns({"tow": key[0]} | single if len(key) == 1 else single), key, parts


def _note_coded_labels(table: Table, labels: pd.DataFrame) -> None:
    for name, values in labels.items():
        if codes := label_codes(values.dropna().unique().tolist()):
            table.note(
                f"{table.name}: {values.isin(codes).sum():,} rows have {name} "
                f"{' or '.join(codes)}, which is taken as a level like any other. If it stands for "
                f"a missing value, set missing = [{', '.join(codes)}]."
            )


def _check_mapping(rows: SurveyRows, effort: str | None, species: Sequence[str]) -> None:
    """Check every entry, used or not. A long table's species are not headers."""
    columns = rows.columns
    for name, column in columns.items():
        is_of_catches = name in (*species, "species", "catch") or rows.is_only_in_catches(name)
        table = rows.catches if is_of_catches else rows.hauls
        if not (rows.form and name in species):
            require_header(table, name, columns)
        check_declared_units(table, name, column)
    if "effort" in columns and effort not in ("effort", columns["effort"].name):
        raise InputError(
            f"{rows.hauls.name}: effort is not set in [survey.columns]. Remove it there, "
            f'and in [survey] write: effort = "{columns["effort"].name}"'
        )
