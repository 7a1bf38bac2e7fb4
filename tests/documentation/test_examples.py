"""Every fenced example of the docs, run as it is written."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from distributed import LocalCluster
from serving import TOKEN, serving
from workspace import STUDY, write_workspace

from habitat import run_study, write_demo

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
ON_THE_DEMO = ["python", "from_mgcv"]
WITH_THEIR_OWN_DATA = ["tags", "telemetry", "life_history", "winter_kill"]
ON_THE_WORKSPACE = [
    "README",
    "checking",
    "climate",
    "drivers",
    "grids",
    "matching",
    "scenarios",
    "surveys",
    "usage",
]
ONE_BY_ONE = ["tutorial", "service", "deployment", "starting", "clusters", "figures", "gis"]
# The files that a fragment needs in place of those that it names.
OTHER_FILES = {
    ("surveys", 1): {"survey": {"path": "long.csv"}},
    ("grids", 0): {"grid": {"paths": "renamed/avg_*.nc"}},
    ("climate", 0): {"drivers": {"series": "indices.csv", "trends": 1}},
    ("usage", 0): {"usage": {"resamples": 10}},
}


def blocks(page, language=r"\w+"):
    text = (ROOT / ("README.md" if page == "README" else f"docs/{page}.md")).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True) for line in lines]


def run_python(page, **names):
    Path("page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    return runpy.run_path("page.py", names, "__main__")


def merged(first, second):
    both = {
        key: merged(first[key], second[key])
        for key in first.keys() & second.keys()
        if isinstance(first[key], dict)
    }
    return first | second | both


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    write_workspace(folder := tmp_path_factory.mktemp("workspace"))
    return folder


@pytest.fixture
def workspace(written, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(written, tmp_path / "workspace"))
    monkeypatch.setenv("HABITAT_CACHE", str(Path.cwd()))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "demo"
    run_study(write_demo(folder), folder, report=False)
    return folder


def test_no_page_with_an_example_is_left_out():
    pages = {path.stem for path in ROOT.glob("docs/*.md") if blocks(path.stem)} | {"README"}
    assert pages == {*ON_THE_DEMO, *WITH_THEIR_OWN_DATA, *ON_THE_WORKSPACE, *ONE_BY_ONE}


@pytest.mark.parametrize("page", ON_THE_DEMO)
def test_python_in_the_demos_folder(page, demo, monkeypatch, capsys):
    monkeypatch.chdir(demo)
    shutil.copytree(".habitat/checkpoints", "results/.habitat/checkpoints", dirs_exist_ok=True)
    run_python(page)
    assert "link_se" in capsys.readouterr().out


@pytest.mark.parametrize("page", WITH_THEIR_OWN_DATA)
def test_a_study_of_synthetic_data_finds_what_its_page_quotes(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python(page)
    Path("study.toml").write_text("\n".join(blocks(page, "toml")), "utf-8")
    findings = [
        line for lines in run_study("study.toml", "out").findings.values() for line in lines
    ]
    quoted = re.findall(r"^> (.*)", (ROOT / f"docs/{page}.md").read_text("utf-8"), re.MULTILINE)
    assert quoted and set(quoted) <= set(findings), "\n".join(findings)


@pytest.mark.parametrize(
    ("page", "number"),
    [(page, at) for page in ON_THE_WORKSPACE for at in range(len(blocks(page, "toml")))],
)
def test_a_part_of_a_study_runs_within_a_whole_one(page, number, workspace, monkeypatch):
    fragment = tomllib.loads(blocks(page, "toml")[number])
    study = merged(merged(tomllib.loads(STUDY), fragment), OTHER_FILES.get((page, number), {}))
    monkeypatch.setattr("habitat.study.reading.tomllib.loads", lambda text: study)
    run_study("study.toml", "out", report=False)
    settings = json.loads(Path("out/run.json").read_text())["settings"]
    assert all(settings[section] for section in fragment)


def test_the_pages_on_grids_figures_and_gis(workspace, habitat_command):
    grids = run_python("grids")
    assert grids["hypoxic_km2"].max() > 0 and grids["change"]["oxygen"].max() > 0
    results = run_python("figures")["run"].results
    assert run_python("gis", grids=grids["grids"], results=results)["image"].ndim == 2
    Path("results").rename("out")
    ((checker, *arguments),) = commands("gis")
    subprocess.run([Path(sys.executable).with_name(checker), *arguments], check=True)
    shutil.rmtree("roms")
    Path("renamed").rename("roms")
    habitat_command(*commands("grids")[0][1:])
    assert Path("bottom.nc").exists() and Path("index.pdf").exists()


def test_the_slurm_recipe_with_a_local_cluster_in_its_place(workspace, monkeypatch):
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
    run_python("clusters")
    assert json.loads(Path("results/run.json").read_text())["scheduler"].startswith("tcp://")


def test_starting(demo, tmp_path, monkeypatch, habitat_command):
    monkeypatch.chdir(tmp_path)
    shutil.copy(demo / "tows.csv", "tows.csv")
    shutil.copytree(demo / "synthetic_roms", "roms", ignore=shutil.ignore_patterns("avg_201*"))
    for _, *arguments in commands("starting"):
        habitat_command(*arguments)
    assert Path("results/report.html").exists()


def test_the_tutorial(tmp_path, monkeypatch, habitat_command):
    monkeypatch.chdir(tmp_path)
    parts = iter(blocks("tutorial", "toml"))
    for program, *arguments in commands("tutorial"):
        if program == "cd":
            monkeypatch.chdir(arguments[0])
            Path("first.toml").write_text(next(parts))
            Path("points.csv").write_text(blocks("tutorial", "csv")[0])
        elif arguments[0] == "serve":
            with serving(*arguments[1:]) as (client, _):
                query = "species=spot&month=2020-07&longitude=-76.25&latitude=38.3"
                assert client.get(f"/runs/first/point?{query}").json()["limiting"] == "oxygen"
        else:
            habitat_command(*arguments)
            if arguments[0] == "run":
                Path("first.toml").write_text(Path("first.toml").read_text() + next(parts, ""))
    plenty, little = pd.read_csv("predicted.csv")["suitability"]
    assert plenty > 5 * little and Path("first/maps/spot.gain.tif").exists()


def test_the_services_commands(demo, monkeypatch):
    monkeypatch.chdir(demo.parent)
    (serve, *requests), (*_, readmes) = commands("service"), commands("README")
    assert serve == readmes
    with serving(*serve[2:]) as (client, _):
        for request in requests:
            here = [
                each.replace("http://127.0.0.1:8000/", str(client.base_url)) for each in request
            ]
            assert json.loads(
                subprocess.check_output([*here, "--fail", "--silent", "--noproxy", "*"])
            )


def test_the_deployment_command_on_the_loopback_address(tmp_path, monkeypatch):
    monkeypatch.setenv("HABITAT_TOKEN", TOKEN)
    here = {"results": str(tmp_path), "/data/ocean": str(tmp_path), "0.0.0.0": "127.0.0.1"}
    with serving(*(here.get(each, each) for each in commands("deployment")[-1][2:])) as (client, _):
        headers = {"Host": "habitat.lab.example"}
        assert client.get("/runs", headers=headers).status_code == 401
        assert client.get(
            "/runs", headers=headers | {"Authorization": f"Bearer {TOKEN}"}
        ).is_success
