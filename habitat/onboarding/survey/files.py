"""Which of the tables in one or more files hold the hauls, and which the catches."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, combinations, permutations
from pathlib import Path

import numpy as np

from habitat.errors import InputError
from habitat.onboarding.common.grid_files import UNITS
from habitat.onboarding.common.text import listing
from habitat.onboarding.survey import catch_headers, headers
from habitat.onboarding.survey.profile import Profile
from habitat.onboarding.survey.shared_key import SharedKey, find_shared_key
from habitat.onboarding.survey.spelling import matching
from habitat.onboarding.survey.wide_catches import find_catch_columns
from habitat.surveys.catches import USUAL_HEADERS
from habitat.surveys.sources import SurveyTables
from habitat.surveys.standards import archive_or_file, read_standard
from habitat.surveys.standards.datras import LoneTableError
from habitat.tables import Table, TableFormat, read_table
from habitat.tables.reading import tables_in

_USUAL_HEADERS = [*UNITS, "date", "year", "lat", "lon", *chain(*USUAL_HEADERS.values())]


@dataclass(frozen=True, eq=False)
class Source:
    """A table, and the file and format that give it."""

    path: Path
    table_format: TableFormat
    profile: Profile

    @property
    def name(self) -> str:
        return self.profile.table.name

    def is_sheet(self, sheet: str) -> bool:
        """A table in a zip may be named without its folder."""
        return f"/{self.table_format.sheet}".casefold().endswith(f"/{sheet.casefold()}")


@dataclass(frozen=True, eq=False)
class SurveyFiles:
    """A survey's `hauls` and any second table of `catches`, with the `key` that joins them.

    `standard` is what a standard form settles, and `others` are the tables that are neither.
    `unreadable` names any further file that could not be read as a table.
    """

    hauls: Source
    catches: Source | None = None
    key: SharedKey | None = None
    standard: SurveyTables | None = None
    others: Sequence[Source] = field(default_factory=tuple)
    unreadable: Sequence[str] = ()

    @property
    def sources(self) -> list[Source]:
        return [self.hauls, *filter(None, [self.catches])]


def read_survey_table(path: Path, table_format: TableFormat, species: Sequence[str] = ()) -> Table:
    """The table, whose sheet and header are found by the names that surveys usually have."""
    return read_table(path, expected=[*species, *_USUAL_HEADERS], table_format=table_format)


def open_files(
    paths: Sequence[Path], table_format: TableFormat, species: Sequence[str] = ()
) -> SurveyFiles:
    """The survey in the files. Of two tables that no key joins, the `key` is None."""
    if standard := _open_standard(paths, table_format):
        return standard
    # Of several files, only one need have sheets.
    written = replace(table_format, sheet=None) if paths[1:] else table_format
    sources = [each for path in paths for each in _sources(path, written, species)]
    if found := _find_pair(sources, table_format.sheet):
        # Among several files, two may be the halves of a standard form, whose rules must hold.
        pair = list(dict.fromkeys(each.path for each in found.sources))
        standard = _open_standard(pair, table_format) if len(pair) < len(paths) else None
        unused = [each for each in sources if each.path not in pair]
        return replace(standard, others=unused) if standard else found
    if len(paths) == 1:
        return _alone(paths[0], table_format, species, sources)
    ranked = sorted(sources, key=_as_catches)
    if len(sources) == 2 and _as_catches(ranked[1]) > _as_catches(ranked[0]) == 0:
        return SurveyFiles(ranked[0], ranked[1])
    raise InputError(
        f"A study has one survey, but got: {listing(map(str, paths))}. Give one table, or a table "
        "of hauls and one of their catches. Pass a table of cells with --grid FILE."
    )


def open_alone(path: Path, table_format: TableFormat) -> SurveyFiles:
    """`open_files` for one file, which is a plain table if it is only half of a standard form."""
    try:
        return open_files([path], table_format)
    except LoneTableError as error:
        source = _source(path, table_format, ())
        source.profile.table.note(str(error))
        return SurveyFiles(source)


def _find_pair(sources: Sequence[Source], sheet: str | None) -> SurveyFiles | None:
    """The likeliest tables of hauls and of catches that a key joins, one of them the `sheet`."""
    scores = {each: (_as_hauls(each), _as_catches(each)) for each in sources} if sources[1:] else {}
    ranked = {
        (hauls, catches): (scores[catches][1], scores[hauls][0])
        for hauls, catches in permutations(scores, 2)
        if scores[hauls][0] and scores[catches][1] > max(1, scores[hauls][1])
        if sheet is None or hauls.is_sheet(sheet) or catches.is_sheet(sheet)
    }
    for score in sorted(set(ranked.values()), reverse=True):
        pairs = [pair for pair in ranked if ranked[pair] == score]
        keys = {pair: find_shared_key(pair[0].profile, pair[1].profile) for pair in pairs}
        joined = [pair for pair in pairs if keys[pair]]
        if len(joined) > 1:
            choices = listing(f"{hauls.name} with {catches.name}" for hauls, catches in joined)
            raise InputError(
                f"There are several tables of hauls and catches: {choices}. Name the two files "
                "of one survey, or one of its tables with --sheet."
            )
        if joined:
            others = [each for each in sources if each not in joined[0]]
            return SurveyFiles(*joined[0], keys[joined[0]], others=others)
    return None


def is_half_a_survey(files: SurveyFiles) -> bool:
    """Whether there is one table, which lacks either catches or the conditions of its tows."""
    if files.catches or files.standard:
        return False
    return not (_as_catches(files.hauls) and _conditions(files.hauls.profile))


def _conditions(profile: Profile) -> list[str]:
    """The covariates that a table seems to have."""
    found = {name: headers.covariate_candidates(name, profile.numeric) for name in UNITS}
    return [name for name, each in found.items() if each.headers]


def with_codes(files: SurveyFiles, codes: Sequence[float], species: Sequence[str]) -> SurveyFiles:
    """The same tables, with more `codes` for a missing value in that of the hauls."""
    given = files.hauls.table_format
    table_format = replace(given, missing=(*given.missing, *codes))
    if files.standard:
        paths = list(dict.fromkeys(each.path for each in files.sources))
        again = _open_standard(paths, table_format) or files
        return replace(again, others=files.others, unreadable=files.unreadable)
    return replace(files, hauls=_source(files.hauls.path, table_format, species))


def _open_standard(paths: Sequence[Path], table_format: TableFormat) -> SurveyFiles | None:
    if len(paths) > 2:
        return _standard_among(paths, table_format)
    # A standard's reader takes its halves in either order, and the hauls are the shorter.
    for first, *second in permutations(sorted(paths, key=_size)):
        if tables := read_standard(first, second[0] if second else None, table_format):
            hauls = Source(first, table_format, Profile(tables.hauls))
            if tables.catches is None:
                return SurveyFiles(hauls, standard=tables)
            catches = Source([first, *second][-1], TableFormat(), Profile(tables.catches))
            return SurveyFiles(hauls, catches, _stated_key(tables), tables)
    return None


def _standard_among(paths: Sequence[Path], table_format: TableFormat) -> SurveyFiles | None:
    """The one standard survey that comes with further tables, such as DATRAS's of ages."""
    metafiles = {archive_or_file(path.parent) for path in paths}
    if len(metafiles) == 1 and (meta := metafiles.pop()).is_file():
        return _open_standard([meta], table_format)
    found: list[SurveyFiles] = []
    for pair in combinations(paths, 2) if len(paths) == 3 else ():
        with suppress(InputError):
            found += filter(None, [_open_standard(pair, table_format)])
    if len(found) != 1:
        return None
    (other,) = set(paths) - {each.path for each in found[0].sources}
    found[0].hauls.profile.table.note(f"{other.name} was not read: a study takes two tables.")
    try:
        return replace(found[0], others=list(_sources(other, table_format, ())))
    except InputError:
        return replace(found[0], unreadable=[other.name])


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def _stated_key(tables: SurveyTables) -> SharedKey | None:
    if not tables.tow or tables.catches is None:
        return None
    ours, theirs = (
        zip(*(table.text(each).fillna("") for each in tables.tow), strict=True)
        for table in (tables.hauls, tables.catches)
    )
    position: Mapping[tuple[str, ...], int] = {key: n for n, key in reversed([*enumerate(ours)])}
    haul_of_row = np.array([position.get(key, -1) for key in theirs], np.intp)
    return SharedKey(list(tables.tow), list(tables.tow), haul_of_row)


def _source(path: Path, table_format: TableFormat, species: Sequence[str]) -> Source:
    return Source(path, table_format, Profile(read_survey_table(path, table_format, species)))


def _sources(path: Path, table_format: TableFormat, species: Sequence[str]) -> Iterator[Source]:
    if not (names := tables_in(path)):
        yield _source(path, table_format, species)
    for name in names:
        # Notes and lists of codes lie beside the data, and need not be tables at all.
        with suppress(InputError):
            yield _source(path, replace(table_format, sheet=name), species)


def _alone(
    path: Path, table_format: TableFormat, species: Sequence[str], sources: list[Source]
) -> SurveyFiles:
    """The one table of a file, or its only one with catches, or else the one that a run takes."""
    whole = [each for each in sources if _as_catches(each)] if sources[1:] else sources
    if len(whole) == 1 and table_format.sheet in (None, whole[0].table_format.sheet):
        return SurveyFiles(whole[0], others=[each for each in sources if each is not whole[0]])
    return SurveyFiles(_source(path, table_format, species))


def _as_hauls(source: Source) -> int:
    """How much a table has of what describes a tow."""
    profile = source.profile
    kinds = {headers.identifier_kind(each) for each in profile.headers}
    described = {headers.PLACE, headers.DATE, headers.YEAR} & kinds
    has_effort = bool(headers.efforts(profile.numeric))
    return 2 * len(_conditions(profile)) + len(described) + has_effort


def _as_catches(source: Source) -> int:
    """4 for species with amounts, 3 if these are by length, less for less, and 0 for no catch."""
    profile = source.profile
    named = [each for each in profile.headers if catch_headers.hints_at_species(each)]
    amounts = [each for each in profile.numeric if catch_headers.is_catch_header(each)]
    if named and amounts:
        lengths = matching(catch_headers.LENGTH, profile.headers)
        return 3 if any(not headers.is_condition(each) for each in lengths) else 4
    columns = find_catch_columns(profile, ())[0]
    if columns and not _conditions(profile):
        return 2
    return int(bool(columns))
