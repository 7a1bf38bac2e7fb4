"""A survey of the [usage] section, read into each species' tows."""

import pandas as pd

from habitat.errors import InputError, within
from habitat.sections.common.columns import declared_columns
from habitat.sections.common.context import RunContext
from habitat.sections.common.regions import Regions, dropped_regions
from habitat.sections.common.rows import Rows
from habitat.sections.usage.checks import check_catches, effort_changes
from habitat.sections.usage.keys import UsageSurveySection, YoungKeySection
from habitat.surveys import Survey
from habitat.surveys.filters import filter_rows
from habitat.surveys.position_forms import AXES, PART_NAMES
from habitat.surveys.selection import SurveyRows
from habitat.surveys.survey import gather_tows
from habitat.surveys.units import check_declared_units
from habitat.tables import read_table
from habitat.usage import young
from habitat.usage.tows import Tows

_SURVEY_COLUMNS = ("date", "year", "month", *AXES, *PART_NAMES)
_KEY_COLUMNS = ("date", "year", "month", "species", "length", "age", "count")
_CALENDAR_YEARS = (
    "the months span the new year, but tows are paired by their year. To keep a winter together, "
    "give a column of the survey's own years under columns."
)


def read_usage_tows(
    section: UsageSurveySection, name: str, species: list[str], context: RunContext
) -> dict[str, pd.DataFrame]:
    """Each species' tows in one survey, ready to pair."""
    notes: list[str] = []
    with within(f"usage.{name}"):
        # Codes are refused first, since the survey's reader announces that it takes them as true.
        kept = _checked_rows(section, species)
        survey = _gather_tows(section, kept, species)
        context.add_logged_notes(*survey.notes)
        context.add_cautions(survey.cautions)
        regions = Regions.of(section.regions, survey, notes) if section.regions else None
        tows = {each: _species_tows(section, name, survey, each) for each in species}
        context.add_cautions(list(effort_changes(kept.hauls, survey)))
        _remove_young(section, kept, survey, tows, context)
        context.add_notes(kept.notes)
        for each in tows.values():
            each.round_counts()
            if regions:
                _drop_uninformative_regions(each, regions)
    notes += [f"{len(rows):,} rows were left out ({why})." for why, rows in survey.dropped.items()]
    context.add_notes([f"{section.path.name} ({name}): {note}" for note in notes])
    if section.months and {1, 12} <= set(section.months) and len(set(section.months)) < 12:
        context.add_cautions([f"{section.path.name} ({name}): {_CALENDAR_YEARS}"])
    for each in tows.values():
        context.add_notes(each.notes)
        context.add_cautions(each.cautions)
    context.record["usage"]["surveys"][name] = {
        "read": survey.rows_read,
        "tows": len(survey.tows),
        "dropped_rows": survey.dropped,
        "species": {key: each.record | {"used": len(each.table)} for key, each in tows.items()},
    }
    return {key: each.table for key, each in tows.items()}


def _labels(section: UsageSurveySection) -> list[str]:
    region = section.regions.column if section.regions else None
    return list(filter(None, (section.station, region)))


def _gather_tows(section: UsageSurveySection, kept: SurveyRows, species: list[str]) -> Survey:
    is_monthly = section.young and any(each.months for each in section.young.cutoffs)
    return gather_tows(
        kept,
        species=species,
        covariates=["year", "month"] if is_monthly else ["year"],
        labels=_labels(section),
        repeated_rows=section.repeated_rows,
    )


def _species_tows(section: UsageSurveySection, name: str, survey: Survey, species: str) -> Tows:
    sources = {"year": "year", "station": section.station, "catch": species}
    table = pd.DataFrame({ours: survey.tows[each] for ours, each in sources.items() if each})
    tows = Tows(f"{section.path.name} ({name}), {species}", table)
    tows.drop_incomplete()
    if not section.round_counts:
        tows.check_whole_counts()
    if section.station and not 1 < tows.table["station"].nunique() < len(tows.table):
        raise InputError(
            f'{section.path.name}, column "{section.station}": a station effect needs several '
            "stations that are visited again. Remove station, or name another column."
        )
    return tows


def _checked_rows(section: UsageSurveySection, species: list[str]) -> SurveyRows:
    """The rows of the files that the survey keeps."""
    measure = (section.young.age or section.young.length) if section.young else None
    names = ["year", *_labels(section), *filter(None, [measure])]
    kept = section.select_rows(species, names, [*_SURVEY_COLUMNS, *species, *names])
    check_catches(kept, section, species)
    return kept


def _remove_young(
    section: UsageSurveySection,
    kept: SurveyRows,
    survey: Survey,
    tows: dict[str, Tows],
    context: RunContext,
) -> None:
    if (rule := section.young) is None:
        return
    measure = rule.age or rule.length or ""
    aged = _read_key(rule.key, list(tows), context) if rule.key else None
    for species, each in tows.items():
        fish = young.read_fish(kept, survey, species, measure)
        if aged:
            each.remove_by_key(fish, aged[species])
        elif rule.cutoffs:
            own = [(c.below, c.months) for c in rule.cutoffs if species in (c.species or [species])]
            each.remove_by_cutoffs(fish, young.monthly_cutoffs(own))
        else:
            each.remove_young(fish, young.by_age)


def _read_key(
    section: YoungKeySection, species: list[str], context: RunContext
) -> dict[str, pd.DataFrame]:
    try:
        columns = declared_columns(section.columns, [*_KEY_COLUMNS, *species, *section.keep])
        expected = ["length", "age", *(each.name for each in columns.values())]
        whole = read_table(section.path, expected=expected, table_format=section.table_format)
        for name, column in columns.items():
            check_declared_units(whole, name, column)
        table, dropped = filter_rows(whole, columns, section.months, section.keep, None)
        names = [*_KEY_COLUMNS, *section.keep]
        counts = Rows(table, columns, names, has_no_codes=section.has_no_codes).counts(whole=False)
        aged = {each: young.read_aged(table, each, columns, counts) for each in species}
    except InputError as error:
        raise InputError(str(error).replace("[survey", "[survey.young.key")) from error
    for reason, rows in dropped.items():
        table.note(
            f"{section.path.name}: {len(rows):,} rows of aged fish were left out ({reason})."
        )
    context.add_notes(table.notes)
    return aged


def _drop_uninformative_regions(tows: Tows, regions: Regions) -> None:
    own = Regions(regions.section, regions.of_tow[tows.table.index])
    dropped = dropped_regions(own.screen(tows.table, "catch")[1])
    tows.record["uninformative_regions"] = dropped
    tows.drop(own.of_tow.isin(dropped), f"uninformative region: {', '.join(dropped)}")
