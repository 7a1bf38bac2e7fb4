"""What `habitat inspect` reads of [telemetry]."""

from collections.abc import Iterator
from functools import partial

from habitat.sections.common.context import Reading, RunContext
from habitat.sections.tags.telemetry.keys import TelemetrySection
from habitat.sections.tags.telemetry.reading import read_histories, read_temperatures
from habitat.sections.tags.telemetry.receivers.reading import infer_histories


def inspect_telemetry(section: TelemetrySection, context: RunContext) -> Iterator[Reading]:
    """The histories, and then the temperatures of their days."""
    yield partial(_read, section, context)


def _read(section: TelemetrySection, context: RunContext) -> None:
    if section.detections:
        histories = infer_histories(section, section.detections, context).histories
    else:
        histories = read_histories(section, context)
    if section.temperature:
        read_temperatures(section.temperature, histories, context)
