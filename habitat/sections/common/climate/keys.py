"""The keys of [drivers.covariates.NAME]."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from covariates.downloads import ADDRESSES
from covariates.metrics import WINTER, check_season
from covariates.series import ALL_YEAR, CONVERSIONS
from habitat.errors import suggestion
from habitat.sections.common.keys import (
    File,
    FormatSection,
    Keep,
    Months,
    OneOrMore,
    TablePatterns,
    confinement_of,
)

Metric = Literal["mean", "winter", "total", "cooling_degree_days", "spring_onset", "survey_mean"]

TABLE_KEYS = ("time_column", "keep", "units", "sheet", "encoding", "decimal", "date_order")
_SOURCE_KEYS = {
    "path": ("column", "missing", *TABLE_KEYS),
    "download": (),
    "variable": ("zone", "within"),
}
_METRICS_OF_KEY = {
    "months": ("mean", "total", "cooling_degree_days", "spring_onset", "survey_mean"),
    "threshold": ("cooling_degree_days", "spring_onset"),
    "run_days": ("spring_onset",),
    "least_share": ("mean", "winter", "total", "cooling_degree_days"),
    "least_samples": ("survey_mean",),
}


class CovariateSection(FormatSection):
    """One climate covariate, with one value a year.

    Give exactly one of `path`, `download` and `variable`.
    """

    path: TablePatterns | None = None
    """The files of observations: a table or an agency's own format, as a path, a pattern or a
    list."""
    download: str | None = None
    """A climate index to download, such as `"nao"` or `"amo"`."""
    variable: str | None = None
    """A variable of `[grid]`, which is averaged over the bottom by area."""

    column: Annotated[list[str], OneOrMore] = []
    """The column of values, or several to average. Without it, this is the covariate's name, or
    the only column of values. In an index file of several blocks, it is a word of the title of
    one."""
    time_column: str | None = None
    """The table's column of dates or years. Without it, the time is found by the headers."""
    keep: Keep = {}
    """Keeps only the rows with these values, such as `{ season = "SPRING" }`. Without it, every
    row is kept."""
    units: str | None = None
    """The units of a table's values, such as `"degF"` or `"in"`, which are converted to degC or
    mm. They are for measurements, and not for anomalies."""
    zone: str | int | None = None
    """The zone of `[grid]` over which `variable` is averaged. Without it or `within`, all water
    is used."""
    within: File | None = None
    """A polygon file inside which `variable` is averaged."""

    metric: Metric | None = None
    """How a year's observations become one value. Without it, they are averaged."""
    months: Months | None = None
    """The months that the metric uses, in the order in which they pass. A season across the new
    year belongs to the year in which it ends. Without them, the whole year is used."""
    threshold: float | None = None
    """The temperature (degC) that `cooling_degree_days` and `spring_onset` count from. Without
    it, they use 18.3 and 8."""
    run_days: Annotated[int, Field(ge=1, le=90)] | None = None
    """How many days in a row must be above the threshold for `spring_onset`. Without it, this is
    8."""
    least_share: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of each month's days that must have a value. Without it, a mean needs 0.8, and a
    sum needs every day."""
    least_samples: Annotated[int, Field(ge=1)] | None = None
    """How many rows a year needs for `survey_mean`. Without it, this is 5."""

    anomaly: bool = False
    """Whether the mean of the years is subtracted."""
    reference_years: Annotated[list[int], Field(min_length=2, max_length=2)] | None = None
    """The first and the last year of the mean that `anomaly` subtracts. Without them, all years
    are used."""
    lag: Annotated[int, Field(ge=0)] = 0
    """The years by which the covariate is lagged: 1 gives each year the value of the year
    before."""
    group: str | None = None
    """The covariate's class. Two covariates of one class never enter a model together. Without
    it, the covariate is a class of its own."""

    @property
    def season(self) -> tuple[int, ...]:
        """The months that the metric uses, in the order in which they pass."""
        return WINTER if self.metric == "winter" else tuple(self.months or ALL_YEAR)

    @property
    def needs_celsius(self) -> bool:
        """Whether the metric compares the values with a temperature."""
        return self.metric in _METRICS_OF_KEY["threshold"]

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that have a value."""
        return [key for key in keys if getattr(self, key) not in (None, [], {})]

    @model_validator(mode="after")
    def _check_source(self, info: ValidationInfo) -> Self:
        if self.download and confinement_of(info):
            raise ValueError(
                "a submitted study cannot download. Upload the file, and give its path."
            )
        if len(sources := self.given(*_SOURCE_KEYS)) != 1:
            raise ValueError("give exactly one of path, download and variable (of the grid).")
        for source, keys in _SOURCE_KEYS.items():
            if source not in sources and (stray := self.given(*keys)):
                raise ValueError(f"{stray[0]} goes with {source}, not {sources[0]}. Remove it.")
        if self.zone is not None and self.within:
            raise ValueError("give either zone or within, not both.")
        for key, known in (("download", ADDRESSES), ("units", CONVERSIONS)):
            if (value := getattr(self, key)) is not None and value not in known:
                raise ValueError(f'{key} cannot be "{value}". {suggestion(value, known)}')
        return self

    @model_validator(mode="after")
    def _check_metric(self) -> Self:
        check_season(self.season)
        for key in self.given(*_METRICS_OF_KEY):
            if (self.metric or "mean") not in _METRICS_OF_KEY[key]:
                raise ValueError(f"{key} needs one of these metrics: {_METRICS_OF_KEY[key]}.")
        if self.metric == "survey_mean" and not self.path:
            raise ValueError('survey_mean needs the path of a table. Use metric = "mean".')
        if self.reference_years and not self.anomaly:
            raise ValueError("reference_years are those of an anomaly. Add anomaly = true.")
        if self.reference_years and self.reference_years[0] > self.reference_years[1]:
            raise ValueError("reference_years are the first year and then the last.")
        return self
