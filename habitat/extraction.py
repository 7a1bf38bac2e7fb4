"""The daily bottom level of ocean-model files, saved as one file that stands in for them."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import xarray as xr

from grids import GridError, Variable, open_bottom
from grids.checks.doubts import grid_doubts
from grids.checks.sample import take_sample
from grids.checks.values import PLACEHOLDER
from grids.layouts.extract import FORMAT, is_extract, lowest_version
from grids.notes import log_notes
from grids.paths import PathLike, expand_home, find_files
from habitat.errors import InputError
from habitat.execution.tasks import Progress, silent
from habitat.storage.cf_attributes import as_cf
from habitat.storage.files import atomic_write, is_within, write_errors
from habitat.storage.gridded_files import write_gridded
from habitat.tables.grid_cells import grid_source

_FILE_FORMATS = {".nc": "netcdf", ".zarr": "zarr"}

# The reader's remedies are keys of a study file; here they are flags.
_FLAGS = {
    r'\b(epoch|calendar|crs) = (".*?")( in \[grid\])?': r"--\1 \2",
    r"with months or years": "with --months or --years",
    r'(\w+) = \{ name = "(.*?)", units = "(.*?)" \}': r"--variable \1=\2:\3",
    r'\b(?<!says )(\w+) = "(.*?)"': r"--variable \1=\2",
    r" in \[grid\.variables\]": "",
    r"from \[grid\.variables\]": "from --variable",
    r"(years|months|epoch|calendar|crs) from \[grid\]": r"--\1",
    r"(?<![\w/])grid_file\b(?!\.\w)": "--grid-file",
}


def extract(
    paths: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    variables: Mapping[str, str | Variable] | None = None,
    grid_file: PathLike | None = None,
    months: Collection[int] | None = None,
    years: Collection[int] | None = None,
    progress: Progress = silent,
    crs: str | None = None,
    epoch: str | None = None,
    calendar: str | None = None,
) -> xr.Dataset:
    """Save the bottom level of ocean-model files as one file that can stand in for them.

    Most of a run's time on a large model goes into reading its files. Extract the bottom once,
    and give the extract to `grids.open_bottom` or as `paths` in `[grid]`: the results are the
    same. The extract is in our names and units, and holds the grid too. This is the work of
    `habitat extract`, so the remedies in its errors name that command's flags. It runs on the
    current dask scheduler.

    Parameters
    ----------
    paths
        A file, a Zarr store, a folder, a glob pattern, or a list of them, in any order.
    out
        What to write: a netCDF file if the name ends in .nc, or a Zarr store if in .zarr. It
        appears only when it is complete. It may replace an earlier extract, but nothing else.
    variables
        For each of our names, the files' name, or a `grids.Variable` with its units too.
        Temperature, salinity, oxygen and depth are otherwise detected. Any other covariate is
        kept only if it is named here.
    grid_file
        A file with the coordinates, land mask, cell sizes and depth, if the others lack them.
    months, years
        The calendar months (1 to 12) and the years to keep. If left out, all are kept.
    progress
        Called with the name of the stage, the steps done, and the steps in all.
    crs, epoch, calendar
        What the files leave unsaid, as for `grids.open_bottom`.

    Returns
    -------
    xarray.Dataset
        What was written, as `grids.open_bottom` gives it. It is lazy, and still reads from
        `paths`, so open `out` if you want the extract's speed.

    Raises
    ------
    InputError
        If `out` has another suffix, cannot be written, or would replace or alter an input or any
        other file that is not an extract.
    grids.GridError
        If the model's files cannot be used.

    See Also
    --------
    grids.open_bottom : Read the bottom level without saving it.

    Examples
    --------
    Keep one month of the demo's synthetic model. Its oxygen, in mmol/m3, is saved in mg/L.

    >>> import grids
    >>> from habitat.extraction import extract
    >>> original = extract("demo/synthetic_roms/avg_2018.nc", "july.nc", months=[7])
    >>> july = grids.open_bottom("july.nc")
    >>> july.sizes["time"], round(float(july["oxygen"].mean()), 1)
    (31, 4.3)
    >>> july["oxygen"].equals(original["oxygen"])
    True
    """
    out = expand_home(out)
    if out.suffix.lower() not in _FILE_FORMATS:
        raise InputError(f"{out}: end the name of --out with .nc or .zarr.")
    with _remedies_as_flags():
        files = find_files(paths)
        with write_errors(out):
            _check_output_path(out, [*files, *([Path(grid_file)] if grid_file else [])])
        bottom = open_bottom(
            grid_source(files),
            variables=variables,
            grid_file=grid_file,
            months=months,
            years=years,
            crs=crs,
            epoch=epoch,
            calendar=calendar,
        )
        _tell_doubts(bottom)
        with atomic_write(out) as path:
            write_gridded(
                as_cf(_with_attributes(bottom, epoch)),
                path,
                _FILE_FORMATS[out.suffix.lower()],
                lambda _, done, total: progress(f"Writing {out.name}", done, total),
            )
    return bottom


def describe(bottom: xr.Dataset) -> str:
    """What an extract holds, in a few words."""
    names = [str(name) for name, each in bottom.items() if "file_name" in each.encoding]
    steps, cells = bottom.sizes["time"], int(bottom["water"].sum())
    step = bottom.attrs["time_step"]
    unit = {"climatology": "month", "static": "field"}.get(step, step)
    return f"{steps:,} {unit}{'s' * (steps != 1)} of {', '.join(names)} on {cells:,} water cells"


def _tell_doubts(bottom: xr.Dataset) -> None:
    """Those that a study of the extract could not find again join the notes."""
    notes = bottom.attrs["notes"].splitlines()
    doubts = [each for each in grid_doubts(take_sample(bottom)) if each.text not in notes]
    log_notes(_with_flags(each.text) for each in doubts)
    notes += [each.text for each in doubts if each.topic == "levels" or PLACEHOLDER in each.text]
    bottom.attrs["notes"] = "\n".join(notes)


def _check_output_path(out: Path, inputs: list[Path]) -> None:
    target = out.resolve()
    for path in inputs:
        source = expand_home(path).resolve()
        if is_within(target, source) or is_within(source, target):
            raise InputError(f"{out} would alter the input {path}. Choose another --out.")
    if out.exists() and not is_extract(out):
        raise InputError(f"{out} exists, and is not an earlier extract. Choose another --out.")


def _with_attributes(bottom: xr.Dataset, epoch: str | None) -> xr.Dataset:
    """A copy with an extract's attributes. `season` is left out, as it is no fact of the data."""
    labelled = bottom.copy()
    for each in labelled.values():
        if "file_name" in each.encoding:
            each.attrs["source_name"] = each.encoding["file_name"]
            each.attrs["source_units"] = each.encoding["file_units"]
    names = [Path(source).name for source in bottom.encoding["sources"]]
    labelled.attrs = {
        "Conventions": "CF-1.8",
        "title": "Bottom conditions",
        "history": f"Extracted by estuary-habitat {version('estuary-habitat')}",
        "source": ", ".join(names if len(names) < 5 else [*names[:2], "...", *names[-2:]]),
        "format": FORMAT,
        "format_version": lowest_version(bottom),
        "time_step": bottom.attrs["time_step"],
        "notes": bottom.attrs["notes"],
    } | ({"source_epoch": epoch} if epoch else {})
    return labelled


@contextmanager
def _remedies_as_flags() -> Iterator[None]:
    try:
        yield
    except GridError as error:
        raise GridError(_with_flags(str(error))) from error


def _with_flags(message: str) -> str:
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, flag, message)
    return message
