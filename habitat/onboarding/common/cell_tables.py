"""Telling a table of cells from a table of tows."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from grids import GridError
from grids.geometry.point_lattice import find_slanted, find_upright
from grids.reading.prediction.columns import Columns, is_table
from grids.reading.prediction.names import words
from habitat.errors import InputError
from habitat.tables.grid_cells import grid_source
from habitat.tables.reading import tables_in

_OF_CELLS = re.compile(r"\w*grid|cells?|pred(ictions?)?|newdata")
_OF_TOWS = re.compile(
    r"(tow|haul|set|sample|count)s?|catch(es)?|[wn]?cpue|weight|biomass|density|effort|swept|"
    r"date|species|duration"
)
# A column of catches has at least this share of zeros, and one of depths or temperatures has not.
_LEAST_ZEROS = 0.05


def is_table_of_cells(path: Path) -> bool:
    """Whether a table has positions and no sign of tows, and is named as a grid or lies on one."""
    named = words(path.stem)
    with suppress(InputError, GridError):
        if not is_table(path) or any(map(_OF_TOWS.fullmatch, named)):
            return False
        columns = Columns(pd.DataFrame(table := grid_source(path)))
        pairs = [pair for pair in (("x", "y"), ("longitude", "latitude")) if columns.has(*pair)]
        headers = [word for name in table for word in words(str(name))]
        if not pairs or any(map(_OF_TOWS.fullmatch, headers)):
            return False
        if any(map(_OF_CELLS.fullmatch, named)):
            return True
        others = columns.table.drop(columns=list(columns.roles.values()))
        if ((others == 0).mean() >= _LEAST_ZEROS).any():
            return False
        points = np.unique(np.column_stack(list(map(columns.complete, pairs[0]))), axis=0)
        # Beside its grid, a zip or an R workspace is likely to hold the tows.
        return bool(find_upright(points) or find_slanted(points)) and (
            path.suffix.lower() == ".xlsx" or not tables_in(path)
        )
    return False
