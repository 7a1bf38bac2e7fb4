"""ICES's database of trawl surveys: HH records of hauls, and HL records of their catches."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from habitat.errors import InputError
from habitat.surveys.columns import Column
from habitat.surveys.standards.datras import hauls
from habitat.surveys.standards.datras.catches import haul_totals, species_of
from habitat.surveys.standards.datras.exchange import holds_only_hauls, may_hold_catches, records_in
from habitat.surveys.standards.datras.fields import KEY, KNOWN, OF_CATCHES
from habitat.surveys.standards.files import File
from habitat.surveys.standards.records import Records, counted, groups, stacked
from habitat.surveys.survey_tables import SurveyTables
from habitat.tables.reading import table_from_frame

_FORM = "ICES DATRAS"
_TOW, _LIST = "tow", "species_list"
_RATE = "CPUE_number_per_hour"
_AMOUNTS = {"number": "TotalNo", "raised": "HLNoAtLngt", "weight": "CatCatchWgt"}


class LoneTableError(InputError):
    """Hauls without their catches, or the reverse: a table that can be shown, but not fitted."""


def read_datras(files: Sequence[File]) -> SurveyTables | None:
    """The hauls and catches in DATRAS's files, or None if these are not such files."""
    if not any(map(may_hold_catches, files)):
        if len(files) == 1 and holds_only_hauls(files[0]):
            raise LoneTableError(
                f"{files[0].shown.name} holds DATRAS's hauls (HH) but not their catches (HL). "
                "Download those too, and give both files: in [survey], as path and catches."
            )
        return None
    origin = {each: file.path for file in files for each in records_in(file) if len(each.frame)}
    found = list(origin)
    hl = [records for records in found if _is_hl(records)]
    hh = [records for records in found if _is_hh(records)]
    if hh and hl:
        if idle := {file.path for file in files} - {origin[each] for each in (*hh, *hl)}:
            raise InputError(
                f"{idle.pop().name} has no HH or HL records, and {origin[hh[0]].name} has both. "
                "Give only that file, as path."
            )
        return _read_records(stacked(hh), stacked(hl))
    # A table with a column of the user's own has been reshaped, by rules that cannot be known.
    if len({file.path for file in files}) > 1 or not found or not all(map(_is_as_served, found)):
        return None
    if all(records.header(_RATE) and records.header("ShootLat") for records in found):
        return _read_rates(stacked(found))
    if hl and hl[0].header("HaulDur"):
        return _read_records(*_separated(stacked(hl)))
    if hl and hl[0].header("RecordType"):
        raise LoneTableError(
            f"{hl[0].path.name} holds DATRAS's catches (HL) but not its hauls (HH), without which "
            "neither zeros nor catches per hour can be known. In [survey], give the file of hauls "
            f'as path, and write: catches = "{files[0].path.name}"'
        )
    return None


def _is_hl(records: Records) -> bool:
    if not (records.header("HaulNo") and records.header(*_AMOUNTS.values())):
        return False
    if records.header("RecordType"):
        return bool((hauls.code(records, "RecordType") == "HL").all())
    return bool(records.header("LngtClass") and records.header("SubFactor"))


def _is_hh(records: Records) -> bool:
    if not records.header("HaulNo") or records.header(*_AMOUNTS.values()):
        return False
    if records.header("RecordType"):
        return bool((hauls.code(records, "RecordType") == "HH").all())
    return bool(records.header("HaulDur", "HaulVal", "ShootLat"))


def _is_as_served(records: Records) -> bool:
    """R's merge adds .x and .y to the names that both tables have."""
    fields = (records.field_of(header.partition(".")[0]) for header in records.frame.columns)
    return all(field in KNOWN for field in fields)


def _separated(records: Records) -> tuple[Records, Records]:
    """The hauls and the catches of a table that has HH's fields on each row of HL."""
    own = [header for header in records.frame.columns if records.field_of(header) in OF_CATCHES]
    is_first = ~groups(*(records.text(name) for name in KEY)).duplicated()
    return replace(records, frame=records.frame[is_first].drop(columns=own)), records


def _read_records(hh: Records, hl: Records) -> SurveyTables:
    notes = list(dict.fromkeys([*hh.notes, *hl.notes]))
    hh, hl = replace(hh, notes=notes), replace(hl, notes=notes)
    key = hauls.shared_key(hh, hl)
    is_lost = ~hauls.haul_names(hl, key).isin(hauls.haul_names(hh, key))
    hh, hl = hauls.one_record_each(hh, hl, key)
    lost = int(is_lost.drop(hl.frame.index).sum())
    hh = hauls.valid_hauls(hh)
    names, theirs = hauls.haul_names(hh, key), hauls.haul_names(hl, key)
    header, species = species_of(hl)
    hh = hh.subset(hauls.with_catch_records(hh, names.isin(theirs), species.nunique()))
    names = names[hh.frame.index]
    hl = hl.subset(theirs.isin(names))
    hl = hl.without(species[hl.frame.index].isna(), "HL record", "for no species is named.")
    if hl.frame.empty:
        raise InputError(f"{hh.path.name}: no haul with a catch is left. {' '.join(notes)}")
    theirs, species = theirs[hl.frame.index], species[hl.frame.index]
    totals = haul_totals(hh, hl, theirs.map(pd.Series(names.index, names)), species)

    if totals.isna().all(axis=None):
        raise InputError(
            f"{hl.path.name}: no HL record has a usable number or weight. Check TotalNo, "
            "HLNoAtLngt, CatCatchWgt and SpecVal."
        )
    headers = {name: hl.header(field) or field for name, field in _AMOUNTS.items()}
    catch = headers["number" if totals["number"].notna().any() else "weight"]
    catches = _catch_labels(hl, key, theirs, header, species).loc[totals.index]
    catches = catches.join(totals.dropna(axis="columns", how="all").rename(columns=headers))
    unit = "grams" if catch == headers["weight"] else "number"
    notes.insert(
        0,
        f"{hh.path.name}: read as {_FORM} records of {len(names):,} hauls. The catch, {catch}, is "
        f"the {unit} in a haul: each total counts once, whatever its rows of lengths.",
    )
    settled = {"species": Column(header), "catch": Column(catch)}
    tables = _tables(hh, names, hl, catches, settled, hh.filled("HaulDur"))
    if lost and (empty := int((~names.isin(theirs)).sum())):
        caution = (
            f"{hl.path.name} has {counted(lost, 'HL record')} without a haul, and "
            f"{counted(empty, 'haul')} without one. If a key is mistyped, these zeros are false."
        )
        return replace(tables, cautions=(caution,))
    return tables


def _read_rates(records: Records) -> SurveyTables:
    """DATRAS's product "CPUE per length per haul per hour", which has no country or station."""
    key = tuple(filter(records.filled, (*KEY, "DateTime", "ShootLat", "ShootLong")))
    theirs, (header, species) = hauls.haul_names(records, key), species_of(records)
    own = [name for name in records.frame.columns if records.field_of(name) in OF_CATCHES]
    hh = replace(records, frame=records.frame[~theirs.duplicated()].drop(columns=own))
    catch, rate = groups(theirs, species), records.numbers(_RATE)
    total = rate.groupby(catch).transform("sum").mask(rate.isna().groupby(catch).transform("any"))
    catches = _catch_labels(records, key, theirs, header, species).assign(**{_RATE: total})
    records.notes.insert(
        0,
        f"{records.path.name}: read as {_FORM} catches per hour in {len(hh.frame):,} hauls, summed "
        "over lengths and sexes. They are already divided by effort, so set none.",
    )
    settled = {"species": Column(header), "catch": Column(_RATE)}
    if date := records.filled("DateTime"):
        settled["date"] = Column(date)
    names = theirs[hh.frame.index]
    return _tables(hh, names, records, catches[~catch.duplicated()], settled, None)


def _catch_labels(
    hl: Records,
    key: tuple[str, ...],
    tows: "pd.Series[Any]",
    header: str,
    species: "pd.Series[Any]",
) -> pd.DataFrame:
    kept = filter(None, map(hl.filled, (*key, "AphiaID", "SpecCode")))
    return hl.frame[list(kept)].assign(**{_TOW: tows, header: species})


def _tables(
    hh: Records,
    names: "pd.Series[Any]",
    hl: Records,
    catches: pd.DataFrame,
    settled: dict[str, Column],
    effort: str | None,
) -> SurveyTables:
    frame, columns = hauls.haul_columns(hh)
    if (lists := hauls.species_lists(hh)).notna().any():
        frame[_LIST] = lists
    frame = frame.drop(columns=[name for name in frame if str(name).lower() == _TOW])
    return SurveyTables(
        table_from_frame(frame.assign(**{_TOW: names}), hh.path, hh.notes),
        table_from_frame(catches, hl.path, []),
        columns | settled,
        tow=(_TOW,),
        effort=effort,
        form=_FORM,
        species_list=_LIST if _LIST in frame else None,
    )
