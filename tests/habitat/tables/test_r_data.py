"""The files in r_files were written by R, with the script that is beside them."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from habitat.errors import InputError
from habitat.tables import TableFormat, read_table, sheet
from habitat.tables.reading import tables_in

FILES = Path(__file__).with_name("r_files")


def from_r(name, expected=(), **settings):
    return read_table(FILES / name, expected=expected, table_format=TableFormat(**settings))


@pytest.mark.parametrize(
    "name", ["gzip.rds", "bzip2.rds", "tibble.rds", "xz.rda", "version_2.RData", "ascii.rda"]
)
def test_every_column_is_as_r_shows_it(read, name):
    truth = pd.read_csv(FILES / "truth.csv", dtype=object)
    table = read((FILES / name).read_bytes())
    assert table.columns == list(truth)
    assert table.rows.tolist() == [1, 2, 3, 4]
    for column in truth:
        assert table.text(column).fillna("").tolist() == truth[column].fillna("").tolist(), column
    np.testing.assert_array_equal(table.numbers("depth"), [1.234, np.nan, 1e-7, 12345.678])
    np.testing.assert_array_equal(table.numbers("gear"), [10, np.nan, 2, 10])
    assert table.dates("start")[1] == pd.Timestamp("2001-12-31 23:30")
    assert table.notes == []


def test_the_classes_of_other_packages():
    table = from_r("classes.rds")
    assert table.text("key").fillna("").tolist() == [str(2**53 + 1), "", "-1"]
    assert table.text("time").fillna("").tolist() == ["01:01:01", "", "23:59:59"]
    assert (table.units("area"), table.units("duration")) == ("m2", "mins")
    assert not {"geometry", "wide"} & set(table.columns)
    assert any('left out "geometry", "wide"' in note for note in table.notes)


def test_times_without_a_zone_are_a_guess_that_is_reported_on_use():
    table = from_r("classes.rds")
    assert not any("zone" in note for note in table.notes)
    days = table.dates("midnight").astype(str).tolist()
    assert days == ["2001-01-01", "2001-07-01", "2002-08-01"]
    assert "east of Greenwich" in table.notes[-1]
    assert table.dates("stamp")[1] == pd.Timestamp("2001-01-01 23:10")
    assert "read as UTC" in table.notes[-1]


def test_a_count_of_days_is_not_taken_for_excels():
    with pytest.raises(InputError, match=r'"days", row 1.*from 1970'):
        from_r("classes.rds").dates("days")


def test_settings_reach_text_and_never_typed_values():
    assert from_r("classes.rds").text("port")[1] == "£eba"
    assert "cp1252" in from_r("classes.rds").notes[0]
    table = from_r("classes.rds", decimal=",", date_order="mdy", encoding="cp1250", missing=(3,))
    for column in ("number", "typed_number"):
        np.testing.assert_array_equal(table.numbers(column), [1.234, 2, np.nan])
    assert table.dates("typed_date")[1] == pd.Timestamp("2001-04-06")
    assert table.text("port")[1] == "Łeba"


@pytest.mark.parametrize(
    "setting", [{"decimal": ","}, {"date_order": "dmy"}, {"encoding": "cp1250"}]
)
def test_settings_that_cannot_apply_are_refused(setting):
    with pytest.raises(InputError, match=f"Remove {next(iter(setting))}"):
        from_r("list.rds", sheet="HH", **setting)


def test_a_workspace_gives_its_frames_and_nothing_else():
    assert tables_in(FILES / "workspace.RData") == ["hauls", "catch"]
    hauls = from_r("workspace.RData", ["haul", "depth"])
    assert hauls.text("row.names").tolist() == ["A", "B", "C"]
    assert 'read "hauls", and not catch' in hauls.notes[0]
    assert hauls.place("depth") == 'workspace.RData (hauls), column "depth"'
    catch = from_r("workspace.RData", ["haul", "depth"], sheet="CATCH")
    assert (catch.columns, catch.numbers("n").tolist()) == (["haul", "species", "n"], [6, 4])
    assert len(from_r("workspace.RData", sheet="readme")) == 1


def test_a_workspace_may_hold_many_objects():
    assert from_r("crowded.RData").numbers("depth").tolist() == [10.5, 20, 30]


def test_frames_within_lists():
    assert tables_in(FILES / "list.rds") == ["HH", "more/1"]
    assert tables_in(FILES / "classed.rds") == ["HH", "HL"]
    assert tables_in(FILES / "xz.rda") == []
    assert len(from_r("list.rds", sheet="more/1")) == 2
    assert len(from_r("xz.rda", sheet="tows")) == 4


@pytest.mark.parametrize(
    ("name", "title", "message"),
    [
        ("workspace.RData", None, 'any of hauls, catch. To choose, set sheet = "hauls"'),
        ("workspace.RData", "haul", 'no table "haul". Did you mean "hauls"'),
        ("gzip.rds", "tows", "Remove sheet"),
        ("matrix.rds", None, "no data frame"),
        ("no_rows.rds", None, "no rows"),
        ("vast.rds", None, "more than 5,000,000 rows"),
    ],
)
def test_refusals(name, title, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        from_r(name, sheet=title)


def test_a_file_that_is_cut_off_is_refused(read):
    content = (FILES / "tibble.rds").read_bytes()
    for length in [*range(8, len(content), 53), len(content) - 1]:
        with pytest.raises(InputError, match="cut off"):
            read(content[:length])


@pytest.mark.parametrize("name", ["gzip.rds", "bzip2.rds", "xz.rda"])
def test_the_limit_is_on_the_unpacked_size(monkeypatch, name):
    unpacked = len(gzip.decompress((FILES / "gzip.rds").read_bytes()))
    monkeypatch.setattr(sheet, "MAX_BYTES", unpacked - 1)
    assert (FILES / name).stat().st_size < sheet.MAX_BYTES
    with pytest.raises(InputError, match="which is the limit"):
        from_r(name)
