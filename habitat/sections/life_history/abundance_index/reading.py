"""The table of [abundance_index], which is a survey."""

import pandas as pd

from habitat.errors import InputError
from habitat.sections.common.catches import check_catches_for_codes
from habitat.sections.common.context import RunContext
from habitat.sections.life_history.abundance_index.keys import AbundanceSection
from habitat.surveys.survey import gather_tows

_CODE = r"-99+([.,][09]+)?"
_OF_A_SURVEY = ("date", "year", "month")


def read_tows(section: AbundanceSection, context: RunContext) -> pd.DataFrame:
    """The tows that have a year, an effort and every factor, with a column for each species."""
    labels = [*section.factors, *filter(None, [section.by])]
    names = ["year", *labels, *filter(None, [section.effort])]
    kept = section.select_rows(section.species, names, [*_OF_A_SURVEY, *section.species, *labels])
    survey = gather_tows(
        kept,
        species=section.species,
        covariates=["year"],
        labels=labels,
        effort=section.effort,
        repeated_rows=section.repeated_rows,
    )
    check_catches_for_codes(kept, section, section.species)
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
    context.add_cautions(survey.cautions)
    for why, rows in dropped.items():
        note = f"{section.path.name}: left out {len(rows):,} rows for [abundance_index]: {why}."
        context.add_notes([note])
    context.note_table("abundance_index", survey.rows_read, dropped)
    return tows
