"""What `habitat inspect` reads of [growth]."""

from collections.abc import Iterator
from functools import partial

from habitat.sections.common.context import Reading, RunContext
from habitat.sections.life_history.growth.keys import GrowthSection
from habitat.sections.life_history.growth.reading import read_fish


def inspect_growth(section: GrowthSection, context: RunContext) -> Iterator[Reading]:
    """Its one table."""
    yield partial(read_fish, section, context)
