"""The depth of the bed against the fixed levels at which the fields were read."""

from collections.abc import Iterator

import numpy as np

from grids.checks.sample import FEWEST_CELLS, Doubt, Sample
from grids.layouts.deepest_level import Deepest
from grids.variables.units import units_remedy

_SHARE = 0.25
_NEAR_METRES, _NEAR_SHARE = 10, 1 / 3
_SPARSE_METRES = 50
# An extract has no levels, so it keeps these doubts among its notes.
_KEPT_IN_EXTRACTS = ("its deepest level far above the bed", "times the depth of the deepest level")
_DEPTH_UNITS = {100: "cm", 3.281: "feet", 0.5468: "fathoms", 0.01: "m", 0.3048: "m"}


def level_doubts(sample: Sample) -> Iterator[Doubt]:
    """The first doubt about the levels, which the variables share as a rule."""
    for note in sample.bottom.attrs["notes"].splitlines():
        if any(words in note for words in _KEPT_IN_EXTRACTS):
            yield Doubt("levels", note)
    if "depth" not in sample.fields:
        return
    for name, field in sample.bottom.encoding["steps"].levels().items():
        if doubt := _against_depth(sample, name, field):
            yield doubt
            return


def depth_units(ratio: float, tolerance: float) -> str | None:
    """The true units of depths that are `ratio` times too large, if that ratio is of a unit."""
    near = (units for factor, units in _DEPTH_UNITS.items() if abs(ratio / factor - 1) < tolerance)
    return next(near, None)


def _against_depth(sample: Sample, name: str, field: Deepest) -> Doubt | None:
    floor, depth = field.floor.levels[sample.bottom["water"].values], sample.fields["depth"][0]
    known = (floor >= 0) & (depth > 0)
    if known.sum() < FEWEST_CELLS:
        return None
    floor, depth, centres = floor[known], depth[known], np.array(field.centres)
    level, above = centres[floor], np.append(0, centres)[floor]
    below = np.append(centres, centres[-1])[floor + 1]
    too_deep = above > depth + np.maximum(_NEAR_METRES, _NEAR_SHARE * depth)
    too_high = level < depth - np.maximum(_NEAR_METRES, _NEAR_SHARE * depth)
    ratios = depth[level > 0] / level[level > 0]
    low, ratio, high = np.quantile(ratios, [0.25, 0.5, 0.75]) if ratios.size else (1, 1, 1)
    units = depth_units(ratio, 0.2) if high < 1.5 * low else None
    if too_deep.mean() > _SHARE or (units and too_high.mean() > _SHARE):
        return Doubt(
            "levels",
            f"{sample.subject('depth')} is about {ratio:.2g} times the depth of the deepest level "
            f'at which "{field.name}" has data. Either rock is filled with numbers and needs a '
            "missing_value, or the depth is of another grid or in other units. "
            + units_remedy("depth", sample.file_name("depth"), units or "m"),
        )
    if too_high.mean() > _SHARE:
        gap = np.median((depth - level)[too_high])
        return Doubt(
            "levels",
            f"{sample.subject(name)} has its deepest level far above the bed in "
            f"{too_high.mean():.0%} of the water cells, by {gap:,.0f} "
            "m in the median, so it is not of the bottom there. Levels may have been left out of "
            "the files. Give files with every level, or a bottom field.",
        )
    sparse = below - level > np.maximum(_SPARSE_METRES, level)
    if sample.file_name("depth") == "deepest level" and sparse.mean() > _SHARE:
        return Doubt(
            "levels",
            f"{sample.subject(name)} may have its deepest level far above the bed: in "
            f"{sparse.mean():.0%} of the water cells the next level is over twice as deep. Give "
            "files with every level, or the bathymetry in a grid_file.",
        )
    return None
