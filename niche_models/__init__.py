"""Generalised additive niche models: mgcv's formulas and numbers, on pyGAM's terms."""

from niche_models.errors import ConvergenceError, ModelError
from niche_models.fit import fit_model
from niche_models.model import NicheModel
from niche_models.model_file import load_model, save_model

__all__ = ["ConvergenceError", "ModelError", "NicheModel", "fit_model", "load_model", "save_model"]
