"""Synthetic DATRAS files, whose catches can be worked out on paper."""

import gzip
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from habitat import InputError, TableFormat, read_survey
from habitat.onboarding.survey.files import open_alone, open_files
from habitat.surveys.sources import open_survey
from habitat.surveys.standards import read_standard
from habitat.surveys.standards.datras.fields import ORDER

HAUL = {"Quarter": 1, "Country": "DK", "Ship": "26D4", "Gear": "GOV", "StNo": "07", "Year": 2020}
HH = {"Month": 2, "Day": 3, "HaulDur": 30, "ShootLat": 55.5, "ShootLong": 4.5, "Depth": 40}
HH |= {"HaulVal": "V", "StdSpecRecCode": 1, "BySpecRecCode": 1, "DataType": "R", "BotTemp": 6.5}
HL = {"SpecCodeType": "W", "SpecCode": 11, "SpecVal": 1, "CatIdentifier": 1, "SubFactor": 1}
NAMES = {11: "Aus primus", 22: "Bus secundus"}
NEW = {
    "RecordType": "RecordHeader",
    "Ship": "Platform",
    "StNo": "StationName",
    "HaulNo": "HaulNumber",
    "HaulDur": "HaulDuration",
    "HaulVal": "HaulValidity",
    "BotTemp": "BottomTemperature",
    "Sex": "SpeciesSex",
    "TotalNo": "TotalNumber",
    "SubFactor": "SubsamplingFactor",
    "HLNoAtLngt": "NumberAtLength",
}


def hh(haul, **fields):
    record = {"RecordType": "HH", "HaulNo": haul, **HAUL, **HH, **fields}
    return {name: record.get(name, -9) for name in ORDER["HH"]}


def hl(haul, total, measured=-9, **fields):
    record = {"RecordType": "HL", "HaulNo": haul, **HAUL, **HL, **fields}
    record |= {"TotalNo": total, "HLNoAtLngt": measured}
    name = {"ScientificName_WoRMS": NAMES.get(record["SpecCode"], "")}
    return {name: record.get(name, -9) for name in ORDER["HL"]} | name


def lines(*blocks, headers=True, delimiter=","):
    rows = [row for b in blocks for row in [b[0].keys()] * headers + [r.values() for r in b]]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def catches_of(tables, column=None, species="Aus primus"):
    """The catch in each haul, in the order of HH."""
    catches = tables.catches
    catches = catches.subset(catches.text(tables.columns["species"].name) == species)
    amounts = catches.numbers(column or tables.columns["catch"].name).set_axis(catches.text("tow"))
    return amounts.reindex(tables.hauls.text("tow"), fill_value=0).tolist()


def said(tables):
    return "\n".join(tables.hauls.notes)


@pytest.fixture
def read(tmp_path):
    def reader(*blocks, **options):
        (tmp_path / "exchange.csv").write_text(lines(*blocks, **options))
        return open_survey(tmp_path / "exchange.csv")

    return reader


HAULS = [hh(1), hh(2, BotTemp="-9.0"), hh(3, DataType="C", HaulDur=20), hh(4, HaulVal="I")]
LENGTHS = [
    hl(1, 12, 1, SubFactor=2, LngtClass=20),
    hl(1, 12, 5, SubFactor=2, LngtClass=21),
    hl(2, 5, 5, SpecCode=22),
    hl(3, 9, 9),
    hl(4, 70, 70),
]
AGES = [{"RecordType": "CA", "HaulNo": 1, "Age": 3}]


def test_an_exchange_file_gives_the_number_in_each_valid_haul(read):
    tables = read(HAULS, LENGTHS, AGES)
    assert catches_of(tables) == [12, 0, 3]
    assert tables.hauls.rows.tolist() == [2, 3, 4]
    temperature = tables.hauls.numbers(tables.columns["temperature"].name)
    np.testing.assert_equal(temperature.tolist(), [6.5, np.nan, 6.5])
    assert str(tables.hauls.dates("date").iloc[0].date()) == "2020-02-03"
    assert tables.effort == "HaulDur"
    assert '1 haul (row 5): left out, as not valid (HaulVal "I")' in said(tables)


def write_new_names(path):
    hauls, lengths = (
        [{NEW.get(name, name): value for name, value in each.items()} for each in block]
        for block in (HAULS, LENGTHS)
    )
    path.write_text(lines(hauls, lengths))


def write_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("Disclaimer.txt", "Synthetic data.")
        archive.writestr("Exchange Data.csv", lines(HAULS, LENGTHS, AGES))


def write_workbook(path):
    book = Workbook()
    for block in (HAULS, LENGTHS, AGES):
        for row in [block[0].keys(), *(each.values() for each in block)]:
            book.active.append(list(row))
    book.save(path)


def write_merged(path):
    path.write_text(lines([HAULS[each["HaulNo"] - 1] | each for each in LENGTHS]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "write",
    [
        write_new_names,
        write_zip,
        write_workbook,
        write_merged,
        lambda path: path.write_text(lines(LENGTHS, HAULS), "utf-16", newline="\r\n"),
        lambda path: path.write_text(lines(HAULS, LENGTHS, delimiter=";").replace(".", ",")),
        lambda path: path.write_bytes(gzip.compress(lines(HAULS, LENGTHS).encode())),
        lambda path: path.write_text(lines(HAULS, LENGTHS, HAULS, LENGTHS)),
    ],
)
def test_the_way_that_it_is_saved_changes_nothing(tmp_path, write):
    write(tmp_path / "survey")
    tables = open_survey(tmp_path / "survey")
    assert catches_of(tables) == [12, 0, 3]
    assert tables.hauls.numbers(tables.columns["temperature"].name).sum() == 13


def test_without_headers_fields_are_known_by_their_order(read):
    tables = read(HAULS, LENGTHS, headers=False)
    assert catches_of(tables, species="11") == [12, 0, 3]
    assert tables.hauls.numbers("BotTemp").sum() == 13


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_two_files_as_r_writes_them(tmp_path, order):
    numbered = [{'""': f'"{row}"'} | each | {"StNo": 7} for row, each in enumerate(LENGTHS, 1)]
    (tmp_path / "hh.csv").write_text(lines(HAULS))
    (tmp_path / "hl.csv").write_text(lines(numbered).replace("-9", "NA"))
    assert catches_of(open_survey(*[tmp_path / "hh.csv", tmp_path / "hl.csv"][::order])) == [
        12,
        0,
        3,
    ]


def test_haul_numbers_start_again_on_each_cruise(read):
    cruises = [{}, {"Year": 2021}, {"Quarter": 3}, {"Ship": "58G2"}, {"Gear": "TVL"}]
    hauls = [hh(1, **each) for each in cruises]
    lengths = [hl(1, n, n, **each) for n, each in enumerate(cruises, 1)]
    assert catches_of(read(hauls, lengths[::-1])) == [1, 2, 3, 4, 5]


def test_the_number_in_a_haul(read):
    cases = [
        ([hl(1, 3, 3, Sex="M"), hl(1, 3, 1, Sex="F"), hl(1, 3, 2, Sex="F")], 6),
        ([hl(1, 8, 3, Sex="M"), hl(1, 8, 5, Sex="F")], 8),
        ([hl(1, 40, 4, SubFactor=10), hl(1, 2, 2, CatIdentifier=2)], 42),
        ([hl(1, 4, Sex="M", SpecVal=4), hl(1, 4, Sex="F", SpecVal=4)], 8),
        ([hl(1, -9, 2, SubFactor=2.5), hl(1, -9, 4, SubFactor=2.5)], 15),
        ([hl(1, 7, 2), hl(1, -9, 5)], 7),
        ([hl(1, 7, 7), hl(1, 7, SpecVal=4)], 7),
        ([hl(1, 7, 7), hl(1, -9, SpecVal=5, CatIdentifier=-9)], 7),
        ([hl(1, 0, 3)], 3),
        ([hl(1, 0, 0)], 0),
        ([hl(1, -9, 3, SubFactor=-9)], np.nan),
        ([hl(1, -9, SpecVal=5)], np.nan),
        ([hl(1, 0, SpecVal=6, CatCatchWgt=50)], np.nan),
        ([hl(1, 7, 7, SpecVal=0)], np.nan),
        ([hl(1, 7, 7), hl(1, -9, SpecVal=6, CatIdentifier=2, CatCatchWgt=50)], np.nan),
    ]
    lengths = [row | {"HaulNo": haul} for haul, (rows, _) in enumerate(cases) for row in rows]
    tables = read([hh(haul) for haul in range(len(cases))], lengths)
    np.testing.assert_equal(catches_of(tables), [number for _, number in cases])


def test_a_total_outranks_lengths_that_disagree_and_both_are_offered(read):
    tables = read([hh(1)], [hl(1, 100, 10, SubFactor=3)])
    assert (catches_of(tables), catches_of(tables, "HLNoAtLngt")) == ([100], [30])
    assert "TotalNo differs from the raised lengths" in said(tables)


def test_weights(read):
    hauls = [hh(1), hh(2), hh(3, DataType="P"), hh(4, DataType="C", HaulDur=15), hh(5)]
    lengths = [hl(1, 3, n, CatCatchWgt=500) for n in (1, 2)]
    lengths += [hl(2, n, n, CatCatchWgt=700, Sex=sex) for n, sex in enumerate("MF", 1)]
    lengths += [hl(3, n, n, CatCatchWgt=900, CatIdentifier=n) for n in (11, 12, 21)]
    lengths += [hl(4, 4, 4, CatCatchWgt=800), hl(5, 1, 1)]
    weights = catches_of(read(hauls, lengths), "CatCatchWgt")
    np.testing.assert_equal(weights, [500, 700, 1800, 200, np.nan])


def test_equal_weights_of_the_sexes_are_summed_where_a_cruise_weighs_each(read):
    grams = {(1, "M"): 10, (1, "F"): 10, (2, "M"): 1, (2, "F"): 2, (3, "M"): 3, (3, "F"): 4}
    lengths = [hl(haul, 1, 1, Sex=sex, CatCatchWgt=each) for (haul, sex), each in grams.items()]
    assert catches_of(read([hh(1), hh(2), hh(3)], lengths), "CatCatchWgt") == [20, 3, 7]


def test_nine_west_is_a_longitude_unless_there_is_no_latitude(read):
    hauls = [hh(1, ShootLong=-9), hh(2, ShootLong=-9, ShootLat=-9)]
    longitudes = read(hauls, [hl(1, 1)]).hauls.numbers("ShootLong")
    np.testing.assert_equal(longitudes.tolist(), [-9, np.nan])


def test_effort(read):
    hauls = [hh(1, Distance=3000, WingSpread=20, DoorSpread=80), hh(2, HaulVal="N", HaulDur=0)]
    tables = read(hauls, [hl(1, 1)])
    efforts = [tables.hauls.numbers(h).tolist() for h in ("HaulDur", "wing_swept_km2")]
    np.testing.assert_equal(efforts, [[30, np.nan], [0.06, np.nan]])


def test_hauls_whose_catch_was_not_recorded_are_no_zeros(read):
    hauls = [hh(1), hh(2, StdSpecRecCode=0), hh(3), hh(1, Ship="58G2")]
    lengths = [hl(1, 2, SpecCode=code) for code in range(11, 22)]
    tables = read(hauls, lengths)
    assert catches_of(tables) == [2, 0]
    assert "HL has nothing of the ship's cruise" in said(tables)


def test_a_file_of_one_species_may_lack_a_ship_but_not_a_year(read):
    hauls = [hh(n, Year=year) for year in (2020, 2021) for n in range(10)] + [hh(1, Ship="58G2")]
    assert catches_of(read(hauls, [hl(n, 1) for n in range(8)])) == [1] * 8 + [0] * 3


def test_catches_per_hour_by_length(tmp_path):
    (tmp_path / "cpue.csv").write_text(
        "Survey,Year,Ship,HaulNo,HaulDur,ShootLat,ShootLong,Species,LngtClass,CPUE_number_per_hour\n"
        "BITS,2020,26D4,1,30,55.5,14.0,Aus primus,100,2\n"
        "BITS,2020,26D4,1,30,55.5,14.0,Aus primus,110,4.5\n"
        "BITS,2020,26D4,1,30,56.5,15.0,Aus primus,0,0\n"
    )
    tables = open_survey(tmp_path / "cpue.csv")
    assert (catches_of(tables), tables.effort) == ([6.5, 0], None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines(HAULS, [hl(1, -9)]), "no HL record has a usable number"),
        (lines(HAULS), "hauls .HH. but not their catches"),
        (lines(LENGTHS), "catches .HL. but not its hauls"),
        (lines(HAULS, [hl(1, 1, Year=1999)]), "no HL record.*same survey, years"),
        (lines([hh(1), hh(1, Day=9)], LENGTHS), "rows 2 and 3: different hauls have the same"),
        (lines(HAULS, LENGTHS)[:-30], "row 11: this HL record has .* cut off"),
        (lines(HAULS, [hl(1, "many")]), 'column "TotalNo", row 7: "many" is not a number'),
        (lines(HAULS, [hl(1, -3)]), 'column "TotalNo", row 7: -3 is impossible'),
        (lines(HAULS, LENGTHS).replace("\nHL", "\nXL", 1), "row 7: .* does not start with HH"),
        (lines(HAULS, [hl(1, 1), hl(2, 1, SpecCodeType="T")], headers=False), "different systems"),
    ],
    ids=range(10),
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "exchange.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        open_survey(tmp_path / "exchange.csv")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "tow,spot\n1,2\n",
        lines([each | {"cod": 3} for each in HAULS]),
        "HaulNo,species,TotalNo,temperature\n1,cod,3,5.5\n",
    ],
    ids=range(4),
)
def test_other_tables_are_left_alone(tmp_path, text):
    (tmp_path / "tows.csv").write_text(text)
    assert read_standard(tmp_path / "tows.csv", None, TableFormat()) is None


def test_by_catch_that_was_not_recorded_is_missing(tmp_path):
    hauls = [hh(1), hh(2), hh(3, BySpecRecCode=0), hh(4, BySpecRecCode=0)]
    lengths = [hl(1, 5, SpecCode=22), hl(2, 1), hl(3, 2)]
    (tmp_path / "exchange.csv").write_text(lines(hauls, lengths))
    tows = read_survey(tmp_path / "exchange.csv", species=["Aus primus", "Bus secundus"]).tows
    assert tows["Aus primus"].tolist() == [0, 1, 2, 0]
    np.testing.assert_equal(tows["Bus secundus"].tolist(), [5, 0, np.nan, np.nan])


def test_a_study_may_name_a_species_by_its_code_and_fit_its_weight(tmp_path):
    lengths = [hl(1, 3, n, CatCatchWgt=500) for n in (1, 2)]
    (tmp_path / "exchange.csv").write_text(lines(HAULS, lengths))
    columns = {"cod": "11", "catch": "CatCatchWgt"}
    survey = read_survey(tmp_path / "exchange.csv", species=["cod"], columns=columns)
    assert survey.tows["cod"].tolist() == [500, 0, 0]


def test_a_station_that_is_spelt_otherwise_keeps_its_catch(read):
    lengths = [hl(1, 5), hl(2, 3, StNo="A7"), hl(9, 4), hl(1, 6, StNo="B")]
    tables = read([hh(1), hh(2), hh(3)], lengths)
    assert catches_of(tables) == [5, 3, 0]
    assert "2 HL records without a haul, and 1 haul without one" in tables.cautions[0]


def test_a_header_may_name_more_fields_than_its_records_have(tmp_path):
    text = lines(HAULS, LENGTHS).replace("ThClineDepth", "ThClineDepth,EDOM,DateofCalculation")
    (tmp_path / "exchange.csv").write_text(text)
    assert catches_of(open_survey(tmp_path / "exchange.csv")) == [12, 0, 3]


@pytest.mark.slow
def test_a_draft_takes_hauls_and_catches_from_beside_the_ages(tmp_path):
    blocks = {tmp_path / "CA.csv": AGES, tmp_path / "HH.csv": HAULS, tmp_path / "HL.csv": LENGTHS}
    for path, block in blocks.items():
        path.write_text(lines(block))
    tables = open_files(list(blocks), TableFormat()).standard
    assert catches_of(tables) == [12, 0, 3]
    assert "CA.csv was not read" in said(tables)
    assert len(open_alone(tmp_path / "HH.csv", TableFormat()).hauls.profile) == len(HAULS)
