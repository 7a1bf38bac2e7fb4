"""Writing a first study file, and telling the user what is in it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import xarray as xr

from grids import frame_mask
from grids.paths import expand_home
from habitat.errors import InputError
from habitat.onboarding.common.text import Row, block, listing, notes_block, printable
from habitat.onboarding.common.toml_lines import BLANK, Section, as_toml, assignment
from habitat.onboarding.drafting.grid import guess_grid
from habitat.onboarding.drafting.inputs import Inputs
from habitat.onboarding.drafting.sections import draft_sections
from habitat.onboarding.survey.guess import guess_survey, read_survey_table
from habitat.sections.niches.tows import read_tows
from habitat.storage.files import write_errors
from habitat.study.reading import read_study
from habitat.surveys.overlap import overlap_cautions
from habitat.surveys.variables import read_covariates
from habitat.tables import Table, TableFormat
from habitat.wording import command_line
from niche_models.places import COORDINATES

_INTRODUCTION = (
    "Written by habitat init. Check each guess before you trust a result. Paths are relative to "
    "this file. In formulas, k limits how much a curve can bend."
)


def draft_study(inputs: Inputs, out: Path, species: list[str], table_format: TableFormat) -> str:
    """Write a commented study file at `out`, which must be new, and return a summary to print."""
    with write_errors(out):
        if out.exists() or out.is_symlink():
            raise InputError(f"{out} exists, and is left as it is. Give --out another name.")
    table = read_survey_table(expand_home(inputs.survey), table_format, species)
    survey = guess_survey(table, species)
    if not survey.catches.species:
        raise InputError(
            f"{table.path.name}: no column looks like a catch among {listing(table.columns, 30)}. "
            "Name one with --species NAME."
        )
    grid = guess_grid(inputs) if inputs.grid else None
    notes = []
    if grid and grid.bottom is not None:
        notes = _grid_notes(grid.bottom, inputs.frame, table)
    if survey.unused:
        notes = [f"Taken for no covariate, effort or catch: {listing(survey.unused, 30)}.", *notes]
    folder = out.absolute().parent
    sections = draft_sections(inputs, survey, grid, table_format, folder, bool(species))
    _write_new(out, as_toml(_INTRODUCTION, sections))
    return "\n\n".join(_summary(out, sections, [*table.notes, *notes]))


def _grid_notes(bottom: xr.Dataset, frame: Path | None, table: Table) -> list[str]:
    """A frame that misses the grid is refused here, before anything is written."""
    notes: list[str] = bottom.attrs["notes"].splitlines()
    if frame:
        notes += frame_mask(bottom, frame).attrs["notes"].splitlines()
    # A niche may be carried to another sea, but more often the files or the signs are wrong.
    with suppress(InputError, KeyError):
        notes += overlap_cautions(read_covariates(table, covariates=COORDINATES), bottom)
    return notes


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


def _summary(out: Path, sections: list[Section], notes: list[str]) -> Iterator[str]:
    yield block("Guesses", _marked_rows("Guess", sections))
    unused = [each.name[1] for each in sections if each.name[0] == "species" and not each.enabled]
    if unused:
        notes = [*notes, f"These species are in the file, commented out: {listing(unused)}."]
    yield from notes_block("Notes", notes)
    if blanks := list(_marked_rows(BLANK, sections)):
        yield block("To complete", blanks)
        yield printable(f"Wrote {out}. A run stops until you see to each line marked {BLANK}.")
    elif error := _first_error(out):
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
    """What a run would say on reading the study and its tows, if it would stop there."""
    try:
        study = read_study(path, [])
        if study.survey:
            read_tows(study.survey, study.species)
    except InputError as error:
        return str(error)
    return ""
