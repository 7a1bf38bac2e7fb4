"""The National Data Buoy Center's standard meteorological files, of every era."""

import re
from collections.abc import Collection

import pandas as pd

from covariates.errors import SeriesError
from covariates.readers.rows import bad_line, is_other_month, parse_row
from covariates.series import Observations, conflicts_in, stamps, with_repeats_averaged

# The code depends on the column: 999.0 hPa is a real pressure.
_UNITS_AND_CODES = {
    "WSPD": ("m/s", 99),
    "GST": ("m/s", 99),
    "WVHT": ("m", 99),
    "DPD": ("s", 99),
    "APD": ("s", 99),
    "PRES": ("hPa", 9999),
    "ATMP": ("degC", 999),
    "WTMP": ("degC", 999),
    "DEWP": ("degC", 999),
    "VIS": ("nmi", 99),
    "TIDE": ("ft", 99),
}
_OLD_NAMES = {"BAR": "PRES", "BARO": "PRES", "WD": "WDIR"}
_TIME = ["year", "month", "day", "hour", "minute"]
_FEW_REPEATS = 24


def is_ndbc(lines: list[str]) -> bool:
    """Whether the header starts with the date and hour."""
    return bool(re.match(r"\s*#?\s*(YY){1,2}\s+MM\s+DD\s+hh\s", lines[0]))


def read_ndbc(
    name: str, lines: list[str], column: str | None, months: Collection[int]
) -> list[Observations]:
    """One column's readings, in UTC. Yearly files may have been pasted one after another."""
    wanted = _OLD_NAMES.get((column or "").upper(), (column or "").upper())
    if wanted not in _UNITS_AND_CODES:
        raise SeriesError(
            f"{name} is an NDBC file. Give column as one of: {', '.join(_UNITS_AND_CODES)}. "
            "Directions are not offered, since they have no plain mean."
        )
    rows = _readings(name, lines, wanted, months)
    frame = pd.DataFrame(rows, columns=[*_TIME, "value"], dtype=float)
    if all(is_ndbc([line]) or line.lstrip().startswith("#") for line in lines):
        raise SeriesError(f"{name} has a header but no readings. Download it again.")
    frame["year"] += 1900 * (frame["year"] < 100)
    units, code = _UNITS_AND_CODES[wanted]
    values = frame["value"].set_axis(stamps(name, frame[_TIME]))
    is_missing = (values >= code) | ((values == 99) & (units == "degC"))
    match = re.match(r"(\w{5})h\d{4}\.", name.lower())
    station = match[1] if match else ""
    series = Observations(f"{name}, {wanted}", values.mask(is_missing), "instant", units, station)
    if len(conflicts_in(series.values)) > max(_FEW_REPEATS, values.index.nunique() / 2):
        raise SeriesError(
            f"{series.label} has different readings for most of its times, as if the files of two "
            "stations were pasted together. Give each station's own files."
        )
    return [with_repeats_averaged(series)]


def _readings(
    name: str, lines: list[str], wanted: str, months: Collection[int]
) -> list[list[float]]:
    rows, header = [], list[str]()
    for line in lines:
        if is_ndbc([line]):
            header = [_OLD_NAMES.get(word, word) for word in line.replace("#", "").split()]
            if wanted not in header:
                raise SeriesError(f"{name} has no column {wanted}, only {', '.join(header[4:])}.")
        elif not line.lstrip().startswith("#"):
            # A line that is cut off within its month may be of another.
            if len(words := line.split()) > 2 and is_other_month(words[1], months):
                continue
            line = line.replace("MM", "NaN")
            # In 2000, TIDE joined the header before it joined the rows.
            if header[-1] == "TIDE" and len(line.split()) == len(header) - 1 and "mm" not in header:
                line += " NaN"
            row = parse_row(name, line, len(header))
            minute = row[4] if "mm" in header else 0
            if not (0 <= row[3] <= 24 and 0 <= minute < 60):
                raise bad_line(name, line, "a time of day after its date")
            rows.append([*row[:4], minute, row[header.index(wanted)]])
    return rows
