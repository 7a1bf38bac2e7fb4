"""Hauls and catches in two synthetic tables, whose right totals can be summed on paper."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from habitat import TableFormat, read_survey
from habitat.errors import InputError

HAULS = """\
cruise,set,date,depth
A,1,2001-06-14,5
A,2,2001-06-15,6
A,3,2001-09-16,7
B,1,2002-06-17,8
B,2,2002-06-18,9
"""
CATCHES = """\
cruise,set,species,sex,count
B,1,spot,F,4
A,1,spot,F,3
A,1,spot,M,2
A,3,croaker,F,7
"""
KEY = {"tow": ["cruise", "set"]}
RIGHT = [5, 0, 0, 4, 0]
FIVE = ["spot", "croaker", "crab", "eel", "ray"]


@pytest.fixture
def joined(survey, tmp_path):
    def joined(hauls=HAULS, catches=CATCHES, columns=KEY, **options):
        (tmp_path / "catch.csv").write_text(catches, encoding="utf-8")
        return survey(hauls, catches=tmp_path / "catch.csv", columns=columns, **options)

    return joined


def spot(result):
    return result.tows["spot"].tolist()


def rows(header, lines):
    return "\n".join([header, *lines, ""])


def three_years(covered, species):
    """Sixty hauls, twenty a year. Each of the `covered` caught as many of each as its number."""
    hauls = rows("haul,year", (f"{n},{2001 + (n - 1) // 20}" for n in range(1, 61)))
    return hauls, rows("haul,species,count", (f"{n},{s},{n}" for n in covered for s in species))


def test_hauls_with_no_catch_are_zeros(joined):
    result = joined(covariates=["depth"])
    assert result.tows.index.tolist() == [2, 3, 4, 5, 6]
    assert (spot(result), result.tows["depth"].tolist()) == (RIGHT, [5, 6, 7, 8, 9])
    assert "summed several rows of spot in 1 of" in " ".join(result.notes)
    assert result.cautions == []


def test_the_catches_may_be_wide(joined):
    result = joined(catches="cruise,set,spot\nA,1,3\nA,1,2\nA,3,\nB,1,4\n")
    assert_array_equal(spot(result), [5, 0, np.nan, 4, 0])


def test_a_listed_species_with_no_count_is_missing(joined):
    result = joined(catches=CATCHES.replace(",4\n", ",\n"))
    assert_array_equal(spot(result), [5, 0, 0, np.nan, 0])
    assert "no amount in 1 of the tows (such as row 2)" in result.cautions[0]


@pytest.mark.parametrize("written", ["a,1", "A,001", "A,1.0", "A,1e+00"])
def test_a_key_may_be_spelt_otherwise(joined, written):
    result = joined(catches=CATCHES.replace("A,1", written))
    assert spot(result) == RIGHT
    assert 'was taken as "A, 1"' in " ".join(result.notes)


@pytest.mark.parametrize("date", ["14/06/2001", "6/14/2001 09:30", "20010614", "37056"])
def test_a_key_may_be_a_date_in_another_form(joined, date):
    catches = f"day,species,count\n{date},spot,3\n"
    assert spot(joined(HAULS, catches, {"tow": "date"}, catches_tow="day")) == [3, 0, 0, 0, 0]


def test_names_that_are_one_number_stay_apart(joined):
    hauls, catches = "haul\n1.1\n1.10\n02\n", "haul,species,count\n1.10,spot,3\n1.1,spot,4\n"
    assert spot(joined(hauls, catches, {})) == [4, 3, 0]
    with pytest.raises(InputError, match=r'could be "1.1" \(row 2\) or "1.10"'):
        joined(hauls, "haul,species,count\n1.1,spot,3\n2,spot,4\n", {})


@pytest.mark.parametrize(
    ("spoilt", "said"),
    [
        ("1.96803E+17", "lost its last digits"),
        ("196803010500030000", "rounded"),
        ("1.9680301050003002e+17", "rounded"),
    ],
)
def test_spoilt_ids_are_refused(joined, spoilt, said):
    hauls = "haul\n196803010500030001\n196803010500040002\n"
    catches = "haul,species,count\n196803010500040002,spot,1\n{},spot,2\n"
    assert spot(joined(hauls, catches.format("196803010500030001"), {})) == [2, 1]
    with pytest.raises(InputError, match=f"catch.csv.*row 3.*{said}"):
        joined(hauls, catches.format(spoilt), {})


def test_a_haul_with_part_of_its_key_missing_is_no_zero(joined):
    result = joined(HAULS.replace("A,2", "A,"))
    assert (spot(result), result.dropped) == ([5, 0, 4, 0], {"tow not named": [3]})
    assert spot(joined(HAULS.replace("B,1", "B,"), CATCHES.replace("B,1", "B,"))) == RIGHT


def test_a_copied_haul_counts_once(joined):
    result = joined(HAULS + "A,1,2001-06-14,5\nB,2,2002-06-18,\n")
    assert spot(result) == RIGHT
    assert "2 rows repeat an earlier haul" in " ".join(result.notes)


@pytest.mark.parametrize("keep", [{}, {"cruise": ["A"]}])
def test_a_short_key_is_refused_with_the_longer_one(joined, keep):
    with pytest.raises(InputError, match=r'rows 2 and 5.*tow = \["set", "cruise"\]'):
        joined(columns={"tow": "set"}, keep=keep)


def test_a_short_key_is_refused_though_the_hauls_are_of_one_cruise(joined):
    with pytest.raises(InputError, match=r'row 2: the cruise is b.*tow = \["set", "cruise"\]'):
        joined(HAULS[: HAULS.index("B,1")], columns={"tow": "set"})


def test_a_rare_conflict_loses_only_its_hauls(joined):
    hauls = rows("haul,depth", [*(f"{n},5" for n in range(200)), "7,6"])
    result = joined(hauls, rows("haul,species,count", (f"{n},spot,1" for n in range(1, 200))), {})
    assert (sum(spot(result)), result.dropped) == (198, {"key repeated": [9, 202]})


def test_a_few_catches_with_no_haul_are_reported_and_many_refused(joined):
    result = joined(catches=CATCHES + "A,9,spot,F,50\n")
    assert spot(result) == RIGHT
    assert '1 of the 5 rows have no haul in tows.csv, such as "A, 9" in row 6' in result.cautions[0]
    with pytest.raises(InputError, match="The key seems wrong"):
        joined(catches=CATCHES + "A,7,spot,F,5\nA,8,spot,F,5\nA,9,spot,F,5\n")
    with pytest.raises(InputError, match="The key seems wrong"):
        joined(catches_tow=["set", "cruise"])


def test_the_catches_may_cover_more_cruises_than_the_hauls(joined):
    assert spot(joined(catches=CATCHES + "C,1,spot,F,5\nC,2,spot,F,5\nC,3,spot,F,5\n")) == RIGHT


def test_a_year_that_a_whole_download_lacks_is_left_out(joined):
    result = joined(*three_years(range(1, 41), FIVE), {})
    assert spot(result) == list(range(1, 41))
    assert result.dropped == {"not covered by the catches": list(range(42, 62))}
    assert "20 hauls of year 2003" in result.cautions[0]


def test_a_download_of_one_species_keeps_its_zeros(joined):
    result = joined(*three_years(range(1, 61, 4), ["spot"]), {})
    assert (spot(result).count(0), result.cautions) == (45, [])
    result = joined(*three_years(range(1, 41, 4), ["spot"]), {})
    assert spot(result).count(0) == 50
    assert "year 2003, which were taken to have caught none" in result.cautions[0]


def test_a_download_that_stops_within_a_year_is_doubted(joined):
    assert "the last 9 hauls" in joined(*three_years(range(1, 52), FIVE), {}).cautions[0]


def test_hauls_chosen_by_their_catch_are_doubted(joined):
    assert "has no zeros" in joined(*three_years(range(1, 61), ["spot"]), {}).cautions[0]
    assert joined(*three_years(range(1, 61), FIVE), {}).cautions == []


def test_hauls_that_a_table_with_zeros_lacks_are_doubted(joined):
    catches = rows("haul,species,count", (f"{n},spot,{n % 2}" for n in range(1, 61) if n != 30))
    assert "lacks 1 hauls" in joined(three_years([], [])[0], catches, {}).cautions[0]


def test_keep_and_months_choose_hauls_or_fish(joined):
    assert spot(joined(keep={"sex": ["M"]})) == [2, 0, 0, 0, 0]
    assert spot(joined(keep={"cruise": ["B"], "sex": ["F"]})) == [4, 0]
    assert spot(joined(months=[6])) == [5, 0, 4, 0]


def test_what_only_the_catches_say_of_a_cruise_holds_for_its_empty_hauls(joined):
    hauls = rows("cruise,set", (f"{cruise},{n}" for cruise in "AB" for n in range(1, 5)))
    said = {"A": "spring,2001,5", "B": "fall,2002,10"}
    lines = (f"{cruise},{n},{said[cruise]},spot,{n}" for cruise in "AB" for n in (1, 2, 4))
    catches = rows("cruise,set,season,year,month,species,count", lines)
    for options in ({"keep": {"season": ["fall"]}}, {"months": [10]}, {"keep": {"year": [2002]}}):
        result = joined(hauls, catches, **options)
        assert (spot(result), result.tows["year"].tolist()) == ([1, 2, 0, 4], [2002] * 4)


def test_a_covariate_that_the_empty_hauls_lack_is_refused(joined):
    catches = "cruise,set,salinity,species,count\nA,1,20,spot,3\nA,2,25,spot,1\nB,1,30,spot,2\n"
    with pytest.raises(InputError, match=r"Only catch\.csv has salinity.*lose zeros"):
        joined(catches=catches, covariates=["salinity"])


def test_the_catches_take_the_missing_codes_unless_they_have_a_format(joined):
    options = {
        "catches": CATCHES.replace(",4\n", ",-9\n"),
        "table_format": TableFormat(missing=(-9,)),
    }
    assert np.isnan(spot(joined(**options))[3])
    with pytest.raises(InputError, match="negative"):
        joined(**options, catches_format=TableFormat())


@pytest.mark.slow
def test_two_sheets_of_one_workbook(tmp_path):
    path = tmp_path / "survey.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, text in (("fish", CATCHES), ("sets", HAULS)):
            pd.read_csv(StringIO(text)).to_excel(book, sheet_name=name, index=False)
    result = read_survey(path, catches=path, species=["spot"], covariates=["depth"], columns=KEY)
    assert spot(result) == RIGHT


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"columns": {}}, "share cruise, set"),
        ({"catches": CATCHES.replace("set", "no")}, 'no column "set".*catches = '),
        ({"hauls": CATCHES, "catches": HAULS}, 'path = "catch.csv" and catches = "tows.csv"'),
        ({"catches_tow": "set"}, "as many parts"),
        ({"columns": {"depth": ["a", "b"]}}, "Only tow may be a list"),
        ({"repeated_rows": "mean"}, "must be"),
    ],
)
def test_a_mistake_gets_its_remedy(joined, options, said):
    with pytest.raises(InputError, match=said):
        joined(**options)


def test_nefsc_headers(joined):
    hauls = "CRUISE6,STRATUM,TOW,STATION,EST_YEAR\n" + "".join(
        f"200102,0{stratum},001,000{n},2001\n" for n, stratum in enumerate((1010, 1020, 1030))
    )
    catches = (
        "CRUISE6,STRATUM,TOW,STATION,LOGGED_SPECIES_NAME,SVSPP,CATCHSEX,EXPCATCHNUM,EXPCATCHWT\n"
        "200102,1010,1,0,DOGFISH,015,1,4,6.5\n200102,1010,1,0,DOGFISH,015,2,3,9\n"
        "200102,1030,1,2,SPINY,015,0,0,1.5\n"
    )
    key = {"tow": ["CRUISE6", "STRATUM", "TOW", "STATION"]}
    result = joined(hauls, catches, key | {"spot": "15"})
    assert spot(result) == [7, 0, 0]
    assert "a weight but a count of 0 (such as row 4)" in result.cautions[0]
    assert "under another name" in joined(hauls, catches, key | {"spot": "dogfish"}).cautions[0]
    with pytest.raises(InputError, match=r'tow = \["TOW", "STRATUM"\]'):
        joined(hauls, catches, {"spot": "15"})


def test_afsc_and_nwfsc_headers(joined):
    hauls = "year,cruise,hauljoin,haul,performance\n2001,1,-11,1,0\n2001,1,-12,2,1.1\n"
    catches = "hauljoin,species_code,cpue_kgkm2,count,weight_kg\n-12,21720,8.5,3,0.4\n"
    result = joined(hauls, catches, {"spot": "21720"})
    assert (spot(result), result.cautions) == ([0, 3], [])
    hauls = "trawl_id,performance\n200303008041,Satisfactory\n200303008042,Unsatisfactory\n"
    catches = "catch_id,common_name,subsample_count,total_catch_numbers,trawl_id\n"
    catches += "1,spot,2,30,200303008041.0\n"
    assert "1 tows are marked as poor" in joined(hauls, catches, {}).cautions[0]
    result = joined(hauls, catches, {}, keep={"performance": ["Satisfactory"]})
    assert (spot(result), result.cautions) == ([30], [])
