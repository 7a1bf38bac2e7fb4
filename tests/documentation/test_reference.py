"""The generated pages: every key and every column has a meaning, and nothing is made up."""

from pathlib import Path

import pandas as pd
import pytest
from every_section import write_inputs
from make_reference import inner, meanings, reference, section_class, sections, tables
from table_reference import Table, described_tables, groups, markdown_table

from habitat import run_study
from habitat.sections.common.keys import FormatSection

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/release/version_2/results"


def headers_in(folder):
    return {path.stem: list(pd.read_csv(path, nrows=0)) for path in folder.glob("tables/*.csv")}


def undescribed(headers):
    described = described_tables()
    return [
        f"{name}.{column}"
        for name, columns in headers.items()
        for column in (described[name].undescribed(columns) if name in described else columns)
    ]


def unwritten(headers):
    return [
        f"{name}.{column}"
        for name, columns in headers.items()
        for column in described_tables()[name].unwritten(columns)
    ]


def test_the_page_of_tables_is_current():
    assert (ROOT / "docs/tables.md").read_text("utf-8") == tables(), "run make records"


def test_a_column_is_matched_by_its_whole_name_or_by_a_pattern():
    described = {"lower, upper": "", "shift_NAME": "", "rare": ""}
    table = Table("sweeps", "", "", "", described, optional=["rare"])
    written = ["lower", "shift_oxygen", "robust_lower", "shift_"]
    assert table.undescribed(written) == ["robust_lower", "shift_"]
    assert table.unwritten(written) == ["upper"]


def test_no_table_or_column_is_described_twice():
    every = [table for group in groups() for table in group.tables]
    assert len(every) == len(described_tables())
    for table in every:
        assert len(set(table.columns)) == len(table.columns), table.name
        assert set(table.optional) <= set(table.columns), table.name


def test_every_column_of_the_stored_results_is_described():
    headers = headers_in(STORED)
    assert len(headers) == 60
    assert undescribed(headers) == []


def test_every_column_of_the_demo_is_described(finished_demo):
    headers = headers_in(finished_demo)
    assert "annual_hsi" in headers
    assert (undescribed(headers), unwritten(headers)) == ([], [])


@pytest.mark.slow
def test_exactly_what_is_described_can_be_written(tmp_path, habitat_command):
    study = write_inputs(tmp_path, habitat_command)
    fish, series = pd.read_csv(tmp_path / "fish.csv"), pd.read_csv(tmp_path / "driven.csv")
    fish = fish.assign(sex=["f", "m"] * 100, year=[2001] * 100 + [2002] * 100)
    fish.to_csv(tmp_path / "fish.csv", index=False)
    (series + 100).assign(year=series["year"]).to_csv(tmp_path / "driven.csv", index=False)
    options = {"[growth]\n": 'compare = "sex"\n', "[drivers]\n": 'standardise = "log"\n'}
    for heading, key in options.items():
        study.write_text(study.read_text("utf-8").replace(heading, heading + key), "utf-8")
    run_study(study, tmp_path / "out", report=False)

    headers = headers_in(tmp_path / "out")
    assert set(headers) == set(described_tables()), "see tests/release/every_section.py"
    assert (undescribed(headers), unwritten(headers)) == ([], [])
    for name, table in described_tables().items():
        assert set(table.optional) - {"NAME"} <= set(headers[name]), name


def test_every_key_and_section_has_a_meaning():
    lacking = [place for place, _ in sections() if not section_class(place).__doc__]
    lacking += [
        f"{place}.{key}"
        for place, schema in sections()
        for key, field in schema["properties"].items()
        if not inner(field) and key not in meanings(section_class(place))
    ]
    assert lacking == [], "write a docstring under each"


def test_a_key_takes_its_meaning_from_the_class_that_defines_it():
    survey = meanings(section_class("survey"))
    assert survey["decimal"] == meanings(FormatSection)["decimal"]
    assert "effort" not in meanings(FormatSection)
    assert f"| `effort` | text |  | {survey['effort']} |" in reference()


def test_a_bar_in_a_cell_does_not_end_it():
    assert markdown_table(["Key"], [["a | b"]]).splitlines()[-1] == r"| a \| b |"
