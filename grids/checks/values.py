"""Fields that are empty, constant, frozen in time, or unlike any sea."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from grids.checks.repeats import repeated_value
from grids.checks.sample import FEWEST_CELLS, Doubt, Sample, with_units
from grids.reading.samples import Constant
from grids.storage import Floats, Mask
from grids.variables.names import TRACERS
from grids.variables.possible_units import would_be_possible
from grids.variables.units import units_remedy

_UNWRITTEN = (
    "The record may never have been written, or be the model's initial state. Replace the file, "
    "or leave that time out with months or years."
)
# An extract keeps this doubt among its notes, since only a sample of its steps is checked.
PLACEHOLDER = "Such a map may only hold the place of missing data. If so, remove it."
_FREEZING = -1.8
_MOST_MISSING = 0.5
_DEEP_METRES, _WARMEST_DEEP = 1500, 12
# West, east, south and north of the Mediterranean and Red Seas, whose deep water is warm.
_WARM_BASINS = ((-6, 37, 30, 46), (32, 44, 12, 30))


class _Band(NamedTuple):
    """It is a doubt if over this `share` of a variable's values are from `low` to `high`."""

    name: str
    low: float
    high: float
    share: float
    cause: str
    units: str


_BANDS = (
    _Band("temperature", 38, np.inf, 0.05, "It may be in degF", "degF"),
    _Band("temperature", -np.inf, -3, 0.05, "It may be an anomaly, or in other units", "degC"),
    _Band("salinity", 50, np.inf, 0.25, "It may be another quantity, or wrongly scaled", "psu"),
    _Band("salinity", -np.inf, -0.5, 0.05, "It may be an anomaly, or wrongly scaled", "psu"),
    _Band("salinity", 1e-9, 0.042, 0.99, "Unless this is a lake, it may be in kg/kg", "kg/kg"),
    _Band("oxygen", 18, np.inf, 0.1, "It may be a percentage, or in other units", "mmol/m3"),
    _Band("oxygen", -np.inf, -0.5, 0.6, "It may be an anomaly, or have the wrong sign", "mg/L"),
    _Band("oxygen", -0.5, 0.6, 0.99, "Unless it is all anoxic, it may be in larger units", "mg/L"),
    _Band("depth", 7000, np.inf, 0.25, "It may be in centimetres or feet", "cm"),
)


def value_doubts(sample: Sample) -> Iterator[Doubt]:
    """Each variable's constant steps and its first other doubt, as one fault shows in many ways."""
    if len(sample.places) < FEWEST_CELLS:
        return
    yield from _dry(sample)
    for name in sample.fields:
        if sample.file_name(name) == "deepest level":
            continue
        filled = [each for each in (repeated_value(sample, name), _constant(sample, name)) if each]
        others = (check(sample, name) for check in (_missing, _implausible, _frozen))
        yield from filled or islice(filter(None, others), 1)
    yield from _above_the_sea(sample)
    yield from _warm_abyss(sample)


def _dry(sample: Sample) -> Iterator[Doubt]:
    """ROMS writes zeros in dry cells, so land and unwritten records are read as dry."""
    if empty := [step for step, dry in zip(sample.steps, sample.dry, strict=True) if dry.all()]:
        yield Doubt(
            f"dry {empty[0].label}",
            f"{empty[0].file}: every cell is dry or all zeros at {empty[0].label}. {_UNWRITTEN}",
        )
    elif (
        len(sample.steps)
        and not sample.is_prediction_grid
        and (share := sample.dry.all(axis=0).mean()) > 0.25
    ):
        yield Doubt(
            "dry",
            f"{sample.file}: {share:.0%} of the water cells are dry or all zeros in every time "
            f"step sampled. Unless they are a flood plain, they are land: {sample.land_remedy}.",
        )


def _kept_constant(sample: Sample, name: str) -> Doubt | None:
    """What was found in extracting, if it is of a year that is in use."""
    for note in sample.bottom.attrs["notes"].splitlines():
        if PLACEHOLDER in note and f": {name} " in note:
            years = np.unique(sample.bottom["time"].dt.year)
            if any(f" {year}" in note for year in years):
                return Doubt(f"{name} constant steps", note)
    return None


def _constant(sample: Sample, name: str) -> Doubt | None:
    if kept := _kept_constant(sample, name):
        return kept
    values = sample.fields[name]
    counts, highest = np.isfinite(values).sum(axis=1), np.fmax.reduce(values, axis=1)
    counted = counts >= FEWEST_CELLS
    flat = counted & (np.fmin.reduce(values, axis=1) == highest) & ~_is_freezing(name, highest)
    zeros = flat & (highest == 0)
    if zeros.any() and (counted & ~zeros).any():
        flat = zeros
    if flat.any() and not (counted & ~flat).any():
        row = int(flat.argmax())
        return Doubt(
            f"{name} constant",
            f"{sample.subject(name, row)} is {with_units(name, highest[row])} in every water cell"
            f"{sample.when(name, row)}. A constant field may be one that the model did not "
            "compute, or rock or land read as water. If it is not meant, "
            f"{sample.name_remedy(name)}, or {sample.land_remedy}.",
        )
    # A covariate such as a river's flow or the ice cover may be one number for a day.
    steps = {
        sample.steps[row].label: Constant(highest[row], counts[row], Path(sample.steps[row].file))
        for row in np.flatnonzero(flat & (name in TRACERS))
    }
    return _constant_steps(
        sample, name, sample.bottom.encoding["steps"].constant_steps(name) or steps
    )


def _constant_steps(sample: Sample, name: str, steps: dict[str, Constant]) -> Doubt | None:
    dates: dict[str, list[str]] = {}
    files = []
    for date, each in steps.items():
        if each.cells >= FEWEST_CELLS and not _is_freezing(name, each.value):
            dates.setdefault(with_units(name, each.value), []).append(date)
            files.append(each.path.name)
    if not dates:
        return None
    said = " and ".join(
        f"{value} in every water cell at {', '.join(at)}" for value, at in dates.items()
    )
    cause = _UNWRITTEN
    if sample.is_prediction_grid:
        cause = PLACEHOLDER
    file = files[0] + " and others" * (len(set(files)) > 1)
    first = next(iter(dates.values()))[0]
    return Doubt(f"{name} {first}", f"{file}: {sample.variable(name)} is {said}. {cause}")


def _is_freezing(name: str, values: Floats | float) -> Mask:
    return np.asarray((name == "temperature") & (np.abs(values - _FREEZING) <= 0.3))


def _missing(sample: Sample, name: str) -> Doubt | None:
    absent = np.isnan(sample.fields[name])
    shares = (absent & ~sample.dry if sample.varies(name) else absent).mean(axis=1)
    row = int(shares.argmax())
    # A survey's yearly maps cover more in some years than in others.
    if shares.min() > _MOST_MISSING:
        mark = "missing" if sample.is_prediction_grid else "the fill value"
        return Doubt(
            f"{name} missing",
            f"{sample.subject(name, row)} has no value in {shares[row]:.0%} of the water cells"
            f"{sample.when(name, row)}. They may be land, or a true value may be declared as "
            f"{mark}. Correct that, or {sample.land_remedy}.",
        )
    if shares[row] > 0 and absent[row].all():
        said = f"{sample.subject(name, row)} has no value in any cell{sample.when(name, row)}"
        return Doubt(f"{name} {sample.steps[row].label}", f"{said}. {_UNWRITTEN}")
    return None


def _implausible(sample: Sample, name: str) -> Doubt | None:
    values = sample.fields[name]
    counts = np.isfinite(values).sum(axis=1)
    for band in (band for band in _BANDS if band.name == name):
        inside = (values >= band.low) & (values <= band.high)
        shares = inside.sum(axis=1) / np.maximum(counts, FEWEST_CELLS)
        # One file of a set may differ, so each time step is judged alone.
        row = int(shares.argmax())
        if shares[row] > band.share:
            edge = f"above {with_units(name, band.low)}"
            if np.isfinite(band.high):
                edge = f"below {with_units(name, band.high)}"
            cause = f"It may be wrongly scaled. Correct the files, or {sample.name_remedy(name)}."
            if would_be_possible(name, values[row], sample.conversion(name), band.units):
                cause = f"{band.cause}. {units_remedy(name, sample.file_name(name), band.units)}"
            return Doubt(
                f"{name} implausible",
                f"{sample.subject(name, row)} is {edge} in {shares[row]:.0%} of the water cells"
                f"{sample.when(name, row)}, which is implausible. {cause}",
            )
    return None


def _frozen(sample: Sample, name: str) -> Doubt | None:
    values = sample.fields[name]
    if name not in TRACERS:
        return None
    for row in range(1, len(values)):
        before, after = values[row - 1], values[row]
        known = np.isfinite(before) & np.isfinite(after)
        if (
            known.sum() >= FEWEST_CELLS
            and np.ptp(after[known])
            and (before[known] == after[known]).all()
        ):
            return Doubt(
                f"{name} frozen",
                f"{sample.subject(name, row)} is the same in every cell{sample.when(name, row)} "
                f"as{sample.when(name, row - 1)}, so it seems frozen in time. A record may have "
                "been copied, or the model may not update this field. Replace the files, or "
                f"{sample.name_remedy(name)}.",
            )
    return None


def _above_the_sea(sample: Sample) -> Iterator[Doubt]:
    if "depth" in sample.fields and (share := np.mean(sample.fields["depth"][0] < -5)) > 0.05:
        yield Doubt(
            "depth above the sea",
            f"{sample.subject('depth')} puts {share:.0%} of the water cells over 5 m above the "
            f"sea. They may be land, or a code for a missing depth: {sample.land_remedy}.",
        )


def _warm_abyss(sample: Sample) -> Iterator[Doubt]:
    if not {"depth", "temperature"} <= set(sample.fields):
        return
    deep, (x, y) = sample.fields["depth"][0] > _DEEP_METRES, sample.places.T
    for west, east, south, north in _WARM_BASINS:
        deep &= ~((west < x) & (x < east) & (south < y) & (y < north))
    values = sample.fields["temperature"][:, deep]
    values = values[np.isfinite(values)]
    if deep.sum() >= FEWEST_CELLS and values.size and np.median(values) > _WARMEST_DEEP:
        yield Doubt(
            "warm abyss",
            f"{sample.subject('temperature')} is about {np.median(values):.0f} degC where the "
            f"depth is over {_DEEP_METRES:,} m, which is too warm for the bottom. If it is the "
            f"surface's, {sample.name_remedy('temperature')}. If not, depth may be in other "
            f"units. {units_remedy('depth', sample.file_name('depth'))}",
        )
