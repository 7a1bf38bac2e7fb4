"""A synthetic table of cells, saved as people save tables."""

import numpy as np
import pandas as pd
import pytest
import rdata

from grids import GridError, open_bottom
from habitat.tables.grid_cells import grid_source

CELLS = pd.DataFrame({"lon": [-76.5, -76.25] * 2, "lat": np.repeat([37.5, 37.75], 2)})
CELLS = CELLS.assign(depth=[1.5, 2.5, 3.5, 4.5], remark=["1", "2", "3", "see log"])
FOR_R = CELLS.astype({"remark": "category"})


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("cells.csv", lambda path: CELLS.to_csv(path, sep=";", decimal=",")),
        ("cells.txt", lambda path: CELLS.to_csv(path, sep="\t", encoding="utf-16", index=False)),
        ("cells.xlsx", lambda path: CELLS.to_excel(path, startrow=2, index=False)),
        ("cells.parquet", CELLS.to_parquet),
        ("cells.RData", lambda path: rdata.write_rda(path, {"cells": FOR_R})),
        ("cells.zip", lambda path: CELLS.to_csv(path, index=False)),
    ],
)
def test_it_is_read_however_it_was_saved(tmp_path, name, save):
    save(path := tmp_path / name)
    bottom = open_bottom(grid_source(path))
    assert bottom["depth"].values.tolist() == [[1.5, 2.5], [3.5, 4.5]]
    assert bottom.encoding["sources"] == [str(path)]
    with pytest.raises(GridError, match="see log"):
        open_bottom(grid_source(path), needed=["remark"])
