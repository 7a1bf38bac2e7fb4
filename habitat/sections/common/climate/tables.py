"""A covariate's observations in a table: people's own, an agency's, or ecodata's long form."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from covariates import Observations, SeriesError
from covariates.metrics import check_celsius
from covariates.readers.missing_codes import without_codes
from covariates.series import convert, stamps
from habitat.errors import InputError
from habitat.sections.common.climate import ncei, usgs
from habitat.sections.common.climate.flags import (
    find_like,
    labels,
    rough_numbers,
    unflagged_numbers,
)
from habitat.sections.common.climate.keys import CovariateSection
from habitat.sections.common.climate.mixtures import (
    VALUE_HEADERS,
    several_series,
    unit_header,
    unit_key,
)
from habitat.sections.common.climate.times import (
    TIME_HEADERS,
    row_times,
    without_other_times,
    without_ragged_lines,
)
from habitat.surveys.filters import filter_rows
from habitat.surveys.plausibility import CODES, NumericColumn, check_finite, check_no_codes
from habitat.surveys.variables import CALENDAR
from habitat.tables import Table, month_number, read_table
from habitat.tables.containers import text_table

_UNMISTAKABLE_CODES = (-99, -99.9, -99.99, 99.99, 999.9, 999.99, 9999, 9999.9, 99999)
_STATED_CODE = re.compile(r"(?m)^#? ?Missing: (-?\d+\.?\d*),*\s*$")
_TITLE_LENGTH = 1000
_FEW_VALUES = 5
_NOT_VALUES = {"", "year", "month", "day", "station", *TIME_HEADERS}
_GAUGE_HEADERS = ("site_no", "monitoring_location_id")
_AGENCY_STATION_HEADERS = (
    *_GAUGE_HEADERS,
    *("MonitoringLocationIdentifier", "Location_Identifier", "StationCode", "MonitoringStation"),
)
_STATION_HEADERS = (*_AGENCY_STATION_HEADERS, "station_id", "station_name", "site", "site_id")


@dataclass(frozen=True)
class Source:
    """The rows of a table that `keep` leaves, of all months, with what its comments say."""

    table: Table
    section: CovariateSection
    descriptions: usgs.Descriptions

    @property
    def chosen(self) -> list[str]:
        """The headers of which the user has said which values to keep."""
        return [header for key in self.section.keep if (header := self.table.find(key))]


def open_table(path: Path, text: str, section: CovariateSection) -> Source:
    """The table in the file `path`, whose `text` has been read."""
    if stated := _STATED_CODE.search(text[:_TITLE_LENGTH]):
        section = section.model_copy(update={"missing": [*section.missing, float(stated[1])]})
    rdb = usgs.read_rdb(path, text, section.season, section.table_format)
    table, descriptions = rdb or (_read(path, text, section), {})
    if not len(table):
        raise InputError(f"{path.name} has no rows of data.")
    by_time = {key: each for key, each in section.keep.items() if key in CALENDAR}
    if by_label := {key: each for key, each in section.keep.items() if key not in by_time}:
        table, _ = filter_rows(table, {}, None, by_label, None)
    if by_time:
        try:
            table, _ = filter_rows(table, {}, None, by_time, None)
        except (InputError, SeriesError):
            if not len(table := asked_rows(table, section)):
                raise
            table, _ = filter_rows(table, {}, None, by_time, None)
    return Source(table, section, descriptions)


def _read(path: Path, text: str, section: CovariateSection) -> Table:
    expected = [*section.column, *section.keep, "year", "month", "date", "time"]
    try:
        return read_table(path, expected=expected, table_format=section.table_format)
    except InputError:
        if section.sheet or not (mended := without_ragged_lines(text, section.season)):
            raise
    table_format = replace(section.table_format, encoding=None)
    note = f"{path.name}: rows with too few or too many cells, all of other months, count as blank."
    return text_table(mended.encode(), path, expected, table_format, [note])


def asked_rows(table: Table, section: CovariateSection) -> Table:
    """A table that has a flaw in its times, less the rows that are plainly not asked for."""
    years = section.keep.get("year", ())
    return without_other_times(table, section.time_column, section.season, years)


def value_columns(table: Table, name: str, section: CovariateSection) -> list[str]:
    """The columns to average. There are none if the table has one for each month instead."""
    if section.column or (not table.find(name) and _month_headers(table)):
        return section.column
    if header := table.find(name):
        return [header]
    skipped = _NOT_VALUES | {key.casefold() for key in (*section.keep, section.time_column or "")}
    others = [header for header in table.columns if header.casefold() not in skipped]
    if not others:
        raise InputError(
            f'{table.path.name} has no column "{name}", nor any other of values: it has only '
            f"{', '.join(table.columns[:30])}."
        )
    if not (header := find_like(table, *VALUE_HEADERS)) and len(others) != 1:
        raise InputError(
            f'{table.path.name} has no column "{name}". Give column as one of: '
            f"{', '.join(others[:30])}."
        )
    table.note(f'{table.place(header or others[0])}: taken as the values of "{name}".')
    return [header or others[0]]


def column_values(
    source: Source, table: Table, column: str, step: str
) -> tuple["pd.Series[float]", str | None]:
    """A column's usable numbers in those rows of `source` that `table` has, and their units."""
    units, served = source.section.units, None
    if usgs.is_usgs(table):
        values, served = usgs.read_values(table, column, source.descriptions)
        _check_units_agree(table, column, units, served)
    elif ncei.is_ncei(source.table):
        values, served = (
            ncei.read_values(table, column, step),
            ncei.served_units(source.table, column),
        )
        units = units or (ncei.stored_units(source.table, column) if step == "day" else None)
    else:
        values = unflagged_numbers(table, column, source.chosen)
    check_finite(NumericColumn(table, column, column, values, values))
    values = _without_stated_code(source.table, column, values)
    if values.isin(CODES).any() or values.abs().max() > max(CODES):
        check_missing_codes(table, column, _with_other_months(source.table, column, values))
    if units := units or _stated_units(table, column):
        return convert(values, units)
    served = served or _scale_in_rows(table, column, values)
    if served is None and source.section.needs_celsius:
        check_celsius(table.place(column), _with_other_months(source.table, column, values))
    if served in ("degF", "in"):
        table.note(
            f'{table.place(column)}: it is in {served}. To convert it, write units = "{served}".'
        )
    return values, served


def _check_units_agree(table: Table, column: str, units: str | None, served: str | None) -> None:
    if units and served and units != served:
        raise InputError(f"{table.place(column)} is in {served}, and not {units}. Remove units.")


def _without_stated_code(
    table: Table, column: str, values: "pd.Series[float]"
) -> "pd.Series[float]":
    """PSL's CSV files state a code in the header, though their rows may use another."""
    if not (stated := re.search(r"(?i)missing value:? *(-?\d+\.?\d*)", column)):
        return values
    judged = _with_other_months(table, column, values).sort_index()
    index = without_codes(Observations(table.path.name, judged, "month"), float(stated[1]))
    for note in index.notes:
        table.note(note)
    return index.values[values.index]


def _with_other_months(whole: Table, column: str, values: "pd.Series[float]") -> "pd.Series[float]":
    """`values` and the ordinary ones of the other rows, which show what a real value may be."""
    if len(values) == len(whole):
        return values
    others = rough_numbers(whole.subset(~whole.rows.isin(values.index)), column)
    return pd.concat([values, others[~others.isin(CODES) & (others.abs() < max(CODES))]])


def _scale_in_rows(table: Table, column: str, values: "pd.Series[float]") -> str | None:
    """degF, if a column of units says so. Any other unit there changes nothing."""
    header = unit_header(table, column)
    found = (
        set(map(unit_key, table.text(header)[values.notna()].dropna().unique())) if header else {}
    )
    return "degF" if found == {"degF"} else None


def stations_of(source: Source, table: Table) -> "pd.Series[str]":
    """The station of each row, where stations are to be told apart, and else empty text."""
    is_pooled = source.section.metric == "survey_mean"
    if not (header := table.find("station") or find_like(table, *_STATION_HEADERS)):
        return pd.Series("", table.rows)
    stations = labels(table, header)
    names, is_chosen = stations.unique().tolist(), header in source.chosen
    are_gauges = header == find_like(table, *_GAUGE_HEADERS)
    if len(names) > 1 and not is_chosen and are_gauges and (usgs.is_usgs(table) or not is_pooled):
        raise several_series(table, header, names, "names several sites")
    if len(names) > 1 and is_pooled:
        table.note(f"{table.place(header)}: the samples of {len(names):,} stations are pooled.")
    is_one_site = len(names) == 1 and header == find_like(table, *_AGENCY_STATION_HEADERS)
    if table.find("station") or is_chosen or is_one_site:
        return stations.str.removeprefix("USGS-")
    if len(names) > 1 and not is_pooled:
        table.note(f"{table.place(header)}: {len(names):,} stations are read as one record.")
    return pd.Series("", table.rows)


def by_station(series: Observations, stations: "pd.Series[str]") -> list[Observations]:
    """`series`, which has a value for each row, split by the rows' `stations`."""
    return [
        replace(series, values=values, station=str(station))
        for station, values in series.values.groupby(stations.to_numpy())
    ]


def month_columns(source: Source) -> Observations:
    """A table with a row for each year and a column for each month."""
    table, section = source.table, source.section
    years, step = row_times(table, section.time_column)
    if step != "year":
        raise InputError(f"{table.path.name} has a column for each month, so needs one for year.")
    pieces, units = [], None
    for month, header in _month_headers(table).items():
        if month in section.season:
            values, units = column_values(source, table, header, "month")
            parts = pd.DataFrame({"year": years, "month": month})
            pieces.append(values.set_axis(stamps(table.path.name, parts)))
    return Observations(table.path.name, pd.concat(pieces), "month", units)


def _month_headers(table: Table) -> dict[int, str]:
    found = {month: header for header in table.columns if (month := month_number(header))}
    return found if len(found) == 12 else {}


def _stated_units(table: Table, column: str) -> str | None:
    """The temperature scale in a row of units, or at the end of the header: "temp (°F)"."""
    for text in (table.units(column), column):
        if scale := re.search(r"(?:°|deg(?:rees?)?[ _]?|\()([CF])\)?$", text, re.IGNORECASE):
            if scale[1].upper() == "F":
                raise InputError(
                    f'{table.place(column)} seems to be in Fahrenheit. Write units = "degF" to '
                    "convert it, or, if it holds anomalies, take the unit out of the header."
                )
            return "degC"
    return None


def check_missing_codes(table: Table, column: str, values: "pd.Series[float]") -> None:
    """Stop at -999 and its kin, also where the other values are too few to judge by."""
    # The column's own name would bring a survey's ranges, which an anomaly does not keep to.
    check_no_codes(reading := NumericColumn(table, "series", column, values, values))
    is_code = values.isin(_UNMISTAKABLE_CODES)
    others = values[~is_code].dropna()
    if is_code.any() and len(others) < _FEW_VALUES:
        code = values[is_code].iloc[0]
        if not (abs(others - code) < abs(code) / 4).any():
            remedy = f"If so, set missing = [{code:g}]."
            raise reading.error(values == code, "like a code for a missing value", remedy)
