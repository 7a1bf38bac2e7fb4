"""Synthetic files in the forms of the US Geological Survey."""

import pandas as pd
import pytest

from habitat.tables import read_table

JUNE = pd.date_range("2001-06-01", "2001-06-30").strftime("%Y-%m-%d")
FLOW, HEAT = "11_00060_00003", "12_00010_00003"


def site(number, series, first=None):
    """`series` gives each header's value, and `first` the cells of the first day."""
    cells = "\t".join(f"{value}\tA" for value in series.values())
    rows = [f"USGS\t{number}\t{day}\t{cells}" for day in JUNE]
    rows[0] = f"USGS\t{number}\t{JUNE[0]}\t{first or cells}"
    header = "\t".join(f"{name}\t{name}_cd" for name in series)
    return [
        "#    TS   parameter     statistic     Description",
        "#    11       00060     00003     Discharge, cubic feet per second (Mean)",
        f"agency_cd\tsite_no\tdatetime\t{header}",
        "5s\t15s\t20d" + "\t14n\t10s" * len(series),
        *rows,
    ]


@pytest.mark.parametrize(
    ("first", "mean", "note"),
    [
        ("Ice\tP", 30, "Ice in 1"),
        ("-999999\tP", 30, "cubic feet per second"),
        ("ZFl\tP", 29, "no flow"),
        ("60\tP:e", 31, "1 provisional, 1 estimated"),
    ],
)
def test_codes_and_qualifiers(annual, said, first, mean, note):
    assert annual(site("01", {FLOW: 30}, first), months=6) == {2001: mean}
    assert said(note)


def test_one_of_several_series_must_be_chosen(annual):
    lines = site("01", {FLOW: 30, HEAT: 20})
    with pytest.raises(ValueError, match=rf'"{FLOW}" \(Discharge.*"{HEAT}"'):
        annual(lines, months=6)
    assert annual(lines, column="00010", months=6) == {2001: 20}
    with pytest.raises(ValueError, match="is in ft3/s, but this metric needs degC"):
        annual(lines, column=FLOW, months=6, metric="cooling_degree_days")
    with pytest.raises(ValueError, match="is in degC, and not degF"):
        annual(lines, column=HEAT, months=6, units="degF")


def test_each_site_has_its_own_header(annual):
    lines = site("01", {FLOW: 30, HEAT: 20}) + site("02", {"21_00060_00003": 50})
    with pytest.raises(ValueError, match=r'keep = { site_no = "01" }'):
        annual(lines, column="00060", months=6)
    assert annual(lines, column=FLOW, months=6) == {2001: 30}
    assert annual(lines, months=6, keep={"site_no": "02"}) == {2001: 50}
    assert annual(lines, column="00060", months=6, keep={"site_no": ["01", "02"]}) == {2001: 40}


def test_the_hour_that_comes_twice_when_clocks_go_back(annual, said):
    hours = pd.date_range("2001-10-01", "2001-10-31 23:00", freq="3h")
    rows = [f"USGS\t01\t{hour:%Y-%m-%d %H:%M}\tEDT\t8\tA" for hour in hours]
    head = [
        "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00010\t1_00010_cd",
        "5s\t15s\t20d\t6s\t14n\t10s",
    ]
    lines = [*head, *rows, "USGS\t01\t2001-10-28 00:00\tEST\t12.96\tA"]
    assert annual(lines, months=10) == {2001: 8.01}
    assert said("2001-10-28 00:00, by 4.96")


def test_monthly_statistics(annual):
    lines = [
        "agency_cd\tsite_no\tparameter_cd\tts_id\tloc_web_ds\tyear_nu\tmonth_nu\tmean_va\tcount_nu",
        "5s\t15s\t5s\t3n\t15s\t4s\t2s\t12n\t8n",
        "USGS\t01\t00060\t1\t\t2001\t6\t30\t30",
        "USGS\t01\t00060\t1\t\t2002\t6\t90\t4",
        "USGS\t01\t00010\t2\t\t2001\t6\t20\t30",
    ]
    with pytest.raises(ValueError, match=r"keep = { parameter_cd"):
        annual(lines, months=6)
    assert annual(lines, months=6, keep={"parameter_cd": "00060"}) == {2001: 30}


def test_the_water_data_services_table(annual, said):
    lines = [
        "x,y,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,"
        "approval_status,qualifier"
    ]
    for statistic, value in (("00001", 25), ("00003", 20)):
        row = f"-76,38,USGS-01,00010,{statistic},{{}},{value},degC,Approved,['ESTIMATED']"
        lines += map(row.format, JUNE[::-1])
    with pytest.raises(ValueError, match=r"keep = { statistic_id"):
        annual(lines, months=6)
    assert annual(lines, months=6, keep={"statistic_id": "00003"}) == {2001: 20}
    assert said("30 estimated")


def test_any_table_may_be_an_rdb_file(tmp_path):
    (path := tmp_path / "x.txt").write_text("\n".join(site("01", {FLOW: 30})))
    assert read_table(path).numbers(FLOW).tolist() == [30] * 30
