"""Synthetic indices in the forms of NOAA's centres."""

import numpy as np
import pytest

from covariates import SeriesError, read_native

HEADER = "YEAR   JAN   FEB   MAR   APR   MAY   JUN   JUL   AUG   SEP   OCT   NOV   DEC  "


@pytest.fixture
def read(tmp_path):
    def known(lines, column=None):
        (path := tmp_path / "index").write_text("\n".join(lines))
        [series] = read_native(path, column)
        return {f"{time:%Y-%m}": value for time, value in series.values.dropna().items()}

    return known


def block(title, value):
    rows = [f"2001{value:6.1f}" + "-999.9" * 11, "2002" + "-999.9" * 12]
    return ["SEA LEVEL PRESSURE", f"    {title}", "", HEADER, *rows]


def test_a_block_is_chosen_by_its_title_or_its_number(read):
    lines = block("ANOMALY", 1.6) + block("STANDARDIZED    DATA", 1)
    with pytest.raises(SeriesError, match='column = "ANOMALY" or column = "STANDARDIZED DATA"'):
        read(lines)
    assert read(lines, "anomaly") == {"2001-01": 1.6}
    assert read(lines, "standardised") == read(lines, "2") == {"2001-01": 1}


def test_a_repeated_header_and_a_trailer_make_no_block(read):
    lines = ["An index:", HEADER, "2001" + " 1" * 12, HEADER, "2002 3", "1991 to 2020 is the base"]
    assert sum(read(lines).values()) == 15


def test_a_repeated_anom_is_of_the_column_before(read):
    lines = ["YR MON NINO3 ANOM NINO3.4 ANOM", "2001 1 24.0 -0.25 26.0 0.5"]
    assert read(lines, "NINO3.4 ANOM") == {"2001-01": 0.5}
    assert read(lines, "nino3") == {"2001-01": 24}
    for column in (None, "ANOM"):
        with pytest.raises(SeriesError, match='"NINO3", "NINO3 ANOM"'):
            read(lines, column)


def test_a_season_is_its_middle_month(read):
    lines = [" SEAS  YR   TOTAL   ANOM", "  DJF 2001  25.0  -1.5", "  NDJ 2001  26.0   0.5"]
    assert read(lines, "ANOM") == {"2001-01": -1.5, "2001-12": 0.5}


def test_psls_last_year_may_be_short(read):
    assert read(["2001 2001", "2001 0.5 -99.9-99.9", "-99.9", "An index"]) == {"2001-01": 0.5}


@pytest.mark.parametrize(
    ("low", "high", "suspect", "is_real"),
    [
        (-3.6, 3.5, -9.99, False),
        (-7, 74, 99.99, False),
        (0, 250, -9.9, False),
        (-30, 15, -9.99, True),
        (-9.5, 8, -9.9, True),
        (50, 950, 999, True),
        (-300, 300, -99.9, True),
    ],
)
def test_a_code_is_told_from_a_value(read, low, high, suspect, is_real):
    values = [*np.linspace(low, high, 35).round(1)]
    values.insert(5, suspect)
    rows = [f"{2001 + at} " + " ".join(map(str, values[12 * at :][:12])) for at in range(3)]
    assert ("2001-06" in read(["2001 2003", *rows, "-9999"])) == is_real


def test_years_in_scientific_notation_or_with_a_footnote(read):
    lines = ["# An index", "# YEAR MONTH OUR index", " 2.0010000e+03 2.0000000e+00 -1.5e+00"]
    assert read(lines) == {"2001-02": -1.5}
    assert read(["An index", HEADER, "2001** 0.5", "** From other data"]) == {"2001-01": 0.5}


def test_columns_that_sum_up_the_months_are_left_out(read):
    months = "".join(f"{month:6.1f}" for month in range(1, 13))
    lines = ["Synthetic rain", HEADER + "Annual DJF", f"2001{months}  78.0   ***"]
    whole = {f"2001-{month:02}": month for month in range(1, 13)}
    assert read(lines) == whole
    assert read([*lines, "2002   1.0   3.0"]) == whole | {"2002-01": 1, "2002-02": 3}
    for short in ("2002   1.0   3.0" + " " * 60 + "   4.0", f"2002{months[6:]}  77.0   1.0"):
        with pytest.raises(SeriesError, match="12 months and Annual, DJF"):
            read([*lines, short])
