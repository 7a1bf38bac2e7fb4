"""Signs that a key does not name one haul, or that a haul should not be used."""

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.columns import Columns, squeezed
from habitat.surveys.joining import CAMPAIGN, OF_A_HAUL, Join, shared_columns, shared_values
from habitat.surveys.tow_keys import Key, key_as_written, key_place, plain_spelling, tow_name
from habitat.tables import Table

_A_FEW = 0.01
_TOO_MANY = 0.05


def conflicting_hauls(join: Join, hauls: Table) -> "pd.Index[int]":
    """The kept rows that share a key but differ, if there are only a few. Copies are noted."""
    is_repeated = join.tow_of_haul.duplicated(keep=False)
    tows = join.tow_of_haul[is_repeated & join.tow_of_haul.isin(join.tow_of_haul[hauls.rows])]
    tows = tows.drop(join.unnamed, errors="ignore")
    if tows.empty:
        return tows.index
    table = join.hauls.subset(join.hauls.rows.isin(tows.index))
    cells = pd.DataFrame({header: table.text(header) for header in table.named_columns})
    # A catch cannot say which of two hauls it is from, even if keep has dropped one of them.
    differs = cells.groupby(tows).nunique() > 1
    conflicts = tows[tows.isin(differs.index[differs.any(axis="columns")])]
    copies = tows.drop(conflicts.index)
    if len(copies := copies[copies.duplicated()]):
        hauls.note(
            f"{hauls.name}: {len(copies):,} rows repeat an earlier haul (such as row "
            f"{copies.index[0]}), and each haul was counted once."
        )
    if conflicts.empty:
        return conflicts.index
    first, second = conflicts.index[conflicts == conflicts.iloc[0]][:2]
    unlike = ", ".join(differs.columns[differs.loc[first]][:5])
    seen = (
        f"{key_place(table, join.key)}: {tow_name(table, join.key, first)} is repeated in rows "
        f"{first} and {second}, which differ in {unlike}."
        f" {conflicts.nunique():,} keys are repeated so"
    )
    is_settled = not conflicts[conflicts.index.isin(hauls.rows)].duplicated().any()
    shared = [header for header, _ in shared_columns(table, join.catches)]
    if is_settled and not differs[differs.columns.intersection(shared)].any(axis=None):
        hauls.caution(f"{seen}, and all their catches went to the row that was kept.")
        return conflicts.index[:0]
    if conflicts.nunique() > _A_FEW * len(hauls):
        raise InputError(f"{seen}. {join.remedy()}")
    hauls.caution(f"{seen}, and those hauls were left out. {join.remedy()}")
    return conflicts.index


def check_shared_columns(join: Join, kept: "pd.Index[int]") -> None:
    """A catch of another year than its haul, among the `kept` tows, shows a key that is short."""
    tows = join.tow_of_catch[join.tow_of_catch.isin(join.tow_of_haul[kept])]
    for header, ours, theirs in shared_values(join, OF_A_HAUL):
        of_tow = ours[kept].groupby(join.tow_of_haul[kept]).first()
        own, stated = tows.map(of_tow), theirs[tows.index]
        differs = (own != stated) & (own != "") & (stated != "")
        # The same header may hold a name in one table and a code in the other.
        if (
            not differs.any()
            or len({each[differs].iloc[0].isdigit() for each in (own, stated)}) > 1
        ):
            continue
        row = differs.index[differs][0]
        seen = (
            f"{join.catches.name}, row {row}: the {header} is {stated[row]}, but its haul "
            f"(row {tows[row]} of {join.hauls.name}) has {own[row]}. "
            f"{differs.sum():,} rows differ so."
        )
        longer = key_as_written((*join.key, header))
        remedy = f"If they are of other hauls, write in [survey.columns]: tow = {longer}"
        is_comparable = (own == stated).any() or "year" in squeezed(header)
        if is_comparable and differs.mean() > _TOO_MANY and CAMPAIGN.fullmatch(squeezed(header)):
            raise InputError(f"{seen} {remedy}")
        join.catches.caution(f"{seen} They were counted in those hauls. {remedy}")


def check_one_campaign_per_tow(
    table: Table, key: Key, tows: "pd.Series[int]", columns: Columns
) -> None:
    """Tow numbers start again on each cruise, and a long table may have no date to show it."""
    is_dated = "date" in columns or "date" in map(squeezed, table.columns)
    for header in table.named_columns:
        name = squeezed(header)
        if not OF_A_HAUL.fullmatch(name) or name in ("date", "month"):
            continue
        text = table.quiet().text(header).dropna()
        values = text.map({cell: plain_spelling(cell) for cell in text.unique()})
        differs = values != values.groupby(tows[values.index]).transform("first")
        if not differs.any():
            continue
        row, count = differs.idxmax(), tows[differs.index[differs]].nunique()
        seen = (
            f"{key_place(table, key)}, row {row}: {header} differs between the rows of {count:,} "
            f"tows, such as {tow_name(table, key, row)}. If these are different tows, write in "
            f"[survey.columns]: tow = {key_as_written((*key, header))}"
        )
        if not is_dated and CAMPAIGN.fullmatch(name) and count > _TOO_MANY * tows.nunique():
            raise InputError(seen)
        table.caution(seen)


def caution_of_poor_tows(table: Table, tows: "pd.Series[int]") -> None:
    """NWFSC's downloads include the hauls whose gear failed, which AFSC's codes put below zero."""
    for header in table.named_columns:
        if squeezed(header) == "performance":
            text = table.quiet().text(header).astype(str)
            if (
                is_poor := text.str.fullmatch(
                    r"unsatisfactory|-[1-8](\.\d+)?", case=False, na=False
                )
            ).any():
                table.caution(
                    f"{table.place(header)}: {tows[is_poor].nunique():,} tows are marked as poor, "
                    f'such as "{text[is_poor].iloc[0]}" in row {is_poor.idxmax()}, and were used. '
                    f"To leave them out, list the good values of {header} in keep."
                )
