"""What Windows and macOS do with paths and names, simulated wherever the tests run."""

import errno
import ntpath
import os
import sys
import unicodedata
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pandas as pd
import pytest
from builders import STUDY, write_roms
from systems import link

from grids import GridError
from grids.paths import find_files, fingerprint, local_path
from habitat import InputError, cli
from habitat.onboarding.drafting import paths as drafted
from habitat.sections.common.confinement import Confinement
from habitat.study.reading import read_study

APPLE_DOUBLE = b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X" + bytes(100)
OWNER_FILE = b"\x04fish".ljust(55) + b"\x04\x00" + "fish".ljust(54).encode("utf-16-le")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touch(*names):
    for name in map(Path, names):
        name.parent.mkdir(parents=True, exist_ok=True)
        name.touch()


def study_of(text):
    Path("study.toml").write_text(text, "utf-8")
    return read_study(Path("study.toml"), [])


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("inspect *.csv", "inspect tows1.csv tows[1].csv"),
        ("inspect tows[1].csv", None),
        ("inspect tows[0-9].csv *.nc", "inspect tows1.csv *.nc"),
        ("run --no-report s*.toml", "run --no-report study.toml"),
        ("init --missing * --grid *.csv --sheet=* --species ~sp", None),
        ("serve . --token $PATH%PATH%$$", None),
        ("run ~/a.toml --out ~", "run HOME/a.toml --out HOME"),
    ],
)
def test_the_program_expands_arguments_on_windows(typed, meant, monkeypatch):
    touch("tows1.csv", "tows[1].csv", "~$tows1.csv", "._tows1.csv", "study.toml")
    given = []
    monkeypatch.setattr(cli, "app", lambda arguments=None, **_: given.append(arguments))
    monkeypatch.setattr(cli, "gc", SimpleNamespace(set_threshold=abs, freeze=int))
    monkeypatch.setattr(Path, "home", lambda: Path("HOME"))
    monkeypatch.setattr(sys, "argv", ["habitat", *typed.split()])
    monkeypatch.setattr(sys, "platform", "win32")
    cli.main()
    assert given == [(meant or typed).split()]


@pytest.mark.parametrize("pattern", ["roms", "roms/*", "roms/*.nc", "roms/**/*.nc"])
def test_a_pattern_passes_over_what_finder_explorer_and_office_leave(pattern):
    clutter = ["._a.nc", ".DS_Store", "Thumbs.db", "desktop.ini", "~$a.nc", "__MACOSX/._a.nc"]
    touch("roms/a.nc", *(f"roms/{name}" for name in clutter))
    assert find_files(pattern) == [Path("roms/a.nc").absolute()]


def test_clutter_from_a_shells_wildcard_is_passed_over_and_alone_is_explained(
    habitat_command, tows
):
    tows[:200].to_csv("tows.csv", index=False)
    Path("._tows.csv").write_bytes(APPLE_DOUBLE)
    Path("~$tows.xlsx").write_bytes(OWNER_FILE)
    alone = habitat_command("inspect", "tows.csv")
    assert habitat_command("inspect", "._tows.csv", "tows.csv", "~$tows.xlsx") == alone
    assert "Wrote study.toml" in habitat_command("init", "tows.csv", "~$tows.xlsx")
    assert "Give tows.csv itself" in habitat_command("inspect", "._tows.csv", status=2)
    assert "open in Excel" in habitat_command("inspect", "~$tows.xlsx", status=2)
    touch("._study.toml")
    assert "._" not in habitat_command("run", ".", "--out", "out", status=2)


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_on_macos_a_pattern_matches_either_spelling_of_an_accent(form, monkeypatch):
    touch(unicodedata.normalize("NFC", "baía_1.nc"), unicodedata.normalize("NFD", "baía_2.nc"))
    monkeypatch.setattr(sys, "platform", "darwin")
    found = find_files(unicodedata.normalize(form, "baía_*.nc"))
    assert sorted(path.stem[-1] for path in found) == ["1", "2"]


def test_a_drive_that_is_not_there(monkeypatch, tmp_path):
    confinement = Confinement(tmp_path, tmp_path, ())
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", lambda path: False)
        patch.setattr(os.path, "exists", lambda path: False)
        with pytest.raises(GridError, match="no file has this name"):
            find_files("roms/*.nc")
        with pytest.raises(ValueError, match="outside"):
            confinement.locate("roms/*.nc", is_table=False)


def test_a_folder_that_may_not_be_listed(monkeypatch):
    def refuse(path):
        raise PermissionError(errno.EPERM, "Operation not permitted", str(path))

    touch("Downloads/a.nc")
    monkeypatch.setattr(Path, "iterdir", refuse)
    with pytest.raises(GridError, match=r"Downloads: cannot be read \(Operation not permitted"):
        find_files("Downloads")


def test_a_drive_with_doubled_slashes_is_no_url_but_a_url_with_backslashes_is():
    study = study_of(STUDY.replace("tows.csv", "C://data//tows.csv"))
    assert study.survey.path.as_posix().endswith("C:/data/tows.csv")
    with pytest.raises(GridError, match="URL"):
        local_path(str(PureWindowsPath("C:/study", "https://example.invalid/a.nc")))


def test_a_name_that_starts_with_a_tilde_is_no_users_home(monkeypatch, tmp_path):
    monkeypatch.setattr(os.path, "expanduser", ntpath.expanduser)
    monkeypatch.setenv("USERPROFILE", "C:/Users/me")
    monkeypatch.setenv("USERNAME", "me")
    touch("~old.csv", "~roms/1.nc", "~roms/2.nc")
    assert study_of(STUDY.replace("tows.csv", "~old.csv")).survey.path == tmp_path / "~old.csv"
    assert drafted.grid_paths(find_files("~roms"), tmp_path) == "./~roms/*.nc"
    assert local_path("~/a.nc").as_posix().endswith("C:/Users/me/a.nc")


@pytest.mark.parametrize("top", ["D:/", "D:/roms/", "//lab/models/"])
def test_a_draft_for_files_on_another_drive(top, monkeypatch, tmp_path):
    def as_on_windows(path):
        return PureWindowsPath(top, Path(path).absolute().relative_to(tmp_path))

    touch("avg_1.nc", "avg_2.nc")
    way = drafted._way
    monkeypatch.setattr(drafted, "_way", lambda path, folder: way(as_on_windows(path), folder))
    monkeypatch.setattr(drafted, "os", SimpleNamespace(path=ntpath))
    files = find_files("*.nc")
    assert drafted.grid_paths(files, PureWindowsPath("C:/study")) == f"{top}avg_*.nc"


@pytest.mark.parametrize("text", [r"\\lab\share\a.nc", "//lab/share", r"\??\UNC\lab\share\a"])
def test_a_submitted_study_cannot_make_windows_look_at_a_share(text, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(Path, "exists", lambda path: 1 / 0)
        patch.setattr(Path, "iterdir", lambda path: 1 / 0)
        with pytest.raises(ValueError, match="outside"):
            Confinement(tmp_path, tmp_path, ()).locate(text, is_table=True)


def test_other_jobs_files_are_private_in_any_letter_case(monkeypatch, tmp_path):
    touch("job_results/1/monthly.nc")
    if not Path("JOB_RESULTS").exists():
        link(Path("JOB_RESULTS"), tmp_path / "job_results")
        monkeypatch.setattr(os.path, "realpath", lambda path, **_: os.fspath(path))
    confinement = Confinement(tmp_path, tmp_path, (tmp_path / "job_results",))
    with pytest.raises(ValueError, match="other jobs"):
        confinement.locate("JOB_RESULTS/1/monthly.nc", is_table=False)


@pytest.mark.parametrize(
    ("section", "keys"),
    [("species", 'formula = "fish ~ depth"'), ("scenarios", "remove_hypoxia = 2")],
)
@pytest.mark.parametrize(
    ("first", "second", "refused_on"),
    [
        ("Spot", "spot", {"linux", "darwin", "win32"}),
        ("\ubbfc\uc5b4", "\u1106\u1175\u11ab\u110b\u1165", {"darwin", "win32"}),
        ("\u03ac", "\u1f71", {"darwin", "win32"}),
        # A separate accent is percent-encoded, so these two are different files everywhere.
        ("m\u00e9ro", "me\u0301ro", set()),
    ],
)
def test_names_that_would_be_one_file(section, keys, first, second, refused_on, monkeypatch):
    text = STUDY + "".join(f'[{section}."{name}"]\n{keys}\n' for name in (first, second))
    for system in ("linux", "darwin", "win32"):
        monkeypatch.setattr("habitat.sections.common.names.sys", SimpleNamespace(platform=system))
        if system in refused_on:
            with pytest.raises(InputError, match=f'{section}.*"{first}" and "{second}"'):
                study_of(text)
        else:
            assert {first, second} <= getattr(study_of(text), section).keys()


def test_on_windows_a_rewrite_shows_without_a_time_of_change(monkeypatch):
    path, days = Path("avg.nc"), pd.date_range("2002-07-01", periods=30)
    write_roms(path, days)
    status = path.stat()
    monkeypatch.setattr("grids.paths._status", lambda path: status)
    monkeypatch.setattr("grids.paths.sys", SimpleNamespace(platform="win32"))
    before = fingerprint(path)
    assert fingerprint(path) == before
    write_roms(path, days, seed=1)
    assert fingerprint(path) != before


@pytest.mark.parametrize(("letters", "is_advised"), [(5, False), (60, True)])
def test_a_path_that_is_too_long_for_windows(letters, is_advised, monkeypatch, habitat_command):
    def refuse(path, **_):
        raise FileNotFoundError(errno.ENOENT, "The system cannot find the path", str(path))

    Path("tows.csv").write_text("depth,spot\n" + "".join(f"{n},{n % 3}\n" for n in range(1, 40)))
    out = Path(*["a" * letters] * 4, "study.toml")
    monkeypatch.setattr(Path, "mkdir", refuse)
    monkeypatch.setattr("habitat.cli.console.sys", _Windows())
    said = habitat_command("init", "tows.csv", "--species", "spot", "--out", out, status=2)
    assert "cannot be written" in said and ("enable long paths" in said) == is_advised


class _Windows:
    """The module sys, but for its platform."""

    platform = "win32"

    def __getattr__(self, name):
        return getattr(sys, name)
