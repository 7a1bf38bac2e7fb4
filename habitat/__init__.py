"""Fish habitat suitability from trawl surveys and ocean-model output.

Names are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from habitat.errors import InputError
    from habitat.matching import compare_with_tows, match_tows
    from habitat.study.run import run_study
    from habitat.suitability.projection import Projection
    from habitat.suitability.results import Results
    from habitat.suitability.scenarios import Scenario, Sweep
    from habitat.suitability.species import Species
    from habitat.surveys import Column, Survey, read_survey
    from habitat.tables import TableFormat

_HOMES = {
    "Column": "surveys",
    "InputError": "errors",
    "Projection": "suitability.projection",
    "Results": "suitability.results",
    "Scenario": "suitability.scenarios",
    "Species": "suitability.species",
    "Survey": "surveys",
    "Sweep": "suitability.scenarios",
    "TableFormat": "tables",
    "compare_with_tows": "matching",
    "match_tows": "matching",
    "read_survey": "surveys",
    "run_study": "study.run",
}

__all__ = [
    "Column",
    "InputError",
    "Projection",
    "Results",
    "Scenario",
    "Species",
    "Survey",
    "Sweep",
    "TableFormat",
    "compare_with_tows",
    "match_tows",
    "read_survey",
    "run_study",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'habitat' has no attribute {name!r}")
    return getattr(import_module(f"habitat.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
