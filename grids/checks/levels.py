"""The depth of the bed against the fixed levels at which the fields were read."""

from collections.abc import Iterator

import numpy as np

from grids.checks.sample import FEWEST_CELLS, Doubt, Sample
from grids.errors import GridError
from grids.layouts.deepest_level import Deepest
from grids.layouts.roms import UNKNOWN_LEVEL, UNKNOWN_ORDER
from grids.storage import Floats, Mask
from grids.variables.units import units_remedy

_SHARE = 0.25
_NEAR_METRES, _NEAR_SHARE = 10, 1 / 3
_SPARSE_METRES = 50
# An extract has no levels, so it keeps these doubts among its notes.
_KEPT_IN_EXTRACTS = (
    "its deepest level far above the bed",
    "times the depth of the deepest level",
    "levels seem to be upside down",
)
# In kg/m3. Winter cooling and a model's noise overturn a mixed column by less.
_DENSITY_STEP = 0.03
# One tracer says less: tropical seas are saltiest on top, and cold ones warmest at the bed.
_SALINITY_STEP, _TEMPERATURE_STEP, _WARM = 4, 4, 12
_TIMES_THE_STABLE = 4
_DEPTH_UNITS = {100: "cm", 3.281: "feet", 0.5468: "fathoms", 0.01: "m", 0.3048: "m"}


def level_doubts(sample: Sample) -> Iterator[Doubt]:
    """The first doubt about the levels, which the variables share as a rule."""
    for note in sample.bottom.attrs["notes"].splitlines():
        if any(words in note for words in _KEPT_IN_EXTRACTS):
            yield Doubt("levels", note)
    yield from _unknown_level(sample)
    yield from _upside_down(sample)
    has_bathymetry = "depth" in sample.fields and sample.file_name("depth") != "deepest level"
    for name, field in sample.bottom.encoding["steps"].levels().items():
        doubt = _against_depth(sample, name, field) if "depth" in sample.fields else None
        if doubt := doubt or (None if has_bathymetry else _sparse(sample, name, field)):
            yield doubt
            return


def depth_units(ratio: float, tolerance: float) -> str | None:
    """The true units of depths that are `ratio` times too large, if that ratio is of a unit."""
    near = (units for factor, units in _DEPTH_UNITS.items() if abs(ratio / factor - 1) < tolerance)
    return next(near, None)


def _unknown_level(sample: Sample) -> Iterator[Doubt]:
    notes = sample.bottom.attrs["notes"].splitlines()
    if names := [note.removesuffix(f" {UNKNOWN_LEVEL}") for note in notes if UNKNOWN_LEVEL in note]:
        yield Doubt(
            "unknown level",
            f"{sample.file}: nothing shows which of ROMS's levels was kept of {' and '.join(names)}"
            ", so it may be the surface. Keep s_rho when cutting the files. If it is the bottom, "
            'put "bottom" in each variable\'s name or long_name.',
        )


def _upside_down(sample: Sample) -> Iterator[Doubt]:
    """Levels without labels are in the wrong order if the lighter water is at the first."""
    if UNKNOWN_ORDER not in sample.bottom.attrs["notes"]:
        return
    reader, water = sample.bottom.encoding["steps"], sample.bottom["water"].values
    try:
        salinity, temperature = map(reader.column_ends, ("salinity", "temperature"))
    except GridError:
        # Whatever uses that record gives the error.
        return
    if salinity is None and temperature is None:
        return
    lighter, denser = (each[water] for each in _compare_ends(salinity, temperature))
    if lighter.sum() >= max(FEWEST_CELLS, _SHARE * len(lighter), _TIMES_THE_STABLE * denser.sum()):
        yield Doubt(
            "levels",
            f"{sample.file}: the levels seem to be upside down, so the surface is read as the "
            f"bottom. In {lighter.mean():.0%} of the water cells the first level is lighter than "
            "the last. Keep s_rho in the files, or put the bottom level first.",
        )


def _compare_ends(salinity: Floats | None, temperature: Floats | None) -> tuple[Mask, Mask]:
    """Where the first of two levels is surely the lighter, and where it is the denser."""
    if salinity is not None and temperature is not None:
        import gsw

        with np.errstate(all="ignore"):
            first, last = gsw.sigma0(np.maximum(salinity, 0), temperature)
        return last - first > _DENSITY_STEP, first - last > _DENSITY_STEP
    if salinity is not None:
        first, last = salinity
        return last - first > _SALINITY_STEP, first - last > _SALINITY_STEP
    first, last = np.asarray(temperature)
    return (first - last > _TEMPERATURE_STEP) & (first > _WARM), last - first > _TEMPERATURE_STEP


def _against_depth(sample: Sample, name: str, field: Deepest) -> Doubt | None:
    floor, depth = field.floor.levels[sample.bottom["water"].values], sample.fields["depth"][0]
    known = (floor >= 0) & (depth > 0)
    if known.sum() < FEWEST_CELLS:
        return None
    floor, depth, centres = floor[known], depth[known], np.array(field.centres)
    level, above = centres[floor], np.append(0, centres)[floor]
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
    return None


def _sparse(sample: Sample, name: str, field: Deepest) -> Doubt | None:
    """Without bathymetry, the bed may be anywhere above the next level."""
    floor, centres = field.floor.levels[sample.bottom["water"].values], np.array(field.centres)
    floor = floor[floor >= 0]
    level, below = centres[floor], np.append(centres, centres[-1])[floor + 1]
    sparse = below - level > np.maximum(_SPARSE_METRES, level)
    if len(floor) >= FEWEST_CELLS and sparse.mean() > _SHARE:
        return Doubt(
            "levels",
            f"{sample.subject(name)} may have its deepest level far above the bed: in "
            f"{sparse.mean():.0%} of the water cells the next level is over twice as deep. Give "
            "files with every level, or the bathymetry in a grid_file.",
        )
    return None
