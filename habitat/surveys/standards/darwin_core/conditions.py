"""The position, depth, temperature, salinity and oxygen of the tows."""

import re
from collections.abc import Sequence

import pandas as pd

from grids import GridError
from grids.variables.units import STANDARD_UNITS, unit_conversion
from habitat.surveys.columns import Column
from habitat.surveys.standards.darwin_core.measurements import Measure
from habitat.surveys.standards.records import Records, lenient_numbers, listed

_NAMES = {
    "temperature": r"\b(bot\w*|water|sea)?temp",
    "salinity": r"salin|\b(bot\w*)?sal\b|\bpsal",
    "oxygen": r"oxygen|\b(do|o2|oxy)\b|\bdox",
    "depth": r"(bottom|water|floor|bed|station|tow|haul|trawl|mean|average)\W+depth"
    r"|^depth\W*m?\W*$",
}
_NOT_THESE = re.compile(
    r"\b(air|atmosphere|sst|sss|top|saturation|secchi|thermocline|anomaly|demand|difference|error"
    r"|deviation|flag|quality|storage|body(?<!water body))\b"
)
_BOTTOM = re.compile(r"\bbot|bottom|\b(sea ?)?(bed|floor)\b|\bgear\b|benthic")


def conditions(
    tows: Records, measures: Sequence[Measure]
) -> tuple[dict[str, "pd.Series[float]"], dict[str, Column]]:
    """Further columns for the tows, and the column that holds each of our variables."""
    added = {each.header: each.values for each in measures}
    terms = {"latitude": "decimalLatitude", "longitude": "decimalLongitude"}
    columns = {name: Column(h) for name, term in terms.items() if (h := tows.filled(term))}
    for name in _NAMES:
        if tows.filled(name):
            columns[name] = Column(str(tows.filled(name)))
        elif chosen := _choose(tows, name, measures):
            columns[name], values = _in_one_unit(tows, name, chosen)
            added[columns[name].name] = values
    if "depth" not in columns and (depth := _depth_between(tows)) is not None:
        added["depth"], columns["depth"] = depth, Column("depth")
    return added, columns


def _choose(tows: Records, name: str, measures: Sequence[Measure]) -> list[Measure]:
    """The fullest measurement at the bottom, or else at no stated level, in each of its units."""
    named = [each for each in measures if re.search(_NAMES[name], each.words)]
    fitting = [each for each in named if each.values.count() and _may_be(name, each)]
    fitting = [each for each in fitting if _BOTTOM.search(each.words)] or fitting
    if not fitting:
        if named:
            tows.notes.append(
                f"{tows.path.name}: {listed(each.header for each in named)} was not taken as the "
                f"{name} at the bottom. To use it, name it in [survey.columns]."
            )
        return []
    counts: dict[str, int] = {}
    for each in fitting:
        counts[each.words] = counts.get(each.words, 0) + each.values.count()
    best = max(counts, key=counts.__getitem__)
    chosen = [each for each in fitting if each.words == best]
    doubt = "" if name == "depth" or _BOTTOM.search(best) else " Check that it is the bottom's."
    tows.notes.append(f"{tows.path.name}: {name} is {listed(e.header for e in chosen)}.{doubt}")
    return chosen


def _may_be(name: str, measure: Measure) -> bool:
    is_surface = name != "depth" and re.search(r"\bsurf", measure.words)
    if is_surface or _NOT_THESE.search(measure.words):
        return False
    if name == "depth" and re.search("temp|salin|oxy", measure.words):
        return False
    try:
        # Oxygen has several units whose values are alike.
        unit_conversion(name, measure.unit or ("?" if name == "oxygen" else STANDARD_UNITS[name]))
    except GridError:
        return False
    return True


def _in_one_unit(
    tows: Records, name: str, chosen: Sequence[Measure]
) -> tuple[Column, "pd.Series[float]"]:
    if len(chosen) == 1:
        return Column(chosen[0].header, chosen[0].unit or None), chosen[0].values
    values = pd.Series(float("nan"), tows.frame.index)
    for each in chosen:
        conversion = unit_conversion(name, each.unit or STANDARD_UNITS[name])
        values = values.fillna(each.values * conversion.scale + conversion.offset)
        if conversion.assumption:
            tows.notes.append(f"Converting {each.header} assumed {conversion.assumption}.")
    return Column(name, STANDARD_UNITS[name]), values


def _depth_between(tows: Records) -> "pd.Series[float] | None":
    terms = ("minimumDepthInMeters", "maximumDepthInMeters")
    least, most = (lenient_numbers(tows.text(term)) for term in terms)
    if not tows.filled(*terms):
        return None
    # A range from 0 is that of the whole water column, not of the bottom along the tow.
    if most.notna().any() and (least[most.notna()].fillna(0) == 0).mean() > 0.5:
        tows.notes.append(f"{tows.path.name}: depth is {terms[1]}.")
        return most
    tows.notes.append(f"{tows.path.name}: depth is the mean of {' and '.join(terms)}.")
    # A code such as -999 is kept whole, so that it is caught.
    mean = pd.concat([least, most], axis="columns").mean(axis="columns")
    return mean.mask(least < 0, least).mask(most < 0, most)
