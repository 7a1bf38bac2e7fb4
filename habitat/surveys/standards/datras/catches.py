"""From DATRAS's rows of lengths to the number and weight of each species in each haul."""

from typing import Any

import numpy as np
import pandas as pd

from habitat.errors import InputError
from habitat.surveys.standards.datras.fields import CRUISE
from habitat.surveys.standards.datras.hauls import code
from habitat.surveys.standards.records import Records, groups, listed

_UNUSABLE = ("0", "2")
_SEEN_ONLY = "5"
_DATA_TYPES = ("R", "S", "P", "C")
_TOLERANCE = 0.05


def species_of(hl: Records) -> tuple[str, "pd.Series[Any]"]:
    """The header of the species, and each row's name: or its code, where it has no name."""
    header = hl.filled("ScientificName", "AphiaID", "SpecCode")
    if header is None:
        raise InputError(
            f"{hl.path.name}: the HL records name no species. Keep the column "
            "ScientificName_WoRMS, Valid_Aphia or SpecCode."
        )
    aphia, own, system = (code(hl, name) for name in ("AphiaID", "SpecCode", "SpecCodeType"))
    if header == hl.header("SpecCode"):
        _check_one_system(hl, system[system != ""])
    else:
        own = own.where(system.isin(["W", ""]) | (own == ""), system + own)
    codes = aphia.where(aphia != "", own)
    names, codes = hl.text("ScientificName"), codes.where(codes != "")
    return header, names.fillna(names.groupby(codes).transform("first")).fillna(codes)


def _check_one_system(hl: Records, system: "pd.Series[str]") -> None:
    if len(firsts := system.drop_duplicates()) > 1:
        raise InputError(
            f"{hl.path.name}, rows {firsts.index[0]} and {firsts.index[1]}: species are coded in "
            f"different systems ({hl.header('SpecCodeType')} {listed(firsts)}), so one species has "
            "two codes. Download the file from DATRAS, which adds each species' AphiaID."
        )


def haul_totals(
    hh: Records, hl: Records, haul: "pd.Series[int]", species: "pd.Series[Any]"
) -> pd.DataFrame:
    """The `number`, `raised` lengths and `weight` of each catch, indexed by its first row.

    `haul` gives, for each row of `hl`, the row of its haul in `hh`.
    """
    data_type = _data_types(hh)
    rows = pd.DataFrame(
        {
            "catch": groups(haul, species),
            "cruise": haul.map(groups(*(code(hh, name) for name in CRUISE))),
            "type": haul.map(data_type),
            "validity": code(hl, "SpecVal"),
            "category": code(hl, "CatIdentifier"),
            "sex": groups(code(hl, "Sex"), code(hl, "DevStage")),
            "total": _amounts(hl, "TotalNo"),
            "weight": _amounts(hl, "CatCatchWgt"),
            "measured": _amounts(hl, "HLNoAtLngt"),
        }
    )
    factor = _amounts(hl, "SubFactor")
    is_unraised = (rows["type"] == "C") | (hl.header("SubFactor") is None)
    rows["raised"] = rows["measured"] * factor.where(factor > 0).mask(
        is_unraised & ~(factor > 0), 1
    )
    firsts = rows["catch"].drop_duplicates()
    is_unusable = rows["validity"].isin(_UNUSABLE).groupby(rows["catch"]).any()

    parts = _parts(rows)
    totals = pd.DataFrame({"number": _numbers(parts), "weight": _weights(parts)})
    totals["raised"] = _sum_if_known(parts["raised"], parts["catch"])
    totals = totals.mask(is_unusable, axis="index").reindex(firsts).set_axis(firsts.index)
    _report(hl, totals, firsts.map(is_unusable), firsts.isin(parts["catch"][parts["is_derived"]]))

    minutes = hh.numbers("HaulDur")
    hours = (minutes / 60).where(minutes > 0).where(data_type == "C", 1)
    hh.report(
        data_type == "C",
        "haul",
        f"catches are per hour (DataType C), and were multiplied by {hh.header('HaulDur')} / 60.",
    )
    return totals.mul(haul[totals.index].map(hours), axis="index").mask(totals == 0, 0).round(9)


def _data_types(hh: Records) -> "pd.Series[str]":
    data_type = code(hh, "DataType")
    if hh.header("DataType") is None:
        hh.notes.append(f"{hh.path.name} has no DataType. Catches were taken to be per haul.")
    else:
        remark = "DataType is not R, S, P or C. Catches were taken to be per haul."
        hh.report(~data_type.isin(_DATA_TYPES), "haul", remark)
    if (data_type == "C").any() and not hh.header("HaulDur"):
        raise InputError(
            f"{hh.path.name}, row {(data_type == 'C').idxmax()}: catches are per hour (DataType "
            "C), but there is no HaulDur to turn them back. Keep that column."
        )
    return data_type


def _amounts(hl: Records, name: str) -> "pd.Series[float]":
    amounts = hl.numbers(name)
    if (is_wrong := (amounts < 0) | np.isinf(amounts)).any():
        row = amounts.index[is_wrong][0]
        raise InputError(
            f'{hl.path.name}, column "{hl.header(name)}", row {row}: {amounts[row]:g} is '
            "impossible. Correct it, or write -9 if it is missing."
        )
    return amounts


def _parts(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each sex and category of a catch, whose totals its rows of lengths repeat."""
    is_bare = rows[["total", "weight", "measured"]].isna().all(axis="columns")
    is_marker = is_bare & (rows["validity"] == _SEEN_ONLY)
    rows = rows[~is_marker | is_marker.groupby(rows["catch"]).transform("all")]
    part = groups(rows["catch"], rows["sex"], rows["category"])
    # A total may be written on only the first of its rows.
    for name in ("total", "weight"):
        stated = rows[name].groupby(part)
        rows = rows.assign(**{name: stated.ffill().fillna(stated.transform("first"))})
    part = groups(part, rows["total"], rows["weight"])
    parts = rows.groupby(part).first()
    sums = rows[["measured", "raised"]].groupby(part).sum(min_count=1)
    is_unraised = ((rows["measured"] > 0) & rows["raised"].isna()).groupby(part).any()
    parts["measured"], parts["raised"] = sums["measured"], sums["raised"].mask(is_unraised)
    is_seen = (parts["validity"] == _SEEN_ONLY) | (parts["weight"] > 0) | (parts["measured"] > 0)
    parts["total"] = parts["total"].mask((parts["total"] == 0) & is_seen)
    is_caught = is_seen | (parts["total"] > 0)
    parts["weight"] = parts["weight"].mask((parts["weight"] == 0) & is_caught)
    is_none = ~is_caught & ((parts["total"] == 0) | (parts["measured"] == 0))
    parts.loc[is_none, ["total", "raised", "weight"]] = 0.0
    return parts.assign(is_derived=parts["total"].isna() & parts["raised"].notna())


def _numbers(parts: pd.DataFrame) -> "pd.Series[float]":
    """Sexes or categories with one total may each have that many, or share them. Lengths tell."""
    alike = parts.groupby(groups(parts["catch"], parts["total"]))
    total, raised = alike["total"].first(), _sum_if_known(parts["raised"], alike.ngroup())
    measured = alike["raised"].count()
    times = (alike["raised"].sum() / total).round().clip(1, measured).where(measured > 0, 0)
    number = total * (times.fillna(0) + alike.size() - measured)
    return _sum_if_known(number.fillna(raised), alike["catch"].first())


def _weights(parts: pd.DataFrame) -> "pd.Series[float]":
    """Some cruises weigh each sex, and others repeat a category's weight for each."""
    is_pseudo = parts["type"] == "P"
    # Under DataType P, 11 and 12 are parts of category 1, and both give its whole weight.
    category = groups(parts["catch"], parts["category"].mask(is_pseudo, parts["category"].str[:1]))
    weight = parts["weight"].groupby(category)
    is_divided = (weight.transform("count") > 1) & ~is_pseudo
    is_alike = (weight.transform("nunique") == 1)[is_divided]
    repeats = parts["cruise"].map(is_alike.groupby(parts["cruise"]).mean()).fillna(1) >= 0.5
    is_repeat = groups(category, parts["weight"]).duplicated() & (repeats | is_pseudo)
    is_repeat |= groups(category, parts["sex"], parts["weight"]).duplicated()
    return _sum_if_known(parts["weight"][~is_repeat], parts["catch"][~is_repeat])


def _sum_if_known(values: "pd.Series[float]", by: "pd.Series[int]") -> "pd.Series[float]":
    return values.groupby(by).sum().mask(values.isna().groupby(by).any())


def _report(
    hl: Records, totals: pd.DataFrame, unusable: "pd.Series[bool]", derived: "pd.Series[bool]"
) -> None:
    total, lengths = hl.header("TotalNo") or "TotalNo", hl.header("HLNoAtLngt")
    noun = "species record"
    hl.report(unusable, noun, f"missing, not zero, for {hl.header('SpecVal')} is 0 or 2.")
    if totals["number"].notna().any():
        is_unknown = totals["number"].isna() & ~unusable
        hl.report(is_unknown, noun, "not counted, so the number is missing, not zero.")
    if hl.filled("TotalNo"):
        hl.report(derived & ~unusable, noun, f"there is no {total}, so the lengths were raised.")
    gap = (totals["number"] - totals["raised"]).abs()
    hl.report(
        (gap > 1) & (gap > _TOLERANCE * totals["number"]),
        noun,
        f"{total} differs from the raised lengths by more than {_TOLERANCE:.0%}. To use the "
        f'lengths, write in [survey.columns]: catch = "{lengths}"',
    )
