"""What `habitat inspect` reads of [usage]."""

from collections.abc import Iterator
from functools import partial

from habitat.sections.common.context import Reading, RunContext
from habitat.sections.usage.keys import UsageSection
from habitat.sections.usage.reading import read_usage_tows


def inspect_usage(section: UsageSection, context: RunContext) -> Iterator[Reading]:
    """The coast, and each estuary."""
    context.record["usage"] = {"surveys": {}}
    estuaries = {f"estuaries.{name}": each for name, each in section.estuaries.items()}
    for name, survey in ({"coast": section.coast} | estuaries).items():
        yield partial(read_usage_tows, survey, name, section.species, context)
