"""Climate series: the agencies' formats, and one value a year from them."""

from covariates.downloads import download_index
from covariates.errors import SeriesError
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
    "join",
    "lagged",
    "read_native",
    "seasonal_mean",
    "seasonal_total",
    "spring_onset",
    "survey_mean",
]
