"""Which of DATRAS's hauls are used, which catches belong to each, and what is derived from HH."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.columns import Column
from habitat.surveys.standards.datras.fields import CRUISE, KEY
from habitat.surveys.standards.records import Records, groups, lenient_numbers, listed

_VALID = ("V", "A", "S", "C", "N")
_VARIABLES = {
    "latitude": ("ShootLat", None),
    "longitude": ("ShootLong", None),
    "depth": ("Depth", "m"),
    "temperature": ("BotTemp", "degC"),
    "salinity": ("BotSal", None),
}
_EFFORTS = ("HaulDur", "Distance", "WingSpread", "DoorSpread")
_SWEPT = {"WingSpread": "wing_swept_km2", "DoorSpread": "door_swept_km2"}
_WHOLE_CATCH_SPECIES = 10
_HAULS_TO_JUDGE = 10


def code(records: Records, name: str) -> "pd.Series[str]":
    """A field spelt one way, whether it was saved as text or as numbers. Missing is empty."""
    cells = records.text(name)
    spellings = {cell: _spelling(cell) for cell in cells.dropna().unique()}
    return cells.map(spellings).astype(object).fillna("")


def _spelling(cell: str) -> str:
    return re.sub(r"^0*(\d+)(\.0*)?$", r"\1", cell).upper()


def haul_names(records: Records, key: tuple[str, ...]) -> "pd.Series[Any]":
    """The fields of the `key` as one name, such as "BITS:2018:1:DK:26D4:TVL:86:42"."""
    haul = groups(*(records.text(name) for name in key))
    firsts = records.subset(~haul.duplicated())
    names = map(":".join, zip(*(code(firsts, name) for name in key), strict=True))
    return haul.map(dict(zip(haul.drop_duplicates(), names, strict=True))).astype(object)


def shared_key(hh: Records, hl: Records) -> tuple[str, ...]:
    """The fields that identify a haul, as far as both tables have them."""
    key = tuple(name for name in KEY if hh.filled(name) and hl.filled(name))
    if not {"HaulNo", "StNo"} & set(key):
        raise InputError(
            f"{hl.path.name}: the HH and HL records do not both have a HaulNo. Add that column."
        )
    return key


def one_record_each(hh: Records, hl: Records, key: tuple[str, ...]) -> tuple[Records, Records]:
    """The hauls less those that are given twice, and the catches of the hauls that are known."""
    names, theirs = haul_names(hh, key), haul_names(hl, key)
    if {"HaulNo", "StNo"} <= set(key) and not theirs.isin(names).all():
        hl = _with_stations_of(hh.subset(~names.isin(theirs)), hl, ~theirs.isin(names), key)
        theirs = haul_names(hl, key)
    if not theirs.isin(names).any():
        raise InputError(
            f'{hl.path.name}: no HL record, such as that of haul "{theirs.iloc[0]}", belongs to '
            f'a haul of {hh.path.name}, such as "{names.iloc[0]}" ({", ".join(key)}). '
            "Download both for the same survey, years and quarters."
        )
    hl = hl.without(~theirs.isin(names), "HL record", "for there is no HH record of the haul.")
    is_copy = _is_copy(hh)
    if is_copy.any():
        twice = hl.subset(theirs[hl.frame.index].isin(names[is_copy]))
        copies = _is_copy(twice).reindex(hl.frame.index, fill_value=False)
        hl = hl.without(copies, "HL record", "as a copy of an earlier one.")
        hh = hh.without(is_copy, "HH record", "as a copy of an earlier one.")
    is_shared = names[~is_copy].duplicated(keep=False)
    if is_shared.mean() > 0.1:
        rows = is_shared.index[
            is_shared & (names[~is_copy] == names[is_shared.index[is_shared][0]])
        ]
        raise InputError(
            f"{hh.path.name}, rows {rows[0]} and {rows[1]}: different hauls have the same "
            f"{', '.join(key)}, so their catches cannot be told apart. Keep all of "
            f"{', '.join(KEY)} in both HH and HL."
        )
    return hh.without(is_shared, "haul", f"for another has the same {', '.join(key)}."), hl


def _with_stations_of(
    empty: Records, hl: Records, is_lost: "pd.Series[bool]", key: tuple[str, ...]
) -> Records:
    """A station that the two tables spell otherwise would turn a haul's whole catch into zeros."""
    rest = tuple(name for name in key if name != "StNo")
    ours, theirs = haul_names(empty, rest), haul_names(hl.subset(is_lost), rest)
    stations = empty.text("StNo").fillna("").set_axis(ours)[~ours.duplicated(keep=False).to_numpy()]
    is_one = code(hl, "StNo")[is_lost].groupby(theirs).transform("nunique") == 1
    found = theirs[is_one].map(stations).reindex(hl.frame.index)
    remark = f"matched to a haul that differs only in {hl.header('StNo')}, and has no other."
    hl.report(found.notna(), "HL record", remark)
    header = str(hl.header("StNo"))
    return replace(
        hl, frame=hl.frame.assign(**{header: hl.frame[header].mask(found.notna(), found)})
    )


def _is_copy(records: Records) -> "pd.Series[bool]":
    ignored = ("", "dateofcalculation")
    compared = [header for header in records.frame if records.field_of(str(header)) not in ignored]
    return records.frame.duplicated(compared)


def valid_hauls(hh: Records) -> Records:
    """The hauls that were fished properly, and whose catch was recorded."""
    validity = code(hh, "HaulVal")
    is_invalid = ~validity.isin([*_VALID, ""])
    reason = f"as not valid ({hh.header('HaulVal')} {listed(validity[is_invalid].unique())})."
    hh = hh.without(is_invalid, "haul", reason)
    is_other = validity[~is_invalid].isin(_VALID[1:])
    hh.report(
        is_other,
        "haul",
        f"kept, with {hh.header('HaulVal')} {listed(validity[~is_invalid][is_other].unique())}. "
        f'To leave such hauls out, set keep = {{ {hh.header("HaulVal")} = ["V"] }}.',
    )
    standard, name = code(hh, "StdSpecRecCode"), hh.header("StdSpecRecCode")
    is_partial = ~standard.isin(["1", ""])
    remark = f"not all standard species were recorded ({name} is not 1)."
    if is_partial.all() and (standard != "0").any():
        hh.report(standard != "0", "haul", f"{remark} Check that yours were.")
        is_partial = standard == "0"
    return hh.without(is_partial, "haul", f"for {remark}")


def with_catch_records(
    hh: Records, has_records: "pd.Series[bool]", species: int
) -> "pd.Series[bool]":
    """Whether each haul's catch is in the file. Whole cruises may have been left out of HL.

    A file of a few `species` may rightly have no record of a cruise, but hardly of a whole season.
    """
    is_whole = species >= _WHOLE_CATCH_SPECIES
    by_cruise = has_records.groupby(
        groups(*(code(hh, name) for name in (CRUISE if is_whole else CRUISE[:3])))
    )
    is_listed = by_cruise.transform("any")
    if not is_whole:
        is_rare = has_records[is_listed].mean() < 0.5
        is_listed |= (by_cruise.transform("size") < _HAULS_TO_JUDGE) | is_rare
    what = "ship's cruise" if is_whole else "survey in that quarter"
    hh.report(~is_listed, "haul", f"left out, for HL has nothing of the {what}.")
    hh.report(is_listed & ~has_records, "haul", "taken as empty, for there is no HL record.")
    return is_listed


def species_lists(hh: Records) -> "pd.Series[Any]":
    """For a haul whose by-catch was not all recorded, a name shared by those recorded alike."""
    bycatch = code(hh, "BySpecRecCode")
    is_partial = ~bycatch.isin(["1", ""])
    hh.report(
        is_partial,
        "haul",
        f"not all by-catch was recorded ({hh.header('BySpecRecCode')} is not 1). There a species "
        "is missing, not zero, unless that survey and country recorded it under the same code.",
    )
    return haul_names(hh, ("Survey", "Country", "BySpecRecCode")).where(is_partial)


def haul_columns(hh: Records) -> tuple[pd.DataFrame, dict[str, Column]]:
    """HH's columns with the date and the swept areas, and those that hold our variables."""
    frame = hh.frame.drop(columns="", errors="ignore")
    sizes = {name: lenient_numbers(hh.text(name)) for name in _EFFORTS}
    for name, size in sizes.items():
        if header := hh.header(name):
            frame[header] = frame[header].mask(size <= 0)
    hh.report(
        sizes["HaulDur"] <= 0, "haul", "the duration is not positive, and is taken as missing."
    )
    for name, header in _SWEPT.items():
        area = (sizes["Distance"] * sizes[name] / 1e6).where(sizes[name] > 0)
        if (area > 0).any():
            frame[header] = area.where(area > 0)
    columns = {
        name: Column(header, units)
        for name, (field, units) in _VARIABLES.items()
        if (header := hh.filled(field))
    }
    parts = pd.DataFrame(
        {name: lenient_numbers(hh.text(name)) for name in ("year", "month", "day")}
    )
    if (dates := pd.to_datetime(parts.dropna(), errors="coerce")).notna().any():
        frame[hh.header("date") or "date"] = dates
        columns["date"] = Column(hh.header("date") or "date")
    columns |= {name: Column(header) for name in ("year", "month") if (header := hh.filled(name))}
    _note_gears(hh)
    return frame, columns


def _note_gears(hh: Records) -> None:
    for name in ("Survey", "Gear"):
        if len(counts := hh.text(name).value_counts()) > 1:
            header = hh.header(name)
            hh.notes.append(
                f"{hh.path.name}: the hauls differ in {header} ({listed(counts.index)}), and so "
                "may in catchability. To use one, set "
                f'keep = {{ {header} = ["{counts.index[0]}"] }}.'
            )
