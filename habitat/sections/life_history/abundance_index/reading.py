"""The table of [abundance_index], which is a survey."""

from collections.abc import Mapping

import pandas as pd

from habitat.errors import InputError
from habitat.sections.common.catches import check_catches_for_codes
from habitat.sections.common.columns import declared_columns
from habitat.sections.common.context import RunContext
from habitat.sections.life_history.abundance_index.keys import AbundanceSection
from habitat.surveys import Column, Survey, read_survey
from habitat.tables import read_table

_CODE = r"-99+([.,][09]+)?"
_OF_A_SURVEY = ("date", "year", "month", "tow", "species", "catch")


def read_tows(section: AbundanceSection, context: RunContext) -> pd.DataFrame:
    """The tows that have a year, an effort and every factor, with a column for each species."""
    labels = [*section.factors, *filter(None, [section.by])]
    known = [*_OF_A_SURVEY, *section.species, *labels, *section.keep]
    columns = declared_columns(section.columns, known)
    survey = read_survey(
        section.path,
        species=section.species,
        covariates=["year"],
        labels=labels,
        columns=columns,
        effort=section.effort,
        months=section.months,
        keep=section.keep,
        table_format=section.table_format,
    )
    _check_catches(section, survey, columns)
    tows = survey.tows if section.effort else survey.tows.assign(effort=1.0)
    for name in () if section.has_no_codes else labels:
        if len(codes := tows.loc[tows[name].astype(str).str.fullmatch(_CODE), name]):
            raise InputError(
                f'{section.path.name}, {name}, row {codes.index[0]}: "{codes.iloc[0]}" looks like '
                "a code. If so, list it in missing. If the table has none, set missing = []."
            )
    dropped = dict(survey.dropped)
    for name in ("year", "effort", *labels):
        if len(lacking := tows.index[tows[name].isna()]):
            dropped[f"no {name}"], tows = lacking.tolist(), tows.drop(lacking)
    context.add_logged_notes(*survey.notes)
    for why, rows in dropped.items():
        note = f"{section.path.name}: left out {len(rows):,} rows for [abundance_index]: {why}."
        context.add_notes([note])
    context.note_table("abundance_index", survey.rows_read, dropped)
    return tows


def _check_catches(
    section: AbundanceSection, survey: Survey, columns: Mapping[str, Column]
) -> None:
    """The catches that the survey kept are judged as those of [usage] are."""
    expected = [*section.species, *section.keep, "year", *(each.name for each in columns.values())]
    table = read_table(section.path, expected=expected, table_format=section.table_format)
    kept = ~table.rows.isin([row for rows in survey.dropped.values() for row in rows])
    check_catches_for_codes(table.subset(kept), section, section.species, columns)
