"""The US Geological Survey's water data: RDB files, and the CSV files of its Water Data service."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from covariates.metrics import LEAST_SHARE
from habitat.errors import InputError
from habitat.sections.common.climate.flags import labels, numbers_except, set_aside
from habitat.sections.common.climate.times import is_of_other_month
from habitat.tables import Table, TableFormat
from habitat.tables.reading import table_from_frame

Descriptions = Mapping[str, str]
"""What an RDB file's comments say of each series, by its header, and of each parameter's code."""

_FORMATS = re.compile(r"\d*[sdn](\t\d*[sdn])+\s*", re.IGNORECASE)
_SERIES = re.compile(r"X?_?(?:\w*_)??(\d{5})(?:_(\d{5}))?")
_DESCRIPTION = re.compile(r"#\s+((?:\d+\s+)?\d{5}(?:\s+\d{5})?)\s+([A-Za-z].*)")
_CONDITIONS = r"(?:[\d.]*_)?(Ice|Eqp|Ssn|Bkw|Rat|Fld|Dry|Dis|Mnt|ZFl|Pr|Pmp|Tst|Nd|\*\*\*|--)"
_NO_VALUE = -999_999
_DISCHARGE = "00060"
_UNITS = {
    "00010": "degC",
    "00020": "degC",
    "00011": "degF",
    "00021": "degF",
    "00045": "in",
    _DISCHARGE: "ft3/s",
}
_QUALIFIERS = {
    "provisional": r"\bP\b|(?i:provisional)",
    "estimated": r"\b[eE]\b|(?i:estimated)",
    "only a limit": r"[<>]|(?i:less_?than|greater_?than)",
}


def read_rdb(
    path: Path, text: str, months: Collection[int], table_format: TableFormat
) -> tuple[Table, Descriptions] | None:
    """The rows of all the file's sites, each of which may have a header of its own."""
    if not re.match(r"\s*(#|agency_cd\t)", text) or "agency_cd\t" not in text:
        return None
    lines = [(row, line) for row, line in enumerate(text.splitlines(), 1) if line.strip()]
    comments = [line.strip() for _, line in lines if line.lstrip().startswith("#")]
    lines = [(row, line) for row, line in lines if not line.lstrip().startswith("#")]
    starts = [at - 1 for at, (_, line) in enumerate(lines) if _FORMATS.fullmatch(line)]
    if starts[:1] != [0] or table_format.sheet or table_format.encoding:
        return None
    blocks = [
        _block(path, lines[start:end], months)
        for start, end in zip(starts, [*starts[1:], len(lines)], strict=True)
    ]
    found = filter(None, map(_DESCRIPTION.match, comments))
    descriptions = {"_".join(each[1].split()): each[2].strip() for each in found}
    return table_from_frame(pd.concat(blocks), path, [], table_format), descriptions


def _block(path: Path, lines: list[tuple[int, str]], months: Collection[int]) -> pd.DataFrame:
    header, rows = [name.strip() for name in lines[0][1].rstrip().split("\t")], {}
    if len(set(header)) < len(header):
        raise InputError(f"{path.name}, row {lines[0][0]}: a header is repeated. Rename one.")
    for row, line in lines[2:]:
        cells = line.rstrip().split("\t")
        # Editors strip the tabs of empty cells, but a value is always followed by its qualifier.
        is_cut = len(cells) < len(header) and (
            len(cells) < 3 or (header[len(cells)].endswith("_cd") and "\t" not in line[-1:])
        )
        if len(cells) <= len(header) and not (is_cut and row == lines[-1][0]):
            rows[row] = cells + [""] * (len(header) - len(cells))
        elif not (cells[2:] and is_of_other_month(cells[2], months)):
            raise InputError(
                f"{path.name}, row {row}: it has {len(cells)} cells, but the header has "
                f"{len(header)}. The file is cut short or was edited. Download it again."
            )
    return pd.DataFrame(list(rows.values()), list(rows), header, dtype=object)


def is_usgs(table: Table) -> bool:
    """Whether it has the columns of an RDB file or of the Water Data service."""
    pairs = (("agency_cd", "site_no"), ("unit_of_measure", "approval_status"))
    return any(all(map(table.find, pair)) for pair in pairs) or bool(
        table.find("monitoring_location_id") and table.find("parameter_code")
    )


def series_columns(table: Table, wanted: list[str], descriptions: Descriptions) -> list[list[str]]:
    """For each column to average, its header at each site. None, if the table does not tell."""
    if table.find("day_nu") and table.find("begin_yr"):
        raise InputError(
            f"{table.path.name} holds USGS's statistics for each day over all years, which are no "
            "series in time. Download the daily values, or the monthly statistics."
        )
    headers = [each for each in table.columns if _SERIES.fullmatch(each)]
    headers = [each for each in headers if table.text(each).notna().any()]
    if not (headers or wanted) and (values := table.find("value")):
        return [[values]]
    if not headers or (wanted and all(map(table.find, wanted))):
        return [[each] for each in wanted]
    groups = []
    for name in wanted or [""]:
        group = [each for each in headers if not name or f"_{name}_" in f"_{each}_"]
        shared = pd.concat([table.text(each).notna() for each in group or headers], axis=1)
        if not group or shared.sum(axis=1).max() > 1 or len(set(map(_codes, group))) > 1:
            choices = "; ".join(
                f'"{each}"' + (f" ({descriptions[each]})" if each in descriptions else "")
                for each in (group or headers)[:30]
            )
            problem = "holds several series" if group else f'has no series "{name}"'
            raise InputError(f"{table.path.name} {problem}. Give column as one of: {choices}.")
        groups.append(group)
    return groups


def _codes(header: str) -> tuple[str, ...]:
    """The parameter and any statistic. The series' own number may have five digits too."""
    parts = header.removeprefix("X").strip("_").split("_")
    has_statistic = len(parts) > 2 or (header.startswith("X_") and len(parts) == 2)
    return tuple(parts[-2:] if has_statistic else parts[-1:])


def read_values(
    table: Table, column: str, descriptions: Descriptions
) -> tuple["pd.Series[float]", str | None]:
    """A column's numbers, as served, and their units if the file gives them."""
    parameter = _parameter(table, column)
    conditions = labels(table, column).str.extract(f"(?i)^{_CONDITIONS}$")[0]
    values = numbers_except(table, column, conditions.notna())
    values = values.mask(values == _NO_VALUE)
    is_dry = conditions.fillna("").str.lower().isin(["zfl", "dry"]) & (parameter == _DISCHARGE)
    if is_dry.any():
        table.note(
            f"{table.place(column)}: ZFl or Dry was read as no flow ({is_dry.sum():,} rows)."
        )
    if len(counts := conditions[~is_dry].value_counts()):
        listed = ", ".join(f"{code} in {count:,}" for code, count in counts.items())
        table.note(f"{table.place(column)}: rows with a code in place of a value: {listed}.")
    values = _without_partial_months(table, column, values.mask(is_dry, 0))
    _note_qualifiers(table, column, values)
    described = descriptions.get(column) or descriptions.get(parameter)
    units = _UNITS.get(parameter) or _temperature_scale(described or "")
    if described or units:
        table.note(f"{table.place(column)}: USGS gives it as {described or units}.")
    if table.find("year_nu") and not table.find("month_nu"):
        table.note(f"{table.path.name}: USGS's years may be water years, October to September.")
    return values, units


def _parameter(table: Table, column: str) -> str:
    if _SERIES.fullmatch(column):
        return _codes(column)[0]
    header = table.find("parameter_cd") or table.find("parameter_code")
    codes = table.text(header).dropna().unique() if header else []
    return str(codes[0]).zfill(5) if len(codes) == 1 else ""


def _temperature_scale(description: str) -> str | None:
    scale = re.match(r"Temperature.*degrees (C|F)", description)
    return f"deg{scale[1]}" if scale else None


def _without_partial_months(
    table: Table, column: str, values: "pd.Series[float]"
) -> "pd.Series[float]":
    if not all(map(table.find, ("count_nu", "year_nu", "month_nu"))):
        return values
    parts = {"year": table.numbers("year_nu"), "month": table.numbers("month_nu"), "day": 1}
    days = pd.to_datetime(pd.DataFrame(parts)).dt.days_in_month
    is_partial = table.numbers("count_nu") < LEAST_SHARE * days
    return set_aside(table, column, values, is_partial, "are of months with too few days")


def _note_qualifiers(table: Table, column: str, values: "pd.Series[float]") -> None:
    flags = pd.Series("", table.rows)
    for header in filter(None, map(table.find, (f"{column}_cd", "approval_status", "qualifier"))):
        flags = flags + " " + labels(table, header)
    counts = flags[values.notna()].value_counts()
    found = [
        f"{count:,} {meaning}"
        for meaning, pattern in _QUALIFIERS.items()
        if (count := counts[counts.index.str.contains(pattern)].sum() if len(counts) else 0)
    ]
    if found:
        table.note(f"{table.place(column)}: qualified values are used: {', '.join(found)}.")
