"""Placed cells and their maps, as the Dataset that `open_bottom` returns."""

import logging
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.notes import left_out_unless, log_notes
from grids.reading.fingerprints import digest_of
from grids.reading.prediction.choosing import (
    Chosen,
    PredictionGrid,
    Request,
    choose_variables,
    shared_steps,
)
from grids.reading.prediction.lazy_fields import StepReader, lazy_field, provenance
from grids.reading.prediction.names import (
    TIMELESS,
    Maps,
    Step,
)
from grids.reading.prediction.sea_bed import depth_and_land
from grids.reading.prediction.steps import dated, shown, time_step_of
from grids.reading.samples import Constant
from grids.storage import Floats, Mask
from grids.variables.names import QUANTITIES, TRACERS

# Usual marks of missing data, which could also be true values.
_CODES = (-999.0, -99.0, -99.9, -999.9, 9999.0, 99999.0)


def as_dataset(grid: PredictionGrid, request: Request, notes: list[str]) -> xr.Dataset:
    """The variables that are asked for. Those that vary in time are read when they are used."""
    chosen = choose_variables(grid, request, notes)
    steps = shared_steps(grid, chosen, request, notes)
    statics, water = _statics_and_water(grid, chosen, request, notes)
    space = grid.cells.area.dims
    bottom = xr.Dataset({"water": (space, water), "area": grid.cells.area}, grid.cells.coordinates)
    bottom.coords["time"] = np.array([str(dated(step)) for step in steps], "datetime64[s]").astype(
        "datetime64[ns]"
    )
    absent = [water & ~(grid.listed[step] if grid.listed else water) for step in steps]
    tokens = {"dry": [digest_of(water.shape, water.tobytes(), each.tobytes()) for each in absent]}
    bottom["dry"] = (("time", *space), da.from_array(np.stack(absent), (1, *water.shape)))
    for name, each in chosen.items():
        if name in statics:
            bottom[name] = (space, np.where(water, statics[name], np.nan))
        else:
            readers = [each.maps.readers.get(step) or each.maps.readers[TIMELESS] for step in steps]
            pairs = zip(tokens["dry"], readers, strict=True)
            tokens[name] = [digest_of(*pair, name, each.conversion) for pair in pairs]
            array = lazy_field(each, dict(zip(steps, readers, strict=True)), water, tokens[name])
            bottom[name] = (("time", *space), array)
        labels = {
            "long_name": each.maps.name,
            "units": each.units,
            "classes": list(each.maps.classes),
        }
        own = {key: label for key, label in labels.items() if label}
        bottom[name].attrs = QUANTITIES[name].attributes if name in QUANTITIES else own
        bottom[name].encoding |= {"file_name": each.maps.name, "file_units": each.units}
        bottom[name].encoding["file_path"] = str(each.maps.path)
    detected = [
        f"{c.maps.name} -> {name}" for name, c in chosen.items() if request.wanted.get(name) is None
    ]
    bottom.attrs = {
        "detected": log_notes(detected, logging.INFO),
        "time_step": time_step_of(steps),
        "notes": log_notes(notes),
    }
    bottom.encoding = provenance(grid.files, steps, tokens)
    lazy = {name: bottom[name].data for name in tokens}
    constant = {name: _constant_steps(grid, each, steps) for name, each in chosen.items()}
    bottom.encoding["steps"] = StepReader(lazy, Path(grid.label), constant)
    bottom.encoding["is_prediction_grid"] = True
    return bottom


def _constant_steps(grid: PredictionGrid, chosen: Chosen, steps: list[Step]) -> dict[str, Constant]:
    """Those of the `steps` that are constant, by their dates and in our units."""
    found, (scale, offset, _) = grid.constant.get(chosen.maps.name, {}), chosen.conversion
    return {
        shown(step): found[step]._replace(value=found[step].value * scale + offset)
        for step in steps
        if step in found and step != TIMELESS
    }


def _statics_and_water(
    grid: PredictionGrid, chosen: dict[str, Chosen], request: Request, notes: list[str]
) -> tuple[dict[str, Floats], Mask]:
    statics, land = {}, np.zeros(grid.cells.area.shape, bool)
    for name, each in list(chosen.items()):
        if name not in TRACERS and TIMELESS in each.maps.readers:
            del chosen[name]
            with left_out_unless(request.strict or name in request.required, name, notes):
                values = each.maps.readers[TIMELESS]().astype(float) * each.conversion.scale
                _check_no_code(values / each.conversion.scale, each.maps)
                if name == "depth":
                    values, land = depth_and_land(values, each, grid.listed is None, notes)
                statics[name], chosen[name] = values, each
    water = _cells_with_data(grid, chosen, notes) & ~land & (grid.cells.area.values != 0)
    if not water.any():
        raise GridError(f"{grid.label}: every cell is land or has no data.")
    if water.all() and not grid.listed:
        notes.append("Every cell has data, so all are taken as water.")
    if lost := np.count_nonzero(water & np.isnan(grid.cells.area.values)):
        raise GridError(
            f"{grid.label}: {lost:,} cells are at no place on the Earth. Check the crs."
        )
    for name, values in statics.items():
        if missing := np.count_nonzero(water & np.isnan(values)):
            notes.append(f"Water cells without a {name}: {missing}.")
    return statics, water


def _cells_with_data(grid: PredictionGrid, chosen: dict[str, Chosen], notes: list[str]) -> Mask:
    """A map of slope or distance may well cover the land, which one of the sea's own does not."""
    marine = [chosen[name].maps.name for name in QUANTITIES if name in chosen]
    if not grid.listed:
        return np.asarray(np.any([grid.covered[n] for n in marine or grid.covered], axis=0))
    listed = np.any(list(grid.listed.values()), axis=0)
    found = np.any([grid.covered[name] for name in marine], axis=0) if marine else listed
    if empty := np.count_nonzero(listed & ~found):
        notes.append(f"Cells that never have {' or '.join(marine)} are taken as land: {empty:,}.")
    return np.asarray(found)


def _check_no_code(values: Floats, maps: Maps) -> None:
    """Refuse a usual code for missing data that lies far from all other values."""
    for code in _CODES:
        if (is_code := np.abs(values - code) < 1e-4).any():
            others = values[~is_code & ~np.isnan(values)]
            if others.size and (others / code).max() < 0.5:
                raise GridError(
                    f'{maps.path}: "{maps.name}" is {code:g} in {is_code.sum():,} cells, which '
                    "seems to mark missing data. Make those cells empty, or nodata."
                )
