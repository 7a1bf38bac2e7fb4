"""Every example of the manual, run as a reader would: in order, from the folder that holds `demo`.

A `text` block is what the example before it prints. A `toml` block says in its first line how it
is to be used. A line that starts with "> " after such a block is a finding of that study.
"""

import doctest
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import LocalCluster
from serving import serving
from site_builder.examples import fenced_blocks
from workspace import STUDY, write_workspace

from habitat import run_study

ROOT = Path(__file__).parents[2]
TESTED_ELSEWHERE = {"tutorial", "installing"}
PAGES = {
    path.stem: path.read_text("utf-8")
    for path in sorted(ROOT.glob("docs/*.md"))
    if path.stem not in TESTED_ELSEWHERE
}
# Their commands never return, or need a cluster, so each has a test of its own below.
SERVERS = {"service", "deployment", "clusters"}

FOR_THE_DEMO = "# For a copy of the demo's study."
FOR_OTHER_DATA = "# This needs your own data"
TO_SAVE = re.compile(r"# Save this as (\w+\.toml)\.")
# What a part needs of the workspace's study, besides the keys that it gives.
OTHER_KEYS = {
    "surveys": {"survey": {"path": "long.csv"}},
    "positions": {"survey": {"path": "minutes.csv"}},
    "climate": {"drivers": {"series": "indices.csv", "trends": 1}},
    "usage": {"usage": {"resamples": 10}},
}
FILES_MADE = {
    "figures": "index.pdf",
    "grids": "bottom.nc",
    "python": "curves.png",
    "starting": "results/report.html",
}


def blocks(page):
    return fenced_blocks(PAGES[page])


def parts(page, first_line):
    return [text for kind, text in blocks(page) if kind == "toml" and text.startswith(first_line)]


def commands(page):
    lines = "".join(text for kind, text in blocks(page) if kind == "sh").replace("\\\n", "")
    return [shlex.split(line, comments=True) for line in lines.splitlines()]


def run_blocks(page, capsys):
    names, printed = {"__name__": "__main__"}, ""
    for kind, text in blocks(page):
        if kind == "python":
            exec(compile(text, f"{page}.md", "exec"), names)  # noqa: S102
            printed = capsys.readouterr().out
        elif kind == "sh":
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            printed = done.stdout
        elif kind == "text":
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.OutputChecker().check_output(text, printed, flags), printed
        elif name := TO_SAVE.match(text):
            Path(name[1]).write_text(text, "utf-8")


def pasted(study, *additions):
    """The study with these sections at its end, and without its own of the same names."""
    sections = {}
    for text in (study, *additions):
        for section in re.split(r"^(?=\[)", text, flags=re.MULTILINE):
            sections[re.match(r"\[.*?\]|.*", section)[0]] = section
    return "\n".join(sections.values())


def merged(first, second):
    both = {
        key: merged(first[key], second[key])
        for key in first.keys() & second.keys()
        if isinstance(first[key], dict)
    }
    return first | second | both


def changes(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def beside_the_demo(finished_demo, tmp_path, monkeypatch):
    """An empty folder but for `demo`, none of whose files may be changed or removed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    demo = shutil.copytree(finished_demo, tmp_path / "demo")
    (demo / "report.html").write_text("The shared demo has no report, so this stands for it.")
    before = changes(demo)
    yield
    assert before.items() <= changes(demo).items()


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    write_workspace(folder := tmp_path_factory.mktemp("workspace"))
    return folder


@pytest.mark.parametrize("page", PAGES)
def test_every_block_is_of_a_kind_that_is_tested(page):
    for kind, text in blocks(page):
        is_directive = kind.startswith("{")
        assert is_directive or kind in ("python", "sh", "text", "toml")
        if kind == "toml":
            assert text.startswith((FOR_THE_DEMO, FOR_OTHER_DATA)) or TO_SAVE.match(text), text
    if page in SERVERS:
        assert {kind for kind, _ in blocks(page)} == {"python" if page == "clusters" else "sh"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page not in SERVERS
        and (parts(page, FOR_THE_DEMO) or {"python", "sh"} & dict(blocks(page)).keys())
    ],
)
def test_a_page_gives_what_it_shows(page, beside_the_demo, capsys):
    run_blocks(page, capsys)
    assert page not in FILES_MADE or Path(FILES_MADE[page]).exists()

    if parts(page, "# Save this as"):
        record = json.loads(Path("results/run.json").read_text("utf-8"))
        findings = record["findings"] | record["species_findings"]
        stated = {line for lines in findings.values() for line in lines}
        quoted = re.findall(r"^> (.*)", PAGES[page], re.MULTILINE)
        assert quoted and set(quoted) <= stated, "\n".join(stated)

    if additions := parts(page, FOR_THE_DEMO):
        study = pasted(Path("demo/study.toml").read_text("utf-8"), *additions)
        Path("demo/mine.toml").write_text(study, "utf-8")
        run_study("demo/mine.toml", "results", report=False)
        settings = json.loads(Path("results/run.json").read_text("utf-8"))["settings"]
        assert all(settings[section] for each in additions for section in tomllib.loads(each))


def parts_for_other_data():
    for page in PAGES:
        for text in parts(page, FOR_OTHER_DATA):
            yield pytest.param(text, OTHER_KEYS.get(page, {}), id=page)
    readme = (ROOT / "README.md").read_text("utf-8")
    for text in re.findall(r"```toml\n(.*?)```", readme, re.DOTALL):
        yield pytest.param(text, {}, id="README")


@pytest.mark.slow
@pytest.mark.parametrize(("text", "other_keys"), list(parts_for_other_data()))
def test_a_part_for_other_data_runs_within_a_whole_study(
    text, other_keys, workspace, tmp_path, monkeypatch
):
    monkeypatch.chdir(shutil.copytree(workspace, tmp_path / "workspace"))
    monkeypatch.setenv("HABITAT_CACHE", str(Path.cwd()))
    part = tomllib.loads(text)
    study = merged(merged(tomllib.loads(STUDY), other_keys), part)
    monkeypatch.setattr(tomllib, "loads", lambda text: study)
    run_study("study.toml", "out", report=False)
    settings = json.loads(Path("out/run.json").read_text("utf-8"))["settings"]
    assert all(settings[section] for section in part)


@pytest.mark.slow
def test_the_slurm_recipe_with_a_local_cluster_in_its_place(beside_the_demo, monkeypatch, capsys):
    class StandIn(LocalCluster):
        def __init__(self, **_):
            options = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
            super().__init__(
                n_workers=1,
                host="127.0.0.1",
                protocol="tcp://",
                processes=False,
                dashboard_address=None,
                scheduler_kwargs=options,
            )

        def scale(self, n=1, jobs=None):
            return super().scale(n)

    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=StandIn))
    run_blocks("clusters", capsys)
    assert json.loads(Path("results/run.json").read_text("utf-8"))["scheduler"].startswith("tcp://")


@pytest.mark.slow
def test_the_services_commands_on_a_free_port(beside_the_demo):
    serve, *requests = commands("service")
    assert serve[:2] == ["habitat", "serve"]
    assert shlex.join(serve) in (ROOT / "README.md").read_text("utf-8")
    with serving(*serve[2:]) as (client, _):
        for request in requests:
            here = [
                each.replace("http://127.0.0.1:8000/", str(client.base_url)) for each in request
            ]
            assert json.loads(
                subprocess.check_output([*here, "--fail", "--silent", "--noproxy", "*"])
            )


@pytest.mark.slow
def test_the_deployment_commands_on_the_loopback_address(beside_the_demo, monkeypatch):
    ((_, text),) = blocks("deployment")
    export, serve = text.splitlines()
    script = f"{export}\nprintenv HABITAT_TOKEN"
    token = subprocess.check_output(["bash", "-ec", script], text=True).strip()
    arguments = shlex.split(serve.replace("0.0.0.0", "127.0.0.1"))[2:]
    monkeypatch.setenv("HABITAT_TOKEN", token)
    with serving(*arguments) as (client, _):
        headers = {"Host": "habitat.lab.example"}
        assert client.get("/runs", headers=headers).status_code == 401
        headers["Authorization"] = f"Bearer {token}"
        assert client.get("/runs", headers=headers).is_success
