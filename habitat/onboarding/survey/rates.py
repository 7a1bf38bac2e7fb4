"""Catches that have been divided by effort already, though their header does not say so."""

import numpy as np
import pandas as pd

from habitat.onboarding.survey import headers
from habitat.onboarding.survey.profile import Profile
from habitat.onboarding.survey.spelling import matching

_FEWEST_CATCHES = 15
_ROUNDING = 0.03
# Per minute or per hour, per hectare or per thousand, and per standard tow.
_STANDARDS = (1, 10, 15, 20, 30, 60, 100, 1000, 10_000, 1 / 60, 0.5, 0.01, 1.75)


def is_stated_rate(profile: Profile, header: str) -> bool:
    """Whether the header, a row of units or a column of units gives a rate."""
    columns = matching(r"^((catch|value|abundance|quantity) )?units?$", profile.headers)
    stated = [f"n {units}" for each in columns for units in profile.levels(each)]
    is_by_column = bool(stated) and all(map(headers.is_rate, stated))
    return is_by_column or headers.is_rate(f"{header} {profile.table.units(header)}")


def is_divided_by(catch: "pd.Series[float]", effort: "pd.Series[float]") -> bool:
    """Whether fractions become whole fish when multiplied by their own tow's effort."""
    both = pd.concat([catch, effort], axis="columns", keys=[0, 1]).dropna()
    amounts, efforts = both[both[0] % 1 != 0].to_numpy().T
    if len(amounts) < _FEWEST_CATCHES:
        return False
    # Tenths of a kilogram times thirty minutes are whole too, but with any tow's effort.
    others = np.roll(efforts, len(efforts) // 2)
    return any(
        _share_whole(amounts * efforts / each) > 0.9 and _share_whole(amounts * others / each) < 0.6
        for each in _STANDARDS
    )


def _share_whole(values: np.ndarray) -> float:
    return float(((abs(values - values.round()) < _ROUNDING) & (values > 0.5)).mean())
