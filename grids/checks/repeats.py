"""One value in many cells: land or rock written as zero, or a code for a missing value.

Nature repeats values too, at a limit: no oxygen, no salt, the freezing point. A limit is neared
by degrees, whereas a filler stands beside cells that are quite unlike it.
"""

import numpy as np

from grids.checks.sample import Doubt, Sample, spread, with_units
from grids.geometry.lattice import nearest
from grids.storage import Floats

_CODES = np.array([-9999, -999.9, -999, -99.99, -99.9, -99, -9.99, -9.9, -9, 99, 99.9, 999, 9999])
# How far a value must be from its neighbours on the map to be abrupt.
_JUMPS = {"temperature": 2.0, "salinity": 5.0, "oxygen": 3.0, "depth": 5.0}
_LIMITS = {"temperature": (-2.3, 0.0), "salinity": (-0.01, 0.5), "oxygen": (-0.01, 0.5)}
_SMALL_SHARE, _LARGE_SHARE, _ZERO_SHARE = 0.01, 0.25, 0.1
_TOWERING = 5
_FEWEST_REPEATS, _FEWEST_DISTINCT, _MOST_CELLS = 3, 10, 20_000


def repeated_value(sample: Sample, name: str) -> Doubt | None:
    """A doubt if one value fills cells in a way that the sea would not."""
    conversion = sample.conversion(name)
    for row, field in enumerate(sample.fields[name]):
        known = np.flatnonzero(np.isfinite(field))
        known = known[spread(len(known), _MOST_CELLS)]
        values = field[known]
        distinct, counts = np.unique(values, return_counts=True)
        for rank in np.argsort(-counts, kind="stable")[:3]:
            value, share = float(distinct[rank]), counts[rank] / len(values)
            if counts[rank] < _FEWEST_REPEATS or share < _SMALL_SHARE:
                break
            written = (value - conversion.offset) / conversion.scale
            beside = np.delete(counts, rank)[max(rank - 3, 0) : rank + 3]
            towers = bool(beside.size and counts[rank] >= _TOWERING * np.median(beside))
            if (towers or len(distinct) < _FEWEST_DISTINCT) and _is_filler(
                name, value, written, values, sample.places[known], towers=towers
            ):
                return _doubt(sample, name, row, value, written, share)
    return None


def _is_filler(
    name: str, value: float, written: float, values: Floats, places: Floats, *, towers: bool
) -> bool:
    same = values == value
    rest = values[~same]
    if not rest.size:
        return False
    # The sign of a depth may have been reversed in reading.
    is_code = np.isclose([[written], [-written if name == "depth" else written]], _CODES).any()
    if name not in _JUMPS:
        return bool(is_code and np.abs(rest - value).min() > np.ptp(rest) / 4)
    is_round = is_code or value == 0
    # Depths are clipped and stepped on purpose, and a field of a few values is a set of classes.
    if not is_round and (name == "depth" or len(np.unique(values)) < _FEWEST_DISTINCT):
        return False
    low, high = _LIMITS.get(name, (np.inf, np.inf))
    is_limit = low <= value <= high and np.mean(rest < value - 0.3) < 0.05
    if towers and not is_limit and same.mean() >= (_ZERO_SHARE if is_round else _LARGE_SHARE):
        return True
    if not is_round and same.mean() < 5 * _SMALL_SHARE:
        return False
    bordering = rest[np.unique(nearest(places[~same], places[same]))]
    return bool(np.quantile(np.abs(bordering - value), 0.25) > _JUMPS[name])


def _doubt(
    sample: Sample, name: str, row: int, value: float, written: float, share: float
) -> Doubt:
    shown = with_units(name, value)
    if not np.isclose(written, value):
        shown += f" ({written:.4g} in the file)"
    cause = (
        f"Such zeros are usually land or rock read as water. If so, {sample.land_remedy}, or "
        f"{sample.missing_remedy('0')}."
        if value == 0
        else "One repeated value is usually a code for missing data or land. If so, "
        f"{sample.missing_remedy('it')}, or {sample.land_remedy}."
    )
    return Doubt(
        f"{name} repeated",
        f"{sample.subject(name, row)} is exactly {shown} in {share:.0%} of the water cells"
        f"{sample.when(name, row)}. {cause}",
    )
