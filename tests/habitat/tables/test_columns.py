import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from habitat.errors import InputError
from habitat.tables import write_table


def column(*cells, delimiter=";"):
    return "".join(
        f"{row}{delimiter}{cell}\n" for row, cell in zip("nabcdefgh", ("x", *cells), strict=False)
    )


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,5", "1.234,5", "1.234"], [1.5, 1234.5, 1234]),
        (["1.5", "1,234.5", "1,234"], [1.5, 1234.5, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1 234", "1'234", "1\xa0234,5"], [1234, 1234, 1234.5]),
        (["\N{MINUS SIGN}2", "+3", "1e-3", ".5"], [-2, 3, 0.001, 0.5]),
        (["1", "NA", ".", "", "n/a", "#N/A"], [1, *[np.nan] * 5]),
        (["0.30000000000000004"], [0.1 + 0.2]),
    ],
)
def test_numbers(read, cells, numbers):
    assert_array_equal(read(column(*cells)).numbers("x"), numbers)


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_an_ambiguous_separator_needs_a_setting(read, cell, point, comma):
    with pytest.raises(InputError, match=r'column "x", row 3: .*set decimal'):
        read(column("7", cell)).numbers("x")
    assert read(column("7", cell), decimal=".").numbers("x")[3] == point
    assert read(column("7", cell), decimal=",").numbers("x")[3] == comma


def test_other_columns_settle_a_separator_with_a_note(read):
    table = read('depth,spot\n2.5,"1,234"\n')
    assert table.numbers("spot")[2] == 1234
    assert "was read as 1234" in table.notes[0]
    assert read("a,b\n1.234,5\n").numbers("a")[2] == 1.234
    assert read("depth\n1,5\n2,5\n").numbers("depth").tolist() == [1.5, 2.5]


@pytest.mark.parametrize("stray", ["12.5x", "<0.1", "1_000", "12,5", "1 2", "#DIV/0!", "ND"])
def test_a_stray_cell_is_an_error_and_never_a_label(read, stray):
    table = read(column("1.5", stray, "2.5"))
    with pytest.raises(InputError, match=r'tows.csv, column "x", row 3'):
        table.values("x")
    assert table.subset([True, False, True]).values("x").to_dict() == {2: 1.5, 4: 2.5}


def test_labels(read):
    assert read(column("mud", "sand", "12A")).values("x").tolist() == ["mud", "sand", "12A"]
    for cells in [("ND", "ND", "0.4"), ("2.5 m", "3 m")]:
        with pytest.raises(InputError):
            read(column(*cells)).values("x")


def test_missing_codes_and_dashes(read):
    table = read(column("1,5", "-999,0", "nd", "-"), missing=(-999, "ND"))
    assert_array_equal(table.numbers("x"), [1.5, np.nan, np.nan, np.nan])
    assert "If it stands for zero" in table.notes[-1]


def test_find(read):
    table = read("DO,do, Depth ,n,n\n1,2,3,4,5\n")
    assert [table.find(name) for name in ("do", "depth", "spot")] == ["do", "Depth", None]
    for name in ("Do", "n"):
        with pytest.raises(InputError, match="2 columns"):
            table.find(name)
    with pytest.raises(InputError, match='Did you mean "Depth"'):
        table.numbers("dept")


@pytest.mark.parametrize(
    "cell",
    [
        *("2001-06-24", "2001/6/24", "20010624", "24-Jun-01", "24JUN2001", "June 24 2001"),
        *("Sun, Jun 24th, 2001", "24/6/2001", "6/24/01", "24.06.2001", "37066"),
    ],
)
def test_dates(read, cell):
    dates = read(column(cell, "NA")).dates("x")
    assert dates[2] == pd.Timestamp("2001-06-24")
    assert dates[3] is pd.NaT


@pytest.mark.parametrize(
    "cell", ["2001-06-24T18:00:00Z", "2001-06-24 18:00-05:00", "6/24/2001 6:00 PM", "37066.75"]
)
def test_times_stay_as_written(read, cell):
    assert read(column(cell)).dates("x")[2] == pd.Timestamp("2001-06-24 18:00")


def test_day_and_month_are_told_apart_or_refused(read):
    with pytest.raises(InputError, match=r'tows.csv, column "x", row 3: .*date_order = "dmy"'):
        read(column("5/5/2001", "4/6/2001")).dates("x")
    assert read(column("4/6/2001"), date_order="mdy").dates("x")[2].month == 4
    assert read(column("4/6/2001", "24/6/2001")).subset([True, False]).dates("x")[2].month == 6
    with pytest.raises(InputError, match="row 3 has the month first"):
        read(column("24/6/2001", "6/24/2001")).dates("x")
    with pytest.raises(InputError, match="not a date with the month first"):
        read(column("24/6/2001"), date_order="mdy").dates("x")


@pytest.mark.parametrize("cell", ["2001-02-30", "2001", "Jun-01", "10604", "4 Foo 2001"])
def test_what_is_not_a_date(read, cell):
    with pytest.raises(InputError, match=r"row 3: .* is not a date"):
        read(column("2001-06-24", cell)).dates("x")


def test_rows_are_written_back_as_a_comma_file(read, tmp_path):
    frame = read("tow;depth;site;site\n0108;-2,50;a, b;NA\n0109;1.234,5;=1+1;c\n").to_frame()
    frame["@link"] = [-0.5, np.nan]
    write_table(frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text("utf-8") == (
        "tow,depth,site,site,'@link\n0108,-2.50,\"a, b\",,-0.5\n0109,1234.5,'=1+1,c,\n"
    )


@pytest.mark.parametrize(
    ("clock", "expected"),
    [("3:00 p.m.", "24 15:00"), ("12:30 a. m.", "24 00:30"), ("24:00", "25 00:00")],
)
def test_times_of_day(read, clock, expected):
    [moment] = read(f"tow,date\n1,2001-06-24 {clock}\n").dates("date")
    assert f"{moment:%d %H:%M}" == expected


@pytest.mark.parametrize("clock", ["13:00 am", "24:30"])
def test_a_time_with_two_readings_is_refused(read, clock):
    with pytest.raises(InputError, match=r"row 2: .* is not a date"):
        read(f"tow,date\n1,2001-06-24 {clock}\n").dates("date")


def test_a_turkish_capital_does_not_spell_infinity(read):
    with pytest.raises(InputError, match=r"row 3: .* is not a number"):
        read("tow,catch\n1,2\n2,\u0130nf\n").numbers("catch")
