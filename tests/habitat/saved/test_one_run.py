"""Readers answer from one run's files, or not at all."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from builders import STUDY, contents, write_study
from serving import running

from habitat import InputError, UnavailableError, open_run, run_study
from habitat.storage.fingerprints import fingerprint

START = STUDY.partition("[species")[0]
FISH = '[species.fish]\nformula = "fish ~ temperature"\n'
OTHER = '[species.other]\nformula = "fish ~ depth"\n'


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two runs of one pair of species, in either order, and one with a single species."""
    folder = tmp_path_factory.mktemp("runs")
    study = write_study(folder / "input")
    for name, species in {"first": FISH + OTHER, "alone": FISH, "second": OTHER + FISH}.items():
        study.write_text(START + species)
        run_study(study, folder / name, report=False)
    return folder


@pytest.fixture
def out(runs, tmp_path):
    return shutil.copytree(runs / "first", tmp_path / "served/out")


def as_version_2(out):
    record = json.loads((out / "run.json").read_bytes())
    del record["fingerprints"]
    (out / "run.json").write_text(json.dumps(record | {"format_version": 2}))


def test_files_of_another_run_are_refused(runs, out):
    shutil.rmtree(out / ".habitat")
    for name in ("monthly.nc", "tables/annual_hsi.csv"):
        shutil.copy(runs / "second" / name, out / name)
    shutil.copy(out / "models/other.json", out / "models/fish.json")
    run = open_run(out)
    for ask in (
        lambda: run.map("fish", "2002-06"),
        lambda: run.tables["annual_hsi"],
        lambda: run.model("fish"),
    ):
        with pytest.raises(UnavailableError, match="belongs to another run"):
            ask()
    with running(out.parent) as client:
        assert "monthly.nc cannot be read" in client.get("/runs/out").json()["cautions"][0]
        for route in ("layer?species=fish&time=2002-06", "tables/annual_hsi.csv"):
            answer = client.get(f"/runs/out/{route}")
            assert answer.is_client_error and "another run" in answer.text


@pytest.mark.parametrize("prepare", [lambda out: None, as_version_2])
def test_a_run_that_was_opened_never_reads_its_successor(runs, out, prepare):
    prepare(out)
    run = open_run(out)
    run.map("fish", "2002-06")
    run_study(runs / "input/study.toml", out, report=False)
    for ask in (lambda: run.map("fish", "2002-07"), lambda: run.tables["annual_hsi"]):
        with pytest.raises(UnavailableError, match="Open the folder again"):
            ask()


def test_an_older_run_finds_its_maps_by_name_and_refuses_other_names(runs, out):
    expected = open_run(out).map("fish", "2002-06")
    as_version_2(out)
    shutil.copy(runs / "second/monthly.nc", out)
    xr.testing.assert_identical(open_run(out).map("fish", "2002-06"), expected)
    assert not np.allclose(open_run(out).map("other", "2002-06"), expected, equal_nan=True)
    shutil.copy(runs / "alone/monthly.nc", out)
    with pytest.raises(UnavailableError, match="other species or scenarios"):
        open_run(out).map("fish", "2002-06")


def test_a_mixture_that_the_first_release_left_is_refused(runs, out):
    as_version_2(out)
    marks = {
        name: [fingerprint(runs / "second" / name), fingerprint(out / name)]
        for name in contents(out)
    }
    (out / ".habitat/run.json").write_text(json.dumps({"format_version": 1, "files": marks}))
    shutil.copy(runs / "second/monthly.nc", out)
    run = open_run(out)
    assert run.tables["annual_hsi"]["species"][0] == "fish"
    with pytest.raises(UnavailableError, match="belongs to another run"):
        run.map("fish", "2002-06")


def test_other_line_endings_do_not_make_a_file_foreign(runs, out):
    for path in (*out.glob("tables/*"), *out.glob("models/*.json"), out / "run.json"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    run, original = open_run(out), open_run(runs / "first")
    assert run.tables["annual_hsi"].equals(original.tables["annual_hsi"])
    assert run.model("fish").summary.n == 500


def test_a_copy_without_the_hidden_folder_can_be_run_into(runs, out):
    shutil.rmtree(out / ".habitat")
    (out / "tables/mean_hsi.csv").write_text("annotated")
    table = out / "tables/annual_hsi.csv"
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))
    run_study(runs / "input/study.toml", out, report=False)
    assert set(contents(out)) == {*contents(runs / "second"), "tables/mean_hsi.edited-1.csv"}


def test_a_locked_table_is_named_and_the_old_run_stays_whole(runs, out, monkeypatch):
    before, real = contents(out), Path.replace

    def replace(source, target):
        if out / "tables/mean_hsi.csv" in (source, target):
            raise PermissionError(13, "Permission denied")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(InputError, match=r"mean_hsi\.csv: .* close it\..*Nothing .* changed"):
        run_study(runs / "input/study.toml", out, report=False)
    assert contents(out) == before


KILLED = """
import os, pathlib, sys, habitat
real = pathlib.Path.replace
def replace(source, target):
    real(source, target)
    if target == pathlib.Path(sys.argv[2], "monthly.nc"):
        os._exit(9)
pathlib.Path.replace = replace
habitat.run_study(*sys.argv[1:], report=False)
"""


@pytest.mark.slow
def test_a_run_that_is_killed_midway_is_undone_by_the_next_reader(runs, out, habitat_command):
    before = contents(out)
    command = [sys.executable, "-c", KILLED, runs / "input/study.toml", out]
    assert subprocess.run(command, timeout=300).returncode == 9 and contents(out) != before
    copy = shutil.copytree(out, out.with_name("copy"))
    assert "A run was stopped" in habitat_command("inspect", out, status=2)
    assert open_run(out).species == ["fish", "other"] and contents(out) == before
    with running(copy) as client:
        assert client.get("/runs/copy").json()["species"] == ["fish", "other"]
    assert contents(copy) == before
