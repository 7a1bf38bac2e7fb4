"""The declared versions, and tasks.py. `.ci/run` runs the program at the lowest versions."""

import ast
import os
import runpy
import shutil
import subprocess
import sys
import tomllib
import venv
from collections import Counter
from importlib.metadata import packages_distributions
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from versions import lowest, recorded

ROOT = Path(__file__).parents[2]
PACKAGES = {"covariates", "grids", "habitat", "niche_models"}
PYPROJECT = (ROOT / "pyproject.toml").read_text("utf-8")
CONSTRAINTS = (ROOT / "constraints.txt").read_text("utf-8")
SYSTEMS = [("linux", "x86_64"), ("win32", "AMD64"), ("darwin", "arm64"), ("darwin", "x86_64")]


def imported_modules():
    for path in (path for name in PACKAGES for path in (ROOT / name).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name for each in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_whatever_the_source_imports_is_declared_with_a_lower_bound():
    declared = {canonicalize_name(Requirement(pin).name) for pin in lowest(PYPROJECT)}
    modules = {name.partition(".")[0] for name in imported_modules()}
    homes = packages_distributions()
    libraries = modules - PACKAGES - sys.stdlib_module_names
    assert "numpy" in libraries
    assert [name for name in libraries if canonicalize_name(homes[name][0]) not in declared] == []


def test_the_lowest_versions_are_the_bounds_and_a_missing_bound_is_refused():
    text = """
    build-system.requires = ["a>=1"]
    project.dependencies = ["b[x]>=2.1,<3", "b<2.5; os_name != ''", "c>=3; os_name == 'none'"]
    project.optional-dependencies = { more = ["d>=4"], dev = ["e"] }
    """
    assert lowest(text) == ["a==1", "b==2.1", "d==4"]
    with pytest.raises(ValueError, match='"d" one lower bound'):
        lowest(text.replace("d>=4", "d"))


def test_recording_changes_only_the_pins_of_this_system():
    here, elsewhere = 'os_name != "none"', 'os_name == "none"'
    before = f"a_b==1; {here}\na_b==0.5; {elsewhere}\nc==1; {elsewhere}\ngone==1\nz==1\n"
    after = f"A-b==2; {here}\na_b==0.5; {elsewhere}\nc==1; {elsewhere}\nnew==1\nz==3\n"
    assert recorded(before, ["z==3", "A-b==2", "new==1"]) == after


@pytest.mark.parametrize("python", ["3.11.2", "3.13.0", "3.14.0"])
@pytest.mark.parametrize(("system", "machine"), SYSTEMS)
def test_each_system_has_one_pin_of_each_library_within_its_bounds(system, machine, python):
    environment = {"sys_platform": system, "platform_machine": machine}
    environment |= {"python_full_version": python, "python_version": python[:4]}

    def applying(lines):
        found = map(Requirement, lines)
        return [each for each in found if not each.marker or each.marker.evaluate(environment)]

    pins = applying(CONSTRAINTS.splitlines())
    assert max(Counter(canonicalize_name(each.name) for each in pins).values()) == 1
    pinned = {canonicalize_name(each.name): next(iter(each.specifier)).version for each in pins}
    project = tomllib.loads(PYPROJECT)["project"]
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    for each in applying([*project["dependencies"], *extras]):
        if each.name != project["name"]:
            assert pinned[canonicalize_name(each.name)] in each.specifier, each
    if (system, machine) == ("darwin", "x86_64"):
        assert (pinned["numba"], pinned["jaxlib"]) == ("0.62.1", "0.4.38")


@pytest.fixture
def tasks(tmp_path):
    """The names in a copy of tasks.py, which lies in a folder with an awkward name."""
    (clone := tmp_path / "baía Á b").mkdir()
    for name in ("tasks.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, clone)
    return runpy.run_path(str(clone / "tasks.py"))["main"].__globals__


def pretend(tasks, platform="linux", version=(3, 11), status=0):
    """Returns the list to which the commands go, in place of being run."""
    commands = []

    def call(command, cwd):
        commands.append(command)
        (cwd / ".venv").mkdir(exist_ok=True)
        return status

    tasks["subprocess"] = SimpleNamespace(call=call)
    tasks["sys"] = SimpleNamespace(
        platform=platform, version_info=version, executable="python", exit=sys.exit
    )
    return commands


@pytest.mark.parametrize(
    ("platform", "program"), [("linux", "bin/habitat"), ("win32", "Scripts/habitat.exe")]
)
def test_a_task_installs_once_and_again_when_the_versions_change(tasks, platform, program):
    commands = pretend(tasks, platform)
    demo = [str(tasks["VENV"] / program), "demo", "--out", "demo"]
    tasks["main"](["demo"])
    assert [each[2] for each in commands[:2]] == ["venv", "pip"] and commands[-1] == demo
    commands.clear()
    tasks["main"](["demo"])
    assert commands == [demo]
    os.utime(tasks["VENV"] / ".installed", (0, 0))
    tasks["main"](["demo"])
    assert any("pip" in each for each in commands)


def test_a_failure_ends_the_task_with_its_status(tasks):
    commands = pretend(tasks, status=3)
    with pytest.raises(SystemExit, match="3"):
        tasks["main"](["test"])
    assert len(commands) == 1 and not (tasks["VENV"] / ".installed").exists()


@pytest.mark.parametrize(("version", "remedy"), [((3, 9), "3.11 or later"), ((3, 14), "Intel Mac")])
def test_a_python_that_cannot_work_is_refused(tasks, version, remedy):
    commands = pretend(tasks, "darwin", version)
    tasks["sysconfig"] = SimpleNamespace(get_platform=lambda: "macosx-10.15-universal2")
    tasks["os"] = SimpleNamespace(uname=lambda: SimpleNamespace(machine="x86_64"))
    with pytest.raises(SystemExit, match=remedy):
        tasks["main"](["demo"])
    assert commands == []


def test_the_clone_is_found_where_the_locale_is_not_utf_8(tasks):
    venv.create(tasks["VENV"], symlinks=os.name != "nt")
    link = next(tasks["VENV"].rglob("site-packages")) / "_editable_impl_estuary_habitat.pth"
    link.write_text(str(tasks["ROOT"]), "utf-8")
    tasks["link_by_relative_path"]()
    environment = os.environ | {"LC_ALL": "C", "PYTHONPATH": ""}
    subprocess.run([tasks["program"]("python"), "-Pc", "import tasks"], env=environment, check=True)
