"""Writing a first study file, and telling the user what is in it."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr

from grids import frame_mask
from habitat.errors import InputError
from habitat.onboarding.common.text import Row, block, listing, notes_block, printable
from habitat.onboarding.common.toml_lines import BLANK, Section, as_toml, assignment
from habitat.onboarding.drafting.grid import guess_grid
from habitat.onboarding.drafting.inputs import Inputs
from habitat.onboarding.drafting.sections import draft_sections
from habitat.onboarding.drafting.survey_sections import draft_survey
from habitat.onboarding.drafting.telemetry import draft_telemetry
from habitat.onboarding.drafting.understood import Understood, read_draft
from habitat.onboarding.survey.guess import SurveyGuess, guess_survey
from habitat.storage.files import write_errors
from habitat.study.reading import read_study
from habitat.surveys.overlap import overlap_cautions
from habitat.tables import TableFormat
from habitat.wording import command_line

_INTRODUCTION = (
    "Written by habitat init. Check each guess before you trust a result. Paths are relative to "
    "this file. In formulas, k limits how much a curve can bend."
)


def draft_study(inputs: Inputs, out: Path, species: list[str]) -> str:
    """Write a commented study file at `out`, which must be new, and return a summary to print."""
    _check_new(out)
    survey = guess_survey(inputs.survey, species)
    if not survey.catches.species:
        table = inputs.survey.sources[-1].profile.table
        raise InputError(
            f"{table.name}: no column looks like a catch among {listing(table.columns, 30)}. "
            "Name one with --species NAME or, if the catches are in another table, give that too."
        )
    grid = guess_grid(inputs) if inputs.grid else None
    folder = out.absolute().parent
    draft = draft_survey(survey, grid, folder, inputs.survey_found, bool(species))
    notes = list(_survey_notes(survey))
    if grid and grid.bottom is not None:
        notes += _grid_notes(grid.bottom, inputs.frame, draft.places)
    sections = draft_sections(inputs, draft, survey.calendar, grid, folder)
    read = read_draft(draft, folder)
    read = replace(read, doubts=list(dict.fromkeys([*survey.doubts, *read.doubts])))
    checks = "".join(as_toml(f"To check: {each}", []) for each in read.doubts)
    introduction, _, rest = as_toml(_INTRODUCTION, sections).partition("\n\n")
    _write_new(out, f"{introduction}\n{checks}\n{rest}")
    notes = [*(read.notes or survey.table.notes), *notes]
    return "\n\n".join(_summary(out, sections, notes, read))


def draft_receivers(paths: list[str], out: Path, table_format: TableFormat) -> str | None:
    """As `draft_study`, if the `paths` hold acoustic receivers' detections; and otherwise None."""
    files = [file for file in map(Path, paths) if os.path.isfile(file)]  # noqa: PTH113
    if not (sections := draft_telemetry(files, out.absolute().parent, table_format)):
        return None
    _check_new(out)
    _write_new(out, as_toml(_INTRODUCTION.partition(" In formulas")[0], sections))
    command = command_line("run", out, "--out", "results")
    is_whole = not list(_marked_rows(BLANK, sections))
    last = f"Check the guesses, then: {command}" if is_whole else "Give it the releases' path."
    return (
        block("Guesses", _marked_rows("Guess", sections))
        + "\n\n"
        + printable(f"Wrote {out}. {last}")
    )


def _check_new(out: Path) -> None:
    with write_errors(out):
        if out.exists() or out.is_symlink():
            raise InputError(f"{out} exists, and is left as it is. Give --out another name.")


def _survey_notes(survey: SurveyGuess) -> Iterator[str]:
    if survey.unused:
        yield f"Taken for no covariate, effort or catch: {listing(survey.unused, 30)}."
    if others := [*(each.name for each in survey.files.others), *survey.files.unreadable]:
        yield f"The study does not read these tables: {listing(others)}."


def _grid_notes(bottom: xr.Dataset, frame: Path | None, places: pd.DataFrame) -> list[str]:
    """A frame that misses the grid is refused here, before anything is written."""
    notes: list[str] = bottom.attrs["notes"].splitlines()
    if frame:
        notes += frame_mask(bottom, frame).attrs["notes"].splitlines()
    # A niche may be carried to another sea, but more often the files or the signs are wrong.
    return notes if places.columns.empty else [*notes, *overlap_cautions(places, bottom)]


def _write_new(out: Path, text: str) -> None:
    """Created exclusively: renaming a finished file into place could replace somebody's study."""
    with write_errors(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        file = out.open("x", encoding="utf-8")
        try:
            with file:
                file.write(text)
        except OSError:
            out.unlink()
            raise


def _summary(
    out: Path, sections: list[Section], notes: list[str], read: Understood
) -> Iterator[str]:
    yield block("Guesses", _marked_rows("Guess", sections))
    unused = [each.name[1] for each in sections if each.name[0] == "species" and not each.enabled]
    if unused:
        notes = [*notes, f"These species are in the file, commented out: {listing(unused)}."]
    yield from notes_block("Notes", notes)
    yield block("Understood", read.rows)
    yield from notes_block("To check", read.doubts)
    if blanks := list(_marked_rows(BLANK, sections)):
        yield block("To complete", blanks)
        yield printable(f"Wrote {out}. A run stops until you see to each line marked {BLANK}.")
    elif error := read.error or _first_error(out):
        yield from notes_block(f"Wrote {out}. A run stops until this is mended:", [error])
    else:
        command = command_line("run", out, "--out", "results")
        yield printable(f"Wrote {out}. Check the guesses, then: {command}")


def _marked_rows(mark: str, sections: list[Section]) -> Iterator[Row]:
    for section in (each for each in sections if each.enabled):
        for entry in (each for each in section.entries if each.mark == mark):
            yield [f"{section.heading} {'# ' * (not entry.enabled)}{assignment(entry)}"]
            yield ["    " + entry.comment.replace("\n", " ")]


def _first_error(path: Path) -> str:
    """What a run would say on reading the study, if it would stop there."""
    try:
        read_study(path, [])
    except InputError as error:
        return str(error)
    return ""
