"""What `habitat inspect` reads of [catch_curve]."""

from collections.abc import Iterator
from functools import partial

from habitat.sections.common.context import Reading, RunContext
from habitat.sections.life_history.catch_curve.keys import CatchCurveSection
from habitat.sections.life_history.catch_curve.reading import ages_by_group, read_catch


def inspect_catch_curve(section: CatchCurveSection, context: RunContext) -> Iterator[Reading]:
    """The catch, and then any key that ages it."""
    yield partial(_read, section, context)


def _read(section: CatchCurveSection, context: RunContext) -> None:
    dict(ages_by_group(*read_catch(section, context), section, context))
