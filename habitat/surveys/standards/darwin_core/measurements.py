"""Measurements or facts, as columns of the tows and of the occurrences."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from habitat.surveys.standards.darwin_core.events import Tows
from habitat.surveys.standards.records import Records, groups, lenient_numbers, listed

# An archive of occurrences has to attach these to them, though they are the tow's.
_OF_THE_TOW = re.compile(
    r"temp|salin|psal|oxy|\bdo\b|\bdox|depth|duration|distance|swept|sampled|effort|wind|speed"
    r"|turbid|secchi|\bph\b|spread"
)
_OF_FISH = re.compile(r"(?<!water )body|abundance|catch|biomass|weight|densit|count|individuals")
_NO_UNIT = ("not provided", "not applicable", "unknown", "none", "-")


@dataclass(frozen=True)
class Measure:
    """One type of measurement in one unit. `values` is indexed by the rows that it describes."""

    name: str
    unit: str
    values: "pd.Series[float]"

    @property
    def header(self) -> str:
        """The name of its column."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def words(self) -> str:
        """Its name as words in lower case."""
        return words(self.name)


def words(name: str) -> str:
    """ "bottomTemp_C" as "bottom temp c"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]", " ", name).casefold()


def measures(
    records: Records, occurrences: Records, tows: Tows
) -> tuple[list[Measure], list[Measure]]:
    """The numbers that were measured of tows, and of occurrences, which may each have several."""
    code = records.text("measurementTypeID").dropna().astype(str).str.rstrip("/")
    name = records.text("measurementType").fillna(code.str.replace(r".*/", "", regex=True))
    unit = records.text("measurementUnit").fillna("").astype(str)
    rows = pd.DataFrame(
        {
            "name": name,
            "unit": unit.mask(unit.str.casefold().isin(_NO_UNIT), ""),
            "value": lenient_numbers(records.text("measurementValue")),
            "event": records.text("eventID"),
            "occurrence": _occurrence_rows(records, occurrences),
        }
    ).dropna(subset="name")
    is_text = rows["value"].isna() & records.text("measurementValue")[rows.index].notna()
    is_stray = is_text & (is_text.groupby(rows["name"]).transform("mean") < 0.5)
    records.report(is_stray, "measurement", "taken as missing, for the value is no number.")
    rows = rows[rows["value"].notna()]
    is_owned = records.text("occurrenceID")[rows.index].notna()
    is_lost = rows["occurrence"].isna().where(is_owned, rows["event"].isna()).astype(bool)
    records.report(is_lost, "measurement", "left out, for it is of no known event or occurrence.")

    of_tows, of_occurrences, unsure = [], [], []
    rows = rows.assign(is_owned=is_owned)[~is_lost]
    for _, each in rows.groupby(groups(*(rows[key].str.casefold() for key in ("name", "unit")))):
        name_, unit_ = each["name"].iloc[0], each["unit"].iloc[0]
        owned, free = each[each["is_owned"]], each[~each["is_owned"]]
        pairs = free.merge(tows.sources, on="event")
        if _OF_THE_TOW.search(words(name_)) and not _OF_FISH.search(words(name_)):
            theirs = owned.assign(tow=owned["occurrence"].map(tows.of_occurrence), distance=0)
            pairs = pd.concat([pairs, theirs.dropna(subset="tow")])
        elif len(owned):
            values = owned["value"].set_axis(owned["occurrence"].astype(int))
            of_occurrences.append(Measure(name_, unit_, values))
        if len(pairs):
            values, differs = _nearest(pairs)
            of_tows.append(Measure(name_, unit_, values))
            unsure += [name_] * differs
    if unsure:
        records.notes.append(
            f"{records.path.name}: some tows have several values of {listed(unsure)}, as from a "
            "profile. Those were left empty."
        )
    return of_tows, of_occurrences


def _occurrence_rows(records: Records, occurrences: Records) -> "pd.Series[float]":
    """An occurrenceID may be unique only within its event, or be a download's own id."""
    wanted, rows = records.text("occurrenceID"), pd.Series(float("nan"), records.frame.index)
    for term in ("occurrenceID", "id"):
        ids = occurrences.text(term)
        theirs: pd.Series[Any] = wanted
        if not ids.dropna().is_unique:
            if not (records.filled("eventID") and occurrences.filled("eventID")):
                continue
            ids = ids + "\t" + occurrences.text("eventID")
            theirs = wanted + "\t" + records.text("eventID")
        ids = ids.dropna().drop_duplicates()
        rows = rows.fillna(theirs.map(pd.Series(ids.index, ids, dtype=float)))
    return rows


def _nearest(pairs: pd.DataFrame) -> tuple["pd.Series[float]", bool]:
    """Each tow's own value, or else its station's; and whether any tow has several."""
    pairs = pairs.astype({"tow": int})
    pairs = pairs[pairs["distance"] == pairs.groupby("tow")["distance"].transform("min")]
    values = pairs.groupby("tow")["value"]
    differs = values.nunique() > 1
    return values.first().mask(differs), bool(differs.any())
