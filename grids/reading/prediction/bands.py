"""Which variable and which year each band of some rasters holds."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from grids.errors import GridError
from grids.reading.prediction.names import TIMELESS, Maps, Reader, Step

_YEAR = r"(1[89]\d\d|2[01]\d\d)"
# R puts an X before a name that starts with a digit.
_DATE = re.compile(
    rf"(?i)(?:(?<![a-z])(?:x|y|yr|year)[\s_.=-]?)?(?<!\d){_YEAR}"
    r"(?:[-_./]?(0[1-9]|1[0-2])(?:[-_./]?([0-3]\d))?)?(?![a-z\d])"
)
# The national grids of France, Ireland and New Zealand have codes that look like years.
_EPSG = re.compile(r"(?i)epsg[\s_.:-]*$")
_UNNAMED = re.compile(r"(?i)((band|layer|lyr|b)[\s_.]*\d*|gr[ae]y)?")


@dataclass(frozen=True)
class Band:
    """One band: what its file says of it, and how to read it."""

    path: Path
    number: int
    description: str
    units: str
    positive: str
    reader: Reader


def group_bands(bands: Sequence[Band], notes: list[str]) -> dict[Maps, list[Band]]:
    """The variables that the bands make up, each with its bands."""
    named: dict[str, dict[Step, Band]] = {}
    for band in bands:
        name, step = _name_and_step(band)
        other = named.setdefault(name, {}).setdefault(step, band)
        if other is not band:
            raise GridError(_clash(name, other, band))
    groups = {}
    for name, by_step in named.items():
        first, *others = by_step.values()
        if TIMELESS in by_step and others:
            raise GridError(
                f'{by_step[TIMELESS].path}: "{name}" has no year here, but has one elsewhere. '
                "Give either the years or the one map."
            )
        if odd := next((band for band in others if band.units != first.units), None):
            raise GridError(
                f'{odd.path}: band {odd.number} has "{name}" in "{odd.units}", but band '
                f'{first.number} of {first.path.name} has it in "{first.units}". Give all alike.'
            )
        readers = {step: band.reader for step, band in by_step.items()}
        is_alone = all(band in by_step.values() for band in bands if band.path == first.path)
        title = _split_date(first.path.stem)[0] if is_alone else ""
        maps = Maps(name, first.path, readers, first.units, title, first.positive)
        groups[maps] = [first, *others]
    return _with_true_steps(groups, notes)


def _name_and_step(band: Band) -> tuple[str, Step]:
    name, step = _split_date(band.description)
    title, titled_step = _split_date(band.path.stem)
    if _UNNAMED.fullmatch(name):
        name = title or band.path.absolute().parent.name
    return name, titled_step if step == TIMELESS else step


def _split_date(text: str) -> tuple[str, Step]:
    """A name without its date, and that. Two years are a span, and so part of the name."""
    found = [each for each in _DATE.finditer(text) if not _EPSG.search(text[: each.start()])]
    if len(found) != 1:
        return text.strip(), TIMELESS
    step = Step(*(int(part or 0) for part in found[0].groups()))
    try:
        datetime.date(step.year, step.month or 1, step.day or 1)
    except ValueError:
        return text.strip(), TIMELESS
    parts = (part.strip(" _.-") for part in (text[: found[0].start()], text[found[0].end() :]))
    return "_".join(filter(None, parts)), step


def _clash(name: str, one: Band, other: Band) -> str:
    if one.path == other.path:
        return (
            f'{one.path}: nothing tells band {one.number} from band {other.number} of "{name}". '
            "Give each band a description: its year, or its variable."
        )
    return (
        f'{other.path} and {one.path.name} both hold "{name}" for the same time. Name each file '
        "for its variable or its year. If they are tiles, merge them into one raster."
    )


def _with_true_steps(groups: dict[Maps, list[Band]], notes: list[str]) -> dict[Maps, list[Band]]:
    """Dates that stand for whole years or months become those."""
    steps = {step for maps in groups for step in maps.readers if step.day}
    if len(steps) > 1 and len({step[:2] for step in steps}) == len(steps):
        is_yearly = all(step[1:] == (1, 1) for step in steps)
        notes.append(f"Each band is taken as the {'year' if is_yearly else 'month'} of its date.")
        cut = {step: Step(*step[: 1 if is_yearly else 2]) for step in steps}
        return {
            replace(maps, readers={cut.get(s, s): each for s, each in maps.readers.items()}): bands
            for maps, bands in groups.items()
        }
    return groups
