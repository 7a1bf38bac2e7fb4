"""Whole commands with Windows' code pages, file names and locks, as `as_on_windows` gives them."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from builders import STUDY, contents, write_study

from habitat import run_study
from habitat.cli.console import reporting

simulated = pytest.mark.skipif(sys.platform != "linux", reason="the simulation reads Linux's /proc")


def as_on_windows(code, *arguments, folder):
    paths = [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]
    settings = {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "PYTHONIOENCODING": "cp437"}
    command = [sys.executable, "-c", f"import as_on_windows\n{code}", *arguments]
    return subprocess.run(
        command, cwd=folder, env=os.environ | settings, capture_output=True, encoding="cp437"
    )


@simulated
@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("file = open('a', 'w'); os.remove('a')", "being used"),
        ("file = open('a'); open('b', 'w').close(); os.replace('b', 'a')", "being used"),
        ("held = mmap.mmap(os.open('a', os.O_RDWR), 0); open('a', 'w')", "mapped section"),
        ("open('a', 'w').write('\\u2264')", "charmap"),
        ("open('aux.csv', 'w')", "name is incorrect"),
        ("os.mkdir('spot.')", "name is incorrect"),
    ],
)
def test_the_simulation_refuses_what_windows_does(code, error, tmp_path):
    (tmp_path / "a").write_text("text")
    assert error in as_on_windows(f"import mmap, os; {code}", folder=tmp_path).stderr


def test_what_a_code_page_lacks_is_spelt_out(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp437"))
    with reporting():
        print("“méro” in 2 m³, łosoś", end="", flush=True)
    assert written.getvalue().decode("cp437") == r'"méro" in 2 m3, \u0142oso\u015b'


@simulated
@pytest.mark.slow
def test_the_commands_give_the_same_results(tmp_path):
    text = STUDY.replace("species.fish", 'species."łosoś?"').replace("no_hypoxia", "aux")
    study = write_study(tmp_path / "Baía (R&D)", f'{text}[output]\ndaily = "netcdf"')
    commands = [
        "run study.toml --out out --workers 1 --no-report",
        "run study.toml --out out --workers 1",
        "predict out/models/łosoś%3F.json tows.csv --out predicted.csv",
        "predict out/models/łosoś%3F.json tows.csv --out predicted.csv",
        *["extract roms --out bottom.nc"] * 2,
        "init tows.csv roms --out draft.toml",
        "inspect draft.toml study.toml tows.csv bottom.nc",
    ]
    code = (
        "import sys; from habitat.cli import app\n"
        "for each in sys.argv[1:]: assert not app(each.split(), standalone_mode=False), each"
    )
    done = as_on_windows(code, *commands, folder=study.parent)
    assert done.returncode == 0, done.stderr
    assert '"aux"' in done.stdout
    run_study(study, tmp_path / "here", report=False)
    assert contents(study.parent / "out/tables") == contents(tmp_path / "here/tables")
