import gc
import json
import shutil
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import STUDY, edit, write_study
from serving import SCENARIOS, running

from grids import open_bottom
from habitat import open_run, run_study
from habitat.service.layers import layer_of
from niche_models import load_model

MONTH = {"species": "fish", "month": "2002-07"}
PLACE = {"longitude": -76.5, "latitude": 38.2}
LAYER = {"species": "fish", "time": "2002-07"}
MILD = MONTH | {"shift": {"temperature": 0.25}}


def test_runs_and_tables(client, served):
    assert [each["id"] for each in client.get("/runs").json()] == ["bay"]
    assert client.get("/runs/bay").json()["months"] == ["2002-06", "2002-07", "2003-06", "2003-07"]
    path = served / "bay/tables/annual_hsi.csv"
    assert client.get("/runs/bay/tables/annual_hsi.csv").content == path.read_bytes()
    table = client.get("/runs/bay/tables/annual_hsi?scenario=warm&offset=1").json()
    expected = pd.read_csv(path).query("scenario == 'warm'")
    expected["doubt"] = None
    assert table["total"] == 2 and table["rows"] == expected[1:].to_dict("records")
    assert not (served / ".habitat-service").exists()


def test_a_layer_is_the_stored_map_and_its_picture_is_in_place(client, served):
    grid = client.get("/runs/bay/grid").json()
    query = LAYER | {"scenario": "warm", "difference": True}
    values = client.get("/runs/bay/layer", params=query).json()["values"]
    with xr.open_dataset(served / "bay/monthly.nc") as file:
        maps, water = file["suitability"].values[:, 0, 1], file["water"].values
        assert grid["latitude"] == file["latitude"].values[water].tolist()
    assert values == (maps[2] - maps[0])[water].tolist()
    image = grid["image"]
    pixels = np.repeat(image["cells"], image["repeats"]).reshape(image["rows"], image["columns"])
    assert pixels[-1, 0] == -1 and grid["latitude"][pixels[0, -1]] == 39
    assert grid["longitude"][pixels[0, -1]] == -76
    assert (image["west"], image["north"]) == pytest.approx((-77.125, 39.2))


def test_a_what_if_equals_the_runs_scenario(client):
    answer = client.post("/runs/bay/what-if", json=MILD).json()
    row = client.get("/runs/bay/tables/monthly_hsi?scenario=mild").json()["rows"][1]
    assert row.pop("doubt") is None and not answer["doubt"]
    shared = sorted(row.keys() & answer.keys())
    assert len(shared) == 13 and [answer[key] for key in shared] == [row[key] for key in shared]
    layer = client.get("/runs/bay/layer", params=LAYER | {"scenario": "mild"}).json()
    assert answer["suitability"] == layer["values"]


def test_species_and_scenarios_are_found_by_name_whatever_the_records_order(tmp_path):
    west = {"type": "Polygon", "coordinates": [[[-78, 36], [-74, 36], [-78, 41], [-78, 36]]]}
    other = '[species.west]\nformula = "fish ~ s(oxygen, k=4)"\nframe = "west.geojson"\n'
    study = write_study(tmp_path / "input", STUDY + SCENARIOS + other)
    (tmp_path / "input/west.geojson").write_text(json.dumps(west))
    results = run_study(study, tmp_path / "bay", report=False).results
    record = json.loads((tmp_path / "bay/run.json").read_bytes())
    for key in ("species", "scenarios"):
        record["settings"][key] = dict(reversed(record["settings"][key].items()))
    (tmp_path / "bay/run.json").write_text(json.dumps(record))
    water = open_bottom(tmp_path / "input/roms")["water"].values

    with running(tmp_path) as client:
        run = client.get("/runs/bay").json()
        assert run["species"] == ["west", "fish"] and run["scenarios"][:2] == ["baseline", "mild"]
        for species, scenario in product(run["species"], run["scenarios"]):
            names = {"species": species, "scenario": scenario}
            right = results.suitability.sel(**names, time="2002-07-01").values
            layer = client.get("/runs/bay/layer", params=LAYER | names).json()
            np.testing.assert_array_equal(np.array(layer["values"], float), right[water])
            point = client.get("/runs/bay/point", params=MONTH | PLACE | names).json()
            assert point["series"][scenario][1] == right[3, 2]
            days = [day["suitability"] for day in point["days"]]
            assert np.mean(days) == pytest.approx(right[3, 2], rel=1e-5)
            if scenario == "mild":
                answer = client.post("/runs/bay/what-if", json=MILD | {"species": species}).json()
                assert answer["suitability"] == layer["values"]


def test_a_run_that_is_no_longer_served_frees_its_memory(served):
    run = open_run(served / "bay")
    layer_of(run, "fish", "2002-07-09", "warm", difference=True)
    reference = weakref.ref(run)
    del run
    gc.collect()
    assert reference() is None


def test_predictions_keep_their_order_and_report_gaps(client, served):
    rows = [{"temperature": t, "oxygen": 5, "depth": 9, "tow": "A"} for t in (40, None, 20)]
    answer = client.post("/runs/bay/predictions", json={"species": "fish", "rows": rows}).json()
    expected = load_model(served / "bay/models/fish.json").predict(pd.DataFrame(rows))
    assert [row["link"] for row in answer["rows"]] == [expected.link[0], None, expected.link[2]]
    assert [row["novel"] for row in answer["rows"]] == [True, False, False]
    assert "first is row 1" in answer["notes"][0]


@pytest.mark.parametrize(
    ("route", "given", "status", "message"),
    [
        ("layer", LAYER | {"species": "fsh"}, 404, 'Did you mean "fish"'),
        ("layer", LAYER | {"time": "2002-08"}, 404, "no month"),
        ("layer", LAYER | {"time": "2002-06-31"}, 404, "no record on 2002-06-31"),
        ("point", MONTH | {"longitude": 10, "latitude": 10}, 404, "no water"),
        ("point", MONTH | {"longitude": "nan", "latitude": 10}, 422, "longitude"),
        ("tables/hypoxia", {"species": "fish"}, 422, "no species to filter"),
        ("what-if", MONTH | {"shift": {"temprature": 1}}, 422, 'Did you mean "temperature"'),
        ("what-if", MONTH | {"shift": {"": 1}}, 422, "does not have"),
        ("what-if", MONTH | {"remove_hypoxia": 2}, 422, "remove_hypoxia"),
        ("what-if", MONTH | {"solubility": True}, 422, "there is none"),
        ("predictions", {"species": "fish", "rows": [{"depth": 1}]}, 422, "temperature"),
        ("predictions", {"species": "fish", "rows": [{}] * 51}, 413, "over 50 rows"),
    ],
)
def test_mistakes_are_explained(client, route, given, status, message):
    path, is_post = f"/runs/bay/{route}", route in ("what-if", "predictions")
    answer = client.post(path, json=given) if is_post else client.get(path, params=given)
    assert answer.status_code == status and message in answer.json()["detail"]


def test_browsing_outlives_the_grid_files_and_resumes_with_them(own):
    with running(own) as client:
        assert client.post("/runs/bay/what-if", json=MILD).status_code == 200
        (own / "input/roms").rename(own / "away")
        assert (
            "no file has this name"
            in client.get("/runs/bay/what-if", params=MONTH).json()["unavailable"]
        )
        assert client.post("/runs/bay/what-if", json=MILD).status_code == 409
        point = client.get("/runs/bay/point", params=MONTH | PLACE).json()
        assert len(point["series"]["warm"]) == 4 and point["unavailable"] and not point["days"]
        assert client.get("/runs/bay/layer", params=LAYER).status_code == 200
        (own / "away").rename(own / "input/roms")
        assert client.post("/runs/bay/what-if", json=MILD).status_code == 200


def test_a_study_that_is_run_again_is_served_afresh(own):
    with running(own) as client:
        before = client.get("/runs/bay/layer", params=LAYER).json()["values"]
        edit(own / "input/study.toml", "reference_effort = 10", "reference_effort = 20")
        run_study(own / "input/study.toml", own / "bay", report=False)
        after = client.get("/runs/bay/layer", params=LAYER).json()["values"]
    np.testing.assert_allclose(after, np.multiply(before, 2), rtol=1e-4)


def test_damaged_results_are_named(served, tmp_path):
    for name in ("whole", "broken"):
        shutil.copytree(served / "bay", tmp_path / name)
    (tmp_path / "broken/run.json").write_text("{")
    (tmp_path / "whole/monthly.nc").write_bytes(b"\x89HDF")
    with running(tmp_path) as client:
        assert [bool(each["problem"]) for each in client.get("/runs").json()] == [True, False]
        answer = client.get("/runs/whole/layer", params=LAYER)
        assert answer.status_code == 409 and "monthly.nc cannot be read" in answer.text
        assert "monthly.nc cannot be read" in client.get("/runs/whole").json()["cautions"][0]
        assert client.get("/runs/whole/tables/annual_hsi").status_code == 200


def test_sixteen_clients_get_the_answers_of_one(served):
    months = ["2002-06", "2002-07", "2003-06", "2003-07"]
    questions = [("point", MONTH | PLACE | {"month": m, "scenario": "no_hypoxia"}) for m in months]
    questions += [("layer", LAYER | {"time": m + day}) for m in months for day in ("", "-05")]

    def ask(question):
        return client.get(f"/runs/bay/{question[0]}", params=question[1]).raise_for_status().json()

    with running(served) as client, ThreadPoolExecutor(16) as clients:
        assert list(clients.map(ask, questions * 8)) == [ask(each) for each in questions] * 8


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(own, tmp_path):
    """Most of the values are ones that the run has, so that requests get past the 404."""
    known = {"run": "bay", "species": "fish", "month": "2002-07", "time": "2002-07-03"}
    known |= {"table": "annual_hsi", "name": "run.json", "scenario": "warm"}
    places = {"run": ["path"], "table": ["path"], "name": ["path"]}
    lines = ["[dictionaries]", *(f'{key}.values = ["{each}"]' for key, each in known.items())]
    lines += ["[parameters]"] + [
        f'"{place}.{key}" = {{ dictionary = "{key}", probability = 0.9 }}'
        for key in known
        for place in places.get(key, ["query", "body"])
    ]
    (tmp_path / "schemathesis.toml").write_text("\n".join(lines))
    checks = "not_a_server_error,status_code_conformance,response_schema_conformance"
    with running(own) as client:
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{client.base_url}openapi.json",
        ]
        command += ["--checks", checks, "--max-examples", "40", "--seed", "1"]
        command += ["--phases", "examples,coverage,fuzzing"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
