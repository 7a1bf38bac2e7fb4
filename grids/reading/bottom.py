"""Ocean-model files as one lazy Dataset of daily bottom conditions."""

import logging
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from grids.errors import GridError
from grids.geometry.placed_cells import AXES
from grids.layouts import layout_of
from grids.notes import left_out_unless, log_notes
from grids.paths import PathLike, find_files, fingerprint, local_path
from grids.reading import cells, sea_bed
from grids.reading.catalogue import Statics, scan, usable_names
from grids.reading.chunks import lazy_fields
from grids.reading.false_water import correct_mask
from grids.reading.file_sets import arrange, check_same_levels, whole_grid
from grids.reading.fingerprints import month_fingerprints, month_sources
from grids.reading.grid_file import apply_grid_file
from grids.reading.prediction.choosing import Request
from grids.reading.prediction.opening import is_prediction_grid, open_prediction_grid
from grids.reading.repeats import check_repeats
from grids.reading.samples import StepReader
from grids.reading.sources import Source, Wanted
from grids.stated import Stated
from grids.storage import Mask, is_store, open_file
from grids.time.timeline import Season
from grids.variables.names import QUANTITIES, TRACERS, Variable, cf_labels, named_like, passed_over

_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "longitude": cf_labels("longitude", "longitude", "degrees_east"),
    "latitude": cf_labels("latitude", "latitude", "degrees_north"),
    "time": {"long_name": "time", "standard_name": "time"},
    "area": cf_labels("cell area", "cell_area", "km2"),
    "water": cf_labels("water cell", "sea_binary_mask", "1"),
    "triangles": {
        "long_name": "nodes of each triangle",
        "cf_role": "face_node_connectivity",
        "start_index": 0,
    },
    "dry": {"long_name": "water cell that is dry throughout the time step", "units": "1"},
}


def open_bottom(
    paths: PathLike | Iterable[PathLike] | pd.DataFrame,
    *,
    variables: Mapping[str, str | Variable] | None = None,
    needed: Collection[str] | None = None,
    grid_file: PathLike | None = None,
    months: Collection[int] | None = None,
    years: Collection[int] | None = None,
    crs: str | None = None,
    epoch: str | None = None,
    calendar: str | None = None,
) -> xr.Dataset:
    """Open the bottom level of ocean-model files as one lazy Dataset, in standard names and units.

    It reads ROMS, CROCO, UCLA-ROMS and FVCOM output, VIMS's three-depths files, CF files of bottom
    fields or on fixed depth levels, and the extracts that `habitat extract` writes. The layout is
    recognised from the contents. Records are put in time order, and several in one day (UTC) are
    averaged. Fields are read only when their values are used, so select times before computing.

    Every guess is logged and kept in the attribute `notes`. Read those once for a new model run.

    Parameters
    ----------
    paths
        A file, a Zarr store, a folder, a glob pattern, or a list of them, in any order. All must
        come from one model run. URLs are refused. A prediction grid may be GeoTIFFs, or a table
        with a row for each cell, as a DataFrame or a plain CSV file. Each variable may have
        files of its own.
    variables
        A mapping from our name, such as "oxygen", to the files' name for it, or to a `Variable`
        with units. Those of temperature, salinity, oxygen and depth that are not given are
        detected. Any other name is passed through, unconverted.
    needed
        Our names for the variables that must be there. A name other than those four is looked for
        as it is spelled. If this is given, a variable that is neither here nor in `variables` and
        cannot be used is left out with a note; otherwise it is an error.
    grid_file
        A file with the coordinates, land mask, cell sizes and depth. It supplies what the other
        files lack, and where its mask, sizes or depth differ from theirs, it is used, with a note.
    months
        The months to keep, numbered from 1 to 12. If None, all are kept.
    years
        The years to keep. If None, all are kept. A climatology has none to choose from.
    crs
        The coordinate system of projected coordinates, where the files do not state it: a code
        such as "EPSG:32618", a PROJ string or WKT.
    epoch
        The date from which the files count time, such as "2000-01-01", where they do not state it.
    calendar
        The files' calendar, such as "noleap" or "360_day", where they do not state it.

    Returns
    -------
    bottom : xarray.Dataset
        The horizontal dimensions keep the files' names. These variables vary in time, in dask
        chunks that never cross a month:

        - `temperature` (degC), `salinity` (practical) and `oxygen` (mg/L), as far as the files
          have them. They are float32, and NaN on land and while a cell is dry.
        - `dry`, which is True for a water cell that is dry throughout the time step.

        These do not:

        - `water`, which is False on land.
        - `area` (km2). Land cells may have one too, so mask it with `water` before summing.
        - `depth` (m, positive down), where it is known.
        - `longitude` (-180 to 180) and `latitude`, in degrees.
        - On a mesh, `triangles` (face, corner), which numbers the nodes from 0.
        - On a projected grid, `x` and `y`, in the system that the attribute `crs` gives as WKT.

        The attributes are `time_step` ("day", "month", "climatology", "year" or "static"),
        `notes`, `detected` and, if `months` are given, `season`. A month or a year is dated by its
        first day. A climatology is dated in 2001, and a grid with no time on 1 January 2001.
        `encoding["sources"]` lists the files, and `encoding["fingerprints"]` has, for each
        (year, month), a token for each lazy variable that changes whenever its values could.

    Raises
    ------
    GridError
        If the files are missing, damaged, of an unknown layout or on different grids; if a
        variable is ambiguous, has unknown units or does not reach the bottom; or if no record is
        in the season. An impossible value raises it later, when its chunk is computed.

    See Also
    --------
    frame_mask : Choose cells by polygon.
    open_change : Put a climate model's change on this grid.

    Notes
    -----
    In R, this would be a loop of ncdf4's `nc_open` and `ncvar_get` over the files. The dimensions
    are in the opposite order: `ncvar_get` gives a ROMS field as (xi_rho, eta_rho, time), and here
    it is (time, eta_rho, xi_rho), counted from 0.

    Examples
    --------
    The demo's synthetic ROMS files hold six summers. Open one month:

    >>> import grids
    >>> bottom = grids.open_bottom("demo/synthetic_roms", months=[7], years=[2018])
    >>> dict(bottom["oxygen"].sizes)
    {'time': 31, 'eta_rho': 138, 'xi_rho': 59}
    >>> print(bottom.attrs["detected"])
    temp -> temperature
    salt -> salinity
    oxygen -> oxygen
    h -> depth

    A synthetic file with two records in one day, at 290.15 K and 292.15 K, gives their mean in
    degC:

    >>> import numpy as np
    >>> import pandas as pd
    >>> import xarray as xr
    >>> times = pd.to_datetime(["2020-07-01 06:00", "2020-07-01 18:00"])
    >>> axes = {"time": times, "lat": [37, 38], "lon": [-76, -75]}
    >>> kelvin = np.repeat([290.15, 292.15], 4).reshape(2, 2, 2)
    >>> xr.DataArray(kelvin, axes, name="tob", attrs={"units": "K"}).to_netcdf("bay.nc")
    >>> grids.open_bottom("bay.nc")["temperature"].values.round(2).tolist()
    [[[18.0, 18.0], [18.0, 18.0]]]
    """
    notes: list[str] = []
    wanted, season = _wanted(variables or {}, needed or ()), Season(months, years)
    grid_path = None if grid_file is None else local_path(grid_file)
    stated = Stated(crs, epoch, calendar)
    required = {*(variables or ()), *(needed or ())}
    files = paths if isinstance(paths, pd.DataFrame) else find_files(paths)
    if isinstance(files, pd.DataFrame) or is_prediction_grid(files):
        request = Request(wanted, required, needed is None, season)
        return _labelled(open_prediction_grid(files, request, stated, grid_path), months)
    catalogue = scan(_data_files(files, grid_path, stated), wanted, season, stated, notes)
    notes += _passed_over(catalogue.sources.values())
    timeline, sources = arrange(catalogue, season, None if needed is None else required, notes)
    grid = whole_grid(catalogue, sources, wanted, stated, notes)
    if grid_path:
        grid = apply_grid_file(grid_path, grid, sources, wanted, stated, notes)
    correct_mask(grid, sources[0], notes)
    sea_bed.adopt_bed_depth(sources, grid, is_named=wanted["depth"] is not None)
    sea_bed.settle_floors(sources, grid, notes)

    axes = {name: grid[name] for name in AXES if "x" in grid and "crs_wkt" in grid["x"].attrs}
    wanted = {name: asked for name, asked in wanted.items() if name not in axes}
    names = _usable_variables(sources, grid, wanted, required, strict=needed is None, notes=notes)
    notes += [note for source in sources for name in names for note in source.found[name].notes]
    plans = {source.path: source.read_plan(names) for source in sources}
    first = sources[0]
    _check_has_fields(sources, names, timeline.step, notes)
    check_same_levels(plans, notes)
    water = cells.find_water(grid, timeline, plans, notes)
    check_repeats(timeline, catalogue.axes, catalogue.sources, names, water.mask, notes)

    bottom = _static_dataset(grid, water.mask, first, grid_path or first.path, notes)
    for name in [name for name in names if name in grid]:
        with left_out_unless(needed is None or name in required, name, notes):
            values = np.where(water.mask, grid[name].values, np.nan)
            if name == "depth":
                values = cells.depths(grid[name], water.mask, first.found[name], notes)
            bottom[name] = (tuple(first.sizes), values)
    bottom.coords.update(axes)
    bottom.coords["time"] = timeline.coordinate()
    for name, array in lazy_fields(timeline, plans, water).items():
        bottom[name] = (("time", *first.sizes), array)

    _add_attributes(bottom, sources, wanted)
    bottom.attrs |= {"time_step": timeline.step, "notes": log_notes(notes)}
    beside = dict.fromkeys(p for path, plan in plans.items() for p in plan.drying.companions(path))
    beside |= dict.fromkeys(catalogue.grid_files)
    bottom.encoding["sources"] = [str(path) for path in (*plans, *beside, grid_path) if path]
    bottom.encoding["scanned"] = {path: plan.fingerprint for path, plan in plans.items()}
    bottom.encoding["scanned"] |= {
        path: fingerprint(path) for path in beside
    } | catalogue.grid_files
    bottom.encoding["grid_files"] = list(catalogue.grid_files)
    bottom.encoding["month_sources"] = month_sources(timeline)
    bottom.encoding["fingerprints"] = month_fingerprints(timeline, plans, water)
    bottom.encoding["steps"] = StepReader(timeline, plans, water)
    return _labelled(bottom, months)


def _labelled(bottom: xr.Dataset, months: Collection[int] | None) -> xr.Dataset:
    """With the attributes that every kind of grid has."""
    for name in _ATTRIBUTES.keys() & bottom.variables.keys():
        bottom.variables[name].attrs = _ATTRIBUTES[name]
    if "x" in bottom.coords and "crs_wkt" in bottom["x"].attrs:
        bottom.attrs["crs"] = bottom["x"].attrs["crs_wkt"]
    if months is not None:
        bottom.attrs["season"] = sorted(set(months))
    return bottom


def _wanted(variables: Mapping[str, str | Variable], needed: Collection[str]) -> Wanted:
    wanted: dict[str, Variable | None] = dict.fromkeys(QUANTITIES)
    wanted |= {name: Variable(name) for name in sorted(needed) if name not in wanted | _ATTRIBUTES}
    for name, given in variables.items():
        choice = wanted[name] = Variable(given) if isinstance(given, str) else given
        if name in _ATTRIBUTES:
            raise GridError(
                f'"{name}" comes from the grid itself. Remove it from [grid.variables].'
            )
        if choice.units and name not in QUANTITIES:
            raise GridError(
                f'Units cannot be converted for "{name}", only for {", ".join(QUANTITIES)}. '
                "Remove them from [grid.variables]."
            )
    return wanted


def _data_files(files: list[Path], grid_path: Path | None, stated: Stated) -> list[Path]:
    """The files, less a grid file that a folder or a pattern has swept up with them."""
    if grid_path is None:
        return files
    if not (grid_path.is_file() or is_store(grid_path)):
        raise GridError(f"{grid_path}: there is no such grid_file.")
    return [path for path in files if not _is_only_grid(path, grid_path, stated)] or files


def _is_only_grid(path: Path, grid_path: Path, stated: Stated) -> bool:
    """A history file may serve as the grid file too, and its records must then be kept."""
    if path.resolve() != grid_path.resolve():
        return False
    with open_file(path) as file:
        layout = layout_of(file, stated)
        return not any(
            named_like(name, [header]) and not layout.is_static(header)
            for name in TRACERS
            for header in layout.headers.values()
        )


def _passed_over(sources: Collection[Source]) -> list[str]:
    """A note for each tracer that no file has, though some have variables like it."""
    return [
        note
        for name in TRACERS
        if not any(source.mentions(name) for source in sources)
        for note in passed_over(name, (n for s in sources for n in s.lookalikes.get(name, ())))
    ]


def _usable_variables(
    sources: list[Source],
    grid: Statics,
    wanted: Wanted,
    required: set[str],
    *,
    strict: bool,
    notes: list[str],
) -> list[str]:
    """The variables to return. Depth is added to `grid` and `sources` if levels must give it."""
    implied = wanted["depth"] is None and not any(s.mentions("depth") for s in sources)
    stated = {name: asked for name, asked in wanted.items() if not (implied and name == "depth")}
    names = []
    for name in usable_names(sources, stated, required, strict=strict, notes=notes):
        with left_out_unless(strict or name in required, name, notes):
            cells.check_levels(name, sources, grid, notes)
            names.append(name)
    if not implied:
        return names
    if found := sea_bed.depth_from_levels(sources[0], names, "depth" in required, notes):
        grid["depth"] = cast(xr.Variable, found.content)
        for source in sources:
            source.found["depth"] = found
    return names + usable_names(sources, {"depth": None}, required, strict=strict, notes=notes)


def _check_has_fields(sources: list[Source], names: list[str], step: str, notes: list[str]) -> None:
    source = next((each for each in sources if each.read_plan(names).fields), sources[0])
    if step == "static" and names:
        notes.append(f"{source.path.name} has no time, so it is one field for all dates.")
    elif not (source.read_plan(names).fields or (step == "year" and names)):
        raise GridError(
            next(iter(source.problems.values()), None)
            or f"{source.path}: there is no bottom temperature, salinity or oxygen among "
            f"{', '.join(source.variable_names)}. Name them in [grid.variables], "
            'as temperature = "NAME".'
            + source.grid_file_advice()
        )


def _static_dataset(
    grid: Statics, water: Mask, source: Source, path: Path, notes: list[str]
) -> xr.Dataset:
    space = tuple(source.sizes)
    longitude, latitude = cells.positions(grid, xr.Variable(space, water), path)
    area = cells.areas(grid, water, path, notes)
    mesh = {name: grid[name] for name in ("triangles",) if name in grid}
    return xr.Dataset(
        {"water": (space, water.copy()), "area": (space, area), **mesh},
        {"longitude": longitude, "latitude": latitude},
    )


def _add_attributes(bottom: xr.Dataset, sources: list[Source], wanted: Wanted) -> None:
    """Add the CF attributes, and say what was detected."""
    for name in set(wanted) & set(bottom.data_vars):
        found = sources[0].found[name]
        bottom[name].attrs = found.attributes
        bottom[name].encoding |= {"file_name": found.file_name, "file_units": found.file_units}
        bottom[name].encoding["file_path"] = str(found.path)
    detected = [
        f"{source.found[name].file_name} -> {name}"
        for name, choice in wanted.items()
        if choice is None and name in bottom
        for source in sources
    ]
    bottom.attrs["detected"] = log_notes(detected, logging.INFO)
