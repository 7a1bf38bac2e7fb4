"""The numbers by which an index marks a missing value, told from real values that are like them."""

import re
from dataclasses import replace

import pandas as pd

from covariates.series import Observations

_USUAL_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -9999.0)
_LIKE_A_CODE = re.compile(r"-?(9+\.9+|99+|3276[78]|.*e\+[23]\d)|-9")
_ENOUGH_FOR_A_RANGE = 24
_PADDING = 3


def without_codes(series: Observations, stated: float | None = None) -> Observations:
    """`series` with NaN for the code that its file `stated`, and for any other that it uses."""
    values = series.values.mask(series.values == stated)
    known = values.dropna()
    suspects = [each for each in known.unique().tolist() if _LIKE_A_CODE.fullmatch(f"{each:.10g}")]
    rest = known[~known.isin(suspects)]
    codes = [each for each in suspects if _is_code(each, known, rest)]
    if stated is None and not codes:
        # With no sign of another code, the usual ones are codes even among values of their size.
        codes = [each for each in suspects if each in _USUAL_CODES]
    series = replace(series, values=values.mask(values.isin(codes)))
    for value in sorted(suspects):
        count = f"({(known == value).sum():,} in all)"
        if value in codes:
            series = series.with_note(f"{value:g} was taken as a code for a missing value {count}.")
        elif not rest.min() <= value <= rest.max():
            series = series.with_note(
                f"{value:g} is near the other values, and was taken to be real {count}. If it "
                f"stands for a missing one, set missing = [{value:g}]."
            )
    return series


def _is_code(value: float, known: "pd.Series[float]", rest: "pd.Series[float]") -> bool:
    if rest.empty:
        return value in _USUAL_CODES or abs(value) >= 99
    low, high = float(rest.min()), float(rest.max())
    gap, spread, matches = max(low - value, value - high), high - low, (known == value).to_numpy()
    if len(matches) > _PADDING and (matches[:_PADDING].all() or matches[-_PADDING:].all()):
        return gap > 0 or value % 1 != 0 or value < 0
    if gap <= 0:
        return False
    if value in _USUAL_CODES or gap > max(spread, abs(value) / 4):
        return True
    if len(rest) < _ENOUGH_FOR_A_RANGE:
        return False
    is_finer = round(value, 1) != value and bool((rest.round(1) == rest).all())
    is_repeated = matches.sum() > 1 and gap > spread / 10
    is_far = (value < 0 or value % 1 != 0) and gap > max(spread / 3, abs(value) / 4)
    return bool(is_finer or is_repeated or is_far or (value < 0 <= low))
