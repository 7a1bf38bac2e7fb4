"""Synthetic Darwin Core archives and downloads, whose catches can be worked out on paper."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from habitat import InputError, TableFormat, read_survey
from habitat.onboarding.common.file_kinds import kind_of
from habitat.onboarding.survey.files import open_files
from habitat.storage.inputs import recording_inputs
from habitat.surveys.sources import open_survey

NAN, SLOW = np.nan, pytest.mark.slow
TERMS = "http://rs.tdwg.org/dwc/terms/"
TABS = r'fieldsTerminatedBy="\t" fieldsEnclosedBy="" ignoreHeaderLines="1"'
EVENTS = """eventID|parentEventID|eventDate|decimalLatitude|decimalLongitude|samplingProtocol|\
sampleSizeValue|sampleSizeUnit|minimumDepthInMeters|maximumDepthInMeters
cruise||2020-06-28/07-05|||||||
north|cruise|2020-06-30|38.5|-76.4|||||
a|north||||trawl|30|minutes|10|14
b|north|2020-06-30T23:50/2020-07-01T00:20|||trawl|0.25|hours||8
cast|north||||CTD||||
south|cruise|2020-07-02|37.5|-76.1|||||
c|south||||trawl|20|min|5|7
"""
OCCURRENCES = """eventID|occurrenceID|scientificName|occurrenceStatus|individualCount
a|1|Aus primus|present|12
a|2|Aus primus Linnaeus, 1758|present|3
b|3|Bus secundus|present|4
b|4|Aus primus|absent|
"""
FACTS = "eventID|occurrenceID|measurementType|measurementValue|measurementUnit\n"
MEASUREMENTS = f"""{FACTS}a||Sea surface temperature|25|Degrees Celsius
a||Bottom temperature|20|Degrees Celsius
b||Bottom temperature|50|degF
south||Bottom temperature|18|Degrees Celsius
a||Dissolved oxygen|2|Millilitres per litre
a||Oxygen saturation|40|Percent
a||Gear|otter trawl|
a|1|Wet weight|2.5|kg
a|2|Wet weight|0.5|kg
a|1|Mean length|120|mm
"""


def entity(tag, kind, name, text, attributes=TABS):
    terms = text.partition("\n")[0].split("|")
    fields = "".join(f'<field index="{n}" term="{TERMS}{each}"/>' for n, each in enumerate(terms))
    return (
        f'<{tag} {attributes} rowType="{TERMS}{kind}"><files><location>{name}</location></files>'
        f'<{"id" if tag == "core" else "coreid"} index="0"/>{fields}</{tag}>'
    )


def archive_files(events=EVENTS, occurrences=OCCURRENCES, measurements=MEASUREMENTS):
    tables = {"Event": events, "Occurrence": occurrences, "ExtendedMeasurementOrFact": measurements}
    tables = {kind: text for kind, text in tables.items() if text}
    entities = "".join(
        entity("extension" if n else "core", kind, f"{kind}.txt", text)
        for n, (kind, text) in enumerate(tables.items())
    )
    meta = f'<archive xmlns="http://rs.tdwg.org/dwc/text/">{entities}</archive>'
    return {"meta.xml": meta} | {f"{k}.txt": text.replace("|", "\t") for k, text in tables.items()}


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def zipped(files, folder=""):
    with zipfile.ZipFile("dwca.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(folder + name, content)
    return "dwca.zip"


def unpacked(files):
    for name, content in files.items():
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return next(iter(files))


def survey(path, **options):
    return read_survey(path, species=["Aus primus"], **options)


def catch(*, columns=None, **tables):
    return survey(zipped(archive_files(**tables)), columns=columns).tows["Aus primus"].tolist()


@pytest.mark.parametrize(
    "save",
    [
        zipped,
        pytest.param(unpacked, marks=SLOW),
        pytest.param(lambda files: zipped(files, "survey/"), marks=SLOW),
        pytest.param(lambda files: zipped(dict(list(files.items())[1:])), marks=SLOW),
    ],
)
def test_an_archive_of_events(save):
    names = ["temperature", "oxygen", "depth"]
    path = save(archive_files())
    tows = survey(path, covariates=names, effort=open_survey(path).effort).tows
    assert tows.index.tolist() == [4, 5, 8]
    expected = {
        "Aus primus": [15, 0, 0],
        "temperature": [20, 10, 18],
        "oxygen": [2.858, NAN, NAN],
        "depth": [12, 8, 6],
        "effort": [30, 15, 20],
        "latitude": [38.5, 38.5, 37.5],
        "month": [6, 6, 7],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(tows[name], values, rtol=1e-4, err_msg=name)


@pytest.mark.slow
def test_each_file_of_an_unpacked_archive_is_fingerprinted():
    files = archive_files()
    with recording_inputs() as inputs:
        open_survey(unpacked(files))
    assert {Path(each["path"]).name for each in inputs.describe()} == set(files)


@pytest.mark.slow
def test_a_weight_may_be_the_catch():
    assert catch(columns={"catch": "Wet weight (kg)"}) == [3, 0, 0]


def test_the_metafile_is_obeyed():
    text = "1;2;'Aus primus';'Øresund; north';24/06/2020\n2;;Bus secundus;;02/07/2020\n"
    text += "3;;Aus primus;;03/07/2020\n"
    written = (
        'encoding="ISO-8859-1" fieldsTerminatedBy=";" fieldsEnclosedBy="\'" dateFormat="DD/MM/YYYY"'
    )
    terms = "eventID|individualCount|scientificName|locality|eventDate"
    core = entity("core", "Occurrence", "./o.csv", terms, written)
    core = core.replace('Count"', 'Count" default="7"')
    core = core.replace("</core>", f'<field term="{TERMS}decimalLatitude" default="55.5"/></core>')
    path = zipped({"meta.xml": f"<archive>{core}</archive>", "o.csv": text.encode("latin-1")})
    tows = survey(path, labels=["locality"]).tows
    assert tows["Aus primus"].tolist() == [2, 0, 7]
    assert tows["month"].tolist() == [6, 7, 7]
    assert (tows["locality"].iloc[0], tows["latitude"].iloc[2]) == ("Øresund; north", 55.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("written", "year", "month"),
    [
        ("2020-06-03T10:00:00Z/11:00:00Z", 2020, 6),
        ("2020-06-03/20", 2020, 6),
        ("2020-06/07", 2020, NAN),
        ("2020", 2020, NAN),
        ("2019/2020", NAN, NAN),
        ("6/24/2020", 2020, 6),
    ],
)
def test_an_interval_gives_what_its_ends_share(written, year, month):
    events = f"eventID|eventDate\na|{written}\nb|2021-01-01\n"
    hauls = open_survey(zipped(archive_files(events, measurements=None))).hauls
    np.testing.assert_equal([hauls.numbers(h).iloc[0] for h in ("year", "month")], [year, month])


def test_subsamples_are_neither_tows_nor_counted_twice():
    events = (
        EVENTS + "a1|a|||||2|kg||\nprobe|c|2020-07-02T09:00|||CTD||||\nc1|c||||||||\nc2|c||||||||\n"
    )
    more = "a1|5|Aus primus|present|9\nc1|6|Aus primus|present|2\nc2|7|Aus primus|present|4\n"
    assert catch(events=events, occurrences=OCCURRENCES + more) == [15, 0, 6]


def test_measured_fish_count_only_where_there_is_no_total():
    fish = {5: "a", 6: "a", 7: "c", 8: "c"}
    more = "".join(f"{tow}|{n}|Aus primus|present|1\n" for n, tow in fish.items())
    lengths = FACTS + "".join(f"{tow}|{n}|Fork length|95|mm\n" for n, tow in fish.items())
    assert catch(occurrences=OCCURRENCES + more, measurements=lengths) == [15, 0, 2]


def test_a_species_that_is_present_without_a_count_is_missing():
    np.testing.assert_equal(
        catch(occurrences=OCCURRENCES + "c|5|Aus primus|present|\n"), [15, 0, NAN]
    )


def test_unlike_quantities_are_never_summed():
    occurrences = """eventID|scientificName|organismQuantity|organismQuantityType
a|Aus primus|12|individuals
a|Aus primus|2.5|biomass kg
b|Aus primus|4|Individuals
c|Aus primus|0.5|biomass kg
"""
    np.testing.assert_equal(catch(occurrences=occurrences, measurements=None), [12, 4, NAN])


@pytest.mark.slow
def test_counts_among_the_measurements_and_a_density_takes_no_effort():
    occurrences = "eventID|occurrenceID|scientificName\na|1|Aus primus\nb|2|Aus primus\n"
    rates = FACTS + "a|1|Abundance|120|Number per hectare\nb|2|Abundance|80|Number per hectare\n"
    assert catch(occurrences=occurrences, measurements=rates) == [120, 80, 0]
    assert open_survey("dwca.zip").effort is None
    counts = rates + "a|1|Count|6|individuals\nb|2|Count|2|individuals\n"
    assert catch(occurrences=occurrences, measurements=counts) == [6, 2, 0]


def test_a_surface_temperature_or_a_profile_is_not_the_bottoms():
    facts = FACTS + "a||Surface temperature|25|degC\na||Salinity|10|PSU\na||Salinity|20|PSU\n"
    tables = open_survey(zipped(archive_files(measurements=facts + "b||Salinity|15|PSU\n")))
    assert "temperature" not in tables.columns
    salinity = tables.hauls.numbers(tables.columns["salinity"].name)
    np.testing.assert_equal(salinity.tolist(), [NAN, 15, NAN])


def test_an_archive_of_occurrences_with_the_tows_measurements():
    occurrences = """occurrenceID|scientificName|individualCount|eventDate|decimalLatitude
1|Aus primus|2|2020-06-03|38.5
2|Bus secundus|1|2020-06-03|38.50
3|Bus secundus|5|2020-06-03|37.5
"""
    facts = "occurrenceID|measurementType|measurementValue\n2|bottomTemp|7\n3|bottomTemp|9\n"
    found = survey(zipped(archive_files(None, occurrences, facts)), covariates=["temperature"])
    assert found.tows[["Aus primus", "temperature"]].to_numpy().tolist() == [[2, 7], [0, 9]]
    assert "a tow is known only if it caught a listed species" in found.cautions[0]


GBIF = """\
gbifID|datasetKey|species|scientificName|locality|individualCount|decimalLatitude|eventDate
1|x|Aus primus|Aus antiquus (Gill, 1863)|"The Hole, north|2|38.5|2020-06-03
2|x|Bus secundus|Bus secundus L.|"The Hole, north|1|38.5|2020-06-03
3|x||Cidae||5|37.5|2020-06-03
4|y|Bus secundus|Bus secundus L.||1|36.5|2020-06-03
Total|||||9||
""".replace("|", "\t")


def test_a_flat_download_has_zeros_only_in_datasets_that_list_the_species():
    found = survey(zipped({"0012345.csv": GBIF}))
    np.testing.assert_equal(found.tows["Aus primus"].tolist(), [2, 0, NAN])
    assert any("mixes 2 datasets" in each for each in found.cautions)


@pytest.mark.slow
def test_presence_among_events_is_cautioned_of():
    occurrences = "eventID|scientificName\na|Aus primus\na|Aus primus\nb|Bus secundus\n"
    found = survey(zipped(archive_files(occurrences=occurrences, measurements=None)))
    assert found.tows["Aus primus"].tolist() == [1, 0, 0]
    assert "only presence (1) or absence (0)" in found.cautions[0]


def test_sightings_are_refused():
    text = "basisOfRecord,scientificName,decimalLatitude\nHumanObservation,Aus primus,38.5\n"
    with pytest.raises(InputError, match="says only where species were seen"):
        survey(unpacked({"sightings.csv": text}))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("meta.xml", "<archive", '<!DOCTYPE a [<!ENTITY b "c">]><archive', "has a DOCTYPE"),
        ("meta.xml", "</archive>", "", "not sound XML"),
        ("meta.xml", ">Event.txt", ">../Event.txt", "not a file in its folder"),
        ("meta.xml", ">Event.txt", ">absent.txt", "not a file in its folder"),
        ("meta.xml", 'terms/Event"', 'terms/Taxon"', "core is not of events"),
        ("meta.xml", 'index="2"', 'index="two"', "must be a whole number"),
        ("Event.txt", "\t20\tmin\t5\t7\n", "", "Event.txt, row 8: there are 6 cells"),
        ("Event.txt", "cruise\t\t", "cruise\ta\t", "go round in a circle"),
        ("Event.txt", "cast", "a", 'rows 4 and 6: two different events have the eventID "a"'),
    ],
)
def test_refusals(monkeypatch, name, old, new, message):
    files = archive_files()
    unpacked(files)
    Path("inner").mkdir()
    monkeypatch.chdir("inner")
    with pytest.raises(InputError, match=message):
        open_survey(unpacked(files | {name: files[name].replace(old, new, 1)}))


@pytest.mark.slow
def test_a_flat_table_keeps_its_own_tows_and_catch():
    text = """occurrenceID,scientificName,eventDate,net,count
1,Aus primus,2020-06-03,port,2
2,Aus primus,2020-06-03,starboard,5
3,Bus secundus,2020-06-04,stern,1
"""
    path = unpacked({"own.csv": text})
    assert survey(path).tows["Aus primus"].tolist() == [7, 0]
    assert survey(path, columns={"tow": "net"}).tows["Aus primus"].tolist() == [2, 5, 0]


@pytest.mark.slow
def test_an_empty_tow_with_a_cast_of_its_own_is_still_a_zero():
    events = EVENTS + "probe|c|2020-07-02T09:00|||CTD||||\n"
    facts = FACTS + "probe||Temperature of the water body|11|Degrees Celsius\n"
    found = survey(zipped(archive_files(events, measurements=facts)), covariates=["temperature"])
    assert found.tows[["Aus primus", "temperature"]].iloc[2].tolist() == [0, 11]


@pytest.mark.slow
def test_a_folder_or_some_of_its_tables_stand_for_the_archive():
    unpacked(files := archive_files())
    tables = [Path(name) for name in list(files)[1:]]
    assert kind_of(".") == "table"
    for paths in ([Path()], tables[:2], tables):
        assert "temperature" in open_files(paths, TableFormat()).standard.columns
