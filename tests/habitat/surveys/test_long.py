import numpy as np
import pytest
from numpy.testing import assert_array_equal

from habitat.errors import InputError

LONG = """\
tow,date,depth,stage,species,count
A,2001-06-04,2.5,young,Spot,3
A,2001-06-04,,young,Atlantic Croaker,5
B,2001-06-05,3.5,young,blue crab,many
C,2001-09-10,4.5,,,
D,2001-09-11,5.5,young,spot,1
D,2001-09-11,5.5,adult, SPOT ,6
"""
SPECIES = ["spot", "atlantic_croaker"]


def test_zeros_are_filled_and_repeats_summed(survey):
    result = survey(LONG, SPECIES, covariates=["depth"])
    assert result.tows.index.tolist() == [2, 4, 5, 6]
    assert result.tows.to_dict("list") == {
        "spot": [3, 0, 0, 7],
        "atlantic_croaker": [5, 0, 0, 0],
        "depth": [2.5, 3.5, 4.5, 5.5],
        "year": [2001] * 4,
        "month": [6, 6, 9, 9],
    }
    assert "long table" in result.notes[0]
    assert "summed" in result.notes[1]


def test_row_order_does_not_matter(survey):
    header, *rows = LONG.splitlines(keepends=True)
    tows = survey(header + "".join(rows[::-1]), SPECIES, covariates=["depth"]).tows
    assert tows.set_index("depth")["spot"].to_dict() == {2.5: 3, 3.5: 0, 4.5: 0, 5.5: 7}


def test_an_empty_catch_of_a_named_species_is_missing(survey):
    assert_array_equal(survey(LONG.replace(",6\n", ",\n")).tows["spot"], [3, 0, 0, np.nan])


def test_filters_choose_whole_tows(survey):
    result = survey(LONG, SPECIES, months=[9])
    assert result.tows["atlantic_croaker"].tolist() == [0, 0]
    assert result.dropped == {"month not in months": [2, 3, 4]}
    with pytest.raises(InputError, match='vessel differs between the rows of tow "D"'):
        survey(LONG.replace("stage", "vessel"), keep={"vessel": ["young"]})


def test_keeping_part_of_the_catch_leaves_every_tow(survey):
    assert survey(LONG, keep={"stage": ["young"]}).tows["spot"].tolist() == [3, 0, 0, 1]
    assert survey(LONG, keep={"stage": ["adult"]}).tows["spot"].tolist() == [0, 0, 0, 6]


def test_unusual_headers_are_asked_for(survey):
    text = LONG.replace("tow,", "visit,").replace("species,count", "fish,kg")
    with pytest.raises(InputError, match='tow = "NAME"\ncatch = "NAME"'):
        survey(text)
    columns = {"tow": "visit", "catch": "kg", "croaker": "atlantic croaker"}
    assert survey(text, ["croaker"], columns=columns).tows["croaker"].tolist() == [5, 0, 0, 0]


def test_a_likely_misspelling_is_noted(survey):
    assert 'did not count "spott"' in survey(LONG.replace("blue crab", "spott")).notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace(",,young", ",2.6,young"), "depth 2.5 in row 2 but 2.6 in row 3"),
        (LONG.replace("04,,", "07,,"), "date 2001-06-04 in row 2 but 2001-06-07 in row 3"),
        (LONG.replace("B,", ","), "row 4: the tow is not named"),
        (LONG.replace("Croaker", "Croakers"), 'Did you mean "Atlantic Croakers"'),
    ],
)
def test_mistakes_are_named(survey, text, message):
    with pytest.raises(InputError, match=message):
        survey(text, SPECIES, covariates=["depth"])


@pytest.mark.parametrize("name", ["**spot**", "<i>spot</i>", "juvenile spot"])
def test_a_species_within_another_name_is_reported(survey, name):
    found = survey(f"tow,species,count\n1,spot,3\n2,{name},4\n")
    assert found.tows["spot"].tolist() == [3, 0]
    assert any(f'did not count "{name}"' in note for note in found.notes)
