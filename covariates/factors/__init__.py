"""Dynamic factor analysis: the trends that series share, and the covariates that move them."""

from covariates.factors.estimates import FactorEstimates, estimate_factors
from covariates.factors.fitting import FactorFit, FactorModel
from covariates.factors.search import FactorSearch, fit_factors, search_factors

__all__ = [
    "FactorEstimates",
    "FactorFit",
    "FactorModel",
    "FactorSearch",
    "estimate_factors",
    "fit_factors",
    "search_factors",
]
