"""A finished run's folder, opened again to browse it and to ask it new questions."""

from habitat.saved.answers import Point, WhatIf
from habitat.saved.errors import AbsentError, UnavailableError
from habitat.saved.run import SavedRun, open_run

__all__ = ["AbsentError", "Point", "SavedRun", "UnavailableError", "WhatIf", "open_run"]
