"""Installs this clone into .venv and runs its tasks, in any shell: python tasks.py demo

It needs only the standard library, and starts under a Python that is too old, in order to say so.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTEST = ["pytest", "--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
# Pages are read afresh, since Sphinx warns only of those that it reads.
SPHINX = ["sphinx-build", "--fail-on-warning", "--fresh-env", "--doctree-dir"]
SITE = "build/docs/html"
TASKS = {
    "install": [],
    "demo": [["habitat", "demo", "--out", "demo"]],
    "docs": [[*SPHINX, "build/docs/doctrees", "docs", SITE]],
    "test": [[*PYTEST, "-m", "not slow"]],
    "test-slow": [[*PYTEST, "-m", "slow"]],
    "lint": [
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["mypy", "--strict"],
        ["lint-imports"],
    ],
    "records": [["python", "docs/make_reference.py"], ["python", "tests/release/surface.py"]],
    "constraints": [["python", ".ci/versions.py", "record"]],
}


def program(name: str) -> Path:
    if sys.platform == "win32":
        return VENV / "Scripts" / f"{name}.exe"
    return VENV / "bin" / name


def run(path: Path, *arguments: str) -> None:
    print(path.stem, *arguments, flush=True)
    try:
        status = subprocess.call([str(path), *arguments], cwd=ROOT)
    except FileNotFoundError:
        sys.exit(f"{path} cannot be started. Delete the folder {VENV}, and try again.")
    if status:
        sys.exit(status)


def _check_python() -> None:
    version = sys.version_info[:2]
    system = sysconfig.get_platform()
    if version < (3, 11):
        sys.exit(
            f"Python 3.11 or later is needed, and this is {version[0]}.{version[1]}. Name a newer "
            "one, as in: python3.12 tasks.py demo, or make demo PYTHON=python3.12"
        )
    if version > (3, 13) and system.startswith("macosx") and os.uname().machine == "x86_64":
        sys.exit(
            "On an Intel Mac, numba and JAX exist only for Python 3.11 to 3.13. Name one of "
            "those, as in: python3.13 tasks.py demo, or make demo PYTHON=python3.13"
        )


def link_by_relative_path() -> None:
    """pip writes the clone's path in UTF-8, which older Pythons read in Windows' code page."""
    for pattern in ("Lib/site-packages", "lib/*/site-packages"):
        for link in VENV.glob(f"{pattern}/*estuary_habitat.pth"):
            link.write_text(os.path.relpath(ROOT, link.parent) + "\n", "utf-8")


def install() -> None:
    stamp = VENV / ".installed"
    changed = max((ROOT / name).stat().st_mtime for name in ("pyproject.toml", "constraints.txt"))
    if stamp.exists() and stamp.stat().st_mtime >= changed:
        return
    # Windows cannot make an environment again while its Python is the one that runs this.
    if not (program("python").exists() and program("pip").exists()):
        _check_python()
        run(Path(sys.executable), "-m", "venv", ".venv")
    options = ["--quiet", "--prefer-binary", "--constraint", "constraints.txt"]
    run(program("python"), "-m", "pip", "install", *options, "--editable", ".[dev]")
    link_by_relative_path()
    packages = ["covariates", "grids", "habitat", "niche_models"]
    run(program("python"), "-m", "compileall", "-q", *packages)
    stamp.touch()


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("task", choices=TASKS, help="CONTRIBUTING.md says what each does.")
    task = parser.parse_args(arguments).task
    # The versions to record are those that are there, which an install would put back.
    if task != "constraints":
        install()
    if task == "docs":
        shutil.rmtree(ROOT / SITE, ignore_errors=True)
    for name, *rest in TASKS[task]:
        run(program(name), *rest)
    if task == "docs":
        print(f"Open {SITE}/index.html")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
