"""The effort of the tows, in one unit."""

import re
from collections.abc import Sequence

import pandas as pd

from habitat.surveys.standards.darwin_core.effort_units import scale_of
from habitat.surveys.standards.darwin_core.measurements import Measure
from habitat.surveys.standards.records import Records, lenient_numbers, listed

_NAMES = {
    "area": r"swept|area (sampled|trawled|towed|fished)|(sampl\w+|trawled|towed) area",
    "volume": r"volume.*(filter|sampl)|(filter|sampl).*volume",
    "distance": r"(tow|haul|trawl|track)\w* (distance|length)|distance (tow|trawl|fish)|^distance$",
    "duration": r"duration|(tow|haul|trawl|fishing|soak)\w* time|(minutes|time) fished",
}
_AMOUNT = r"^(\d+(?:\.\d+)?)[ -]?([^\d\s.,:-][^\d]*[23]?)$"


def effort(tows: Records, measures: Sequence[Measure]) -> tuple[str, "pd.Series[float]"] | None:
    """A header and values: the sample's size, or a measurement, unless that is often missing."""
    written = tows.text("samplingEffort").fillna("").astype(str).str.extract(_AMOUNT)
    sizes = lenient_numbers(tows.text("sampleSizeValue"))
    offers = [
        (tows.header("sampleSizeValue") or "", sizes, tows.text("sampleSizeUnit").fillna("")),
        *(offer for kind in _NAMES for offer in _measured(tows, kind, measures)),
        ("samplingEffort_value", lenient_numbers(written[0]), written[1].fillna("")),
    ]
    offers = [offer for offer in offers if (offer[1] > 0).any()]
    if not offers:
        return None
    most = max((values > 0).sum() for _, values, _ in offers)
    header, values, units = next(offer for offer in offers if (offer[1] > 0).sum() >= 0.9 * most)
    tows.report(values <= 0, "tow", f"{header} is not positive, and is taken as missing.")
    return header, _in_commonest_unit(tows, header, values.where(values > 0), units)


def _measured(
    tows: Records, kind: str, measures: Sequence[Measure]
) -> list[tuple[str, "pd.Series[float]", "pd.Series[str]"]]:
    by_name: dict[str, list[Measure]] = {}
    for each in measures:
        if re.search(_NAMES[kind], each.words) and scale_of(each.unit)[0] in (kind, ""):
            by_name.setdefault(each.words, []).append(each)
    offers = []
    for alike in by_name.values():
        values, units = pd.Series(float("nan"), tows.frame.index), pd.Series("", tows.frame.index)
        for each in alike:
            units = units.mask(values.isna(), each.unit)
            values = values.fillna(each.values)
        offers.append((alike[0].name if alike[1:] else alike[0].header, values, units))
    return offers


def _in_commonest_unit(
    tows: Records, header: str, values: "pd.Series[float]", units: "pd.Series[str]"
) -> "pd.Series[float]":
    counts = units[values.notna()].value_counts()
    usual = str(counts.index[0])
    kind, size = scale_of(usual)
    scales = {unit: scale_of(str(unit)) for unit in counts.index}
    factor = units.map({unit: of[1] / size for unit, of in scales.items() if of[0] == kind})
    is_other = values.notna() & factor.isna()
    others = listed(units[is_other].unique())
    tows.report(
        is_other, "tow", f'{header} is in {others}, not "{usual}", and is taken as missing.'
    )
    is_converted = values.notna() & factor.notna() & (factor != 1)
    tows.report(is_converted, "tow", f'{header} was converted to "{usual}".')
    return values * factor.astype(float)
