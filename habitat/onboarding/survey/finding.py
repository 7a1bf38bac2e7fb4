"""Finding a survey among the tables that lie nearby, and the other half of one that was named."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from grids.paths import expand_home
from habitat.errors import InputError
from habitat.onboarding.common.text import listing
from habitat.onboarding.survey.files import SurveyFiles, is_half_a_survey, open_files
from habitat.onboarding.survey.guess import guess_survey
from habitat.tables import TableFormat

_TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", ".gz")
_SUFFIXES = (*_TEXT, ".xlsx", ".zip", ".parquet", ".rds", ".rda", ".rdata")
_ARCHIVE = "meta.xml"
_MOST_NEIGHBOURS = 20


def may_hold_tables(path: Path) -> bool:
    """By its name alone."""
    return (path.suffix.lower() in _SUFFIXES or path.name == _ARCHIVE) and path.is_file()


def find_survey(
    paths: Sequence[Path], are_found: bool, table_format: TableFormat, species: Sequence[str]
) -> tuple[SurveyFiles, list[Path]]:
    """The survey in the `paths`, and those of its files that the user did not name."""
    paths = [expand_home(path) for path in paths]
    if are_found:
        # The tables of an unpacked Darwin Core archive are read through its description.
        archives = {path.parent for path in paths if path.name == _ARCHIVE}
        paths = [
            path for path in paths if path.parent not in archives or path.suffix.lower() != ".txt"
        ]
    if are_found and len(paths) > 1:
        paths = _choose(paths, table_format)
    files = open_files(paths, table_format, species)
    if len(paths) == 1 and not are_found and is_half_a_survey(files):
        files = _with_neighbour(paths[0], table_format) or files
    used = [each.path for each in files.sources]
    return files, [path for path in used if are_found or path not in paths]


def _choose(paths: list[Path], table_format: TableFormat) -> list[Path]:
    """The one survey, or the hauls and the catches of one."""
    opened = {path: _opened(path, table_format) for path in paths}
    surveys = [path for path, files in opened.items() if _is_possible_survey(path, files)]
    # Half of a standard form cannot be opened alone, and a note in prose cannot be at all.
    readable = [path for path in paths if opened[path] or path in surveys]
    with suppress(InputError):
        files = open_files(readable, table_format)
        used = list(dict.fromkeys(each.path for each in files.sources))
        rivals = [opened[path] for path in surveys if path not in used]
        if files.key and all(each and is_half_a_survey(each) for each in rivals):
            return readable
    if len(surveys) != 1:
        found = listing(map(str, surveys or paths))
        raise InputError(f"Found the tables {found}. Say which has the tows with --survey FILE.")
    return surveys


def _opened(path: Path, table_format: TableFormat) -> SurveyFiles | None:
    with suppress(InputError):
        return open_files([path], table_format)
    with suppress(InputError):
        return open_files([path], TableFormat()) if table_format != TableFormat() else None
    return None


def _is_possible_survey(path: Path, files: SurveyFiles | None) -> bool:
    """A table that cannot be read may be the survey all the same, unless it is prose or a map."""
    with suppress(InputError):
        if files:
            return bool(guess_survey(files).catches.species)
    return path.suffix.lower() not in (".txt", ".zip")


def _with_neighbour(path: Path, table_format: TableFormat) -> SurveyFiles | None:
    """The named table with the only one in its folder that joins it."""
    with suppress(OSError):
        folder = sorted(filter(may_hold_tables, path.parent.iterdir()))
        others = [each for each in folder if each.name != path.name and each.name[0] not in ".~"]
        pairs = []
        for other in others if len(others) <= _MOST_NEIGHBOURS else ():
            with suppress(InputError):
                files = open_files([path, other], table_format)
                is_pair = {each.path for each in files.sources} == {path, other}
                pairs += [files] * bool(files.key and is_pair)
        return pairs[0] if len(pairs) == 1 else None
    return None
