"""What in a [usage] survey's table would bias the results without stopping the run."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from habitat.sections.common.catches import check_catches_for_codes
from habitat.sections.common.rows import Rows
from habitat.sections.usage.keys import UsageSurveySection
from habitat.surveys import Survey
from habitat.surveys.columns import loose_key
from habitat.surveys.selection import SurveyRows
from habitat.tables import Table

_EFFORT_HEADER = re.compile(
    r"(tow|haul|trawl)?(effort|duration|dur|areaswept|sweptarea|distancetowed)(min|minutes|h|m|km)?"
    r"|(tow|haul|trawl)(minutes|distance|length)|minutes(towed|fished)"
)
_MOST_EFFORT_CHANGE = 1.15


def check_catches(rows: SurveyRows, section: UsageSurveySection, species: Sequence[str]) -> None:
    """Refuse codes among the catches and stations, and note counts that are not being used."""
    check_catches_for_codes(rows, section, species)
    table, form, columns = rows.catches, rows.form, rows.columns
    if section.station:
        holder = table if rows.is_only_in_catches(section.station) else rows.hauls
        Rows(holder, columns, has_no_codes=section.has_no_codes).labels(section.station)
    if form and section.young:
        used = [form.catch, *form.tow, *columns, section.young.age or section.young.length or ""]
        for header in Rows(table, columns, used).likely_counts():
            table.note(
                f'{table.path.name}: "{form.catch}" is taken as the fish of each row\'s length or '
                f'age, but "{header}" seems to hold counts too. If those are the ones, write: '
                f'columns.catch = "{header}"'
            )


def effort_changes(table: Table, survey: Survey) -> Iterator[str]:
    """A caution for each column that seems to be effort, if that differs between years."""
    for header in table.named_columns:
        is_effort = _EFFORT_HEADER.fullmatch(re.sub(r"[^a-z]", "", loose_key(header)))
        if not is_effort:
            continue
        effort = pd.to_numeric(table.text(header).str.replace(",", "."), errors="coerce")
        usual = effort[effort > 0].groupby(survey.tows["year"]).median()
        if usual.max() > _MOST_EFFORT_CHANGE * usual.min():
            yield (
                f"{table.place(header)} seems to be effort, and its median is {usual.min():g} in "
                f"{usual.idxmin():.0f} and {usual.max():g} in {usual.idxmax():.0f}. Usage takes "
                "every tow as equal, so this looks like a change in usage. Scale the catches to "
                "a standard tow, and set round_counts = true."
            )
