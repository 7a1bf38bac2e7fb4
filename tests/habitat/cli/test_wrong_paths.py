"""The right command with the wrong file says which one was meant."""

import os
from pathlib import Path
from unittest.mock import Mock

import pytest
from builders import write_roms


@pytest.fixture(autouse=True)
def in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = "run.json report.html monthly.nc tables/a.csv models/spot.json models/spot.txt"
    for name in ("study.toml", "tows.csv", *(f"out/{each}" for each in results.split())):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()
    Path("empty").mkdir()


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        ("run stdy.toml --out new", 'Did you mean "study.toml"?'),
        ("run . --out new", "study.toml"),
        ("run empty/study.toml --out new", "habitat init"),
        ("run tows.csv --out new", "habitat init tows.csv"),
        ("predict out tows.csv --out new", "out/models/spot.json"),
        ("predict out/models/spot.txt tows.csv --out new", "out/models/spot.json"),
        ("predict tows.csv out/models/spot.json --out new", "first, and then the table"),
        ("serve study.toml", "habitat run study.toml --out results"),
        ("serve out/report.html", "habitat serve out"),
        ("inspect out", "habitat serve out"),
        ("inspect out/monthly.nc", "habitat serve out"),
        ("inspect out/run.json", "habitat serve out"),
    ],
)
def test_the_remedy_is_named(habitat_command, command, remedy):
    assert remedy in habitat_command(*command.split(), status=2).replace(os.sep, "/")
    assert not Path("new").exists()


def test_a_grid_beside_results_can_be_inspected(habitat_command):
    write_roms(Path("out/avg.nc"), ["2002-06-01"])
    assert habitat_command("inspect", "out/avg.nc").startswith("Grid")


def test_serving_a_folder_without_runs_says_so(habitat_command, monkeypatch):
    monkeypatch.setattr("habitat.service.app.listening", lambda *_: ("here", Mock(), []))
    assert "empty has no finished run" in habitat_command("serve", "empty")
    assert "no finished run" not in habitat_command("serve", ".")


def test_short_help(habitat_command):
    assert "--out" in habitat_command("run", "-h")
