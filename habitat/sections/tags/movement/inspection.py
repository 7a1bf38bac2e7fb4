"""What `habitat inspect` reads of [movement]."""

from collections.abc import Iterator
from functools import partial

from habitat.sections.common.context import Reading, RunContext
from habitat.sections.tags.movement.keys import MovementSection
from habitat.sections.tags.movement.reading import read_movements


def inspect_movement(section: MovementSection, context: RunContext) -> Iterator[Reading]:
    """Its one table."""
    yield partial(read_movements, section, context)
