import json
import mimetypes
import shutil

import pytest
from builders import STUDY
from serving import TOKEN, running, submit
from systems import link

from habitat import InputError
from habitat.sections.common.confinement import Confinement
from habitat.service.settings import Settings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"host": "0.0.0.0"}, "needs a token"),
        ({"host": ""}, "needs a token"),
        ({"allowed_hosts": ("lab.example",)}, "needs a token"),
        ({"token": "short"}, "16 or more"),
    ],
)
def test_other_addresses_need_a_token(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        Settings(tmp_path, tmp_path, **options)


def test_the_command_explains_a_port_in_use(client, served, habitat_command):
    said = habitat_command("serve", served, "--port", client.base_url.port, status=2)
    assert "Choose another --port" in said


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1", "Origin": "http://[::1]:1"}, 200),
        ({"Host": "rebound.example"}, 400),
        ({"Host": "localhost.example"}, 400),
        ({"Host": "x@localhost"}, 400),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin(client, headers, status):
    assert client.get("/runs", headers=headers).status_code == status


def test_a_token_guards_every_route_with_data(served):
    with running(served, token=TOKEN, allowed_hosts=("lab.example",)) as client:
        bearer = {"Authorization": f"Bearer {TOKEN}"}
        routes = client.get("/openapi.json", headers=bearer).json()["paths"]
        for path in routes.keys() - {"/health", "/session"}:
            for method in routes[path]:
                wrong = {"Authorization": f"Bearer {TOKEN}x"}
                assert client.request(method, path, headers=wrong).status_code == 401
        assert client.get("/runs", headers=bearer | {"Host": "lab.example"}).status_code == 200
        assert client.post("/session", json={"token": "wrong"}).status_code == 401
        cookie = client.post("/session", json={"token": TOKEN}).headers["set-cookie"]
        assert "HttpOnly" in cookie and "strict" in cookie and TOKEN not in cookie
        assert client.get("/runs").status_code == 200


def test_no_download_leaves_the_runs_folder(served, tmp_path):
    run = shutil.copytree(served / "bay", tmp_path / "root/bay")
    (tmp_path / "private.txt").write_text("private")
    (run / "tables/novelty.csv").unlink()
    link(run / "tables/novelty.csv", tmp_path / "private.txt")
    link(tmp_path / "root/linked", served / "bay")
    record = json.loads((run / "run.json").read_text("utf-8"))
    record["outputs"].append("../../private.txt")
    (run / "run.json").write_text(json.dumps(record))
    names = [
        "tables/novelty.csv",
        "..%2F..%2Fprivate.txt",
        ".habitat/run.json",
        tmp_path / "private.txt",
    ]
    with running(tmp_path / "root") as client:
        assert [each["id"] for each in client.get("/runs").json()] == ["bay"]
        for path in (*(f"/runs/bay/files/{name}" for name in names), "/runs/bay/tables/novelty"):
            assert client.get(path).status_code in (404, 409)
        assert client.get("/page/..%2Fapp.py").status_code == 404
        assert client.get("/runs/bay/files/monthly.nc").content == (run / "monthly.nc").read_bytes()


@pytest.fixture(scope="module")
def rooted(served, tmp_path_factory):
    """A server whose data root has links that lead out of it."""
    folder = tmp_path_factory.mktemp("rooted")
    root = shutil.copytree(served / "input", folder / "root")
    outside = shutil.copytree(served / "input", folder / "outside")
    link(root / "linked", outside)
    (root / "mixed/store.zarr/temp").mkdir(parents=True)
    link(root / "mixed/store.zarr/temp/0", outside / "tows.csv")
    link(root / "mixed/a.nc", outside / "roms/2002.nc")
    (root / "frame.shp").touch()
    link(root / "frame.dbf", outside / "tows.csv")
    (root / "job_results/1").mkdir(parents=True)
    (root / "job_results/1/tows.csv").touch()
    with running(root) as client:
        yield client, folder


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tows.csv", "../outside/tows.csv", "outside"),
        ("tows.csv", "..\\\\outside\\\\tows.csv", "outside"),
        ("tows.csv", "FOLDER/outside/tows.csv", "outside"),
        ("tows.csv", "FOLDER/outside/absent.csv", "outside"),
        ("tows.csv", "~/tows.csv", "outside"),
        ("tows.csv", "linked/tows.csv", "outside"),
        ("tows.csv", "job_results/1/tows.csv", "other jobs"),
        ("tows.csv", "absent.csv", "may be uploaded"),
        ("tows.csv", "a\\u0000b", "path"),
        ("tows.csv", "file://tows.csv", "URL"),
        ("roms/*.nc", "*/roms/*.nc", "outside"),
        ("roms/*.nc", "FOLDER/*/roms", "outside"),
        ("roms/*.nc", "mixed/*.nc", "outside"),
        ("roms/*.nc", "mixed/store.zarr", "outside"),
        ("roms/*.nc", "upload.nc", "grids and polygons may not"),
        ("[grid]", '[grid]\nframe = "frame.shp"', "outside"),
        ("[grid]", '[grid]\nframe = "upload.nc"', "grids and polygons may not"),
        ("remove_hypoxia", 'delta = "linked/roms/2002.nc"\nremove_hypoxia', "outside"),
        ("[grid]", '[drivers]\nseries = "linked/tows.csv"\n[grid]', "outside"),
        ("[grid]", '[drivers.covariates.a]\npath = "lin*/*.csv"\n[grid]', "outside"),
        ("[grid]", '[drivers.covariates.a]\ndownload = "nao"\n[grid]', "cannot download"),
        (
            '[survey]\npath = "tows.csv',
            '[drivers]\nseries = "a/upload.nc"\n[survey]\npath = "b/upload.nc',
            "could be both",
        ),
        ("[grid]", '[drivers.covariates.a]\npath = "south/*"\n[grid]', "may be uploaded"),
        ("[survey]", 'scheduler = "threads"\n[survey]', 'unknown key "scheduler"'),
    ],
)
def test_a_submitted_study_stays_in_the_data_root(rooted, old, new, message):
    client, folder = rooted
    study = STUDY.replace(old, new.replace("FOLDER", folder.as_posix()))
    answer = submit(client, study, [("upload.nc", b"x")])
    assert answer.status_code == 422 and message in answer.json()["detail"]
    assert client.get("/jobs").json() == [] and not any(
        (folder / "root/.habitat-service").iterdir()
    )


def test_brackets_in_a_folders_name_are_no_pattern(tmp_path):
    (tmp_path / "run [v2]").mkdir()
    (tmp_path / "run [v2]/a.nc").touch()
    found = Confinement(tmp_path, tmp_path, ()).locate("run [v2]/*.nc", is_table=False)
    assert found[0].joinpath(found[1]) == tmp_path / "run [v2]/*.nc"


@pytest.mark.parametrize("names", [[".."], ["a" * 300], ["a.csv", "b/a.csv"]])
def test_uploads_need_usable_names(rooted, names):
    answer = submit(rooted[0], STUDY, [(name, b"x") for name in names])
    assert answer.status_code == 422 and "Rename" in answer.text


@pytest.mark.parametrize(
    "name", ["C:a.csv", "a.csv:b", "NUL", "aux.csv", "COM1 .txt", "a.csv.", "a?"]
)
def test_simulated_windows_refuses_the_names_that_it_cannot_keep(rooted, monkeypatch, name):
    monkeypatch.setattr("habitat.service.job_files._ON_WINDOWS", True)
    answer = submit(rooted[0], STUDY, [("auxiliary.csv", b"x"), (name, b"x")])
    assert answer.status_code == 422 and f'"{name}", because' in answer.json()["detail"]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("/", "text/html"),
        ("/page/main.js", "text/javascript"),
        ("/page/style.css", "text/css"),
        ("/leaflet/leaflet.js", "text/javascript"),
        ("/leaflet/images/layers.png", "image/png"),
        ("/runs/bay/files/run.json", "application/json"),
        ("/runs/bay/files/monthly.nc", "application/x-netcdf"),
        ("/runs/bay/tables/novelty.csv", "text/csv"),
        ("/page/absent.js", "application/json"),
    ],
)
def test_a_wrong_registry_changes_no_media_type(client, monkeypatch, path, expected):
    """Windows' registry is read into this same table."""
    mimetypes.init()
    for suffix in (".html", ".js", ".css", ".png", ".json", ".nc", ".csv"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type("main.js")[0] == "text/plain"
    assert client.get(path).headers["content-type"].partition(";")[0] == expected


def test_limits_are_refused_before_the_body_is_read(client):
    assert submit(client, "x" * 1_000_001).status_code == 413
    unsized = (b" " * 10_000 for _ in range(10))
    json_type = {"Content-Type": "application/json"}
    assert client.post("/runs/bay/what-if", content=unsized, headers=json_type).status_code == 413
    full = client.post("/jobs", content=b"not a form")
    assert full.status_code == 429 and full.headers["Retry-After"]


def test_a_fault_of_ours_shows_no_traceback(served, monkeypatch):
    monkeypatch.setattr("habitat.service.run_routes.describe_grid", lambda run: {}["a secret"])
    with running(served) as client:
        answer = client.get("/runs/bay/grid")
    assert answer.status_code == 500 and "secret" not in answer.text and ".py" not in answer.text
