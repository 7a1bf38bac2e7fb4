"""The installed command against results from mgcv on real and synthetic studies."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

CASES = [
    "chesapeake",
    "bering",
    "daily",
    "niche_spot",
    "niche_tensor",
    "niche_tweedie",
    "grids.json",
    "usage",
    "dfa",
    "tags",
    "catch_curve",
]


@pytest.mark.reference
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_the_reference_case(case, shared):
    check(shared / "tools/check.py", shared / "cases" / case)


@pytest.mark.reference
def test_no_grid_is_silently_misread(shared):
    check(shared / "tools/check_faults.py", shared / "cases/faults/grids")


@pytest.mark.reference
def test_no_table_is_silently_misread(shared):
    check(shared / "tools/check_faults.py", shared / "cases/faults/tables")


def check(tool, case):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, tool, case]
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
