import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata

from habitat.onboarding.common.file_kinds import kind_of

CELLS = pd.DataFrame({"lon": [-76.5, -76.25, -76] * 3, "lat": np.repeat([37, 37.25, 37.5], 3)})
CELLS = CELLS.assign(depth=np.arange(1.0, 10))
TOWS = pd.DataFrame({"tow": [1.0, 2], "spot": [0.0, 4]})
WRITERS = {
    "a.rds": rdata.write_rds,
    "a.RData": lambda path, table: rdata.write_rda(path, {"a": table}, compression="xz"),
    "a.parquet": lambda path, table: table.to_parquet(path),
    "a.zip": lambda path, table: table.to_csv(path, index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_cells_are_told_from_tows_in_any_container(tmp_path, name):
    for table, kind in [(CELLS, "grid"), (TOWS, "table")]:
        WRITERS[name](path := tmp_path / name, table)
        assert kind_of(path) == kind


def test_a_zip_of_both_is_not_taken_for_its_cells_alone(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", CELLS.to_csv(index=False))
        archive.writestr("b.csv", TOWS.to_csv(index=False))
    assert kind_of(path) == "table"
