"""Many files examined once, and checked against each other."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import xarray as xr

from grids.errors import GridError, check_alike
from grids.geometry.longitudes import wrapped
from grids.geometry.placed_cells import AXES
from grids.layouts import Layout, layout_of
from grids.layouts.fields import Field
from grids.notes import left_out_unless
from grids.paths import Fingerprint, fingerprint
from grids.reading.same_structure import FileStructure
from grids.reading.sources import Source, Wanted, examine
from grids.stated import Stated
from grids.storage import File, Floats, open_file
from grids.storage.changes import last_written
from grids.storage.zarr import ZarrStore
from grids.time.axis import TimeAxis
from grids.time.epochs import check_stated
from grids.time.timeline import Season
from grids.variables.names import QUANTITIES, TRACERS

Statics = dict[str, xr.Variable]

POSITIONS = ("longitude", "latitude")
_MOST_GRIDS = 8


@dataclass
class Catalogue:
    """Every file's times, and more about those with records in the season.

    `grids` holds each distinct set of static variables once, with the files that have it.
    `grid_files` are those among the files that hold nothing but static variables.
    """

    axes: dict[Path, TimeAxis] = field(default_factory=dict)
    sources: dict[Path, Source] = field(default_factory=dict)
    grids: list[tuple[Statics, list[Path]]] = field(default_factory=list)
    grid_files: dict[Path, Fingerprint] = field(default_factory=dict)

    def add(self, source: Source, statics: Statics) -> None:
        """Record a file under the grid that it matches, or under a new one."""
        self.sources[source.path] = source
        for known, paths in self.grids:
            if not differences(statics, known):
                known |= statics | known
                paths.append(source.path)
                # One copy of each static variable is kept, however many files repeat it.
                for name, found in source.found.items():
                    if isinstance(found.content, xr.Variable):
                        source.found[name] = replace(found, content=known[name])
                return
        self.grids.append((statics, [source.path]))
        if len(self.grids) > _MOST_GRIDS:
            self.grid()  # raises, before a grid for every file fills the memory

    def add_repeat(self, file: File, original: Path) -> None:
        """Record a file that differs from `original` in nothing but its records."""
        source, path = self.sources[original], file.path
        self.sources[path] = _versioned(
            replace(source, path=path, fingerprint=fingerprint(path)), file
        )
        next(paths for _, paths in self.grids if original in paths).append(path)

    def remove(self, paths: Collection[Path]) -> None:
        """Forget files that are not read, and any grid that only they are on."""
        self.sources = {path: each for path, each in self.sources.items() if path not in paths}
        grids = [(known, [path for path in on if path not in paths]) for known, on in self.grids]
        self.grids = [(known, on) for known, on in grids if on]

    def grid(self) -> Statics:
        """The static variables that all files share."""
        check_alike({path: describe_cells(source) for path, source in self.sources.items()})
        (usual, paths), *others = sorted(self.grids, key=lambda entry: -len(entry[1]))
        if others:
            statics, odd = others[-1]
            raise GridError(
                f"{odd[0]} is on another grid than {paths[0].name}: "
                f"{'; '.join(differences(statics, usual).values())}. Give files from one model run."
            )
        return usual


def scan(
    paths: Iterable[Path], wanted: Wanted, season: Season, stated: Stated, notes: list[str]
) -> Catalogue:
    """Open each file once. One that repeats the last to be examined is not examined again."""
    check_stated(stated)
    catalogue = Catalogue()
    timeless: list[tuple[TimeAxis, Source, Statics, list[str]]] = []
    structure, examined = None, Path()
    for path in paths:
        with open_file(path) as file:
            layout = layout_of(file, stated)
            axis = layout.time_axis(notes)
            if axis.step == "static":
                remarks: list[str] = []
                source = _versioned(examine(layout, axis.dimension, wanted, remarks), file)
                source.varies = False
                timeless.append((axis, source, statics_of(layout, source, remarks), remarks))
                continue
            catalogue.axes[path] = axis
            if not season.meets(axis):
                continue
            if structure and structure.matches(file, axis.dimension):
                catalogue.add_repeat(file, examined)
                continue
            file.consulted_values.clear()
            source = _versioned(examine(layout, axis.dimension, wanted, notes), file)
            catalogue.add(source, statics_of(layout, source, notes))
            structure, examined = FileStructure.of(file, axis.dimension), path
    _add_timeless(catalogue, timeless, notes)
    _check_stated_is_used(catalogue, [axis for axis, *_ in timeless], stated)
    return catalogue


def _versioned(source: Source, file: File) -> Source:
    source.inode = file.state.inode if file.state else 0
    source.last_written = last_written(file.path) if isinstance(file, ZarrStore) else 0
    return source


def _add_timeless(
    catalogue: Catalogue, files: list[tuple[TimeAxis, Source, Statics, list[str]]], notes: list[str]
) -> None:
    """Files with no time are the data if there is no other, and else describe its grid."""
    dated = next(iter(catalogue.axes), None)
    has_fields = any(source.holds() & set(TRACERS) for _, source, *_ in files)
    for axis, source, statics, remarks in sorted(files, key=lambda each: not each[1].found):
        tracers = sorted(source.holds() & set(TRACERS))
        if dated and tracers:
            raise GridError(
                f"{source.path} has {tracers[0]} with no time, or as a mean of all times, but "
                f"{dated.name} has dates. Give files of one kind."
            )
        if not tracers and (has_fields or catalogue.axes):
            notes.append(f"{source.path.name} has no time, and is taken as a grid_file.")
            catalogue.grid_files[source.path] = source.fingerprint
        else:
            notes += remarks
            catalogue.axes[source.path] = axis
            catalogue.add(source, statics)


def _check_stated_is_used(catalogue: Catalogue, others: list[TimeAxis], stated: Stated) -> None:
    if not any(axis.is_counted for axis in (*catalogue.axes.values(), *others)):
        for key in (key for key in ("epoch", "calendar") if getattr(stated, key)):
            raise GridError(
                f"{next(iter(catalogue.axes))} does not count time from a date, so it has no use "
                f"for a stated {key}. Remove {key} from [grid]."
            )


def statics_of(layout: Layout, source: Source, notes: list[str]) -> Statics:
    """A file's geometry, and those of the wanted variables that do not vary in time."""
    statics = layout.geometry(notes)
    if "water" in statics:
        statics["water"] = statics["water"].copy(data=statics["water"].values > 0.5)
    for name, found in source.found.items():
        if isinstance(found.content, xr.Variable) and not (name in AXES and name in statics):
            statics[name] = found.content
    return statics


def describe_cells(source: Source) -> str:
    """The shape of a file's grid, in words."""
    sizes = source.sizes
    return f"{' x '.join(map(str, sizes.values()))} cells ({', '.join(sizes)})"


def differences(ours: Statics, theirs: Statics) -> dict[str, str]:
    """How the variables that both have differ, beyond what packing and float32 explain."""
    found = {}
    for name in (name for name in ours if name in theirs):
        one, other = ours[name].values, theirs[name].values
        if one.shape != other.shape:
            found[name] = f"{name} has shape {one.shape}, not {other.shape}"
        elif name in POSITIONS and _is_flipped(one, other):
            found[name] = f"{name} differs: it runs the other way"
        elif not np.array_equal(one, other, equal_nan=True):
            if name in POSITIONS:
                gap = np.abs(wrapped(one - other))
                unlike = gap > 3e-4
            else:
                gap = np.abs(one.astype(float) - other)
                tolerance = 0 if name == "triangles" else 1e-3
                unlike = ~np.isclose(one, other, rtol=tolerance, atol=0, equal_nan=True)
            if unlike.any():
                found[name] = (
                    f"{'the land mask' if name == 'water' else name} differs at {unlike.sum()} "
                    f"points, by up to {np.fmax.reduce(gap, axis=None):.3g}"
                )
    return found


def _is_flipped(one: Floats, other: Floats) -> bool:
    ends = one.flat[0], one.flat[-1]
    if ends == (other.flat[0], other.flat[-1]) or np.allclose(
        one, other, rtol=0, atol=3e-4, equal_nan=True
    ):
        return False
    return any(np.array_equal(one, np.flip(other, axis)) for axis in range(one.ndim))


def usable_names(
    sources: list[Source],
    wanted: Wanted,
    required: Collection[str],
    *,
    strict: bool,
    notes: list[str],
) -> list[str]:
    """The wanted variables that every file provides.

    Trouble with a required one is an error, as is trouble with any if `strict`; else it is a note.
    """
    usable = []
    for name, choice in wanted.items():
        if name not in required and not any(source.mentions(name) for source in sources):
            continue
        with left_out_unless(strict or name in required, name, notes):
            _check_in_every_file(sources, name, choice.name if choice else None)
            usable.append(name)
    return usable


def _check_in_every_file(sources: list[Source], name: str, file_name: str | None) -> None:
    for source in sources:
        if name in source.problems:
            raise GridError(source.problems[name])
    if not any(name in source.found for source in sources):
        missing = f'no variable "{file_name}"' if file_name else f"nothing that looks like {name}"
        raise GridError(
            f"{sources[0].path}: there is {missing} at the bottom of the grid's cells. It has: "
            f"{', '.join(sources[0].variable_names)}. Name one in [grid.variables], "
            f'as {name} = "NAME", or give a grid_file that holds it.'
            + sources[0].grid_file_advice()
        )
    check_alike({source.path: _describe_variable(source, name) for source in sources})


def _describe_variable(source: Source, name: str) -> str:
    if name not in source.found:
        return f"no {name}"
    found = source.found[name]
    if name in QUANTITIES:
        return name
    kind = "time-varying" if isinstance(found.content, Field) else "static"
    return f'{kind} {name} in "{found.attributes.get("units", "")}"'
