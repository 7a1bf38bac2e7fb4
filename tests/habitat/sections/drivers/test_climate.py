import re
import tomllib
from pathlib import Path
from unittest.mock import Mock

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from builders import make_bottom, write_roms

from habitat.execution.scheduling import Scheduling
from habitat.execution.tasks import silent
from habitat.sections.common.climate.keys import CovariateSection
from habitat.sections.common.context import RunContext
from habitat.sections.common.grid_keys import GridSection
from habitat.sections.drivers.covariates import annual_covariates
from habitat.storage.inputs import recording_inputs

MONTHLY = "year,month,index\n2000,12,1\n2001,1,2\n2001,2,3\n2001,3,6\n2001,12,1\n"
JANUARY = pd.date_range("2001-01-01", "2001-01-31").strftime("%Y-%m-%d")


@pytest.fixture
def context(tmp_path):
    return RunContext(
        Mock(path=lambda name: tmp_path / Path(name).name), None, Scheduling(), silent
    )


@pytest.fixture
def values(tmp_path, context):
    def known(text=None, grid=None, **keys):
        if text is not None:
            (tmp_path / "x.csv").write_text(text, "utf-8")
            keys["path"] = "x.csv"
        section = CovariateSection.model_validate(keys, context={"folder": tmp_path})
        return annual_covariates({"x": section}, grid, context)["x"].dropna().to_dict()

    return known


def test_an_annual_table_is_staged_with_its_gaps(values, context, tmp_path):
    with recording_inputs() as inputs:
        assert values("Year,flow\n2003,5\n2000,2\n", lag=1) == {2001: 2, 2004: 5}
    assert list(pd.read_csv(tmp_path / "covariates.csv")) == ["year", "x"]
    assert [Path(each["path"]).name for each in inputs.describe()] == ["x.csv"]
    assert "no value for 2002-2003" in context.notes[-1]


def test_a_table_without_years_keeps_its_own_time(values, context):
    assert values("time,x,y\n1,5,0\n2,7,0\n", anomaly=True) == {1: -1, 2: 1}
    assert list(context.tables["covariates"]) == ["time", "x"]


@pytest.mark.parametrize(
    "text",
    [
        MONTHLY,
        "year;month;x\n2000;Dec;1,0\n2001;Jan;2,5\n2001;Feb;2,5\n2001;Mar;6,0\n",
        "date,x\n2000-12,1\n2001-01,2\n2001-02,3\n2001-03,6\n",
        "date,x\n2000-12-01,1\n2001-01-01,2\n2001-02-01,3\n2001-03-01,6\n",
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n"
        "2000,0,0,0,0,0,0,0,0,0,0,0,1\n2001,2,3,6,0,0,0,0,0,0,0,0,0\n",
    ],
)
def test_winter_however_the_months_are_written(values, text):
    assert values(text, metric="winter") == {2001: 3}


def test_ecodatas_point_one_is_october(values):
    text = "Time,Value,Var\n1993.01,1,a\n1993.1,10,a\n1993.1,20,b\n"
    assert values(text, months=10, keep={"Var": "a"}) == {1993: 10}


def test_ncei_tenths_flags_and_stations(values):
    def table(flag):
        rows = [
            f'USW0000000{station},{day},{high},"{flag}",150'
            for station, high in ((1, 236), (2, 276))
            for day in JANUARY
        ]
        return "\n".join(["STATION,DATE,TMAX,TMAX_ATTRIBUTES,TMIN", *rows, ""])

    keys = {"column": ["TMAX", "TMIN"], "metric": "cooling_degree_days", "months": 1}
    assert values(table(",,W"), **keys) == {2001: pytest.approx(62)}
    with pytest.raises(ValueError, match="too few"):
        values(table(",,W").replace(",,W", ",X,W", 1), **keys)


def test_a_months_rain_with_days_missing_is_no_total(values):
    text = 'DATE,PRCP,Prcp Attributes\n2001-01,5.5,",,,Z"\n2002-01,4.1,"3,,,Z"\n'
    assert values(text, column="PRCP", metric="total", months=1) == {2001: 5.5}


def test_fahrenheit_is_converted_before_the_threshold(values):
    rows = [f"{day},{46.4 if day < '2001-01-10' else 50}\n" for day in JANUARY]
    assert values("".join(["date,x\n", *rows]), metric="spring_onset", units="degF") == {2001: 10}


def test_winters_are_not_taken_for_months(values):
    with pytest.raises(ValueError, match='"2001-02" and the rest look like seasons'):
        values("winter,x\n2001-02,1\n2002-03,2\n2003-04,4\n")


def test_a_survey_mean_of_a_row_for_each_species_is_questioned(values, context):
    values("date,x\n" + "2001-04-03,1\n" * 3 + "2001-04-04,5\n" * 2, metric="survey_mean")
    assert any("60% of the rows repeat" in note for note in context.notes)


def test_a_survey_mean_pools_its_stations(values):
    text = "date,station,x\n2001-04-03,a,1\n2001-04-03,b,3\n2001-09-03,a,9\n2002-04-05,a,9\n"
    assert values(text, metric="survey_mean", months=[4, 5], least_samples=2) == {2001: 2}


def test_yearly_buoy_files_make_one_winter(values, tmp_path):
    hours = pd.date_range("2000-12-01", "2001-01-31 23:00", freq="6h")
    for year, degrees in ((2000, 6), (2001, 2)):
        rows = [f"{hour:%Y %m %d %H} {degrees}" for hour in hours[hours.year == year]]
        (tmp_path / f"abcd1h{year}.txt").write_text("\n".join(["YYYY MM DD hh WTMP", *rows]))
    assert values(path="abcd1h*.txt", column="WTMP", months=[12, 1]) == {2001: 4}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("year,x\n2000,1\n2000,2\n", {}, "different values for 2000"),
        ("year,x\n2000,1\n2001,-999\n", {}, r"missing = \[-999\]"),
        ("year,x\n2000,1\n,2\n", {}, "has no time"),
        ("year,a,b\n2000,1,2\n", {}, "Give column"),
        ("year,x\n2000,1\n", {"metric": "winter"}, "cannot be applied"),
        ("YY,MM,DD,x\n2020,1,1,3\n2020,1,2,3\n", {"column": "x"}, "Give time_column"),
        ("Time,Value\n1993.5,1\n", {}, "year.month"),
        ("Time,Value,EPU\n1993,1,GB\n1994,1,MAB\n", {}, "several series"),
        ("STATION,DATE,TMAX\nUSW00000001,2001-01-02,40\n", {"column": "TMAX"}, "tenths"),
        (MONTHLY.replace("2001,3", "2001,13"), {}, "not a date"),
        (MONTHLY, {"metric": "winter", "months": 1}, "months needs"),
        (MONTHLY, {"threshold": 3}, "threshold needs"),
        (MONTHLY, {"least_share": 0.5}, "counts days"),
        (MONTHLY, {"zone": "a"}, "goes with variable"),
        ("1950 1 0.9\n1950 2 0.4\n", {"units": "degF"}, "needs no units"),
        (None, {"variable": "temperature"}, r"needs a \[grid\]"),
        (None, {}, "exactly one"),
    ],
)
def test_what_is_in_doubt_is_refused(values, text, keys, message):
    with pytest.raises(ValueError, match=message):
        values(text, **keys)


def test_the_grids_mean_is_weighted_by_wet_area(values, context):
    bottom = make_bottom(JANUARY, [1, 3, 5], temperature=[4, 8, np.nan], dry=[False, False, True])
    # A grid made by hand has no files to check.
    bottom.encoding["sources"], context.note_grid = [], Mock()
    keys = {"grid": Mock(open=lambda *_: bottom), "variable": "temperature", "months": 1}
    assert values(**keys) == {2001: 7}
    bottom["dry"] = bottom["dry"] & False
    with pytest.raises(ValueError, match="too few"):
        values(**keys)


def test_a_zone_outside_the_grids_own_season(values, tmp_path):
    write_roms(tmp_path / "roms.nc", pd.date_range("2001-01-01", "2001-02-02"))
    south = shapely.box(-78, 36, -75, 38)
    zones = geopandas.GeoDataFrame({"name": ["south"]}, geometry=[south], crs=4326)
    zones.to_file(tmp_path / "zones.geojson")
    keys = {"paths": "roms.nc", "months": 2, "zones": "zones.geojson"}
    grid = GridSection.model_validate(keys, context={"folder": tmp_path})
    bottom = grid.open(["temperature"], [1], None)
    weights = bottom["area"].where(bottom["latitude"] < 38).fillna(0)
    expected = {2001: pytest.approx(float(bottom["temperature"].weighted(weights).mean()))}
    for place in ({"zone": "south"}, {"within": "zones.geojson"}):
        assert values(grid=grid, variable="temperature", months=1, **place) == expected


def test_the_manuals_declarations_are_valid(tmp_path):
    page = (Path(__file__).parents[4] / "docs/climate.md").read_text("utf-8")
    [block] = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    for keys in tomllib.loads(block)["drivers"]["covariates"].values():
        CovariateSection.model_validate(keys, context={"folder": tmp_path})


@pytest.mark.reference
def test_the_published_winter_nao(values, shared):
    winters = values(path=str(shared / "data/tables/climate_indices/nao.data"), metric="winter")
    assert [winters[2010], winters[2012]] == pytest.approx([-1.925, 1.0175])


def test_a_pattern_passes_over_excels_mark_of_an_open_workbook(values, tmp_path):
    pd.DataFrame({"year": [2000, 2001], "flow": [2, 5]}).to_excel(tmp_path / "a.xlsx", index=False)
    (tmp_path / "~$a.xlsx").write_bytes(b"\x04fish".ljust(165))
    assert values(path="*.xlsx") == {2000: 2, 2001: 5}
