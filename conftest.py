"""Docstrings' examples run as a user's would: beside the folder that `habitat demo` writes."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest
from filelock import FileLock

# To look for doctests in it would be to import it, and so to simulate Windows in every test.
collect_ignore = ["tests/as_on_windows.py"]


@pytest.fixture(scope="session")
def finished_demo(tmp_path_factory):
    """The demo without its report, run once for all of pytest's workers. Tests only read it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "finished_demo"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "run.json").exists():
            command = [Path(sysconfig.get_path("scripts"), "habitat"), "demo", "--no-report"]
            subprocess.run([*command, "--out", folder], check=True, capture_output=True)
    return folder


@pytest.fixture(autouse=True)
def _beside_the_demo(request):
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        request.getfixturevalue("monkeypatch").chdir(folder)
        if any('"demo' in example.source for example in request.node.dtest.examples):
            demo = request.getfixturevalue("finished_demo")
            try:
                (folder / "demo").symlink_to(demo, target_is_directory=True)
            except OSError:  # Windows lets few users make links.
                shutil.copytree(demo, folder / "demo")
