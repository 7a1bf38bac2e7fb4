"""Climate series: the agencies' formats, one value a year from them, and what they drive."""

from covariates.downloads import download_index
from covariates.errors import SeriesError
from covariates.exploration import explore
from covariates.metrics import (
    WINTER,
    anomalies,
    cooling_degree_days,
    lagged,
    seasonal_mean,
    seasonal_total,
    survey_mean,
)
from covariates.onset import spring_onset
from covariates.readers import read_native
from covariates.series import Observations, join

__all__ = [
    "WINTER",
    "Observations",
    "SeriesError",
    "anomalies",
    "cooling_degree_days",
    "download_index",
    "explore",
    "join",
    "lagged",
    "read_native",
    "seasonal_mean",
    "seasonal_total",
    "spring_onset",
    "survey_mean",
]
