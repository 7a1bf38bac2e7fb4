"""Fields that are empty, constant, frozen in time, or unlike any sea."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from grids.checks.repeats import repeated_value
from grids.checks.sample import FEWEST_CELLS, Doubt, Sample, with_units
from grids.variables.names import TRACERS
from grids.variables.units import units_remedy

_UNWRITTEN = (
    "The record may never have been written, or be the model's initial state. Replace the file, "
    "or leave that time out with months or years."
)
_MASK = "give the model's land mask in a grid_file"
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
    """The first doubt about each variable, since one fault shows in several ways."""
    if len(sample.places) < FEWEST_CELLS:
        return
    yield from _dry(sample)
    for name in sample.fields:
        if sample.file_name(name) == "deepest level":
            continue
        checks = (repeated_value, _constant, _missing, _implausible, _frozen)
        if doubt := next(filter(None, (check(sample, name) for check in checks)), None):
            yield doubt
    yield from _above_the_sea(sample)
    yield from _warm_abyss(sample)


def _dry(sample: Sample) -> Iterator[Doubt]:
    """ROMS writes zeros in dry cells, so land and unwritten records are read as dry."""
    if empty := [step for step, dry in zip(sample.steps, sample.dry, strict=True) if dry.all()]:
        yield Doubt(
            f"dry {empty[0].label}",
            f"{empty[0].file}: every cell is dry or all zeros at {empty[0].label}. {_UNWRITTEN}",
        )
    elif len(sample.steps) and (share := sample.dry.all(axis=0).mean()) > 0.25:
        yield Doubt(
            "dry",
            f"{sample.file}: {share:.0%} of the water cells are dry or all zeros in every time "
            f"step sampled. Unless they are a flood plain, they are land: {_MASK}.",
        )


def _constant(sample: Sample, name: str) -> Doubt | None:
    values = sample.fields[name]
    counted = np.isfinite(values).sum(axis=1) >= FEWEST_CELLS
    flat = counted & (np.fmin.reduce(values, axis=1) == np.fmax.reduce(values, axis=1))
    if name == "temperature":
        flat &= np.abs(np.fmax.reduce(values, axis=1) - _FREEZING) > 0.3
    if not flat.any():
        return None
    zeros = flat & (np.fmax.reduce(values, axis=1) == 0)
    if zeros.any() and (counted & ~zeros).any():
        flat = zeros
    row = int(flat.argmax())
    value = with_units(name, np.nanmax(values[row]))
    said = f"{sample.subject(name, row)} is {value} in every water cell{sample.when(name, row)}"
    if (counted & ~flat).any():
        # A covariate such as a river's flow or the ice cover may be one number for a day.
        doubt = Doubt(f"{name} {sample.steps[row].label}", f"{said}. {_UNWRITTEN}")
        return doubt if name in TRACERS else None
    return Doubt(
        f"{name} constant",
        f"{said}. A constant field may be one that the model did not compute, or rock or land "
        f"read as water. If it is not meant, {sample.name_remedy(name)}, or {_MASK}.",
    )


def _missing(sample: Sample, name: str) -> Doubt | None:
    absent = np.isnan(sample.fields[name])
    shares = (absent & ~sample.dry if sample.varies(name) else absent).mean(axis=1)
    row = int(shares.argmax())
    # A survey's yearly maps cover more in some years than in others.
    if shares.min() > _MOST_MISSING:
        return Doubt(
            f"{name} missing",
            f"{sample.subject(name, row)} has no value in {shares[row]:.0%} of the water cells"
            f"{sample.when(name, row)}. They may be land, or a true value may be declared as the "
            f"fill value. Correct that attribute, or {_MASK}.",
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
            return Doubt(
                f"{name} implausible",
                f"{sample.subject(name, row)} is {edge} in {shares[row]:.0%} of the water cells"
                f"{sample.when(name, row)}, which is implausible. {band.cause}. "
                + units_remedy(name, sample.file_name(name), band.units),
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
            f"sea. They may be land, or a code for a missing depth: {_MASK}.",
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
