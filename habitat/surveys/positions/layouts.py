"""The arithmetic of degrees and minutes, and the layout that a column's digits betray."""

import pandas as pd

from habitat.surveys.position_forms import Layout

# Of decimals, 40% are .60 or more. Of minutes and seconds, only slips of the pen are.
_MOST_SLIPS = 0.05
_ENOUGH_DISTINCT = 15
_ENOUGH_FOR_A_DOUBT = 20


def unpack(sizes: "pd.Series[float]", layout: Layout) -> pd.DataFrame:
    """The degrees, minutes and seconds of unsigned numbers that are packed or dotted."""
    places = 4 if layout.seconds else 2
    shift = places if layout.kind == "dotted" else -layout.implied
    # 37.29 times 100 is a little under 3729.
    digits = (sizes * 10.0**shift).round(8)
    degrees, rest = digits // 10**places, digits % 10**places
    minutes, seconds = (rest // 100, rest % 100) if layout.seconds else (rest, rest * 0)
    return pd.DataFrame({"degrees": degrees, "minutes": minutes, "seconds": seconds})


def packed_layout(sizes: "pd.Series[float]", limit: int) -> tuple[Layout, bool] | None:
    """How unsigned positions of up to `limit` degrees are packed, and whether that is sure."""
    sizes = sizes[sizes > 0].drop_duplicates()
    middle, is_whole = sizes.median(), bool((sizes % 1 == 0).all())
    if not limit < middle <= limit * 10_000:
        return None
    layout = Layout("packed", seconds=bool(middle > limit * 100))
    parts = unpack(sizes, layout)
    if not are_sixtieths(parts["minutes"]):
        return None
    if not layout.seconds:
        # Whole numbers within one degree may as well be hundredths of it.
        has_crossed = parts["degrees"].nunique() > 1 and len(sizes) >= _ENOUGH_DISTINCT
        return layout, has_crossed or not is_whole
    if are_sixtieths(parts["seconds"]):
        return layout, not is_whole or parts["seconds"].nunique() >= _ENOUGH_DISTINCT
    return (Layout("packed", implied=2), False) if is_whole else None


def are_sixtieths(values: "pd.Series[float]") -> bool:
    """Whether hardly any are above 60, which itself comes of rounding."""
    return bool((values.dropna() > 60).mean() <= _MOST_SLIPS)


def seems_dotted(columns: list["pd.Series[float]"]) -> bool:
    """Whether decimal degrees leap from .59 to the next degree, as degrees and minutes would."""
    sizes = [each.dropna().abs().drop_duplicates() for each in columns]
    hundredths = [(each % 1 * 100).round(6) // 1 for each in sizes]
    if any((each >= 60).any() for each in hundredths):
        return False
    return any(
        (each // 1).nunique() > 1
        and digits.nunique() >= _ENOUGH_FOR_A_DOUBT
        and (digits // 10).nunique() == 6
        for each, digits in zip(sizes, hundredths, strict=True)
    )
