"""Records with one stamp: a restart's overlap, or two runs that were given as one."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from grids.errors import GridError
from grids.reading.sources import Source
from grids.storage import Floats, Mask, open_file
from grids.time.axis import TimeAxis
from grids.time.timeline import Record, Repeat, Timeline

_MOST_COMPARED = 8
# Beyond what packing explains: single precision, and a change of units.
_RELATIVE_TOLERANCE = 1e-4


def check_repeats(
    timeline: Timeline,
    axes: Mapping[Path, TimeAxis],
    sources: Mapping[Path, Source],
    names: Collection[str],
    water: Mask,
    notes: list[str],
) -> None:
    """Compare a sample of the repeats. Refuse rival runs, and report any other difference.

    A restart or a new forecast begins later than what it overlaps. A rival begins together with it.
    """
    # The members of an ensemble may start from one state, so each pair's last repeat is compared.
    last = {(each.kept.path, each.dropped.path): each for each in timeline.repeats}
    used = {record.path for day in timeline.records.values() for record in day}
    is_mostly_repeated = 2 * len(timeline.repeats) >= sum(map(len, timeline.records.values()))

    def is_rival(repeat: Repeat) -> bool:
        kept, dropped = (axes[record.path].stamps for record in (repeat.kept, repeat.dropped))
        if repeat.kept.path == repeat.dropped.path:
            return 2 * len(set(kept)) <= len(kept)
        if min(len(kept), len(dropped)) > 1:
            return bool(min(kept) == min(dropped))
        return is_mostly_repeated and repeat.dropped.path not in used

    rivals = [repeat for repeat in last.values() if is_rival(repeat)]
    for repeat in dict.fromkeys([*_spread(rivals), *_spread(list(last.values()))]):
        if difference := _difference(repeat, sources, names, water):
            if repeat in rivals:
                raise _rivals_error(repeat, timeline, difference)
            notes.append(
                f"The repeated records are not all alike: on {repeat.date}, {difference} between "
                f"{repeat.kept.path.name}, which is used, and {repeat.dropped.path.name}. That is "
                "usual for a restart or a forecast. If they are different runs, give only one."
            )
            return


def _rivals_error(repeat: Repeat, timeline: Timeline, difference: str) -> GridError:
    kept, dropped = repeat.kept.path, repeat.dropped.path
    where = f"{kept} has two records" if kept == dropped else f"{kept} and {dropped} have records"
    if timeline.step == "static":
        return GridError(
            f"{kept} and {dropped} each have one field with no date, and {difference}. Give one "
            "of them, such as the season of the survey, or give the files a time axis."
        )
    return GridError(
        f"{where} for the same times, with different values: on {repeat.date}, {difference}. "
        "They look like two runs, or members of an ensemble. Give the files of one run."
    )


def _spread(repeats: list[Repeat]) -> list[Repeat]:
    places = np.linspace(0, len(repeats) - 1, min(len(repeats), _MOST_COMPARED))
    return [repeats[round(place)] for place in places]


def _difference(
    repeat: Repeat, sources: Mapping[Path, Source], names: Collection[str], water: Mask
) -> str | None:
    ours, theirs = (_read(each, sources[each.path], names) for each in repeat[1:])
    for name in (name for name in ours if name in theirs):
        (one, step), (other, other_step) = ours[name], theirs[name]
        gap = np.abs(one - other)[water]
        if (gap > step + other_step + _RELATIVE_TOLERANCE * (1 + np.abs(one[water]))).any():
            return f"{name} differs by up to {np.nanmax(gap):.3g}"
    return None


def _read(
    record: Record, source: Source, names: Collection[str]
) -> dict[str, tuple[Floats, float]]:
    """Each variable in our units, and the step between the values that its packing can store."""
    found = {}
    with open_file(record.path) as file:
        for name, (field, conversion) in source.read_plan(list(names)).fields.items():
            values = field.read(file, slice(record.number, record.number + 1))[0]
            step = 0 if field.packing.scale == 1 else abs(field.packing.scale * conversion.scale)
            found[name] = values.astype(float) * conversion.scale + conversion.offset, step
    return found
