"""`init` with synthetic tows and a synthetic table of cells."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from habitat.cli import app

UTM_KM = "+proj=utm +zone=9 +datum=WGS84 +units=km"


@pytest.mark.parametrize("paths", [[], ["b.csv", "a.csv"]])
def test_the_cells_are_not_taken_for_the_survey(tmp_path, monkeypatch, paths):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    row, column = np.indices((8, 8)).reshape(2, -1)
    cells = pd.DataFrame({"X": 450 + 2 * column, "Y": 5700 + 2 * row, "depth": 20 + row * column})
    cells.to_csv("b.csv", index=False)
    # These tows lie on the lattice too.
    cells.assign(cod=random.negative_binomial(1, 0.2, len(cells))).to_csv("a.csv", index=False)
    result = CliRunner().invoke(app, ["init", *paths, "--crs", UTM_KM])
    assert result.exit_code == 0, result.output
    study = tomllib.loads((tmp_path / "study.toml").read_text())
    assert study["survey"]["path"] == "a.csv" and list(study["species"]) == ["cod"]
    assert study["grid"] == {"paths": "b.csv", "crs": UTM_KM, "variables": {}}
