"""The output folder holds the old files whole or the new ones whole, whatever goes wrong."""

import errno
import json
import os
import shutil
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest
from builders import contents
from filelock import FileLock

from grids.paths import find_files
from habitat import InputError
from habitat.storage import files, folder, journal
from habitat.storage.files import atomic_write
from habitat.storage.folder import is_being_replaced, settle, staged

OLD = {"tables/a.csv": b"a1", "tables/gone.csv": b"g1", "maps.zarr/0": b"z1", "run.json": b"r1"}
NEW = {"tables/a.csv": b"a2", "figures/new.png": b"n2", "maps.zarr/1": b"z2", "run.json": b"r2"}
BEFORE = OLD | {"tables/a.csv": b"edited", "mine.txt": b"mine"}
AFTER = NEW | {"tables/a.edited-1.csv": b"edited", "mine.txt": b"mine"}


def publish(out, written):
    with staged(out, "run") as staging:
        for name, content in written.items():
            store, _, member = name.partition(".zarr/")
            path = staging.path(f"{store}.zarr") / member if member else staging.path(name)
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)


@pytest.fixture
def out(tmp_path):
    publish(out := tmp_path / "out", OLD)
    (out / "tables/a.csv").write_bytes(b"edited")
    (out / "mine.txt").write_bytes(b"mine")
    return out


@contextmanager
def at_each_rename(act):
    """Calls `act` with the number, source and target of each rename, before it is made."""
    numbers, real = count(), Path.replace

    def replace(source, target):
        act(next(numbers), source, Path(target))
        return real(source, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        yield


def failing(when, error):
    def act(number, source, target):
        if when(number, source, target):
            raise error

    return at_each_rename(act)


def as_if_killed(path, action):
    """Copies of `path`, each as a kill before one of the renames of `action` would leave it."""
    copies = []

    def copy(number, *_):
        place = path.with_name(f"{path.name}-{number}")
        copies.append(shutil.copytree(path, place, ignore=shutil.ignore_patterns("lock")))

    with at_each_rename(copy):
        action()
    return copies


@pytest.mark.parametrize("error", [PermissionError(errno.EACCES, "Denied"), KeyboardInterrupt()])
def test_a_failure_of_each_rename_in_turn_leaves_the_old_files(out, error):
    said = ""
    for bad in count():
        try:
            with failing(lambda number, *_, bad=bad: number == bad, error):
                publish(out, NEW)
            break
        except InputError as caught:
            said += f"{caught}\n"
            assert "close it" in str(caught)
        except KeyboardInterrupt:
            pass
        assert contents(out) == BEFORE and not (out / "figures").exists()
        assert {each.name for each in out.glob(".habitat/*")} <= {"lock", "run.json"}
    assert bad == 11 and contents(out) == AFTER
    if isinstance(error, OSError):
        for name in ("tables/a.csv", "tables/gone.csv", "figures/new.png", "maps.zarr", "run.json"):
            assert f"{out / name}: " in said


def test_a_kill_at_each_rename_is_put_right_even_if_the_repair_is_killed_too(out):
    for copy in as_if_killed(out, lambda: publish(out, NEW)):
        seen = contents(copy).items()
        assert seen <= (BEFORE | {"tables/a.edited-1.csv": b"edited"}).items() or (
            seen <= AFTER.items()
        )
        for again in [*as_if_killed(copy, lambda copy=copy: settle(copy)), copy]:
            settle(again)
            assert contents(again) == BEFORE and not is_being_replaced(again)
        publish(copy, NEW)
        assert contents(copy) == AFTER


def test_a_kill_after_the_last_rename_leaves_the_new_files(out, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(journal, "discard", lambda path: None)
        publish(out, NEW)
    assert list(out.glob(".habitat/staging-*/journal")) and not is_being_replaced(out)
    settle(out)
    with pytest.raises(KeyboardInterrupt), staged(out, "run"):
        raise KeyboardInterrupt
    assert contents(out) == AFTER and not list(out.glob(".habitat/staging-*"))


def test_the_next_run_repairs_the_folder_before_it_looks_at_it(out):
    for copy in as_if_killed(out, lambda: publish(out, NEW)):
        publish(copy, NEW)
        assert contents(copy) == AFTER and not list(copy.glob(".habitat/staging-*"))


def test_a_file_that_the_user_saves_after_a_kill_survives_the_repair(out):
    for copy in as_if_killed(out, lambda: publish(out, NEW))[2:]:
        (copy / "run.json").write_bytes(b"saved")
        if has_arrived := (copy / "figures/new.png").exists():
            (copy / "figures/new.png").write_bytes(b"drawn on")
        kept = {"run.edited-1.json": b"saved"}
        kept |= {"figures/new.edited-1.png": b"drawn on"} if has_arrived else {}
        for again in [*as_if_killed(copy, lambda copy=copy: settle(copy)), copy]:
            settle(again)
            assert contents(again) == BEFORE | kept


def test_if_the_undoing_fails_too_it_is_finished_later(out):
    with failing(lambda number, *_: number >= 9, OSError(errno.EIO, "Input/output error")):
        with pytest.raises(InputError, match="put back when habitat next opens"):
            publish(out, NEW)
        with pytest.raises(InputError, match=r"cannot be put back yet.*new\.png"):
            settle(out)
    settle(out)
    assert contents(out) == BEFORE


def test_a_reader_leaves_a_living_writer_alone(out, monkeypatch):
    copy = as_if_killed(out, lambda: publish(out, NEW))[8]
    midway = contents(copy)
    monkeypatch.setattr(folder, "_LONGEST_WAIT_SECONDS", 0.05)
    with FileLock(copy / ".habitat/lock"), pytest.raises(InputError, match="Try again"):
        settle(copy)
    assert contents(copy) == midway


@pytest.mark.parametrize("name", ["../theirs.txt", "link/theirs.txt"])
def test_a_journal_from_elsewhere_moves_nothing_outside_the_folder(out, tmp_path, name):
    (tmp_path / "theirs.txt").write_text("theirs")
    if name.startswith("link"):
        if os.name == "nt":
            pytest.skip("Windows lets few users make a symbolic link")
        (out / "link").symlink_to(tmp_path)
    (path := out / ".habitat/staging-0/journal").parent.mkdir()
    moves = [["taken.txt", name], ["mine.txt", "last.txt"]]
    path.write_text(json.dumps({"format_version": 1, "moves": moves}))
    with pytest.raises(InputError, match="run was stopped"):
        settle(out)
    assert (tmp_path / "theirs.txt").exists()


def test_a_file_that_windows_holds_for_a_moment_is_waited_for(out, monkeypatch):
    monkeypatch.setattr(files, "_RETRY_SECONDS", (0, 0, 0))
    error = PermissionError(errno.EACCES, "The file is being used by another process")
    error.winerror = 32
    with failing(lambda number, *_: number in (2, 3, 4), error):
        publish(out, NEW)
    assert contents(out) == AFTER


def test_a_file_that_excel_holds_is_named_before_the_work_begins(out, monkeypatch, caplog):
    real = Path.open

    def open_(path, mode="r", *others, **named):
        if path.name == "gone.csv" and "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, mode, *others, **named)

    monkeypatch.setattr(Path, "open", open_)
    with staged(out, "run"):
        assert [each.count("gone.csv is open in another") for each in caplog.messages] == [1]


def test_a_read_only_folder_is_refused_before_the_work_begins(out, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, _: Path(path).name != "tables")
    with pytest.raises(InputError, match=r"a\.csv: cannot be written"), staged(out, "run"):
        pytest.fail("the work began")


def test_two_names_for_one_file_are_refused(out):
    """A hard link stands for a disk that does not tell capitals from small letters."""
    with pytest.raises(InputError, match="would be one file"), staged(out, "run") as staging:
        staging.path("Spot.json").write_text("1")
        if not (twin := staging.path("spot.json")).exists():
            twin.hardlink_to(staging.staged("Spot.json"))
    assert contents(out) == BEFORE


def test_files_are_not_staged_in_a_private_folder(out, monkeypatch):
    """On Windows, a folder made with mode 700 gives its files rights that a move does not undo."""
    modes, real = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: (modes.append(mode), real(path)))
    publish(out, NEW)
    assert set(modes) == {0o777}


def test_a_missing_input_is_not_blamed_on_the_folder(out, tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot be used"), staged(out, "run"):
        (tmp_path / "absent.csv").read_bytes()


def write_store(path, text):
    with atomic_write(path) as store:
        store.mkdir()
        (store / ".zgroup").write_text(text)


def test_a_store_is_replaced_whole_or_not_at_all(tmp_path):
    write_store(store := tmp_path / "out/bottom.zarr", "old")
    for bad in (2, 3):
        error = PermissionError(errno.EACCES, "Denied")
        with failing(lambda number, *_, bad=bad: number == bad - 1, error):  # noqa: SIM117
            with pytest.raises(InputError, match=r"bottom\.zarr: .*close it"):
                write_store(store, "new")
        assert contents(store.parent) == {"bottom.zarr/.zgroup": b"old"}
    copies = as_if_killed(store.parent, lambda: write_store(store, "new"))
    found = [(find_files(each / store.name)[0] / ".zgroup").read_text() for each in copies]
    assert found == ["old", "old", "old", "new"]
    assert contents(store.parent) == {"bottom.zarr/.zgroup": b"new"}
