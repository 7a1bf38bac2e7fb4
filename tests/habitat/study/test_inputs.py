"""run.json has the fingerprints of the bytes that the run used."""

import hashlib
import json
from pathlib import Path

import geopandas
import pytest
import shapely
from builders import STUDY, edit, make_tows, write_study

from habitat import InputError, run_study
from habitat.storage.inputs import add_inputs, read_input, reading_inputs, recording_inputs


def run_and_meanwhile(study, out, stage, action):
    pending = [action]

    def progress(name, done, total):
        if name.startswith(stage) and pending:
            pending.pop()()

    run = run_study(study, out, report=False, progress=progress)
    assert not pending
    return run, json.loads((out / "run.json").read_bytes())["inputs"]


def described(paths):
    return {
        (path.name, len(content), f"sha256:{hashlib.sha256(content).hexdigest()}")
        for path in paths
        for content in [path.read_bytes()]
    }


@pytest.mark.parametrize("spoil", [lambda path: path.write_bytes(b"later"), Path.unlink])
def test_inputs_that_change_after_they_were_used_keep_their_fingerprints(tmp_path, spoil):
    study = write_study(tmp_path / "input", STUDY.partition("[scenarios")[0])
    edit(study, "[grid]", '[grid]\nframe = "bay.shp"')
    bay = geopandas.GeoDataFrame(geometry=[shapely.box(-80, 30, -70, 45)], crs=4326)
    bay.to_file(study.with_name("bay.shp"))
    paths = list(study.parent.rglob("*.*"))
    before = described(paths)
    assert len(before) == 9
    run, inputs = run_and_meanwhile(
        study, tmp_path / "out", "Writing monthly", lambda: list(map(spoil, paths))
    )
    assert {(Path(e["path"]).name, e["bytes"], e["fingerprint"]) for e in inputs} == before
    assert "during the run: study.toml, tows.csv, 2002.nc and 6 more." in run.cautions[-1]


def test_a_table_that_two_sections_read_is_read_once(tmp_path):
    (table := tmp_path / "tows.csv").write_bytes(b"first")
    with recording_inputs() as inputs:
        read_input(table)
        table.write_bytes(b"second one")
        assert read_input(table) == b"first"
    assert inputs.describe()[0]["bytes"] == 5 and read_input(table) == b"second one"


def test_a_file_that_is_only_saved_again_gets_no_caution(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('[survey]\npath = "tows.csv"\n[species.fish]\nformula = "fish ~ depth"')

    def save():
        make_tows(200).to_csv(tmp_path / "tows.csv", index=False)

    save()
    run, _ = run_and_meanwhile(study, tmp_path / "out", "Fitting", save)
    assert not any("during the run" in each for each in run.notes)


def test_a_file_that_would_be_used_in_two_versions_is_named(tmp_path):
    (zones := tmp_path / "zones.geojson").write_text("first")
    with recording_inputs():
        with pytest.raises(InputError, match=r"zones\.geojson was changed"), reading_inputs(zones):
            zones.write_text("second one")
        zones.unlink()
        with pytest.raises(InputError, match=r"zones\.geojson was changed or removed"):
            add_inputs([zones])
