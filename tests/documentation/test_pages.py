import re
import runpy
from pathlib import Path

import pytest
from make_reference import reference, sections

from habitat.study.reading import read_study

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists() and (not anchor or anchor in anchors(path)), (target, anchor)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if page.name not in readme] == []


def test_the_reference_is_current():
    assert (ROOT / "docs/reference.md").read_text("utf-8") == reference(), "run make records"


def test_every_key_is_explained_outside_the_reference():
    prose = "".join(page.read_text("utf-8") for page in PAGES if page.name != "reference.md")
    keys = {key for _, schema in sections() for key in schema["properties"]}
    assert sorted(key for key in keys if not re.search(rf"[`.\[\n ]{key}(`| =|\]|\.)", prose)) == []


def test_the_example_study_is_valid():
    assert len(read_study(ROOT / "docs/chesmmap_study.toml", []).species) == 4


def test_the_make_targets_and_benchmarks_that_are_named_exist():
    prose = "".join(page.read_text("utf-8") for page in PAGES)
    targets = set(re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE))
    assert set(re.findall(r"[`\n]make ([a-z-]+)", prose)) <= targets
    for script in set(re.findall(r"python (benchmarks/\w+\.py)", prose)):
        assert runpy.run_path(ROOT / script)["__doc__"]
