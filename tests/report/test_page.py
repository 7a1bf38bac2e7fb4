import html
import re

import pandas as pd
import pytest
from builders import STUDY, contents

from habitat import run_study
from habitat.report.page.findings import species_findings

HOSTILE = "<script>alert(1)</script> {{ 7*7 }}"


def test_the_page_is_whole_offline_and_keeps_text_as_text(study, tmp_path):
    named = STUDY.replace("species.fish", f'species."{HOSTILE}"').replace("no_hypoxia", '"<b>"')
    study.write_text(f'title = "{HOSTILE}"\n{named}')
    run = run_study(study, tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "<script" not in page and "<b>" not in page and f"<h1>{html.escape(HOSTILE)}" in page
    assert set(re.findall(r'(?:src|href)="(.{1,5}?)[:"a-z]', page)) <= {"#", "d"}
    assert page.count("<img") == len(list((tmp_path / "out/figures").iterdir())) > 5
    change = run.tables["mean_hsi"].iloc[1]
    assert (
        f"raises the index by {change['change']:.1%} (95% interval {change['change_lower']:+.1%}"
        in page
    )
    order = [
        page.index(f'<h2 id="{name}"')
        for name in ("findings", "warnings", "maps", "models", "methods")
    ]
    assert order == sorted(order)
    assert {path.parent.name for path in (tmp_path / "out").rglob("*.tif")} == {"maps"}


@pytest.mark.parametrize(
    ("figures", "sentence"),
    [
        ((-0.082, -0.152, -0.006), "lowers the index by 8.2% (95% interval -15.2% to -0.6%)."),
        ((-0.003, -0.082, 0.082), "has no clear effect: -0.3% (95% interval -8.2% to +8.2%)."),
        ((0, 0, 0), "leaves the index as it is."),
        ((None, None, None), "cannot be compared with the baseline: one of them lacks an index."),
    ],
)
def test_a_finding_claims_no_more_than_its_interval_allows(figures, sentence):
    rows = pd.DataFrame(
        {"species": "fish", "scenario": ["baseline", "warm"], "novel_share": [0.8, 0]}
    )
    rows = rows.assign(
        hsi=12345.0,
        hsi_scaled=[1, None],
        hsi_lower=10111.0,
        hsi_upper=15999.0,
        gained_km2=0,
        lost_km2=0,
    )
    rows = rows.assign(
        **dict(zip(("change", "change_lower", "change_upper"), figures, strict=True))
    )
    baseline, warm = species_findings(
        dict.fromkeys(("annual_hsi", "mean_hsi", "monthly_hsi"), rows), "fish"
    )
    assert baseline.startswith(
        "The habitat index is 12,300 (95% interval 10,100 to 16,000). Take care: 80%"
    )
    assert warm == f"Scenario “warm” {sentence}"


def test_figures_drawn_in_two_processes_are_those_drawn_in_one(study, tmp_path, monkeypatch):
    monkeypatch.setattr("habitat.study.drawing._FIGURES_A_PROCESS", 2)
    for workers in (1, 2):
        run_study(study, tmp_path / str(workers), scheduler="auto", workers=workers)
    assert contents(tmp_path / "1/figures") == contents(tmp_path / "2/figures") != {}
