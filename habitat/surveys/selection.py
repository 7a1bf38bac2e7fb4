"""The rows of a survey's tables that a study keeps, each with the tow that it belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.catches import LongForm, defining_column, detect_long_form, usual_headers
from habitat.surveys.columns import Columns, find_header, require_header
from habitat.surveys.coverage import uncovered_hauls
from habitat.surveys.filters import (
    Keep,
    check_months,
    filter_rows,
    match_calendar,
    match_column,
    read_calendar,
)
from habitat.surveys.haul_checks import (
    caution_of_poor_tows,
    check_one_campaign_per_tow,
    check_shared_columns,
    conflicting_hauls,
)
from habitat.surveys.joining import (
    Join,
    describes_haul,
    find_keys,
    join_tables,
    key_headers,
)
from habitat.surveys.repeats import describes_fish
from habitat.surveys.survey_tables import SurveyTables
from habitat.surveys.tow_keys import Key, as_key, first_rows, read_key
from habitat.surveys.tows import identify_tows, one_row_per_tow
from habitat.surveys.variables import CALENDAR
from habitat.tables import Table

_A_FEW = 0.01
_OFTEN = 0.25


@dataclass(frozen=True, eq=False)
class SurveyRows:
    """The kept rows. A tow is known by its first row among the `hauls`.

    With one table, `catches` are some or all of the `hauls`, and there is no `join`. `form` is None
    if the catches are wide. `columns` are the study's, over those of any standard form. If
    `keep` counts only part of each catch, `undivided` has all the rows of catch, and their tows.
    """

    tables: SurveyTables
    columns: Columns
    key: Key
    form: LongForm | None
    join: Join | None
    hauls: Table
    catches: Table
    tow_of_haul: "pd.Series[int]"
    tow_of_catch: "pd.Series[int]"
    dropped: dict[str, list[int]] = field(default_factory=dict)
    undivided: "tuple[Table, pd.Series[int]] | None" = None

    @property
    def notes(self) -> list[str]:
        """The notes on both tables, so far."""
        return [str(each) for each in dict.fromkeys([*self.hauls.notes, *self.catches.notes])]

    @property
    def cautions(self) -> list[str]:
        """Those of the `notes` that bear on whether to trust the tows."""
        return [str(each) for each in dict.fromkeys([*self.hauls.cautions, *self.catches.cautions])]

    def is_only_in_catches(self, name: str) -> bool:
        """Whether the variable `name` must come from a second table."""
        return self.join is not None and _is_only_in_catches(self.join, name, self.columns)


def select_rows(
    tables: SurveyTables,
    species: Sequence[str],
    columns: Columns,
    keys: tuple[Key, Key],
    months: Sequence[int] | None,
    keep: Keep,
) -> SurveyRows:
    """Apply `months` and `keep`. The `keys` of the hauls and the catches may be empty."""
    columns = {**tables.columns_for(species, columns), **columns}
    for caution in tables.cautions:
        tables.hauls.caution(caution)
    if tables.catches is None and keys[1]:
        raise InputError(f"{tables.hauls.name}: catches_tow is given, but no catches.")
    key, catches_key = keys[0] or tables.tow, keys[1]
    if tables.catches is None:
        return _of_one_table(tables, species, columns, key_headers(tables.hauls, key), months, keep)
    _check_not_swapped(tables.hauls, tables.catches, columns)
    key, catches_key = find_keys(tables.hauls, tables.catches, key, catches_key)
    # A standard's reader has said how it read its tables.
    is_settled = key == tables.tow and all(
        columns.get(name) == tables.columns.get(name) for name in ("species", "catch")
    )
    form = detect_long_form(tables.catches, species, columns, catches_key, quiet=is_settled)
    join = join_tables(tables.hauls, tables.catches, key, catches_key)
    tows = join.tow_of_haul, join.tow_of_catch
    rows = SurveyRows(tables, columns, key, form, join, join.hauls, join.catches, *tows)
    return _of_two_tables(rows, join, months, keep)


def for_each_haul(
    join: Join, values: pd.DataFrame, hauls: "pd.Index[int]", *, is_needed: bool = True
) -> pd.DataFrame:
    """`values` that describe hauls but are written in rows of the catches, for the `hauls`.

    A haul with no catch has no such row. It gets a value only if its whole cruise has that one.
    Unless it `is_needed`, a column that is not known for every haul is left out.
    """
    tows = join.tow_of_haul[hauls]
    of_tow = one_row_per_tow(
        values, join.catches, join.catches_key, join.tow_of_catch[values.index]
    )
    found = of_tow.reindex(tows).set_axis(hauls)
    parts = read_key(join.hauls, join.key).loc[hauls]
    cruises = parts[min(parts, key=lambda n: parts[n].nunique())]
    is_empty = ~tows.isin(join.tow_of_catch)
    for name in list(found):
        by_cruise = found[name].groupby(cruises)
        if by_cruise.nunique().max() == 1 and cruises[~is_empty].duplicated().mean() >= 0.5:
            found[name] = found[name].mask(is_empty, by_cruise.transform("first"))
        if not (unknown := is_empty & found[name].isna()).any():
            continue
        seen = (
            f"Only {join.catches.name} has {name}, so it is unknown for {unknown.sum():,} "
            f"hauls of {join.hauls.name} that caught nothing (such as row {unknown.idxmax()})."
        )
        if not is_needed:
            del found[name]
        elif unknown.mean() > _A_FEW:
            raise InputError(f"{seen} Leaving them out would lose zeros. Add it to the hauls.")
        else:
            join.hauls.caution(f"{seen} These zeros are lost wherever it is needed.")
    return found


def _of_one_table(
    tables: SurveyTables,
    species: Sequence[str],
    columns: Columns,
    key: Key,
    months: Sequence[int] | None,
    keep: Keep,
) -> SurveyRows:
    whole = tables.hauls
    form = detect_long_form(whole, species, columns, key)
    of_fish = {}
    if form and keep:
        tows = first_rows(read_key(whole, form.tow))
        of_fish = {
            n: each for n, each in keep.items() if _is_of_fish(whole, n, columns, form, tows)
        }
    of_tows = {name: each for name, each in keep.items() if name not in of_fish}
    table, dropped = filter_rows(whole, columns, months, of_tows, form.tow if form else None)
    tows = identify_tows(table, form.tow) if form else table.rows.to_series()
    if form:
        check_one_campaign_per_tow(table, form.tow, tows, columns)
    caution_of_poor_tows(table, tows)
    key = form.tow if form else key or as_key(defining_column(table, "tow", columns) or ())
    rows = SurveyRows(tables, columns, key, form, None, table, table, tows, tows, dropped)
    return _keep_fish(rows, whole, of_fish)


def _of_two_tables(
    rows: SurveyRows, join: Join, months: Sequence[int] | None, keep: Keep
) -> SurveyRows:
    columns, matched = (
        rows.columns,
        join.catches.subset(join.catches.rows.isin(join.tow_of_catch.index)),
    )
    theirs = {name: each for name, each in keep.items() if rows.is_only_in_catches(name)}
    of_fish = {
        name: each
        for name, each in theirs.items()
        if _is_of_fish(matched, name, columns, rows.form, join.tow_of_catch)
    }
    own_months = None if rows.is_only_in_catches("month") else months
    ours = {name: each for name, each in keep.items() if name not in theirs}
    hauls, dropped = filter_rows(join.hauls, columns, own_months, ours, None)

    def without(unwanted: "pd.Index[int]", reason: str) -> Table:
        if (is_out := hauls.rows.isin(unwanted)).any():
            dropped.setdefault(reason, []).extend(hauls.rows[is_out].tolist())
        if is_out.all():
            raise InputError(f"{hauls.name}: no hauls are left ({reason}). Check tow and keep.")
        return hauls.subset(~is_out)

    hauls = without(join.unnamed, "tow not named")
    hauls = without(conflicting_hauls(join, hauls), "key repeated")
    check_shared_columns(join, hauls.rows)
    uncovered = uncovered_hauls(join, hauls, rows.form, columns)
    hauls = without(uncovered, "not covered by the catches")
    tests = {name: theirs[name] for name in theirs.keys() - of_fish.keys()}
    for name, passes in _tests_of_hauls(join, matched, tests, columns).items():
        found = for_each_haul(join, passes.to_frame(name), hauls.rows)[name]
        hauls = without(found.index[found != 1], f"{name} not in keep")
    if months is not None and own_months is None:
        check_months(months)
        month = read_calendar(matched, "month", columns, None).to_frame("month")
        found = for_each_haul(join, month, hauls.rows)["month"]
        hauls = without(found.index[found.isna()], "month missing")
        hauls = without(found.index[~found.isin(months)], "month not in months")

    # Of rows that repeat a key, the first may have been dropped.
    tow_of_haul = first_rows(join.tow_of_haul[hauls.rows].to_frame())
    caution_of_poor_tows(hauls, tow_of_haul)
    kept = tow_of_haul.groupby(join.tow_of_haul[hauls.rows]).first()
    tow_of_catch = join.tow_of_catch.map(kept).dropna().astype("int64")
    catches = matched.subset(matched.rows.isin(tow_of_catch.index))
    empty = len(kept) - tow_of_catch.nunique()
    # A standard settles the key, so only the hauls that become zeros are news.
    if empty or join.key != rows.tables.tow:
        _note_join(join, len(catches), len(kept), empty)
    rows = replace(rows, hauls=hauls, tow_of_haul=tow_of_haul, dropped=dropped)
    rows = replace(rows, catches=catches, tow_of_catch=tow_of_catch)
    return _keep_fish(rows, join.catches, of_fish)


def _note_join(join: Join, rows: int, hauls: int, empty: int) -> None:
    lacking = "1 haul has" if empty == 1 else f"{empty:,} hauls have"
    join.hauls.note(
        f"{join.hauls.name}: joined {rows:,} rows of {join.catches.name} to {hauls:,} hauls by "
        f"{', '.join(join.key)}." + f" {lacking} no row there, and caught none." * bool(empty)
    )


def _check_not_swapped(hauls: Table, catches: Table, columns: Columns) -> None:
    def is_long(table: Table) -> bool:
        return all(
            find_header(table, name, columns) if name in columns else usual_headers(table, name)
            for name in ("species", "catch")
        )

    if is_long(hauls) and not is_long(catches) and not usual_headers(catches, "species"):
        raise InputError(
            f"{hauls.name} has the species and their catches, and {catches.name} has "
            f'not. In [survey], write: path = "{catches.path.name}" and catches = '
            f'"{hauls.path.name}"'
        )


def _is_only_in_catches(join: Join, name: str, columns: Columns) -> bool:
    sources = [name, "date"] if name in CALENDAR and name not in columns else [name]
    in_hauls, in_catches = (
        any(find_header(table, each, columns) for each in sources)
        for table in (join.hauls, join.catches)
    )
    return in_catches and not in_hauls


def _is_of_fish(
    table: Table, name: str, columns: Columns, form: LongForm | None, tows: "pd.Series[int]"
) -> bool:
    """Whether a column divides catches, as sex does, rather than describing hauls."""
    header = None if name in CALENDAR else find_header(table, name, columns)
    if header is None:
        return False
    if describes_fish(header) or (form and header in (form.species, form.catch)):
        return True
    stated = table.text(header).groupby(tows).agg(["count", "nunique"])
    varies = stated["nunique"][stated["count"] > 1] > 1
    # A vessel that differs in a few tows is a slip, or a key that is too short.
    return not describes_haul(header) and varies.sum() >= max(3, _OFTEN * len(varies))


def _keep_fish(rows: SurveyRows, whole: Table, keep: Keep) -> SurveyRows:
    if not keep:
        return rows
    table, columns = rows.catches, rows.columns
    for name, wanted in keep.items():
        passes = match_column(whole, name, wanted, columns)[table.rows]
        table.note(
            f"{table.name}: {(~passes).sum():,} rows of catch were not counted ({name} not in "
            "keep). Their tows are kept, as zeros if they caught nothing else."
        )
        table = table.subset(passes)
    undivided = rows.catches, rows.tow_of_catch
    return replace(
        rows, catches=table, tow_of_catch=rows.tow_of_catch[table.rows], undivided=undivided
    )


def _tests_of_hauls(
    join: Join, table: Table, keep: Keep, columns: Columns
) -> dict[str, "pd.Series[Any]"]:
    """For each row of catch that states it, 1 if its haul is to be kept, and else 0."""
    tests = {}
    for name, wanted in sorted(keep.items()):
        if name in CALENDAR:
            stated = read_calendar(table, name, columns, None)
            passes = match_calendar(table, name, wanted, columns, None)
        else:
            stated = table.text(require_header(table, name, columns))
            passes = match_column(table, name, wanted, columns)
        one_row_per_tow(stated.to_frame(name), table, join.catches_key, join.tow_of_catch)
        tests[name] = passes.astype(float).where(stated.notna())
    return tests
