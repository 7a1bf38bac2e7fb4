"""From the guesses at a survey to [survey] and the sections of its species."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import pandas as pd

from habitat.errors import InputError
from habitat.onboarding.common.text import listing
from habitat.onboarding.common.toml_lines import BLANK, Entry, Section, Value, guess, to_complete
from habitat.onboarding.drafting.formulas import choose_species, species_sections
from habitat.onboarding.drafting.grid import GridGuess
from habitat.onboarding.drafting.paths import relative
from habitat.onboarding.survey.catches import Catch
from habitat.onboarding.survey.guess import SurveyGuess
from habitat.onboarding.survey.layout import as_value
from habitat.onboarding.survey.measurements import Measurement, ask_for_column
from habitat.onboarding.survey.positions import guess_positions
from habitat.onboarding.survey.projection import guess_projection

_MIN_SHARE_MEASURED = 0.5


@dataclass(frozen=True, eq=False)
class SurveyDraft:
    """The sections of the `survey` and of its `species`, which use the `covariates`."""

    survey: list[Section]
    species: list[Section]
    covariates: list[str]
    places: pd.DataFrame
    species_found: int


def draft_survey(
    survey: SurveyGuess,
    grid: GridGuess | None,
    folder: Path,
    found: Sequence[Path] = (),
    every_species: bool = False,
) -> SurveyDraft:
    """The lines of a study that will lie in `folder`. The user did not name the files `found`."""
    measured = _covariates(survey, grid)
    used = {name: each for name, each in measured.items() if each.entry.enabled}
    tows, catches = _usable_tows(survey, used), survey.catches.species
    chosen = catches if every_species else choose_species(catches, tows)
    species, aliases = species_sections(catches, chosen, list(used), tows)
    bottom = grid.bottom if grid else None
    positions, places = guess_positions(survey.table, bottom)
    crs = guess_projection(survey.table, bottom) if places.columns.empty else []
    effort = _effort_entry(survey.effort.entry, chosen)
    settings = [*_files(survey, folder, found), *survey.catches.settings, *crs, effort]
    columns = [*(each.entry for each in measured.values()), *survey.calendar.entries, *positions]
    columns += [*filter(None, [survey.layout.tow]), *survey.catches.entries, *aliases]
    sections = [
        Section(("survey",), settings),
        Section(("survey", "columns"), columns),
        Section(("survey", "keep"), survey.keep),
    ]
    return SurveyDraft(sections, species, list(used), places, survey.catches.in_file)


def path_entry(key: str, written: Value, found: bool) -> Entry:
    """The line for a file, which is a guess if it was `found` and not named."""
    return guess(key, written, "Found nearby.") if found else Entry(key, written)


def _files(survey: SurveyGuess, folder: Path, found: Sequence[Path]) -> Iterator[Entry]:
    hauls, catches, key = survey.files.hauls, survey.files.catches, survey.files.key
    yield path_entry("path", relative(hauls.path, folder), hauls.path in found)
    for name, value in asdict(hauls.table_format).items():
        if name == "missing" and survey.codes:
            seen = listing(f'{code} in "{header}"' for code, header in survey.codes.items())
            yield guess(name, value, f"No reading can be {seen}.")
        elif value:
            yield Entry(name, value)
    if catches is None or (survey.files.standard and catches.path == hauls.path):
        return
    keys: dict[str, Value] = {"path": relative(catches.path, folder)}
    own = {"sheet": catches.table_format.sheet, "encoding": catches.table_format.encoding}
    keys |= {name: value for name, value in own.items() if value}
    if key and key.catches != key.hauls:
        keys["tow"] = as_value(key.catches)
    # Where it is no code, the hauls' 999 is a catch like any other.
    if survey.codes and max(survey.codes) >= 0:
        keys["missing"] = [each for each in hauls.table_format.missing if _is_shared(each, survey)]
    reason = f"{catches.name} has the catches of the hauls in {hauls.name}."
    reason += " Found nearby." * (catches.path in found)
    yield guess("catches", keys if len(keys) > 1 else keys["path"], reason)


def _is_shared(code: str | float, survey: SurveyGuess) -> bool:
    return isinstance(code, str) or code < 0 or code not in survey.codes


def _covariates(survey: SurveyGuess, grid: GridGuess | None) -> dict[str, Measurement]:
    """The survey's covariates, with those that cannot be used commented out."""
    measured = dict(survey.covariates)
    for name, each in survey.covariates.items():
        if each.entry.enabled and (reason := _why_unusable(name, each, survey, grid)):
            entry = guess(name, each.entry.value, f"Left out: {reason}.", enabled=False)
            measured[name] = replace(each, entry=entry)
    if not any(each.entry.enabled for each in measured.values()):
        name = next(iter(grid.variables if grid else ()), "temperature")
        entry = ask_for_column(name, []).entry
        comment = f"No usable covariate was recognised. {entry.comment}"
        measured[name] = Measurement(replace(entry, comment=comment), [])
    return measured


def _why_unusable(
    name: str, column: Measurement, survey: SurveyGuess, grid: GridGuess | None
) -> str:
    if grid and grid.bottom is not None and name not in grid.variables:
        return f"the grid has no usable {name}"
    if column.values is None:
        return ""
    values = column.values.groupby(survey.tow_of_row).first()
    if values.notna().mean() < _MIN_SHARE_MEASURED:
        return f"only {values.count():,} of {len(values):,} tows have it"
    return "" if values.nunique() > 1 else "it never varies"


def _usable_tows(survey: SurveyGuess, used: Mapping[str, Measurement]) -> pd.DataFrame:
    only_rates = all(catch.is_rate for catch in survey.catches.species)
    measured = used if only_rates else {**used, "effort": survey.effort}
    values = {name: each.values for name, each in measured.items() if each.values is not None}
    tows = pd.DataFrame(values, survey.table.rows).groupby(survey.tow_of_row).first()
    if not len(tows.dropna()):
        raise InputError(f"{survey.table.name}: no tow has all of {', '.join(values)}.")
    return tows.dropna()


def _effort_entry(entry: Entry, chosen: Sequence[Catch]) -> Entry:
    """Leave the effort out for catch rates, which an offset would divide by it a second time."""
    rates = [catch.name for catch in chosen if catch.is_rate]
    if not (rates and entry.enabled):
        return entry
    reason = f'the catch of "{rates[0]}" seems to be per unit of effort already'
    if len(rates) == len(chosen):
        return guess("effort", entry.value, f"Left out: {reason}.", enabled=False)
    return to_complete(
        "effort", BLANK, f"Here {reason}, and others not. Give them separate studies."
    )
