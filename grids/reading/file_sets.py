"""Files that share a run's variables out between them, as CMIP's and Copernicus Marine's do."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from grids.errors import GridError
from grids.layouts.deepest_level import Deepest
from grids.reading.catalogue import POSITIONS, Catalogue, Statics, differences
from grids.reading.daily_fields import ReadPlan
from grids.reading.grid_file import apply_grid_file
from grids.reading.sources import Source, Wanted
from grids.stated import Stated
from grids.time.timeline import Date, Kind, Season, Timeline, build_timeline


def arrange(
    catalogue: Catalogue, season: Season, required: Collection[str] | None, notes: list[str]
) -> tuple[Timeline, list[Source]]:
    """The records of each time step, and the files that hold them.

    Each file is lent what only others hold, so that any one describes every variable. `required`
    names the variables that decide which steps are kept; if it is None, all do.
    """
    kinds = {path: source.holds() for path, source in catalogue.sources.items()}
    idle = _idle(catalogue, kinds, notes)
    axes = {path: axis for path, axis in catalogue.axes.items() if path not in idle}
    kinds = {path: kind for path, kind in kinds.items() if path not in idle}
    timeline = build_timeline(axes, season, notes, kinds)
    held = {
        date: {kinds[record.path]: record.path for record in records}
        for date, records in timeline.records.items()
    }
    is_split = any(len(files) > 1 for files in held.values())
    partial: dict[str, str] = {}
    if is_split:
        _check_held_once(held)
        kept, partial = _common_steps(held, required, notes)
        timeline = replace(timeline, records={date: timeline.records[date] for date in kept})
    used = dict.fromkeys(record.path for day in timeline.records.values() for record in day)
    sources = [catalogue.sources[path] for path in used]
    if is_split or len({frozenset(source.found) for source in sources}) > 1:
        sources = _lend(sources, partial, is_split=is_split)
    return timeline, sources


def whole_grid(
    catalogue: Catalogue, sources: list[Source], wanted: Wanted, stated: Stated, notes: list[str]
) -> Statics:
    """The files' static variables, with those of any file among them that has nothing else."""
    grid = catalogue.grid()
    for path in catalogue.grid_files:
        known, grid = grid, apply_grid_file(path, grid, sources, wanted, stated, notes)
        for name, difference in differences(grid, known).items():
            if name not in POSITIONS:
                raise GridError(
                    f"{path} disagrees with the other files: {difference}. Give it as grid_file "
                    "if it is right, and leave it out if not."
                )
    return grid


def check_same_levels(plans: Mapping[Path, ReadPlan], notes: list[str]) -> None:
    """Refuse a file that has lost some of the levels on which the others find the bottom."""
    levels: dict[str, dict[tuple[float, ...], tuple[Path, Deepest]]] = {}
    for path, plan in plans.items():
        for name, (field, _) in plan.fields.items():
            if isinstance(field, Deepest):
                levels.setdefault(name, {}).setdefault(field.centres, (path, field))
    for name, kinds in levels.items():
        (path, most), *others = sorted(kinds.values(), key=lambda each: -len(each[1].centres))
        for odd, field in others:
            ours, theirs = (np.array([*f.centres, 0])[f.floor.levels] for f in (field, most))
            if not (count := np.count_nonzero(~np.isclose(ours, theirs, rtol=1e-3))):
                continue
            problem = (
                f"{odd} has {name} on other levels than {path.name}, so its bottom is at another "
                f"depth in {count:,} cells."
            )
            if np.isclose(np.c_[list(field.centres)], most.centres, rtol=1e-3).any(axis=1).all():
                raise GridError(f"{problem} Give files that each have every level.")
            notes.append(problem)


def _idle(catalogue: Catalogue, kinds: Mapping[Path, Kind], notes: list[str]) -> set[Path]:
    """Files of other variables, such as currents, for months that the rest cover."""

    def months(path: Path) -> set[tuple[int, int]]:
        return {(stamp.year, stamp.month) for stamp in catalogue.axes[path].stamps}

    if all(kinds.values()):
        return set()
    covered = {month for path, kind in kinds.items() if kind for month in months(path)}
    idle = [path for path, kind in kinds.items() if not kind and months(path) & covered]
    if idle:
        notes.append(
            f"Files with none of the fields that are read, which are left out: {len(idle)} "
            f"(the first is {idle[0].name})."
        )
        catalogue.remove(idle)
    return set(idle)


def _check_held_once(held: Mapping[Date, Mapping[Kind, Path]]) -> None:
    for date, files in held.items():
        holders: dict[str, Path] = {}
        for kind, path in files.items():
            for name in sorted(kind):
                if holders.setdefault(name, path) != path:
                    raise GridError(
                        f"{path} and {holders[name].name} both hold {name} for {date}, but they "
                        "hold different variables besides. Give each variable once."
                    )


def _common_steps(
    held: Mapping[Date, Mapping[Kind, Path]], required: Collection[str] | None, notes: list[str]
) -> tuple[list[Date], dict[str, str]]:
    """The steps that have every deciding variable, and why each other is of no use."""
    dates: dict[str, set[Date]] = {}
    examples: dict[str, Path] = {}
    for date, files in held.items():
        for kind, path in files.items():
            for name in sorted(kind):
                dates.setdefault(name, set()).add(date)
                examples.setdefault(name, path)
    deciding = [name for name in dates if name in (required or ())] or list(dates)
    common = set.intersection(*(dates[name] for name in deciding))
    cover = "; ".join(
        f"{name} ({examples[name].name}) has {len(days):,}, from {min(days)} to {max(days)}"
        for name, days in dates.items()
    )
    if not common:
        raise GridError(
            f"No time step has all of {', '.join(deciding)}: {cover}. Give files of one period."
        )
    if lost := len(set.union(*(dates[name] for name in deciding)) - common):
        notes.append(
            f"Time steps left out because a variable is absent: {lost:,}. Of all, {cover}."
        )
    partial = {
        name: f"{examples[name]}: the files of {name} lack {len(lacking):,} of the time steps, "
        f"from {min(lacking)}. Give its files for the whole period."
        for name, days in dates.items()
        if (lacking := common - days)
    }
    return sorted(common), partial


def _lend(sources: list[Source], partial: Mapping[str, str], *, is_split: bool) -> list[Source]:
    """A static variable serves every file. One that varies is lent only in a split set."""
    lendable = {
        name: found
        for source in reversed(sources)
        for name, found in source.found.items()
        if is_split or name not in source.holds()
    }
    return [
        replace(
            source,
            found=lendable | source.found,
            borrowed=frozenset(lendable.keys() - source.found.keys()),
            problems=source.problems | dict(partial),
        )
        for source in sources
    ]
