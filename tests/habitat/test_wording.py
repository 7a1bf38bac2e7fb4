import shlex
import sys
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from habitat.wording import command_line


@pytest.mark.parametrize(
    ("path", "typed"),
    [
        (r"C:\Users\José\run_1", r"C:\Users\José\run_1"),
        (r"C:\PROGRA~1\run", r"C:\PROGRA~1\run"),
        (r"D:\Bay study\run", r'"D:\Bay study\run"'),
        ("R&D", '"R&D"'),
        ("O'Neill(2),a;b", '"O\'Neill(2),a;b"'),
        ("@home", '"@home"'),
        ("50% less", '"50% less"'),
        (r"\\lab\c$\run", r'"\\lab\c$\run"'),
        (r"\\lab\fish data", r'"\\lab\fish data\."'),
        ("-2C", "./-2C"),
        ("Al's $run", "\"Al's $run\" (in PowerShell: habitat serve 'Al''s $run')"),
        ("a`b", "\"a`b\" (in PowerShell: habitat serve 'a`b')"),
        (r"a\%OS%", r""""a\\"^%"OS"^% (in PowerShell: habitat serve 'a\%OS%')"""),
    ],
)
def test_a_command_for_windows(path, typed, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line("serve", PureWindowsPath(path)) == f"habitat serve {typed}"


@pytest.mark.parametrize("path", ["run", "Al's $run", "a\\", "*"])
def test_a_command_for_other_systems_splits_into_its_arguments(path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    line = command_line("run", PurePosixPath(path), "--out", PurePosixPath("-2C"))
    assert shlex.split(line) == ["habitat", "run", path, "--out", "./-2C"]
