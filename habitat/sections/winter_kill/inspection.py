"""What `habitat inspect` reads of [winter_kill]."""

from collections.abc import Iterator
from functools import partial

from habitat.population.winter.mortality import Severity
from habitat.sections.common.context import Reading, RunContext
from habitat.sections.winter_kill.keys import WinterKillSection
from habitat.sections.winter_kill.reading import read_calibration, read_station, read_trials


def inspect_winter_kill(section: WinterKillSection, context: RunContext) -> Iterator[Reading]:
    """The trials; and the station, on which the calibration may draw."""
    if section.trials:
        yield partial(read_trials, section.trials, context)
    yield partial(_read_relation, section, context)


def _read_relation(section: WinterKillSection, context: RunContext) -> None:
    severity, winters = Severity(section.metric, section.threshold, section.months), None
    if section.station:
        winters = read_station(section.station, severity, section.least_share, context)
    if section.calibration:
        read_calibration(section.calibration, section.metric, winters, context)
