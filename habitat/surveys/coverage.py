"""Whether a survey's zeros are real: hauls that a download left out, or left without catches."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.surveys.catches import LongForm
from habitat.surveys.columns import Columns, squeezed
from habitat.surveys.joining import CAMPAIGN, Join
from habitat.surveys.variables import read_variable
from habitat.tables import Table

_NO_CATCH = re.compile(r"(?i)^(none|nothing|nil|empty)\b|^no[ _]?(catch|fish|species|organism)")
_CHANCE = 1e-3
_NEARLY_ALL = 0.9
_MANY_SPECIES = 5
_FEWEST_HAULS = 3
_FEWEST_TOWS = 5
_LOST_ZEROS = 5


def uncovered_hauls(
    join: Join, hauls: Table, form: LongForm | None, columns: Columns
) -> "pd.Index[int]":
    """Those of the kept `hauls` that are of a whole year or survey which the catches lack.

    Where the catches are of a few species, such a year may be real, and it is only cautioned of.
    """
    has_rows = join.tow_of_haul[hauls.rows].isin(join.tow_of_catch)
    if not has_rows.any():
        raise InputError(
            f"{join.catches.name} has no row for any of the {len(hauls):,} hauls that are "
            f"kept from {hauls.name}. Download the catches of these hauls, or widen keep."
        )
    is_whole_catch = form is None or join.catches.text(form.species).nunique() >= _MANY_SPECIES
    left_out, doubted = pd.Series(False, hauls.rows), pd.Series(False, hauls.rows)
    for name, values in _campaigns(join, hauls, columns):
        groups = has_rows[~doubted].groupby(values).agg(["size", "sum"])
        share = groups["sum"].sum() / (groups["size"][groups["sum"] > 0].sum() + 1)
        is_unlikely = (1 - share) ** groups["size"] < _CHANCE * 10 / max(10, len(groups))
        empty = groups.index[(groups["sum"] == 0) & (groups["size"] >= _FEWEST_HAULS)]
        is_year = name == "year" and len(groups) > 1
        empty = empty if is_year else empty[is_unlikely[empty]]
        if empty.empty:
            continue
        rows = values.isin(empty) & ~doubted
        doubted |= rows
        seen = (
            f"{join.catches.name} has no row at all for the {rows.sum():,} hauls of {name} "
            f"{', '.join(empty[:10])}{' and others' * (len(empty) > 10)}"
        )
        if is_whole_catch and share >= _NEARLY_ALL:
            left_out |= rows
            join.catches.caution(
                f"{seen}, so the download seems incomplete and they were left out. If they did "
                "catch nothing, give one of them a row with a catch of 0."
            )
        else:
            join.catches.caution(
                f"{seen}, which were taken to have caught none. If the download does not cover "
                "them, these zeros are false: leave them out with keep."
            )
    _caution_if_cut_off(join, has_rows[~doubted])
    return hauls.rows[left_out]


def caution_of_unlisted_hauls(
    table: Table, name: str, totals: "pd.Series[float]", tows: "pd.Index[int]", listed: int
) -> None:
    """A table that writes out its zeros does not say that the hauls which it lacks caught none."""
    if len(totals) == listed < len(tows) and (totals == 0).sum() >= _LOST_ZEROS:
        absent = tows.difference(totals.index)
        table.caution(
            f"{table.name} has a row of {name} for each of its hauls, zeros too, but lacks "
            f"{len(absent):,} hauls (such as row {absent[0]} of the hauls). They are taken to have "
            "caught none. If they were not sorted or were invalid, leave them out with keep."
        )


def caution_of_lost_zeros(
    table: Table, form: LongForm | None, tows: "pd.Series[int]", catches: pd.DataFrame
) -> None:
    """Whether a table in which every tow has a row seems to lack those with no catch."""
    remedy = (
        "so it seems to list only the tows with a catch, and the model would overstate the catch "
        "wherever the species is scarce. Add the tows that caught none, or give a table of all "
        "the hauls as path and this one as catches."
    )
    if form is None:
        for name, catch in catches.items():
            ones, twos = (int((catch == count).sum()) for count in (1, 2))
            # Where many tows caught one, and few two, some must have caught none.
            expected = ones * (ones - 1) / (2 * (twos + 1))
            if catch.min() == 1 and expected >= _LOST_ZEROS:
                table.caution(f"{table.name} has no zero for {name} but {ones:,} ones, {remedy}")
        return
    names = table.text(form.species)
    amounts = pd.to_numeric(table.text(form.catch), errors="coerce")
    count = tows.nunique()
    marks_empty = any(_NO_CATCH.search(name) for name in names.dropna().unique())
    if marks_empty or names.isna().any() or (amounts == 0).any() or count < _FEWEST_TOWS:
        return
    shares = tows.groupby(names[tows.index]).nunique() / count
    if names.nunique() == 1:
        table.caution(f'{table.name} holds only "{shares.index[0]}" and has no zeros, {remedy}')
    elif count * np.prod(1 - shares.to_numpy()) >= _LOST_ZEROS:
        table.caution(
            f"{table.name} has no empty tow, though none of its species is common, {remedy}"
        )


def _campaigns(
    join: Join, hauls: Table, columns: Columns
) -> Iterator[tuple[str, "pd.Series[Any]"]]:
    """The hauls' years, and each column that gathers them into surveys or cruises."""
    with suppress(InputError):
        years = read_variable(hauls.quiet(), "year", columns).dropna()
        yield "year", years.map("{:.0f}".format).reindex(hauls.rows)
    parts = sorted(join.key, key=lambda header: hauls.text(header).nunique())[:-1]
    for header in hauls.named_columns:
        if header in parts or CAMPAIGN.fullmatch(squeezed(header)):
            yield header, hauls.text(header)


def _caution_if_cut_off(join: Join, has_rows: "pd.Series[bool]") -> None:
    """A download that stops part of the way through leaves the last hauls without catches."""
    for end, ordered in (("last", has_rows[::-1]), ("first", has_rows)):
        count = int(ordered.to_numpy().argmax())
        rest = ordered.iloc[count:]
        # Empty hauls come in runs, so chance alone is too weak a test.
        longest = int((~rest).groupby(rest.cumsum()).sum().max())
        is_unlikely = (1 - rest.sum() / (len(rest) + 1)) ** count < _CHANCE / 10
        if is_unlikely and count >= max(_FEWEST_HAULS, 2 * longest):
            join.catches.caution(
                f"{join.catches.name} has no row for the {end} {count:,} hauls of "
                f"{join.hauls.name}, which were taken to have caught none. If the download "
                "was cut off, these zeros are false: download it again."
            )
