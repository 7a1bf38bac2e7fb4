"""A flaw in a month that is not asked for stops nothing, and one in such a month does."""

import pandas as pd
import pytest

from habitat.population.winter.mortality import Severity
from habitat.sections.winter_kill.keys import StationSection
from habitat.sections.winter_kill.reading import read_station

DAYS = pd.date_range("2000-12-01", "2001-01-31")
WINTER = {"months": [12, 1], "lag": 1}
TABLE = ["date,kind,x", *(f"{day:%F},a,4" for day in DAYS)]
HOURS = pd.date_range(DAYS[0], "2001-01-31 18:00", freq="6h")
BUOY = ["YYYY MM DD hh WTMP", *(f"{hour:%Y %m %d %H} 4" for hour in HOURS)]
RDB = ["agency_cd\tsite_no\tdatetime\t1_00010_00003\t1_00010_00003_cd", "5s\t15s\t20d\t14n\t10s"]
RDB += [f"USGS\t01\t{day:%F}\t4\tA" for day in DAYS]
PARTS = ["year,month,day,x", *(f"{day:%Y,%m,%d},4" for day in DAYS)]
AMERICAN = ["date,x", *(f"{day:%m/%d/%Y},4" for day in DAYS)]
GHCN = [f"USW00000001,{day:%Y%m%d},TMAX,40,,,0," for day in DAYS]
INDEX = ["YR MON INDEX", "2000 12 4", "2001 1 4"]


@pytest.mark.parametrize(
    ("lines", "flaw", "keys"),
    [
        (TABLE, "2001-MM-05,a,broken", {"column": "x"}),
        (TABLE, "2001-MM-05,a,-999", {"column": "x"}),
        (TABLE, "2001-MM-05,a,inf", {"column": "x"}),
        (TABLE, "2001-MM-05,a,5\n2001-MM-05,a,6", {"column": "x"}),
        (TABLE, "2001-MM-45,a,4", {"column": "x"}),
        (TABLE, "2001-MM-45,a,4", {"column": "x", "keep": {"year": [2000, 2001]}}),
        (TABLE, "2001-MM-05,a", {"column": "x"}),
        (TABLE, "2001-MM-05,a,4,4", {"column": "x"}),
        (["date,Parameter,x", *TABLE[1:]], "2001-MM-05,b,4", {"column": "x"}),
        (AMERICAN, "MM/45/2001,4", {}),
        (PARTS, "2001,MM,,4", {}),
        (PARTS, "2001,MM,45,4", {}),
        (BUOY, "2001 MM 05 0", {"column": "WTMP"}),
        (BUOY, "2001 MM 45 00 4", {"column": "WTMP"}),
        (RDB, "USGS\t01\t2001-MM-05\t1", {}),
        (RDB, "USGS\t01\t2001-MM-05\tbroken\tA", {}),
        (GHCN, "USW00000001,2001MM05,TM", {"column": "TMAX"}),
        (GHCN, "USW00000001,2001MM45,TMAX,40,,,0,", {"column": "TMAX"}),
        (INDEX, "2001 MM ****", {}),
        (INDEX, "2001 MM 5\n2001 MM 6", {}),
    ],
)
def test_a_flaw_matters_only_in_the_season(annual, lines, flaw, keys):
    assert annual([*lines, flaw.replace("MM", "07")], **keys, **WINTER) == {2002: 4}
    with pytest.raises(ValueError, match=r"x\.txt"):
        annual([*lines, flaw.replace("MM", "01")], **keys, **WINTER)


def test_a_flaw_in_a_year_that_is_not_kept(annual):
    lines = [*TABLE, "1990-01-45,a,4"]
    assert annual(lines, column="x", keep={"year": [2000, 2001]}, **WINTER) == {2002: 4}


@pytest.mark.parametrize("gap", [" ", ","])
def test_a_flaw_in_another_months_column(annual, gap):
    header = "Year Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
    lines = [line.replace(" ", gap) for line in (header, "2001 1 2 *** 4 5 6 7 8 9 10 11 12")]
    assert annual(lines, months=[1, 2]) == {2001: 1.5}
    with pytest.raises(ValueError, match=r"\*\*\*"):
        annual(lines, months=[2, 3])


def test_other_months_still_show_that_999_is_a_flow(annual):
    flows = [100 + day.day for day in DAYS[:30]] + [999] + [40 * day.day for day in DAYS[31:]]
    lines = ["date,x", *(f"{day:%F},{flow}" for day, flow in zip(DAYS, flows, strict=True))]
    assert annual(lines, months=12) == {2000: 144}


def test_winter_kill_reads_only_its_winter(tmp_path, context):
    lines = [*TABLE, "2001-07-05,a,broken", "2001-07-06,a,45"]
    (tmp_path / "x.csv").write_text("\n".join(lines))
    keys = {"path": "x.csv", "column": "x"}
    section = StationSection.model_validate(keys, context={"folder": tmp_path})
    winters = read_station(
        section, Severity(metric="minimum", threshold=7, months=(12, 1)), 1, context
    )
    assert winters["severity"].tolist() == [4]


def test_a_buoys_repeated_hours_count_once(annual, said):
    lines = [*BUOY, BUOY[1], "2001 01 05 00 8.96"]
    assert annual(lines, column="WTMP", months=[12, 1]) == {2001: 4.01}
    assert said("(1 in all). They differ most at 2001-01-05 00:00")


def test_a_buoys_recent_file_overlaps_its_yearly_one(annual):
    recent = [BUOY[0], *BUOY[:100:-1]]
    files = {"abcd1h2000.txt": BUOY[:125], "ABCD1.txt": recent}
    assert annual(files, column="WTMP", months=[12, 1]) == {2001: 4}


def test_files_that_disagree_are_named(annual):
    files = {"a.csv": TABLE[:10], "b.csv": TABLE, "c.csv": [TABLE[0], "2001-01-09,a,5"]}
    with pytest.raises(ValueError, match=r"b\.csv, x and c\.csv, x .* for 2001-01-09"):
        annual(files, column="x", months=1)


def test_a_stray_time_in_another_month_does_not_change_the_step(annual):
    lines = [*TABLE, "2001-07-05,a,4", "2001-07-05 12:00,a,4"]
    assert annual(lines, column="x", **WINTER) == {2002: 4}
    monthly = ["date,x", "2000-12-01,4", "2001-01-01,4", "2001-07-15,9"]
    assert annual(monthly, **WINTER) == {2002: 4}


def test_other_months_still_show_that_a_winter_is_in_fahrenheit(annual):
    lines = ["date,x", *(f"{day:%F},{40 if day.month == 1 else 60}" for day in DAYS)]
    with pytest.raises(ValueError, match='units = "degF"'):
        annual(lines, months=1, metric="cooling_degree_days")
