"""The time steps of a prediction grid, and those of them that are in the season."""

from collections.abc import Sequence

from grids.errors import GridError
from grids.reading.prediction.names import Step
from grids.time.axis import CLIMATOLOGY_YEAR
from grids.time.timeline import Date, Season

# The years that datetime64[ns] holds whole.
FIRST_YEAR, LAST_YEAR = 1678, 2261


def dated(step: Step) -> Date:
    """The date that stands for a step."""
    return Date(step.year or CLIMATOLOGY_YEAR, step.month or 1, step.day or 1)


def time_step_of(steps: Sequence[Step]) -> str:
    """What one step covers."""
    year, month, day = steps[0]
    if not year:
        return "climatology" if month else "static"
    return "day" if day else "month" if month else "year"


def choose_steps(steps: list[Step], season: Season, label: str, notes: list[str]) -> list[Step]:
    """Those of the sorted `steps` that are in the season."""
    if len(kinds := sorted({time_step_of([step]) for step in steps})) > 1:
        raise GridError(
            f"{label}: some maps are by {kinds[0]} and some by {kinds[1]}. Give one kind."
        )
    for key, asked, part in (("years", season.years, 0), ("months", season.months, 1)):
        if asked is None:
            continue
        if not (present := sorted({step[part] for step in steps} - {0})):
            raise GridError(f"{label}: the grid has no {key}. Remove {key} from [grid].")
        if not (steps := [step for step in steps if step[part] in asked]):
            raise GridError(
                f"{label}: nothing is in the season ({season}). It has {key} {present}."
            )
        if absent := sorted(set(asked) - set(present)):
            notes.append(f"The grid files have nothing in the season for {key} {absent}.")
    years = {step.year for step in steps}
    if season.years is None and (absent := sorted(set(range(min(years), max(years))) - years)):
        notes.append(f"The grid files have nothing in the season for years {absent}.")
    return steps


def shown(step: Step) -> str:
    """A step as a message gives it."""
    return "-".join(f"{part:02}" for part in step if part)
