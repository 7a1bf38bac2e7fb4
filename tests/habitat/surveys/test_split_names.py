"""Species whose names are split over several columns."""

import pytest

from habitat import read_survey
from habitat.errors import InputError

ROWS = """tow,genus,epithet,count
1,TRAC,TRA,31
1,TRAR,TRA,7
2,TRAC,MED,2
2,TRAR,TRA,4
3,TRAC,,5
4,,,
"""


def read(folder, parts, species=("TRAC TRA", "trar tra", "TRAC")):
    (folder / "t.csv").write_text(ROWS)
    return read_survey(folder / "t.csv", species=species, columns={"species": parts}).tows


def test_the_parts_together_name_a_species(tmp_path):
    assert read(tmp_path, ["Genus", "epithet"]).to_dict("list") == {
        "TRAC TRA": [31, 0, 0, 0],
        "trar tra": [7, 4, 0, 0],
        "TRAC": [0, 0, 5, 0],
    }


def test_a_list_of_one_header_is_that_header(tmp_path):
    assert read(tmp_path, ["genus"], ["TRAC"])["TRAC"].tolist() == [31, 2, 5, 0]


@pytest.mark.parametrize(
    ("parts", "message"),
    [([], "species lists no header"), (["genus", "sp"], '"sp", which is given for species')],
)
def test_a_wrong_list_is_refused(tmp_path, parts, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, parts)
