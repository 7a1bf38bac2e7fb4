"""A tow's catch of a species, from the several rows that sexes, lengths or subsamples give it."""

import re
from typing import Any, Literal

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.columns import squeezed
from habitat.surveys.tow_keys import first_rows
from habitat.tables import Table

RepeatedRows = Literal["sum", "total", "distinct"]

_PART = re.compile(
    r"(catch|fish|spec|species)?(sex|gender|(life|dev)?stage|maturity|(size|catch)(class|category|"
    r"group)|catidentifier|subsample|partition)(code|id|no|name)?"
)
_MEASURE = re.compile(r"(age|length|lngt|len)(class|group|bin)|age")
_FEWEST_TO_REFUSE = 3
_MANY, _NEARLY_ALL = 0.5, 0.9
_CHANCE = 0.05
_REMEDY = (
    'In [survey], write repeated_rows = "total" if each row repeats the total, "distinct" if some '
    'rows are copies, or "sum" if each is a part of the catch.'
)


def describes_fish(header: str) -> bool:
    """Whether a header is that of a sex, stage or class, which divides a catch."""
    return any(each.fullmatch(squeezed(header)) for each in (_PART, _MEASURE))


def tow_totals(
    table: Table,
    header: str,
    catch: "pd.Series[float]",
    tows: "pd.Series[int]",
    name: str,
    rule: RepeatedRows | None,
) -> "pd.Series[float]":
    """The catch of each of the `tows`, which are given for the rows of the species `name`."""
    shares_tow = tows.duplicated(keep=False)
    if shares_tow.any():
        several = table.subset(shares_tow)
        if rule == "total":
            is_spare = _repeats_total(several, header, catch[shares_tow], tows[shares_tow], name)
        else:
            is_spare = _copies(several, tows[shares_tow], name, rule, catch)
        if rule is None:
            _check_not_totals(several, header, catch[shares_tow], tows[shares_tow], name)
        spare = is_spare.index[is_spare]
        catch, tows = catch.drop(spare), tows.drop(spare)
    if (repeats := tows.duplicated()).any():
        table.note(
            f"{table.path.name}: summed several rows of {name} in "
            f"{tows[repeats].nunique():,} of the tows (such as row {repeats.idxmax()})."
        )
    # One unknown part makes the whole unknown.
    return catch.groupby(tows).sum().mask(catch.isna().groupby(tows).any())


def check_divisible(
    table: Table,
    header: str,
    tows: "pd.Series[int]",
    kept: "pd.Index[int]",
    name: str,
    rule: RepeatedRows | None,
) -> None:
    """Keeping one sex's rows does not give that sex's catch, if each row has the tow's total."""
    table = table.subset(tows.duplicated(keep=False))
    try:
        catch, tows = table.numbers(header), tows[table.rows]
    except InputError:
        return
    if rule is None:
        _check_not_totals(table.quiet(), header, catch, tows, name)
        return
    for groups in _groupings(table, tows):
        if not (catch.groupby(groups).nunique() > 1).any():
            is_kept = groups.index.isin(kept)
            if len(split := groups[is_kept & groups.isin(groups[~is_kept])]):
                raise InputError(
                    f"{table.place(header)}, row {split.index[0]}: this total of {name} includes "
                    "rows that keep leaves out. In [survey.columns], give as catch the column that "
                    "holds each row's own part."
                )
            return


def _groupings(table: Table, tows: "pd.Series[int]") -> list["pd.Series[int]"]:
    """What a total may be of: a whole tow, or each sex or category in it."""
    headers = [each for each in table.named_columns if _PART.fullmatch(squeezed(each))]
    choices = [[each] for each in headers] + [headers] * (len(headers) > 1)
    return [tows, *(_alike(table, tows, each) for each in choices)]


def _alike(table: Table, tows: "pd.Series[int]", headers: list[str]) -> "pd.Series[int]":
    columns: list[pd.Series[Any]] = [tows, *map(table.text, headers)]
    return first_rows(pd.DataFrame(dict(enumerate(columns))))


def _repeats_total(
    table: Table, header: str, catch: "pd.Series[float]", tows: "pd.Series[int]", name: str
) -> "pd.Series[bool]":
    """The rows that add nothing, once one row of each total has been counted."""
    for groups in _groupings(table, tows):
        differs = catch.groupby(groups).transform("nunique") > 1
        if not differs.any():
            stated_first = groups[catch.sort_values(kind="stable").index]
            is_spare = stated_first.duplicated()[catch.index]
            of = "the tow" if groups is tows else "a sex or category in the tow"
            table.note(
                f"{table.place(header)} is taken as the total of {of}, so {is_spare.sum():,} rows "
                f"of {name} that repeat it were not added."
            )
            return is_spare
    rows = groups.index[groups == groups[differs].iloc[0]]
    other = catch[rows].dropna().drop_duplicates()
    raise InputError(
        f'{table.place(header)}: repeated_rows is "total", but one tow has {other.iloc[0]:g} of '
        f"{name} in row {other.index[0]} and {other.iloc[1]:g} in row {other.index[1]}. Correct "
        "one or, in [survey.columns], give as catch the column that holds each row's own part."
    )


def _copies(
    table: Table,
    tows: "pd.Series[int]",
    name: str,
    rule: RepeatedRows | None,
    catch: "pd.Series[float]",
) -> "pd.Series[bool]":
    """The rows to leave out as copies. Unasked, none is: two fish may well be alike."""
    is_copy = _alike(table, tows, table.named_columns).duplicated() & (catch[table.rows] != 0)
    if is_copy.any() and rule != "sum":
        found = (
            f"{table.path.name}: {is_copy.sum():,} rows of {name} are exact duplicates of earlier "
            f"ones (such as row {is_copy.idxmax()})"
        )
        if rule == "distinct":
            table.note(f"{found}, and were left out.")
        else:
            is_row_per_fish = (catch.dropna() <= 1).all()
            (table.note if is_row_per_fish else table.caution)(
                f"{found}, and were added to them. In [survey], write repeated_rows = "
                '"distinct" to leave them out, or "sum" if they are further catches.'
            )
    return is_copy & (rule == "distinct")


def _check_not_totals(
    table: Table,
    header: str,
    catch: "pd.Series[float]",
    tows: "pd.Series[int]",
    name: str,
) -> None:
    """Parts of a catch are seldom equal, unless each is one fish."""
    doubts = []
    for groups in _groupings(table, tows):
        found = catch.groupby(groups).agg(["count", "min", "max"])
        found = found[(found["count"] > 1) & (found["max"] != 0)]
        may_be_raised = _are_raising_factors(found)
        found = found[found["max"] != 1]
        equal = found[found["min"] == found["max"]]
        share = len(equal) / max(len(found), 1)
        if share < (_MANY if len(equal) >= 2 * _FEWEST_TO_REFUSE else _NEARLY_ALL):
            continue
        rows = groups.index[groups == equal.index[0]]
        seen = (
            f"{table.place(header)}: {name} has the same catch on several rows in "
            f"{tows[groups.isin(equal.index)].nunique():,} of the tows, such as "
            f"{equal['max'].iloc[0]:g} in rows {rows[0]} and {rows[1]}."
        )
        # Small counts, such as two of each sex, agree by chance.
        one_agrees = (equal["max"].value_counts(normalize=True) ** 2).sum()
        chance = one_agrees ** (equal["count"] - 1).sum()
        is_plain = share >= _NEARLY_ALL and len(equal) >= _FEWEST_TO_REFUSE and chance < _CHANCE
        if is_plain and not may_be_raised:
            raise InputError(f"{seen} That looks like a total, which must not be summed. {_REMEDY}")
        if not _alike(table, tows, table.named_columns)[rows].duplicated().any():
            doubts.append(f"{seen} The rows were summed. {_REMEDY}")
    if doubts:
        table.caution(doubts[0])


def _are_raising_factors(found: pd.DataFrame) -> bool:
    """A fish stands for itself where a catch was measured whole, but two are never a total of 1."""
    return bool((found["min"] >= 1).all() and (found["max"] == 1).sum() >= _FEWEST_TO_REFUSE)
