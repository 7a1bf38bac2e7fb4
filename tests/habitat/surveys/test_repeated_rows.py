"""Several rows of one species in a tow, keys of several columns, and tables with no zeros."""

import pytest

from habitat.errors import InputError

TOTALS = """\
tow,species,sex,length,count
A,spot,F,10,7
A,spot,M,11,7
B,spot,F,10,3
B,spot,F,12,3
C,spot,M,10,12
C,spot,M,11,
C,spot,M,13,12
D,,,,
"""
BY_SEX = TOTALS.replace("M,11,7", "M,11,2\nA,spot,M,12,2") + "B,spot,M,9,3\n"
CRUISES = "cruise,tow,species,count\nA,1,spot,3\nA,2,eel,1\nB,1,spot,4\n"


def spot(result):
    return result.tows["spot"].tolist()


@pytest.mark.parametrize(("text", "right"), [(TOTALS, [7, 3, 12, 0]), (BY_SEX, [9, 6, 12, 0])])
def test_a_repeated_total_is_refused_until_it_is_declared(survey, text, right):
    with pytest.raises(InputError, match=r'looks like a total.*repeated_rows = "total"'):
        survey(text)
    assert spot(survey(text, repeated_rows="total")) == right


def test_equal_parts_can_be_declared(survey):
    assert spot(survey(TOTALS.replace("11,\n", "11,12\n"), repeated_rows="sum")) == [14, 6, 36, 0]


def test_parts_that_may_be_equal_by_chance_are_summed_with_a_caution(survey):
    lines = "".join(f"{tow},spot,{sex},2\n" for tow in "ABC" for sex in "FM")
    result = survey("tow,species,sex,count\n" + lines)
    assert spot(result) == [4, 4, 4]
    assert "the same catch on several rows in 3 of the tows" in result.cautions[0]


def test_measured_fish_with_their_raising_factors_are_still_summed(survey):
    factors = zip("ABCDEF", (1, 1, 1, 2.5, 4, 7.5), strict=True)
    lines = [f"{tow},spot,{length},{each}\n" for tow, each in factors for length in (10, 11)]
    result = survey("tow,species,length,count\n" + "".join(lines))
    assert spot(result) == [2, 2, 2, 5, 8, 15]
    assert "The rows were summed" in result.cautions[0]


def test_a_total_that_differs_is_refused(survey):
    with pytest.raises(InputError, match="3 of spot in row 4 and 5 in row 5"):
        survey(TOTALS.replace("12,3", "12,5"), repeated_rows="total")


def test_one_sex_cannot_be_kept_from_the_total_of_both(survey):
    with pytest.raises(InputError, match="looks like a total"):
        survey(TOTALS, keep={"sex": ["F"]})
    with pytest.raises(InputError, match="includes rows that keep leaves out"):
        survey(TOTALS, keep={"sex": ["F"]}, repeated_rows="total")
    assert spot(survey(BY_SEX, keep={"sex": ["M"]}, repeated_rows="total")) == [2, 3, 12, 0]


def test_a_row_for_each_fish_is_summed(survey):
    result = survey("tow,species,count\n" + "A,spot,1\nB,spot,1\nC,spot,1\n" * 2)
    assert (spot(result), result.cautions) == ([2, 2, 2], [])


def test_exact_duplicates_are_summed_with_a_caution_or_left_out(survey):
    text = "tow,species,count\nA,spot,5\nA,spot,5\nA,spot,2\nB,spot,1\n"
    assert spot(survey(text)) == [12, 1]
    assert "exact duplicates of earlier ones (such as row 3)" in survey(text).cautions[0]
    assert spot(survey(text, repeated_rows="distinct")) == [7, 1]
    assert survey(text, repeated_rows="sum").cautions == []


def test_a_wide_table_has_no_repeated_rows(survey):
    with pytest.raises(InputError, match="Remove repeated_rows"):
        survey("tow,spot\nA,1\n", repeated_rows="sum")


def test_one_long_table_may_have_a_key_of_several_columns(survey):
    key = {"tow": ["cruise", "tow"]}
    result = survey(CRUISES, columns=key, labels=["tow"])
    assert (spot(result), result.tows["tow"].tolist()) == ([3, 0, 4], ["A 1", "A 2", "B 1"])
    with pytest.raises(InputError, match=r'cruise differs.*tow = \["tow", "cruise"\]'):
        survey(CRUISES)
    with pytest.raises(InputError, match='"cruise", row 5: the tow is not named'):
        survey(CRUISES + ",1,eel,2\n", columns=key)


def test_a_column_that_often_varies_within_tows_divides_the_catch(survey):
    lines = "".join(f"{n},spot,small,{n}\n{n},spot,big,{n + 5}\n" for n in (1, 2, 3))
    text = f"tow,species,grade,count\n{lines}4,spot,small,2\n"
    assert spot(survey(text, keep={"grade": ["big"]})) == [6, 7, 8, 0]


def test_fishglob_headers(survey):
    text = "survey,haul_id,year,num,num_cpue,wgt,verbatim_name,accepted_name\n"
    text += "X,1 a,2001,2,4,1,Spot,Spot\nX,1 a,2001,5,10,1,Spots,Spot\nX,1 b,2001,1,2,1,Eel,Eel\n"
    assert spot(survey(text)) == [7, 0]
    with pytest.raises(InputError, match="lost its last digits"):
        survey(text.replace("1 a", "2.00102e+14"))


@pytest.mark.parametrize(
    ("text", "is_doubted"),
    [
        ("".join(f"{n},spot,{n}\n" for n in range(1, 41)), True),
        ("".join(f"{n},{['spot', 'eel'][n % 2]},{n}\n" for n in range(1, 41)), True),
        ("".join(f"{n},spot,{n}\n" for n in range(41)), False),
        ("".join(f"{n},spot,{n}\n" for n in range(1, 41)) + "41,,\n", False),
        ("".join(f"{n},{['spot,2', 'No catch,'][n % 2]}\n" for n in range(40)), False),
        ("".join(f"{n},spot,{n}\n" + f"{n},eel,1\n" * (n % 2) for n in range(1, 41)), False),
    ],
    ids=["one species", "two scarce ones", "a zero", "an empty tow", "no catch", "a common one"],
)
def test_a_long_table_of_only_the_tows_with_a_catch_is_doubted(survey, text, is_doubted):
    assert bool(survey("tow,species,count\n" + text).cautions) == is_doubted


def test_a_wide_table_with_many_ones_and_no_zero_is_doubted(survey):
    assert "no zero for spot" in survey("spot\n" + "1\n1\n2\n5\n" * 10).cautions[0]
    assert survey("spot\n1\n" + "12\n30\n2\n5\n" * 10).cautions == []
