"""The keys of [telemetry]."""

from datetime import date
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from habitat.sections.common.keys import (
    Analysis,
    DataSection,
    FormatSection,
    Keep,
    Labels,
    OneOrMore,
    SearchSection,
    Sources,
    TablePatterns,
)


def _as_dates(value: Any) -> Any:
    if isinstance(value, dict):
        return {site: _as_dates(each) for site, each in value.items()}
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError("must be a date such as 2012-04-30, or one for each site.") from None


def _check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError('must be the name of a zone, such as "America/New_York".') from None
    return name


def _check_amount_or_false(value: Any) -> Any:
    if value is not False and (type(value) is not int or not 1 <= value <= _MOST):
        raise ValueError(f"must be a whole number from 1 to {_MOST:,}, or false.")
    return value


_MOST = 10_000
AmountOrFalse = Annotated[int | Literal[False], BeforeValidator(_check_amount_or_false)]
Varying = Literal["constant", "month", "step"]
IntervalFrom = Literal["last_search", "last_detection", "day_before"]


class DetectionsSection(FormatSection):
    """[telemetry.detections]: what fixed receivers heard, and the rules that give each fish's fate.

    The files need the columns `time`, `transmitter`, and `station` or `receiver`, and may have
    `code_space`. The headers of VUE, Fathom, OTN and GLATOS are known.
    """

    path: TablePatterns
    """The file of detections, or a pattern or a list of several."""
    columns: Sources = {}
    """The files' header for each of our names, such as `{ time = "When" }`."""
    keep: Keep = {}
    """Keeps only the rows with these values, such as `{ detectedBy = "BAY" }`."""
    gates: Labels = []
    """The stations or receivers at or beyond the exits of the study area. `*` stands for any text.
    Without them, emigration cannot be told from other disappearances.
    """
    time_zone: Annotated[str, AfterValidator(_check_zone)] = "UTC"
    """The zone in which days are counted, such as `"America/New_York"`."""
    lone_minutes: AmountOrFalse = 60
    """A detection with no other of that fish within so many minutes is left out as perhaps false.
    With `false`, all are kept.
    """
    settle_days: Annotated[int, Field(ge=0, le=_MOST)] = 7
    """The days after a release that are left out, while the fish recovers from its tagging."""
    still_days: AmountOrFalse = 30
    """A tag that ends by being heard at one place, on at least half the days, for so many days is
    taken for a dead fish. With `false`, no death is inferred.
    """
    away_days: Annotated[int, Field(ge=1, le=_MOST)] = 7
    """A fish that is heard at a gate, and then nowhere for so many days, has emigrated."""

    @model_validator(mode="after")
    def _check_gates(self) -> Self:
        if "away_days" in self.model_fields_set and not self.gates:
            raise ValueError("away_days needs gates. Name them, or remove it.")
        return self


class TelemetrySection(DataSection, SearchSection, Analysis):
    """[telemetry]: daily rates of natural mortality, fishing mortality and emigration from fish
    with transmitters, by a multistate model.

    The table needs the columns `fish`, `date` and `state`, and may have `site` and `count` (how
    many fish share a history). A fish's first record is its release. With `detections`, the table
    lists the releases instead, and needs `transmitter` and `date`.
    """

    needs_jax = True

    step_days: Annotated[int, Field(ge=1, le=366)] = 7
    """The length of a step in days, which is best set to the spacing of the searches. The chance of
    detection is for one step.
    """
    last_date: Annotated[date | dict[str, date], BeforeValidator(_as_dates)] | None = None
    """The last day on which fish were watched, as one date or as `{ SITE = DATE }`. If left out,
    each site's watch ends with its last record.
    """
    states: dict[Literal["alive", "dead", "emigrated", "harvested", "censored"], Labels] = {}
    """Your labels in the column `state` (or the releases' `fate`), such as `{ dead = ["mort"] }`. A
    state that is left out is known by its own name.
    """
    interval_from: dict[Literal["dead", "emigrated", "harvested"], IntervalFrom] = {}
    """For each way of leaving the study, where the interval in which it happened starts: at the
    site's previous search (`"last_search"`), at the fish's `"last_detection"`, or on the
    `"day_before"` its record, if the date is exact. Any that is left out is guessed from the
    records, with a note.
    """
    mortality_by: Annotated[list[Varying | Literal["temperature"]], OneOrMore] = []
    """What natural mortality varies by; several forms are compared by AIC. If left out, it is
    `"temperature"` where that table is given, and otherwise `"constant"`.
    """
    fishing_by: Varying = "constant"
    """Whether fishing mortality is constant, or has a value for each month or for each step."""
    emigration_by: Varying = "constant"
    """Whether emigration is constant, or has a value for each month or for each step."""
    detection_by: Varying = "constant"
    """Whether the chance of detection is constant, or has a value for each month or for each step.
    """
    temperature: DataSection | None = None
    """A table with the columns `date`, `temperature` (degC) and perhaps `site`, which covers every
    day with a fish at risk. If left out, natural mortality cannot depend on temperature.
    """
    detections: DetectionsSection | None = None
    """Receivers' files, from which the records are inferred."""

    @model_validator(mode="after")
    def _check_temperature(self) -> Self:
        if self.mortality_by and ("temperature" in self.mortality_by) != bool(self.temperature):
            raise ValueError(
                'mortality_by = "temperature" and [telemetry.temperature] go together.'
            )
        return self
