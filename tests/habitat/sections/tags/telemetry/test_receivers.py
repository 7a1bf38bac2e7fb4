import gzip
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
import telemetry_receivers
from recovery import assert_recovers, run

from habitat import InputError
from habitat.sections.common.context import RunContext
from habitat.sections.tags.telemetry.keys import TelemetrySection
from habitat.sections.tags.telemetry.receivers.codes import parse_codes
from habitat.sections.tags.telemetry.receivers.reading import infer_histories

START = pd.Timestamp("2021-01-01")
VUE = (
    "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,Sensor Value,"
    "Sensor Unit,Station Name,Latitude,Longitude\n"
)
SERIALS = {"A": 101, "B": 102, "C": 103, "GATE": 104, "SEA": 105}


def day(number):
    return f"{START + pd.Timedelta(days=number):%Y-%m-%d}"


def heard(tag, days, stations="AB", times=("12:00:00", "12:02:00")):
    stations = [stations] if stations in SERIALS else stations
    return [
        (f"{day(each)} {time}", tag, stations[index % len(stations)])
        for index, each in enumerate(days)
        for time in times
    ]


def vue(pings):
    return VUE + "".join(
        f"{time},VR2W-{SERIALS[at]},A69-1601-{tag},,,,,{at}\n" for time, tag, at in pings
    )


def infer(folder, releases, files, keys="", outer=""):
    """The inference, its fates by fish, and all that was said."""
    files = files if isinstance(files, dict) else {"d.csv": vue(files)}
    for name, content in (files | {"releases.csv": releases}).items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    text = f'path = "releases.csv"\n{outer}\n[detections]\npath = "d*"\n{keys}'
    section = TelemetrySection.model_validate(tomllib.loads(text), context={"folder": folder})
    context = RunContext(None, None, None, None)
    inferred = infer_histories(section, section.detections, context)
    return inferred, inferred.fates.set_index("fish"), " ".join(context.notes)


def released(*tags):
    return "transmitter,date\n" + "".join(f"{tag},{day(0)}\n" for tag in tags)


ROAMER = heard(1, range(121))


def test_each_rule_gives_the_fate_worked_out_on_paper(tmp_path):
    lone = ("03:00:00",)
    pings = [
        *ROAMER,
        *heard(2, range(20)), *heard(2, range(20, 121), "C"),
        *heard(2, [100], "A", ("12:01:00",)),
        *heard(3, range(30)), *heard(3, [30], "GATE"), *heard(3, [50, 70], "SEA"),
        *heard(4, range(10)), *heard(4, [10], "GATE"), *heard(4, range(40, 121)),
        *heard(5, range(25)), *heard(5, [110], "A", lone) * 2,
        *heard(7, range(3)), *heard(7, range(3, 121), "C"),
        *heard(8, range(15)), *heard(8, range(15, 121), "C"),
        *heard(8, range(15, 121, 2), "B", ("12:00:02", "12:02:02")),
        *heard(9, range(10)), *heard(9, range(10, 121, 5), "C"),
        *heard(10, range(20)), *heard(10, [20], "GATE"), *heard(10, range(23, 121)),
        *heard(11, range(100)), *heard(11, range(100, 121), "C"),
        *heard(1, [-5]), *heard(777, range(5)),
    ]  # fmt: skip
    inferred, fates, said = infer(
        tmp_path, released(*range(1, 12)), pings, 'gates = ["gate", "S*"]'
    )
    columns = ["fate", "date", "rule", "stays", "counted"]
    assert fates[columns].fillna("").T.to_dict("list") == {
        "1": ["alive", day(120), "heard", 1, True],
        "2": ["dead", day(21), "still", 1, True],
        "3": ["emigrated", day(30), "gate", 1, True],
        "4": ["alive", day(120), "heard", 2, True],
        "5": ["silent", day(24), "silence", 1, True],
        "6": ["unknown", "", "never heard", 0, False],
        "7": ["dead", day(4), "still", 0, False],
        "8": ["dead", day(16), "still", 1, True],
        "9": ["censored", day(10), "perhaps still", 1, True],
        "10": ["alive", day(120), "heard", 1, True],
        "11": ["alive", day(120), "heard", 1, True],
    }
    # Each is at risk from day 7 to its end, or to day 90, which is 30 before the last.
    assert inferred.histories.fish_days().sum() == 4 * 83 + 14 + 23 + (3 + 50) + 9 + 3
    for part in ("(1 of them): 10", "release: 2", "another row: 1", "false: 1", "1 fish fell"):
        assert part in said
    assert not inferred.doubts


def test_known_fates_batteries_sensor_codes_and_a_tag_used_again(tmp_path):
    releases = f"""Tagging sheet
"ANIMAL_ID   (floy tag ID, pit tag code, etc.)",TAG_SERIAL_NUMBER,TAG_ID_CODE,TAG_CODE_SPACE,\
EST_TAG_LIFE,UTC_RELEASE_DATE_TIME,HARVEST_DATE,fate,fate_date
first,11,1,A69-1601,40,{day(0)}T10:00:00,{day(40)},,
second,11,1,A69-1601,1 year,{day(50)}T10:00:00,,,
,12,2,A69-1601,400 days,{day(0)}T10:00:00,,,
,12,3,A69-1601,400 days,{day(0)}T10:00:00,,,
brief,13,4,A69-1601,60,{day(0)}T10:00:00,,,
resident,14,5,A69-1601,400,{day(0)}T10:00:00,,alive,
found,15,6,A69-1601,400,{day(0)}T10:00:00,,mort,{day(60)}
other,16,7,A69-1303,400,{day(0)}T10:00:00,,,
"""
    pings = [*ROAMER, *heard(2, range(50)), *heard(3, range(50, 121)), *heard(4, range(70))]
    pings += [*heard(5, range(121), "C"), *heard(6, range(121), "C"), *heard(7, range(9))]
    _, fates, said = infer(tmp_path, releases, pings, outer='states.dead = "mort"')
    assert fates[["fate", "watched_from", "watched_to"]].fillna("").T.to_dict("list") == {
        "first": ["harvested", day(7), day(40)],
        "second": ["alive", day(57), day(90)],
        "A69-1601-2": ["alive", day(7), day(90)],
        "brief": ["alive", day(7), day(30)],
        "resident": ["alive", day(7), day(90)],
        "found": ["dead", day(7), day(60)],
        "other": ["unknown", "", ""],
    }
    assert "battery's end: 18" in said and "the releases have A69-1303-7" in said


def _otn(pings, time="datecollected"):
    return (
        f"catalognumber,station,receiver,tagname,codespace,{time}\n"
        + "".join(f"{tag},Pier,release,A69-1601-{tag},,{day(0)} 04:00:00\n" for tag in (1, 2))
        + "".join(f"{tag},{at},{SERIALS[at]},A69-1601-{tag},A69-1601,{t}\n" for t, tag, at in pings)
    )


def _fathom(pings):
    head = "Device Time (UTC),Time,Time Offset (h),Model,Serial Number,Full ID,ID,Station Name"
    return (
        f"VEMCO DATA LOG,2.0.0,vdat\nRECORD TYPE,FIELD,FIELD\nTEMP_DESC,Device Time (UTC),Ambient\n"
        f"DET_DESC,{head}\nDET_SENS_DESC,{head},Sensor Value\nTEMP,{day(300)} 00:00:00,7\n"
    ) + "".join(
        f"{kind},{t}.123456,,0,VR2W,{SERIALS[at]},A69-1601-{tag},{tag},{at}\n"
        for t, tag, at in pings
        for kind in ("DET", "DET_SENS")[:tag]
    )


def _glatos(pings):
    return (
        "detection_timestamp_utc,transmitter_codespace,transmitter_id,receiver_sn,station\n"
        + "".join(f"{t},A69-1601,{tag},{SERIALS[at]},{at}\n" for t, tag, at in pings)
    )


TWO = [*ROAMER, *heard(2, range(20)), *heard(2, range(20, 121), "C")]
FORMS = {
    "old OTN": {"d.csv": _otn(TWO)},
    "new OTN": {"d.csv": _otn(TWO, "dateCollectedUTC")},
    "Fathom": {"d.csv": _fathom(TWO)},
    "GLATOS": {"d.csv.gz": gzip.compress(_glatos(TWO).encode())},
    "semicolons": {"d.csv": _glatos(TWO).replace(",", ";")},
    "overlapping": {"d1.csv": vue(TWO[:400]), "d2.csv": _otn(TWO[:99:-1]), "d3.csv": VUE},
    "joined": {"d.csv": vue(TWO[:300]) + vue(TWO[300:]).replace(",,,,,C", "")},
    "offsets": {
        "d1.csv": vue(TWO),
        "d2.csv": vue(TWO).replace(" 12:", " 08:").replace("(UTC)", "(UTC-04:00)"),
        "d3.csv": vue(TWO).replace(" 12:", "T17:").replace(":00,", ":00+05:00,"),
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fates(tmp_path, form):
    _, fates, _ = infer(tmp_path, released(1, 2), FORMS[form])
    assert fates[["detections", "fate", "date", "last_station"]].to_numpy().tolist() == [
        [242, "alive", day(120), "A"],
        [242, "dead", day(21), "C"],
    ]


def test_a_zip_of_downloads_with_an_extract_as_the_releases(tmp_path):
    with zipfile.ZipFile(tmp_path / "d.zip", "w") as archive:
        archive.writestr("one.csv", vue(TWO[:300]))
        archive.writestr("two.csv", _otn(TWO[300:]))
        archive.writestr("data_description.txt", "About the extract.\n")
    _, fates, _ = infer(tmp_path, _otn(TWO), {})
    assert fates["detections"].to_dict() == {"1": 242, "2": 242}
    assert set(fates["released"]) == {day(0)}


def test_days_are_local_and_a_bare_date_is_not_moved(tmp_path):
    releases = f"tag,UTC_RELEASE_DATE_TIME\n1,{day(0)}\n2,{day(1)}T02:00:00\n"
    pings = [*ROAMER, *heard(2, range(1, 31), times=("02:00:00", "02:02:00"))]
    _, fates, _ = infer(tmp_path, releases, pings, 'time_zone = "America/New_York"')
    assert set(fates["released"]) == {day(0)} and fates["last_heard"]["2"] == day(29)


def test_keep_chooses_fish_and_a_reused_tag_stays_with_the_other_species(tmp_path):
    releases = f"tag,date,species\n1,{day(0)},trout\n2,{day(0)},trout\n2,{day(50)},drum\n"
    pings = [*ROAMER, *heard(2, range(30)), *heard(2, range(50, 121))]
    _, fates, _ = infer(tmp_path, releases, pings, outer='keep.species = "trout"')
    assert fates["fate"].to_dict() == {"1": "alive", "2": "silent"}


def test_residents_withhold_mortality_and_no_gates_withhold_emigration(tmp_path):
    pings = [*TWO, *heard(3, range(50), "C"), *heard(3, range(50, 121))]
    inferred, _, said = infer(tmp_path, released(1, 2, 3), pings)
    assert set(inferred.doubts) == {"M", "E"} and inferred.unseen == ["E"]
    assert "1 fish kept to one station for 30 days and then moved on" in said


def test_missing_downloads_are_cautioned(tmp_path):
    pings = [*heard(1, [*range(30), *range(60, 121)]), *heard(2, range(25), "C")]
    said = infer(tmp_path, released(1, 2), pings, outer=f'last_date = "{day(150)}"')[2]
    assert "31 days after 2021-01-30" in said and "the records of C stop" in said
    assert "30 days after the last detection" in said


@pytest.mark.parametrize(
    ("text", "space", "codes"),
    [
        ("a69-1601-00123", "", ["A69-1601-123"]),
        ("123.0", "A69-1601", ["A69-1601-123"]),
        ("123", "A69-1601-123", ["A69-1601-123"]),
        ("12,345", "1601", ["1601-12345"]),
        ("A69-9002-4711/4712", "", ["A69-9002-4711", "A69-9002-4712"]),
        ("4711, 4712", "A69-9002", ["A69-9002-4711", "A69-9002-4712"]),
        ("4711 4712", "A69-9002", ["A69-9002-4711", "A69-9002-4712"]),
        ("101,102", "", ["101", "102"]),
    ],
)
def test_codes_as_people_spell_them(text, space, codes):
    assert list(map(str, parse_codes(text, space))) == codes


@pytest.mark.parametrize(
    ("releases", "files", "keys", "message"),
    [
        (released(1), TWO, 'gates = "GAET"', 'gates names "GAET"'),
        (released(9), TWO, "", "releases have codes such as 9"),
        (released(1), heard(1, range(99), "A"), "", "Only A heard anything"),
        (released(1), heard(1, range(99), times=["01:00:00"]), "", "lone_minutes = false"),
        (released(1), heard(1, range(99), times=[""]), "", "time of day"),
        (released(1), heard(1, range(20)), "", "No fish was heard alive"),
        (released(1), TWO, 'keep.station = "Z"', "which no detection has"),
        (released(1), {"d.csv": vue(TWO).replace("1601-2", "9001-1")}, "", "row 2: .* could be"),
        (f"fish,tag,date\na,1,{day(0)}\nb,1,{day(0)}\n", TWO, "", "rows 2 and 3: two fish"),
        (f"tag,date,fate\n1,{day(0)},dead\n", TWO, "", 'row 2: "dead" has no date'),
        (f"tag,date,battery_days\n1,{day(0)},long\n", TWO, "", "no battery's life"),
        (
            released(1),
            {"d.csv": vue(TWO).replace(day(1), "2021-13-01")},
            "",
            "row 4: .* not a date",
        ),
    ],
    ids=range(12),
)
def test_bad_input_is_refused(tmp_path, releases, files, keys, message):
    with pytest.raises(InputError, match=message):
        infer(tmp_path, releases, files, keys)


@pytest.mark.slow
def test_no_death_is_inferred_where_there_is_none(tmp_path):
    rates = telemetry_receivers.RATES | {"M": 0.0}
    tables = telemetry_receivers.simulate(1, fish=60, rates=rates)
    releases, detections = (each.to_csv(index=False) for each in tables)
    _, fates, _ = infer(tmp_path, releases, {"d.csv": detections}, 'gates = "MOUTH"')
    assert set(fates["fate"]) - {"unknown"} == {"alive", "emigrated", "silent"}


@pytest.mark.slow
def test_the_rates_of_simulated_fish_are_recovered(tmp_path):
    releases, detections = telemetry_receivers.simulate(0, fish=700)
    done = run(tmp_path, telemetry_receivers.STUDY, releases=releases, detections=detections)
    rows = done.tables["telemetry_rates"].groupby("quantity").first().loc[["M", "F", "E"]]
    assert_recovers(rows, np.array([*telemetry_receivers.RATES.values()]), 0.1)
    said = (tmp_path / "out" / "run.json").read_text("utf-8")
    assert "Harvest or disappearance a day is" in said and "Fishing mortality" not in said


@pytest.mark.slow
def test_the_temperatures_of_several_sites_are_not_averaged(tmp_path):
    fish = pd.DataFrame({"fish": 1, "date": [day(0), day(1)], "state": "alive"})
    water = pd.DataFrame({"date": [day(0), day(1)] * 2, "site": [*"aabb"], "temperature": 9})
    study = '[telemetry]\npath = "fish.csv"\ntemperature.path = "water.csv"'
    with pytest.raises(InputError, match="2 sites, but the fish have no site"):
        run(tmp_path, study, fish=fish, water=water)


@pytest.mark.slow
def test_init_drafts_telemetry_and_inspect_reads_it(tmp_path, habitat_command):
    files = {"d1.csv": vue(TWO[:300]), "d2.csv": _otn(TWO[300:]), "tags.csv": released(1, 2)}
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    habitat_command("init", *(tmp_path / name for name in files), "--out", tmp_path / "s.toml")
    drafted = tomllib.loads((tmp_path / "s.toml").read_text("utf-8"))
    assert drafted == {"telemetry": {"path": "tags.csv", "detections": {"path": "d*.csv"}}}
    assert "486 rows read, 2 left out" in habitat_command("inspect", tmp_path / "s.toml")


@pytest.mark.parametrize(("header", "last"), [("Date,Time", 30), ("Date (UTC-05:00),Time", 31)])
def test_the_date_and_the_time_may_each_have_a_column(tmp_path, header, last):
    late = ("22:00", "22:02:00.5")
    pings = [*ROAMER, *heard(2, range(30), times=late), *heard(2, [30], "GATE", late)]
    rows = "".join(f"{time.replace(' ', ',')},{tag},{at}\n" for time, tag, at in pings)
    text = f"{header},Transmitter,Station Name\n{rows}"
    _, fates, _ = infer(tmp_path, released(1, 2), {"d.csv": text}, 'gates = "GATE"')
    [date] = fates.loc[fates["fate"] == "emigrated", "date"]
    assert str(date)[:10] == day(last)
    with pytest.raises(InputError, match='"25:00" is not a time of day'):
        infer(tmp_path, released(1, 2), {"d.csv": text.replace("22:00", "25:00")})
