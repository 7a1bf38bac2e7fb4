"""CF's valid_range, valid_min and valid_max, which real files often get wrong."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

# Marks for missing data are a few codes, whereas real values are all different.
_MOST_MARKS = 3
_ADJOINING_SHARE = 0.02
_SMALLEST_PACKED_LIMIT = 1000


@dataclass(frozen=True)
class ValidRange:
    """The least and the greatest value that a variable declares valid, after unpacking."""

    low: float
    high: float

    @classmethod
    def of(
        cls, attributes: dict[str, Any], dtype: np.dtype[Any], scale: float, offset: float
    ) -> Self | None:
        """None if the attributes give no range, or one that cannot be this variable's."""
        stated = _stated_limits(attributes, dtype)
        if stated is None:
            return None
        limits, are_integers = stated
        finite = limits[np.isfinite(limits)]
        are_counts = np.abs(finite).max() > _SMALLEST_PACKED_LIMIT and not (finite % 1).any()
        if (scale, offset) == (1, 0):
            # Unpacking a file leaves its packed limits behind.
            if are_integers and are_counts and dtype.kind == "f":
                return None
        elif are_integers or are_counts or dtype.kind == "f":
            limits = np.sort(limits * scale + offset)
        return cls(*limits.tolist()) if limits[0] < limits[1] else None

    def outside(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        """Which values lie beyond the range by more than float32's rounding."""
        slack = 1e-6 * max(abs(edge) for edge in (self.low, self.high) if np.isfinite(edge))
        return np.asarray((values < self.low - slack) | (values > self.high + slack))

    def is_contradicted(self, values: NDArray[Any]) -> bool:
        """Whether what lies beyond the range is plainly data: varied, and common or adjoining."""
        outside = self.outside(values)
        beyond, within = values[outside], values[~outside & ~np.isnan(values)]
        if np.unique(beyond).size <= _MOST_MARKS:
            return False
        if beyond.size > within.size:
            return True
        width = self.high - self.low
        width = width if np.isfinite(width) else np.abs(within).max()
        gap = np.maximum(self.low - beyond, beyond - self.high).min()
        return bool(gap < _ADJOINING_SHARE * width)

    def blank(self, values: NDArray[Any]) -> None:
        """Make one record's invalid values NaN, in place, unless they contradict the range."""
        outside = self.outside(values)
        if outside.any() and not self.is_contradicted(values):
            values[outside] = np.nan


def _stated_limits(
    attributes: dict[str, Any], dtype: np.dtype[Any]
) -> tuple[NDArray[np.float64], bool] | None:
    """The two limits as they are written, and whether they are written as integers."""
    pair = list(np.ravel(attributes.get("valid_range", [])))
    if len(pair) != 2:
        pair = [np.ravel(attributes.get(key, np.nan))[0] for key in ("valid_min", "valid_max")]
    try:
        limits = np.array(pair, float)
    except ValueError:
        return None
    given = [limit for limit, number in zip(pair, limits, strict=True) if np.isfinite(number)]
    are_integers = all(isinstance(limit, np.integer) for limit in given)
    if are_integers and str(attributes.get("_Unsigned")).lower() == "true":
        limits[limits < 0] += 2 ** (8 * dtype.itemsize)
    limits = np.where(np.isfinite(limits), limits, [-np.inf, np.inf])
    return (limits, are_integers) if given else None
