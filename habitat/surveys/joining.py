"""Which haul each row of a table of catches belongs to."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from habitat.errors import InputError, suggestion
from habitat.surveys.catches import usual_headers
from habitat.surveys.columns import Column, find_header, squeezed
from habitat.surveys.tow_keys import (
    Key,
    check_not_rounded,
    check_not_shortened,
    comparable,
    first_rows,
    key_as_written,
    key_place,
    read_key,
    tow_name,
)
from habitat.tables import Table

CAMPAIGN = re.compile(r"(survey|cruise|mission|srvy|project)(id|no|number|name|code|6)?|(est)?year")
"""A header, in lower case and without spaces, of what a download is chosen or cut off by."""

OF_A_HAUL = re.compile(rf"{CAMPAIGN.pattern}|date|month|quarter|season|vessel|ship|station|stratum")
_MANY_WITHOUT_HAUL = 0.2
_NEARLY_ALL = 0.95


@dataclass(frozen=True, eq=False)
class Join:
    """Two tables and their keys. A tow is known by its first row among the hauls.

    `tow_of_catch` lacks the rows that have no haul. `unnamed` are hauls that no catch could name.
    """

    hauls: Table
    catches: Table
    key: Key
    catches_key: Key
    tow_of_haul: "pd.Series[int]"
    tow_of_catch: "pd.Series[int]"
    unnamed: "pd.Index[int]"

    def remedy(self) -> str:
        """How to give a longer key, with a column of both tables that tells more hauls apart."""
        parts = read_key(self.hauls, self.key)
        counts = {
            header: first_rows(parts.assign(more=self.hauls.text(header))).nunique()
            for header, _ in shared_columns(self.hauls, self.catches)
        }
        more = max(counts, key=counts.__getitem__, default="NAME")
        more = more if counts.get(more, 0) > self.tow_of_haul.nunique() else "NAME"
        return (
            "In [survey.columns], name all the columns that tell the hauls apart, such as: "
            f"tow = {key_as_written((*self.key, more))}"
        )


def describes_haul(header: str) -> bool:
    """Whether a header is that of something which cannot change within a haul."""
    return bool(OF_A_HAUL.fullmatch(squeezed(header)))


def shared_columns(hauls: Table, catches: Table) -> list[tuple[str, str]]:
    """The headers of each column that both tables have once."""
    first, second = ([squeezed(each) for each in table.columns] for table in (hauls, catches))
    return [
        (header, catches.columns[second.index(name)])
        for header, name in zip(hauls.columns, first, strict=True)
        if name and first.count(name) == second.count(name) == 1
    ]


def find_keys(hauls: Table, catches: Table, key: Key, catches_key: Key) -> tuple[Key, Key]:
    """The key's headers in each table: as given, or else the one usual header that both have."""
    shared = shared_columns(hauls, catches)
    if not key:
        usual = [ours for ours, theirs in shared if theirs in usual_headers(catches, "tow")]
        if len(usual) != 1:
            names = ", ".join(header for header, _ in shared[:30]) or "no header"
            raise InputError(
                f"{hauls.name} and {catches.name} share {names}. In [survey.columns], "
                'name the column or columns that tell the hauls apart: tow = ["NAME", "NAME"]'
            )
        key = (usual[0],)
    if catches_key and len(catches_key) != len(key):
        raise InputError(
            f"{catches.name}: tow = {key_as_written(catches_key)} must have as many parts as "
            f"the hauls' tow = {key_as_written(key)}, in the same order."
        )
    key = key_headers(hauls, key)
    blanks = key_as_written(("NAME",) * len(key))
    other_names = (
        " If it calls the key otherwise, write in [survey]: "
        f'catches = {{ path = "{catches.path.name}", tow = {blanks} }}'
    )
    theirs = catches_key or tuple(dict(shared).get(header, header) for header in key)
    return key, key_headers(catches, theirs, "" if catches_key else other_names)


def key_headers(table: Table, key: Key, remedy: str = "") -> Key:
    """The table's own spelling of each header in `key`."""
    headers = []
    for name in key:
        if (header := find_header(table, "tow", {"tow": Column(name)})) is None:
            raise InputError(
                f'{table.name} has no column "{name}", which is given for tow. '
                f"{suggestion(name, filter(None, table.columns))}{remedy}"
            )
        headers.append(header)
    return tuple(headers)


def join_tables(hauls: Table, catches: Table, key: Key, catches_key: Key) -> Join:
    """Match keys as they are written and then, where that fails, in any spelling."""
    check_not_shortened(hauls, key)
    check_not_shortened(catches, catches_key)
    ours, theirs = read_key(hauls, key), read_key(catches, catches_key)
    tow_of_haul = first_rows(ours)
    named = ours[(ours != "").any(axis="columns")]
    found = _look_up(theirs, named.drop_duplicates())
    if found.isna().any():
        found = _respell(hauls, catches, key, catches_key, found, named.drop_duplicates().index)
        check_not_rounded(catches, catches_key, theirs[found.isna()], ours)
    tow_of_catch = found.dropna().astype("int64")
    # A part that is blank in both tables is no flaw, but one that only a haul lacks is.
    is_usual_blank = (theirs.loc[tow_of_catch.index] == "").any()
    is_unnamed = ((ours == "") & ~is_usual_blank).any(axis="columns")
    unnamed = ours.index[is_unnamed | ~ours.index.isin(named.index)]
    join = Join(hauls, catches, key, catches_key, tow_of_haul, tow_of_catch, unnamed)
    _check_catches_have_hauls(join, first_rows(theirs))
    return join


def _look_up(wanted: pd.DataFrame, known: pd.DataFrame) -> "pd.Series[float]":
    """For each of the `wanted` rows, the row of the distinct `known` ones that equals it."""
    rows = wanted.astype(object).merge(known.astype(object).assign(haul=known.index), how="left")
    return pd.Series(rows["haul"].to_numpy(float), wanted.index)


def _respell(
    hauls: Table,
    catches: Table,
    key: Key,
    catches_key: Key,
    exact: "pd.Series[float]",
    tows: "pd.Index[int]",
) -> "pd.Series[float]":
    pairs = [comparable(hauls, a, catches, b) for a, b in zip(key, catches_key, strict=True)]
    ours, theirs = (pd.DataFrame(dict(enumerate(side))) for side in zip(*pairs, strict=True))
    ours = ours.loc[tows]
    loose = _look_up(theirs, ours.drop_duplicates())
    respelt = exact.isna() & loose.notna()
    if not respelt.any():
        return exact
    # Once a file has turned 007 into 7, even its 1.1 may have been 1.10.
    twins = first_rows(ours)[ours.duplicated()]
    doubtful = loose.isin(twins) & (respelt | loose.isin(twins[~twins.index.isin(exact)]))
    if doubtful.any():
        row = doubtful.index[doubtful][0]
        rows = int(loose[row]), twins.index[twins == loose[row]][0]
        names = " or ".join(f"{tow_name(hauls, key, each)} (row {each})" for each in rows)
        raise InputError(
            f"{key_place(catches, catches_key)}, row {row}: {tow_name(catches, catches_key, row)} "
            f"could be {names} of {hauls.name}. Spell the key alike in both files."
        )
    row = respelt.index[respelt][0]
    catches.note(
        f"{key_place(catches, catches_key)}: {respelt.sum():,} rows spell their haul otherwise "
        f"than {hauls.name}. For one, {tow_name(catches, catches_key, row)} in row {row} was "
        f"taken as {tow_name(hauls, key, int(loose[row]))}."
    )
    return exact.fillna(loose)


def shared_values(
    join: Join, pattern: re.Pattern[str], *, with_key: bool = False
) -> Iterator[tuple[str, "pd.Series[Any]", "pd.Series[Any]"]]:
    """Each column of both tables whose header fits `pattern`, with its comparable values."""
    for ours, theirs in shared_columns(join.hauls, join.catches):
        if pattern.fullmatch(squeezed(ours)) and (with_key or ours not in join.key):
            with suppress(InputError):
                yield ours, *comparable(join.hauls.quiet(), ours, join.catches.quiet(), theirs)


def _check_catches_have_hauls(join: Join, names: "pd.Series[int]") -> None:
    """A few catches with no haul are a flaw of the data, and many are a flaw of the key."""
    lost = names.drop(join.tow_of_catch.index)
    if lost.empty:
        return
    hauls, catches, row = join.hauls, join.catches, lost.index[0]
    seen = (
        f"{key_place(catches, join.catches_key)}: {len(lost):,} of the {len(names):,} rows have no "
        f"haul in {hauls.name}, such as {tow_name(catches, join.catches_key, row)} "
        f"in row {row}"
    )
    unexplained = lost
    for _, ours, theirs in shared_values(join, CAMPAIGN, with_key=True):
        # The hauls may be of fewer years or surveys than the catches.
        if ours[ours != ""].isin(theirs[join.tow_of_catch.index]).all():
            unexplained = unexplained[theirs[unexplained.index].isin(ours)]
    strays, matched = unexplained.nunique(), join.tow_of_catch.nunique()
    is_many = strays > max(2, _MANY_WITHOUT_HAUL * (strays + matched))
    if not matched or (is_many and matched < _NEARLY_ALL * join.tow_of_haul.nunique()):
        empty = join.tow_of_haul[~join.tow_of_haul.isin(join.tow_of_catch)].index[0]
        raise InputError(
            f"{seen}, and hauls such as {tow_name(hauls, join.key, empty)} in row {empty} have no "
            "catch. The key seems wrong. In [survey.columns], give as tow the columns that name a "
            "haul in both files. If the key is right, download both for the same hauls."
        )
    catches.caution(f"{seen}. They were left out. If a key is mistyped, its haul is a false zero.")
