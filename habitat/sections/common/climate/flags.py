"""The quality flags that monitoring programmes put beside their values."""

import re
from collections.abc import Collection

import pandas as pd

from habitat.tables import Table

_FAILED = {
    "F{}": r"<(?:-\d|1)>|^-[1-5]\b",  # the estuarine reserves (NERRS): rejected or suspect
    "{}QCAGG": r"^[349]\b",  # QARTOD, on ERDDAP: suspect, failed or missing
    "{}QARTODROLLUPQC": r"^[349]\b",
    "RESULTSTATUSIDENTIFIER": "(?i)^rejected",  # the Water Quality Portal
    "RESULTMEASURESTATUSIDENTIFIER": "(?i)^rejected",
    "ACTIVITYTYPECODE": "(?i)^quality control.*(?:blank|spike|reference|calibration)",
}
"""The letters of a header, where {} is the column of values, and the flags that rule one out."""
_DOUBTFUL = {
    "QUALIFIER": ("[<>]", "are only limits of detection"),
    "PROBLEM": (".", "have a problem code"),
}


def letters(header: str) -> str:
    """A header in capitals, without its punctuation."""
    return re.sub(r"[\W_]", "", header).upper()


def find_like(table: Table, *names: str) -> str | None:
    """The header that is the first of `names`, apart from case and punctuation."""
    headers = {letters(header): header for header in reversed(table.columns)}
    return next((headers[key] for name in names if (key := letters(name)) in headers), None)


def labels(table: Table, header: str) -> "pd.Series[str]":
    """A column as text, which is empty where it is missing."""
    return table.text(header).fillna("").astype(str)


def rough_numbers(table: Table, header: str) -> "pd.Series[float]":
    """A column's numbers, with NaN for whatever is none. They serve to judge, never as results."""
    numbers = pd.to_numeric(labels(table, header).str.replace(",", "."), errors="coerce")
    return numbers.astype(float)


def numbers_except(table: Table, column: str, unread: "pd.Series[bool]") -> "pd.Series[float]":
    """A column's numbers, with NaN in the rows that are to be left `unread`."""
    return table.subset(~unread).numbers(column).reindex(table.rows)


def set_aside(
    table: Table, column: str, values: "pd.Series[float]", unusable: "pd.Series[bool]", why: str
) -> "pd.Series[float]":
    """`values` with NaN where they are `unusable`, and a note of how many they were."""
    if count := (unusable & values.notna()).sum():
        table.note(f"{table.place(column)}: {count:,} values {why}, and are not used.")
    return values.mask(unusable)


def unflagged_numbers(table: Table, column: str, chosen: Collection[str]) -> "pd.Series[float]":
    """A column's numbers, less those that a flag rules out, unless the user has `chosen` flags."""
    failed = pd.Series(False, table.rows)
    name = re.sub(r" *\(.*\)$", "", column)
    for template, pattern in _FAILED.items():
        if (header := find_like(table, template.format(name))) and header not in chosen:
            flagged = labels(table, header).str.contains(pattern) & table.text(column).notna()
            if flagged.any():
                table.note(
                    f'{table.place(column)}: "{header}" marks {flagged.sum():,} values as failed, '
                    "suspect or no samples, and they are not used."
                )
            failed |= flagged
    values = numbers_except(table, column, failed)
    for key, (pattern, remark) in _DOUBTFUL.items() if table.find("MeasureValue") else ():
        if (header := find_like(table, key)) and (
            count := (labels(table, header).str.contains(pattern) & values.notna()).sum()
        ):
            table.note(f"{table.place(header)}: {count:,} values {remark}, and are used as given.")
    if (
        header := find_like(
            table, "ResultDetectionConditionText", "Result_ResultDetectionCondition"
        )
    ) and (count := (table.text(header).notna() & values.isna()).sum()):
        table.note(
            f"{table.place(header)}: {count:,} results were not detected or not quantified. They "
            "have no value, so a mean is that of the others."
        )
    return values
