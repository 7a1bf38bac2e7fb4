"""What `habitat inspect` reads of [tags]."""

from collections.abc import Iterator
from functools import partial

from habitat.errors import within
from habitat.sections.common.context import Reading, RunContext
from habitat.sections.tags.keys import TagsSection
from habitat.sections.tags.reading.returns import read_returns
from habitat.sections.tags.settings import design_of, release_mortality, structure_of


def inspect_tags(section: TagsSection, context: RunContext) -> Iterator[Reading]:
    """The tags, and then the tables and keys that are read against them."""
    yield partial(_read, section, context)


def _read(section: TagsSection, context: RunContext) -> None:
    returns = read_returns(section, context)
    with within("tags"):
        design = design_of(section, returns, context)
        release_mortality(section, returns)
        for each in section.rivals().values():
            structure_of(each, design, context)
