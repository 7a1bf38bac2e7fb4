import os
from pathlib import Path

import pytest
from builders import make_tows, write_study
from hypothesis import settings
from typer.testing import CliRunner

from habitat.cli import app

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("reference") and not SHARED.is_dir():
        reason = "the reference data in ../shared are absent"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    return SHARED


@pytest.fixture(scope="session")
def tows():
    return make_tows()


@pytest.fixture
def habitat_command():
    """Runs the command in this process, checks its exit status, and returns all that it said."""

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "input")
