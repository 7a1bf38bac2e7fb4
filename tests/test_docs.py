import re
import runpy
import tomllib
from pathlib import Path

import pytest

from habitat.demo import write_demo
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
