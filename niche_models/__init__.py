"""Generalised additive niche models: mgcv's formulas and numbers, on pyGAM's terms."""

from niche_models.checks import check_model
from niche_models.curves import response_curves
from niche_models.description import describe_model, term_table
from niche_models.errors import ConvergenceError, ModelError
from niche_models.fit import fit_model
from niche_models.model import NicheModel
from niche_models.model_file import load_model, save_model
from niche_models.observed import quantile_residuals
from niche_models.regions import screen_regions
from niche_models.selection import Selection, select_model
from niche_models.validation import Validation, cross_validate

__all__ = [
    "ConvergenceError",
    "ModelError",
    "NicheModel",
    "Selection",
    "Validation",
    "check_model",
    "cross_validate",
    "describe_model",
    "fit_model",
    "load_model",
    "quantile_residuals",
    "response_curves",
    "save_model",
    "screen_regions",
    "select_model",
    "term_table",
]
