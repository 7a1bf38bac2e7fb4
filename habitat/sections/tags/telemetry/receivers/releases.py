"""The table of releases: each fish's transmitter, its dates, and any fate that is known."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from habitat.errors import InputError, within
from habitat.population.telemetry.histories import CENSORED, STATES
from habitat.sections.common.columns import declared_columns
from habitat.sections.common.context import RunContext
from habitat.sections.common.rows import Rows
from habitat.sections.tags.telemetry.keys import TelemetrySection
from habitat.sections.tags.telemetry.receivers.codes import parse_codes
from habitat.sections.tags.telemetry.receivers.headers import (
    RELEASES,
    all_spellings,
    check_has,
    find_headers,
    header_key,
)
from habitat.sections.tags.telemetry.receivers.times import local_days, says_zone, utc_times
from habitat.surveys import Column
from habitat.surveys.filters import filter_rows
from habitat.tables import Table, read_table

_DAYS_IN = {"": 1, "d": 1, "w": 7, "m": 365.25 / 12, "y": 365.25}
_LIFE = re.compile(r"(?i)(\d+(?:[.,]\d+)?) ?(?:(d)(?:ays?)?|(w)eeks?|(m)onths?|(y)(?:ea)?rs?)?")
_MOST_CODES = 6
_LONGEST_DAYS = 30 * 366


def read_releases(section: TelemetrySection, zone: str, context: RunContext) -> pd.DataFrame:
    """A row for each release, in order of `date`. It also has the `fish`, its `codes`, its `site`,
    the `battery`'s last day, and any known `fate` and `fate_date`.

    Rows that `keep` leaves out stay, with `is_kept` false, since they may use a tag again.
    """
    with within("telemetry"):
        declared = declared_columns(section.columns, [*RELEASES, *section.keep])
        if converted := [name for name, each in declared.items() if each.units]:
            raise InputError(f"{converted[0]} is used in the file's own units. Remove units.")
        expected = [*all_spellings(RELEASES, declared), *section.keep]
        whole = read_table(section.path, expected=expected, table_format=section.table_format)
        headers = find_headers(whole, RELEASES, declared)
        check_has(whole, headers, "transmitter")
        check_has(whole, headers, "date")
        columns = {name: Column(header) for name, header in headers.items()}
        table = _release_rows(whole, headers)
        kept, dropped = filter_rows(table, columns, None, section.keep, None)
        rows = Rows(table, columns, has_no_codes=section.has_no_codes)
        used = ", ".join(f'{name} is "{headers[name]}"' for name in headers if name != "receiver")
        rows.note(f"in the releases, {used}.")
        tags = _tags(rows, table, headers, zone)
        tags = tags.join(_known_fates(rows, section, tags["date"]))
        tags = tags.assign(is_kept=tags.index.isin(kept.rows))
        releases = _by_fish(rows, tags)
    for reason, numbers in (dropped := dropped | rows.dropped).items():
        rows.note(f"left out {len(numbers):,} of {len(table):,} releases: {reason}.")
    context.add_notes(table.notes)
    context.note_table("telemetry", len(table), dropped)
    return releases


def _release_rows(table: Table, headers: Mapping[str, str]) -> Table:
    """An OTN extract lists the releases among the detections."""
    if not header_key(headers["date"]).startswith("datecollected"):
        return table
    check_has(table, headers, "receiver")
    is_release = table.text(headers["receiver"]).str.casefold() == "release"
    if not is_release.any():
        raise InputError(
            f'{table.place(headers["receiver"])} never says "release", so the extract lists no '
            "releases. Give the tagging sheet as path."
        )
    return table.subset(is_release)


def _tags(rows: Rows, table: Table, headers: Mapping[str, str], zone: str) -> pd.DataFrame:
    dates = rows.dates("date")
    if says_zone(headers["date"]):
        # Midnight stands for a date with no time, which no zone can move.
        has_time = table.dates(headers["date"]) != dates
        dates = dates.mask(has_time, local_days(utc_times(table, headers["date"], zone), zone))
    columns = {"transmitter": rows.labels("transmitter"), "date": dates}
    columns["site"] = rows.labels("site") if rows.has("site") else pd.Series("", rows.index)
    tags = rows.complete(columns)
    spaces = rows.labels_if_any("code_space").fillna("")
    pairs = list(zip(tags["transmitter"], spaces, strict=True))
    parsed = {pair: parse_codes(*pair) for pair in set(pairs)}
    tags["codes"] = pd.Series([parsed[pair] for pair in pairs], tags.index, object)
    rows.refuse("transmitter", tags["codes"].map(len) == 0, "is no transmitter's code.")
    serial = rows.labels_if_any("serial")
    serial = serial.where(serial.fillna("").astype(str).str.contains("[1-9]"))
    own = tags["codes"].map(lambda codes: str(codes[0]))
    tags["is_named"] = (fish := rows.labels_if_any("fish")).notna()
    tags["fish"] = fish.fillna(own.groupby([serial.fillna(own), tags["date"]]).transform("first"))
    tags["battery"] = _battery_ends(rows, tags["date"])
    return tags


def _battery_ends(rows: Rows, released: "pd.Series[Any]") -> "pd.Series[Any]":
    written = rows.labels_if_any("battery_days")
    days = written.map({each: _days(each) for each in written.dropna().unique()}).astype(float)
    problem = 'is no battery\'s life. Write it like 365 or "365 days", or leave it empty.'
    rows.refuse("battery_days", written.notna() & ~days.between(1, _LONGEST_DAYS), problem)
    start = rows.dates("activation_date") if rows.has("activation_date") else released
    ends = start.fillna(released) + pd.to_timedelta(np.floor(days), unit="D")
    problem = "ends the battery before the release. Check it, and the date of activation."
    rows.refuse("battery_days", ends < released, problem)
    return ends


def _days(life: str) -> float:
    found = _LIFE.fullmatch(re.sub(r"^(\d{1,2})[,. ](\d{3})\b", r"\1\2", life))
    if not found:
        return np.nan
    unit = "".join(filter(None, found.groups()[1:])).lower()
    return float(found[1].replace(",", ".")) * _DAYS_IN[unit]


def _known_fates(rows: Rows, section: TelemetrySection, released: "pd.Series[Any]") -> pd.DataFrame:
    fate: pd.Series[Any] = pd.Series(np.nan, rows.index, object)
    if rows.has("fate"):
        words = {state: [state] for state in (*STATES, CENSORED)} | dict(section.states.items())
        fate = rows.meanings("fate", words, "states").astype(object)
    elif section.states:
        raise InputError(f"{rows.name} has no column fate, whose labels states would name.")
    day, caught = (
        rows.dates(name) if rows.has(name) else pd.Series(pd.NaT, rows.index, "datetime64[s]")
        for name in ("fate_date", "harvest_date")
    )
    rows.refuse("fate_date", day.notna() & fate.isna(), "dates no fate. Fill in the column fate.")
    rows.refuse("fate_date", day < released, "is before that fish's release.")
    rows.refuse("harvest_date", caught < released, "is before that fish's release.")
    fate, day = fate.mask(fate.isna() & caught.notna(), "harvested"), day.fillna(caught)
    is_undated = fate.notna() & (fate != "alive") & day.isna()
    rows.refuse("fate", is_undated, "has no date. Give it in a column fate_date.")
    return pd.DataFrame({"fate": fate, "fate_date": day})


def _by_fish(rows: Rows, tags: pd.DataFrame) -> pd.DataFrame:
    """The rows of one fish and date are the codes of one release."""
    groups = tags.reset_index(names="row").groupby(["fish", "date"], sort=False)
    for name in ("site", "fate", "fate_date"):
        if (differs := groups[name].transform("nunique").set_axis(tags.index) > 1).any():
            column = name if rows.has(name) else "harvest_date"
            rows.refuse(column, differs, "differs from another row of that release. Correct one.")
    firsts = dict.fromkeys(("row", "site", "fate", "fate_date", "is_named"), "first")
    releases = groups.agg(firsts | {"battery": "max", "is_kept": "any"})
    releases["codes"] = groups["codes"].agg(
        lambda lists: list(dict.fromkeys(code for each in lists for code in each))
    )
    releases = releases.reset_index().sort_values(["date", "fish"]).set_index("row")
    problem = f"has over {_MOST_CODES} codes on one date. Give each fish a name of its own."
    is_crowded = releases["codes"].map(len) > _MOST_CODES
    rows.refuse(next(filter(rows.has, ["fish", "serial", "transmitter"])), is_crowded, problem)
    if several := int((releases["codes"].map(len) > 1).sum()):
        rows.note(f"{several:,} fish have several codes, whose detections are pooled.")
    # Some sheets cut a tag's life short to the day on which it came back.
    is_returned = (releases["battery"] - releases["fate_date"]).dt.days.abs() <= 1
    return releases.assign(battery=releases["battery"].mask(is_returned)).reset_index()
