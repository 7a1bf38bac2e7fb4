"""Every section with a survey gives from two synthetic tables what it gives from one."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from habitat import InputError, run_study
from habitat.sections.common.confinement import Confinement
from habitat.study.reading import read_study

ONE = 'path = "wide.csv"'
TWO = """path = "hauls.csv"
catches = { path = "catch.csv", tow = ["yr", "no"] }
columns = { tow = ["year", "set"] }"""
STUDY = """
[survey]
{0}
[species.spot]
formula = "spot ~ depth"
[abundance_index]
species = "spot"
factors = []
{0}
[usage]
species = "spot"
resamples = 5
[usage.coast]
path = "wide.csv"
[usage.estuaries.bay]
{0}
"""


@pytest.fixture
def folder(tmp_path):
    random = np.random.default_rng(0)
    hauls = pd.DataFrame({"year": np.repeat([2001, 2002, 2003], 20), "set": np.arange(60) % 20})
    hauls["depth"] = random.uniform(2, 20, 60).round(1)
    females, males = random.negative_binomial(1, 0.3, (2, 60))
    hauls.to_csv(tmp_path / "hauls.csv", index=False)
    hauls.assign(spot=females + males).to_csv(tmp_path / "wide.csv", index=False)
    key = hauls[["year", "set"]].set_axis(["yr", "no"], axis="columns").assign(species="spot")
    catches = pd.concat([key.assign(sex="F", count=females), key.assign(sex="M", count=males)])
    catches[catches["count"] > 0].to_csv(tmp_path / "catch.csv", index=False)
    return tmp_path


def run(folder, tables):
    (folder / "study.toml").write_text(STUDY.format(tables))
    return run_study(folder / "study.toml", folder / "out", report=False)


@pytest.mark.slow
def test_two_tables_give_what_one_does_and_a_changed_catch_is_refitted(folder):
    one, two = run(folder, ONE), run(folder, TWO)
    for name in ("model_terms", "abundance_index", "usage"):
        pd.testing.assert_frame_equal(one.tables[name], two.tables[name])
    inputs = json.loads((folder / "out/run.json").read_bytes())["inputs"]
    assert "catch.csv" in [Path(each["path"]).name for each in inputs]

    with (folder / "catch.csv").open("a") as file:
        file.write("2001,3,spot,U,10\n2001,77,spot,U,5\n")
    assert sum("have no haul" in each for each in run(folder, TWO).cautions) == 1
    summary = json.loads((folder / "out/models/spot.json").read_bytes())["summary"]
    assert summary["total_catch"] == pd.read_csv(folder / "wide.csv")["spot"].sum() + 10


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ('catches = "../catch.csv"', "outside the server's data root"),
        ('catches = { path = "../catch.csv" }', "outside the server's data root"),
        ('catches = { path = "catch.csv", key = "a" }', 'unknown key "key"'),
        ("catches = 3", "must be a path in quotes"),
        ('columns = { depth = ["a", "b"] }', "Only tow may be a list"),
        ("columns = { tow = [] }", "must list headers"),
    ],
)
def test_the_keys_are_checked_and_confined(folder, written, said):
    (folder / "study.toml").write_text(STUDY.format(f"{ONE}\n{written}"))
    (uploads := folder.resolve() / "uploads").mkdir()
    with pytest.raises(InputError, match=said):
        read_study(folder / "study.toml", [], Confinement(folder.resolve(), uploads, ()))
