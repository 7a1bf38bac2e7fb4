"""Synthetic files in the forms of NCEI and of monitoring programmes."""

import pandas as pd
import pytest

JUNE = pd.date_range("2001-06-01", "2001-06-30")


def daily(header, row, first):
    """`row` on every day of June, with the cells `first` in place of its last on the first day."""
    start, cells = row
    lines = [f"{day:{start}},{cells}" for day in JUNE]
    return [header, f"{JUNE[0]:{start}},{first}", *lines[1:]]


@pytest.mark.parametrize("first", ["0, ,X,0,200, , ,0", "0, , ,0,555, ,X,0", "0,,,0,9999,,,0"])
def test_old_exports_have_the_same_flags_after_each_element(annual, first):
    flags = "Measurement Flag,Quality Flag,Source Flag"
    row = "GHCND:USW00000001,%Y%m%d", "0, , ,0,200, , ,0"
    lines = daily(f"STATION,DATE,PRCP,{flags},TMAX,{flags}", row, first)
    assert annual(lines, column="TMAX", months=6) == {2001: 20}
    if ",200," in first:
        assert annual(lines, column="TMAX", months=6, least_share=1) == {2001: 20}


def test_whole_degrees_beside_inches_are_fahrenheit(annual):
    lines = daily("STATION,DATE,PRCP,TMAX", ("USW00000001,%F", "0.12,68"), "0.00,68")
    assert annual(lines, column="TMAX", months=6) == {2001: 20}


def test_a_flagged_value_does_not_make_tenths_of_fahrenheit(annual):
    lines = daily("STATION,DATE,TMAX,TMAX_ATTRIBUTES", ("USW00000001,%F", '68,",,0"'), '680,",X,0"')
    with pytest.raises(ValueError, match="both in degF and in tenths"):
        annual(lines, column="TMAX", months=6)


def test_the_summary_of_the_day(annual):
    header = "STATION,DATE,TEMP,TEMP_ATTRIBUTES,PRCP,PRCP_ATTRIBUTES,FRSHTT"
    row = "72000099999,%F", "41.0,24,0.10,G,0"
    lines = daily(header, row, "9999.9,0,0.00,I,0")
    assert annual(lines, column="TEMP", months=6, units="degF") == {2001: 5}
    assert annual(lines, column="PRCP", months=6) == {2001: 0.1}
    assert annual(daily(header, row, "41,24,99.99,,0"), column="PRCP", months=6) == {2001: 0.1}
    with pytest.raises(ValueError, match='write units = "degF"'):
        annual(lines, column="TEMP", months=6, metric="cooling_degree_days")


def test_local_climatological_data(annual):
    header = "STATION,DATE,REPORT_TYPE,DailyAverageDryBulbTemperature,DailyPrecipitation"
    lines = daily(header, ("72000013721,%FT23:59:00", "SOD,68,0.10"), "SOD,99s,T")
    lines += [f"72000013721,{day:%F}T05:54:00,FM-15,," for day in JUNE]
    keys = {"column": "DailyAverageDryBulbTemperature", "units": "degF"}
    assert annual(lines, months=6, **keys) == {2001: 20}
    assert annual(lines, column="DailyPrecipitation", months=6, metric="total") == {2001: 2.9}


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("StationCode,DateTimeStamp,Temp,F_Temp", ("a,%m/%d/%Y 0:00", "20,<0>"), "35,<-3> [SSM]"),
        ("time,Temp,Temp_qc_agg", ("%FT00:00:00Z", "20,1"), "35,4"),
        ("ActivityStartDate,Temp,ResultStatusIdentifier", ("%F", "20,Final"), "35,Rejected"),
    ],
)
def test_a_programmes_flags(annual, said, header, row, first):
    assert annual(daily(header, row, first), column="Temp", months=6) == {2001: 20}
    assert said("marks 1 values")


def test_flags_that_are_chosen_are_kept(annual):
    lines = daily("date,Temp,F_Temp", ("%F", "20,<0>"), "50,<1>")
    assert annual(lines, column="Temp", months=6, keep={"F_Temp": ["<0>", "<1>"]}) == {2001: 21}


def test_stations_of_a_yearly_file_can_be_chosen(annual):
    lines = [f"USW0000000{n},{day:%Y%m%d},TMAX,{n}00,,,0," for day in JUNE for n in (1, 2)]
    assert annual(lines, column="TMAX", months=6, keep={"station": "USW00000002"}) == {2001: 20}


def test_psls_csv_states_one_code_and_uses_another(annual):
    lines = ["Date, INDEX  missing value -99.9 https://example.org/"]
    lines += ["2001-06-01, 0.5", "2002-06-01,-99.900", "2003-06-01,-9999.000", "2004-06-01, 1.5"]
    assert annual(lines, months=6) == {2001: 0.5, 2004: 1.5}


def test_a_code_that_the_title_states(annual):
    lines = ["# Title: An index", "# Missing: -99", "Date,Value", "200106,0.5", "200206,-99"]
    assert annual(lines, months=6) == {2001: 0.5}


def test_rain_beside_whole_degrees_is_said_to_be_in_inches(annual, said):
    lines = ["STATION,DATE,PRCP,PRCP_ATTRIBUTES,TMAX"]
    lines += [f'USW00000001,2001-06-{day:02},0.25,",,W",80' for day in range(1, 31)]
    keys = {"column": "PRCP", "metric": "total", "months": 6}
    assert annual(lines, **keys) == {2001: 7.5}
    assert said("seems to be in inches")
    assert annual(lines, units="in", **keys) == {2001: 190.5}
