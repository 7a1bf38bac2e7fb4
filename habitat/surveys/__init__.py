"""Survey tables as tows: one row each, under our names and in our units."""

from habitat.surveys.columns import Column
from habitat.surveys.survey import Survey, read_survey
from habitat.surveys.variables import read_covariates

__all__ = ["Column", "Survey", "read_covariates", "read_survey"]
