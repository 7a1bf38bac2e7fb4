"""Ctrl-C, sent to the whole group of processes as a terminal sends it."""

import ctypes
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest
from serving import HABITAT, client_of, until

from habitat.execution import interrupts

with_groups = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no killpg")

DRAWING = """
import sys, time
from functools import partial
from pathlib import Path
from habitat.report.drawing import draw_all

drawings = [(Path("unused.png"), partial(time.sleep, 600))] * 18
try:
    draw_all(drawings, None, 2, lambda *_: print("Drawing", flush=True))
except KeyboardInterrupt:
    sys.exit(130)
"""
COMMAND = """
import logging, signal, time
from habitat.execution import interrupts

def press():
    signal.raise_signal(signal.SIGINT)

def carry_on(step=lambda: None):
    for _ in range(500):
        time.sleep(0.01)
        step()
    print("carried on")

class Finalised:
    def __del__(self):
        press()

with interrupts.stopping_quietly():
"""


@pytest.fixture(autouse=True)
def _as_in_a_terminal():
    """Tests that a shell runs in the background ignore Ctrl-C, and so would their children."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def interrupted(command, folder, is_due, presses=1, number=signal.SIGINT):
    """The exit status, and all that was printed. No process may be left."""
    said = folder / "said.txt"
    with said.open("w") as file:
        process = psutil.Popen(command, stdout=file, stderr=file, start_new_session=True)
    try:
        until(lambda: is_due(process, said.read_text()))
        family = process.children(recursive=True)
        for _ in range(presses):
            with suppress(ProcessLookupError, PermissionError):
                os.kill(process.pid if number == signal.SIGKILL else -process.pid, number)
            time.sleep(0.05)
        status = process.wait(60)
        until(lambda: not any(map(is_alive, family)), 20)
    finally:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    return status, said.read_text()


def is_importing(process, said):
    """Whether a worker is far enough into its start to print a traceback."""
    with suppress(psutil.Error):
        workers = [each for each in process.children() if "spawn_main" in str(each.cmdline())]
        return any(each.cpu_times().user > 0.2 for each in workers)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


@with_groups
@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "is_due", "presses"),
    [
        ("extract", is_importing, 1),
        ("run", lambda process, said: "Learning normal oxygen" in said, 4),
    ],
    ids=["as the workers start", "as they work, and again as they close"],
)
def test_a_local_cluster_stops_quietly(study, tmp_path, command, is_due, presses):
    source = study if command == "run" else study.parent / "roms"
    options = "--out", tmp_path / "out.nc", "--scheduler", "processes", "--workers", "2"
    status, said = interrupted([HABITAT, command, source, *options], tmp_path, is_due, presses)
    ours = "Detected: ", "Note: ", "Fitting", "Learning", "Predicting", "Writing"
    assert [line for line in said.splitlines() if not line.startswith(ours)] == []
    assert status == 130 and not (tmp_path / "out.nc/run.json").exists()


@with_groups
@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_the_processes_that_draw_end_with_the_first(tmp_path, name):
    command, number = [sys.executable, "-c", DRAWING], signal.Signals[name]
    result = interrupted(command, tmp_path, lambda process, said: said, number=number)
    assert result == (130, "Drawing\n") if name == "SIGINT" else result[0] == -number


@with_groups
@pytest.mark.slow
def test_the_server_stops_quietly_when_pressed_again_and_again(tmp_path):
    def is_answering(process, said):
        if address := re.search(r"http\S+", said):
            with client_of(address[0]) as client:
                return client.get("/health").is_success

    command = [HABITAT, "serve", tmp_path, "--port", "0"]
    status, said = interrupted(command, tmp_path, is_answering, presses=4)
    assert status == 130 and [line.split()[0] for line in said.splitlines()] == ["Serving", "Note:"]


@pytest.mark.parametrize(
    ("body", "printed"),
    [
        ("try: press()\nfinally: press(); print('tidied')", "tidied"),
        ("Finalised()\ncarry_on()", ""),
        ("try: press()\nexcept KeyboardInterrupt: raise ImportError", ""),
        ("try: press()\nexcept KeyboardInterrupt: pass\ncarry_on()", ""),
        ("try: press()\nfinally: logging.getLogger('asyncio').error('abandoned')", ""),
        ("interrupts._PATIENCE_SECONDS = 0\ntry: press()\nfinally: carry_on(press)", ""),
    ],
    ids=["twice", "in a finaliser", "made another error", "swallowed", "logged", "insisted on"],
)
def test_a_press_ends_a_command_wherever_it_lands(body, printed):
    code = COMMAND + "".join(f"    {line}\n" for line in body.splitlines())
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout.strip(), ended.stderr) == (130, printed, "")


def test_a_press_is_put_off_and_not_lost():
    steps = []
    with pytest.raises(KeyboardInterrupt), interrupts.uninterrupted():
        signal.raise_signal(signal.SIGINT)
        steps.append("finished")
    assert steps == ["finished"]


def test_on_simulated_windows_ctrl_c_is_ignored_only_until_the_processes_exist(monkeypatch):
    calls, children = [], []
    kernel = SimpleNamespace(SetConsoleCtrlHandler=lambda *arguments: calls.append(arguments))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(interrupts, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(interrupts, "active_children", lambda: children)
    with interrupts.starting_processes(2):
        children.append("first")
        time.sleep(0.1)
        assert calls == [(None, True)]
        children.append("second")
        until(lambda: calls == [(None, True), (None, False)], 10)
