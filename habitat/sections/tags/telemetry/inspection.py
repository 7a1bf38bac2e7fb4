"""What `habitat inspect` reads of [telemetry]."""

from collections.abc import Iterator
from functools import partial

from habitat.sections.common.context import Reading, RunContext
from habitat.sections.tags.telemetry.keys import TelemetrySection
from habitat.sections.tags.telemetry.reading import read_histories, read_temperatures


def inspect_telemetry(section: TelemetrySection, context: RunContext) -> Iterator[Reading]:
    """The histories, and then the temperatures of their days."""
    yield partial(_read, section, context)


def _read(section: TelemetrySection, context: RunContext) -> None:
    histories = read_histories(section, context)
    if section.temperature:
        read_temperatures(section.temperature, histories, context)
