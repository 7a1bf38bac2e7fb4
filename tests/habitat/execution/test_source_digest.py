import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PACKAGES = ["covariates", "grids", "habitat", "niche_models"]


def digest_in(folder):
    code = "from habitat.execution.source_digest import program_digest; print(program_digest())"
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder)


@pytest.mark.slow
def test_a_change_anywhere_in_the_source_outdates_the_checkpoints(tmp_path):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    digests = [digest_in(tmp_path)]
    assert digests == [digest_in(ROOT)]
    for folder in [*PACKAGES, "habitat/suitability/kernel"]:
        with (tmp_path / folder / "__init__.py").open("a") as file:
            file.write("# changed\n")
        digests.append(digest_in(tmp_path))
    assert len(set(digests)) == len(digests)


@pytest.mark.slow
def test_a_checkout_with_windows_line_endings_is_the_same_program(tmp_path):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    path = tmp_path / "habitat/errors.py"
    path.write_bytes(b"\r\n".join(path.read_bytes().splitlines()) + b"\r\n")
    assert digest_in(tmp_path) == digest_in(ROOT)
