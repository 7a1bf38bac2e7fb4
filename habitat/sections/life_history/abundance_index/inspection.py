"""What `habitat inspect` reads of [abundance_index]."""

from collections.abc import Iterator
from functools import partial

from habitat.errors import within
from habitat.sections.common.context import Reading, RunContext
from habitat.sections.life_history.abundance_index.keys import AbundanceSection
from habitat.sections.life_history.abundance_index.reading import read_tows


def inspect_abundance_index(section: AbundanceSection, context: RunContext) -> Iterator[Reading]:
    """Its survey."""
    yield partial(_read, section, context)


def _read(section: AbundanceSection, context: RunContext) -> None:
    with within("abundance_index"):
        read_tows(section, context)
