"""The kept rows of a survey, gathered into each tow's catches and variables."""

import re
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.catches import (
    caution_of_other_names,
    note_blank_catches,
    read_catch,
    rows_of_species,
    weighed_but_zero,
)
from habitat.surveys.columns import Columns, find_header
from habitat.surveys.coverage import caution_of_lost_zeros, caution_of_unlisted_hauls
from habitat.surveys.repeats import RepeatedRows, check_divisible, tow_totals
from habitat.surveys.selection import SurveyRows, for_each_haul
from habitat.surveys.tow_keys import key_place, read_key, tow_name
from habitat.surveys.variables import read_covariates, read_effort, read_place_and_time
from habitat.tables import Table

_MANY_UNKNOWN = 0.1
_WEIGHT = re.compile(r"(?i)weight|wg?t|biomass|kg")


def gather_catches(
    rows: SurveyRows, species: Sequence[str], rule: RepeatedRows | None
) -> pd.DataFrame:
    """A column for each species and a row for each tow, with zeros filled in."""
    tows = pd.Index(rows.tow_of_haul.unique(), name="row")
    if rows.form is None and rows.join is None:
        if rule:
            raise InputError(
                f"{rows.hauls.name} has a column for each species, so each of its rows is a "
                "tow. Remove repeated_rows."
            )
        _note_repeated_tows(rows)
    found = {name: _species_catch(rows, name, tows, rule) for name in species}
    catches = pd.DataFrame(found, index=tows)
    if rows.join is None:
        listed = rows.tables.hauls, rows.tow_of_haul
    else:
        listed = rows.join.catches, rows.join.tow_of_catch
    if species and (rows.join is None or rows.join.tow_of_haul.isin(listed[1]).all()):
        caution_of_lost_zeros(listed[0], rows.form, listed[1], catches)
    return catches


def columns_in(table: Table, columns: Columns, species: Sequence[str]) -> Columns:
    """The entries of `columns` that are variables of this table."""
    return {
        name: column
        for name, column in columns.items()
        if name not in species and find_header(table, name, columns)
    }


def variables_of_catches(
    rows: SurveyRows,
    covariates: Sequence[str],
    labels: Sequence[str],
    effort: str | None,
    known: Sequence[str],
) -> pd.DataFrame:
    """For each row of the hauls, what only the table of catches says of it.

    The position and time are added if they are not `known`, and can be found for every haul.
    """
    if (join := rows.join) is None:
        return pd.DataFrame(index=rows.hauls.rows)
    is_kept = join.tow_of_catch.isin(join.tow_of_haul[rows.hauls.rows])
    table = join.catches.subset(is_kept.reindex(join.catches.rows, fill_value=False))
    columns = columns_in(table, rows.columns, ())
    needed = read_covariates(table, covariates=covariates, labels=labels, columns=columns)
    if effort is not None:
        needed["effort"] = read_effort(table, effort, columns)
    found = for_each_haul(join, needed, rows.hauls.rows)
    names = ("latitude", "longitude", "year", "month")
    known = [*known, *found, *(name for name in names if not rows.is_only_in_catches(name))]
    for _, values in read_place_and_time(table, columns, known).items():
        with suppress(InputError):
            found = found.join(
                for_each_haul(join, values.to_frame(), rows.hauls.rows, is_needed=False)
            )
    return found


def tow_labels(rows: SurveyRows) -> "pd.Series[str]":
    """One name for each row's tow, from all the parts of its key."""
    parts = read_key(rows.hauls, rows.key)
    return parts[0].astype(str).str.cat(parts.iloc[:, 1:].astype(str), sep=" ").astype(object)


def _species_catch(
    rows: SurveyRows, name: str, tows: "pd.Index[int]", rule: RepeatedRows | None
) -> "pd.Series[float]":
    table, header = rows_of_species(rows.catches, rows.form, name, rows.columns)
    catch = read_catch(table, header)
    if rows.form is None:
        note_blank_catches(table, header, catch)
    elif (is_uncounted := weighed_but_zero(table, header, catch)).any():
        table.caution(
            f"{table.place(header)}: {is_uncounted.sum():,} rows of {name} have a weight but a "
            f"count of 0 (such as row {is_uncounted.idxmax()}), and were read as none caught. If "
            "the fish were not counted, empty those cells, or give the weight as catch."
        )
    settled = rows.tables.columns.get("catch")
    # A standard's own reader knows what its rows mean.
    if rule is None and settled and settled.name == header:
        rule = "sum"
    if rows.undivided and rule in (None, "total"):
        whole, whole_tows = rows.undivided
        own = rows_of_species(whole, rows.form, name, rows.columns)[0]
        check_divisible(own, header, whole_tows[own.rows], table.rows, name, rule)
    their_tows = rows.tow_of_catch[table.rows]
    totals = tow_totals(table, header, catch, their_tows, name, rule)
    if rows.form:
        _report_unknown_totals(table, header, name, totals, their_tows[catch.isna()])
        caution_of_other_names(rows.catches, rows.form, table, name)
    if rows.join and not rows.undivided and not rows.tables.form:
        caution_of_unlisted_hauls(table, name, totals, tows, rows.tow_of_catch.nunique())
    return totals.reindex(tows, fill_value=0.0).mask(_was_not_recorded(rows, name, tows))


def _was_not_recorded(rows: SurveyRows, name: str, tows: "pd.Index[int]") -> "pd.Series[bool]":
    """Whether each tow kept to a list of species that this one does not seem to be on."""
    if (join := rows.join) is None or rows.tables.species_list is None:
        return pd.Series(False, tows)
    lists = join.hauls.text(rows.tables.species_list)
    own = rows_of_species(join.catches, rows.form, name, rows.columns)[0]
    is_unlisted = lists.notna() & ~lists.isin(lists[join.tow_of_catch[own.rows]])
    return is_unlisted[tows]


def _report_unknown_totals(
    table: Table, header: str, name: str, totals: "pd.Series[float]", blanks: "pd.Series[int]"
) -> None:
    """`blanks` are the tows of the rows that have no amount."""
    blanks = blanks[blanks.isin(totals.index[totals.isna()])]
    if blanks.empty:
        return
    seen = (
        f"{table.place(header)}: {name} is listed with no amount in {blanks.nunique():,} of the "
        f"tows (such as row {blanks.index[0]}). Their catch is missing, not zero."
    )
    if blanks.nunique() <= _MANY_UNKNOWN * (totals != 0).sum():
        table.note(seen)
    else:
        example = "" if _WEIGHT.search(header) else ", such as the weight"
        table.caution(
            f"{seen} Leaving out so many of the tows that caught it makes it seem scarcer. If "
            f"another column is fuller{example}, give that as catch."
        )


def _note_repeated_tows(rows: SurveyRows) -> None:
    if not rows.key:
        return
    parts = read_key(rows.hauls, rows.key)
    repeats = parts.index[parts.duplicated() & (parts != "").any(axis="columns")]
    if len(repeats):
        rows.hauls.note(
            f"{key_place(rows.hauls, rows.key)}, row {repeats[0]}: "
            f"{tow_name(rows.hauls, rows.key, repeats[0])} repeats an earlier row "
            f"({len(repeats):,} in all). Every row was read as a separate tow."
        )
