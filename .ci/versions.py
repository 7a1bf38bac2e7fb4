"""The versions that the project declares, and those that it is tested with.

lowest    prints each lower bound of pyproject.toml as an exact pin
record    writes the installed versions into constraints.txt, and keeps the pins for other systems
wheels    checks that every way to install needs only wheels, on each system and Python (needs uv)
"""

import argparse
import itertools
import os
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ["3.11.0", "3.11.9", "3.12", "3.13", "3.14"]
# uv's name for the system, the oldest macOS that docs/installing.md promises, and the Pythons.
SYSTEMS = [
    ("x86_64-manylinux_2_28", "", PYTHONS),
    ("x86_64-pc-windows-msvc", "", PYTHONS),
    ("aarch64-apple-darwin", "14.0", PYTHONS[:-1]),
    ("aarch64-apple-darwin", "15.0", PYTHONS[-1:]),
    ("x86_64-apple-darwin", "13.0", PYTHONS[:-1]),
]


def applies(requirement: Requirement) -> bool:
    return requirement.marker is None or requirement.marker.evaluate()


def lowest(pyproject: str) -> list[str]:
    tables = tomllib.loads(pyproject)
    lines = [*tables["build-system"]["requires"], *tables["project"]["dependencies"]]
    for extra, more in tables["project"]["optional-dependencies"].items():
        lines += more if extra != "dev" else []
    requirements, pins = list(map(Requirement, lines)), []
    everywhere = {each.name for each in requirements if each.marker is None}
    for requirement in filter(applies, requirements):
        bounds = [each.version for each in requirement.specifier if each.operator == ">="]
        if not bounds and requirement.marker and requirement.name in everywhere:
            continue
        if len(bounds) != 1:
            raise ValueError(f'pyproject.toml: give "{requirement}" one lower bound, with >=.')
        pins.append(f"{requirement.name}=={bounds[0]}")
    return pins


def recorded(constraints: str, installed: list[str]) -> str:
    """Only the pins that apply to this system are changed, and each keeps its marker."""
    pins = {canonicalize_name(Requirement(pin).name): pin for pin in installed}
    lines = []
    for line in constraints.splitlines():
        requirement = Requirement(line)
        name = canonicalize_name(requirement.name)
        if not applies(requirement):
            lines.append(line)
        elif name in pins:
            lines.append(pins.pop(name) + "".join(line.partition(";")[1:]))
    lines += pins.values()
    lines.sort(key=lambda line: canonicalize_name(Requirement(line).name))
    return "\n".join(lines) + "\n"


def record() -> None:
    command = [sys.executable, "-m", "pip", "list", "--format=freeze", "--exclude-editable"]
    command += ["--exclude", "pip", "--exclude", "setuptools"]
    installed = subprocess.check_output(command, text=True).split()
    path = ROOT / "constraints.txt"
    path.write_text(recorded(path.read_text("utf-8"), installed), "utf-8", newline="\n")


def wheel_problem(system: str, macos: str, python: str, options: list[str]) -> str:
    """pip takes the newest version even if it has no wheel, so that version must have one."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-header"]
    command += ["--python", sys.executable, "--python-version", python, "--python-platform", system]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    settings = {"cwd": ROOT, "env": environment, "capture_output": True, "text": True}
    done = subprocess.run([*command, "pyproject.toml", *options], **settings)
    if not done.returncode:
        wheels = [*command, "-", "--only-binary", ":all:"]
        done = subprocess.run(wheels, input=done.stdout, **settings)
    return done.stderr if done.returncode else ""


def check_wheels() -> bool:
    ways = [
        ["--extra", "population"],
        ["--extra", "dev"],
        ["--extra", "dev", "--constraint", "constraints.txt"],
    ]
    problems = []
    for (system, macos, pythons), options in itertools.product(SYSTEMS, ways):
        for python in pythons:
            problems.append(wheel_problem(system, macos, python, options))
            print(system, macos, python, *options, problems[-1] or "ok", flush=True)
    return not any(problems)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("action", choices=["lowest", "record", "wheels"])
    action = parser.parse_args().action
    if action == "lowest":
        print(*lowest((ROOT / "pyproject.toml").read_text("utf-8")), sep="\n")
    elif action == "record":
        record()
    elif not check_wheels():
        sys.exit(1)
