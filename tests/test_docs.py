import re
import runpy
import tomllib
from pathlib import Path

import pytest

from habitat import run_study, write_demo
from habitat.study.reading import read_study
from habitat.study.schema import Study

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def test_the_readmes_study_is_valid():
    study = Study.model_validate(
        tomllib.loads(blocks("README.md", "toml")[0]), context={"folder": ROOT}
    )
    assert study.survey.columns["oxygen"].units == "mL/L"


def test_the_example_study_is_valid():
    assert len(read_study(ROOT / "docs/chesmmap_study.toml", []).species) == 4


@pytest.mark.slow
@pytest.mark.parametrize("page", ["tags", "telemetry", "life_history", "winter_kill"])
def test_a_pages_study_runs_on_its_synthetic_data(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text("\n".join(blocks(f"docs/{page}.md", "python")), "utf-8")
    runpy.run_path("page.py")
    Path("study.toml").write_text("\n".join(blocks(f"docs/{page}.md", "toml")), "utf-8")
    run = run_study("study.toml", "out")
    findings = [line for lines in run.findings.values() for line in lines]
    quoted = re.findall(r"^> (.*)", (ROOT / f"docs/{page}.md").read_text("utf-8"), re.MULTILINE)
    assert quoted and set(quoted) <= set(findings), "\n".join(findings)


def test_the_python_page_runs(tmp_path, monkeypatch, capsys):
    write_demo(tmp_path)
    (tmp_path / "page.py").write_text("\n".join(blocks("docs/python.md", "python")), "utf-8")
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path("page.py")
    assert names["one_map"].max() > 0 and "novel_share" in capsys.readouterr().out


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))])
def test_links_lead_to_pages(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", (ROOT / page).read_text("utf-8"))
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []
