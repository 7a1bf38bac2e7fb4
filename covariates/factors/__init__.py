"""Dynamic factor analysis: the trends that series share, and the covariates that move them."""

from covariates.factors.estimates import STRONG_LOADING, FactorEstimates, estimate_factors
from covariates.factors.fitting import FactorFit, FactorModel
from covariates.factors.search import (
    AICC_REACH,
    POOR_FIT_RATIO,
    FactorSearch,
    fit_factors,
    search_factors,
)
from covariates.factors.standardising import why_unusable

__all__ = [
    "AICC_REACH",
    "POOR_FIT_RATIO",
    "STRONG_LOADING",
    "FactorEstimates",
    "FactorFit",
    "FactorModel",
    "FactorSearch",
    "estimate_factors",
    "fit_factors",
    "search_factors",
    "why_unusable",
]
