"""A first look at the user's files: what is understood of them, and a study file to start from."""

from habitat.onboarding.inputs import Inputs, choose_inputs
from habitat.onboarding.inspection import inspect_paths
from habitat.onboarding.starting import start_study

__all__ = ["Inputs", "choose_inputs", "inspect_paths", "start_study"]
