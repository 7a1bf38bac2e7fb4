"""A description of a table: its columns, and what they would be taken for."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd
from pandas.api.types import is_float_dtype

from habitat.errors import InputError
from habitat.onboarding.common.text import Row, block, listing, notes_block, value_range
from habitat.onboarding.common.toml_lines import assignment
from habitat.onboarding.drafting.survey_sections import draft_survey
from habitat.onboarding.drafting.understood import read_draft
from habitat.onboarding.inspecting.grid import extent
from habitat.onboarding.survey.files import SurveyFiles, open_alone, open_files
from habitat.onboarding.survey.guess import SurveyGuess, guess_survey
from habitat.onboarding.survey.headers import date_candidates
from habitat.onboarding.survey.measurements import guess_covariates
from habitat.surveys.projected import read_axes
from habitat.surveys.variables import read_covariates, read_place_and_time
from habitat.tables import Table, TableFormat
from habitat.tables.dates import looks_like_date
from niche_models.places import COORDINATES


def describe_table(path: Path, table_format: TableFormat) -> Iterator[str]:
    """Each column's kind, missing cells and range; then the guesses, and the reader's notes."""
    yield from _describe_files(open_alone(path, table_format))


def describe_tables(paths: Sequence[Path], table_format: TableFormat) -> Iterator[str]:
    """Tables of hauls and of their catches are described together, and any others one by one."""
    files = None
    with suppress(InputError):
        files = open_files(paths, table_format) if len(paths) > 1 else None
    joined = [each.path for each in files.sources] if files and files.key else []
    if files and joined:
        yield from _describe_files(files)
    for path in paths:
        if path not in joined:
            yield from describe_table(path, table_format)


def _describe_files(files: SurveyFiles) -> Iterator[str]:
    problems: list[str] = []
    for source in files.sources:
        table = source.profile.table
        rows = [_column_row(table, header, problems) for header in table.columns]
        title = f"Table: {source.name}, {len(table):,} rows of {len(table.columns):,} columns"
        yield block(title, [("column", "kind", "missing", "values"), *rows])
    try:
        yield from _describe_survey(guess_survey(files), problems)
    except InputError as error:
        problems.append(str(error))
    notes = [note for source in files.sources for note in source.profile.table.notes]
    yield from notes_block("Notes", [*notes, *problems])


def _describe_survey(survey: SurveyGuess, problems: list[str]) -> Iterator[str]:
    """What `init` would draft, and what a run would then read."""
    yield block("As a survey", [*_role_rows(survey), *_extent_rows(survey.table)])
    if survey.catches.species:
        read = read_draft(draft_survey(survey, None, Path.cwd()), Path.cwd())
        yield block("Understood", read.rows)
        yield from notes_block("To check", [*survey.doubts, *read.doubts])
        problems += [*read.notes, *filter(None, [read.error])]


def guessed_tows(paths: Sequence[Path], table_format: TableFormat) -> pd.DataFrame | None:
    """The places, times and readings of the tables, as `init` would take them."""
    found = []
    for path in paths:
        table = open_alone(path, table_format).hauls.profile.table
        tows = read_place_and_time(table, {}, ())
        if not set(COORDINATES) <= set(tows):
            tows = tows.join(read_axes(table))
        readings = guess_covariates(table, table.named_columns)
        known = {name: each.values for name, each in readings.items() if each.values is not None}
        # A long table has a row for each species of a tow.
        found.append(tows.assign(**known).drop_duplicates())
    return pd.concat(found, ignore_index=True) if found else None


def _column_row(table: Table, header: str, problems: list[str]) -> Row:
    if header not in table.named_columns:
        return header, "unusable", "", "its header is empty or repeated"
    try:
        return header, *_describe_column(table, header)
    except InputError as error:
        problems.append(str(error))
        return header, "unclear", f"{table.text(header).isna().sum():,}", "see the notes"


def _describe_column(table: Table, header: str) -> Row:
    text = table.text(header).dropna()
    if text.empty:
        return "empty", f"{len(table):,}", ""
    if text[:100].map(looks_like_date).mean() > 0.5 and not text.iloc[0].isdigit():
        return _describe_dates(table, header)
    # Numbers such as 20010624 are dates only under a header that says so.
    if date_candidates([header]).headers:
        with suppress(InputError):
            describe = _describe_dates if text.iloc[0].isdigit() else _describe_values
            return describe(table, header)
    return _describe_values(table, header)


def _describe_dates(table: Table, header: str) -> Row:
    dates = table.dates(header)
    return "dates", f"{dates.isna().sum():,}", f"{dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"


def _describe_values(table: Table, header: str) -> Row:
    values = table.values(header)
    missing = f"{values.isna().sum():,}"
    if is_float_dtype(values):
        return "numbers", missing, f"{value_range(values)} {table.units(header)}"
    levels = values.value_counts().index
    return "labels", missing, f"{len(levels):,}: {listing((each[:30] for each in levels), 4)}"


def _extent_rows(table: Table) -> Iterator[Row]:
    """A column's own range says little of a survey that straddles 0 or 180."""
    with suppress(InputError):
        places = read_covariates(table, covariates=COORDINATES).dropna()
        if len(places):
            yield "extent", extent(places["longitude"], places["latitude"])


def _role_rows(survey: SurveyGuess) -> Iterator[Row]:
    measured = [each.entry for each in (*survey.covariates.values(), survey.effort)]
    key = filter(None, [survey.layout.tow])
    for entry in (*measured, *survey.calendar.entries, *key, *survey.catches.entries):
        line = assignment(entry) if entry.enabled else f"no {entry.key}"
        yield line, entry.comment.replace("\n", " ")
    species = [catch.name for catch in survey.catches.species if not catch.doubt]
    yield f"{len(species):,} species", listing(species, 30)
