"""Gives a process on Linux the habits of Windows that break programs. Load it before all else.

As a pytest plugin: `PYTHONPATH=tests pytest -p as_on_windows FILES`. It is not the real thing:
letter case, backslashes and the compiled libraries stay as they are on Linux.
"""

import builtins
import errno
import io
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

_FORBIDDEN = re.compile(r'[<>:"|?*\\\x00-\x1f]|[. ]$|^(?i:con|prn|aux|nul|com\d|lpt\d)(\.|$)')
_open = io.open


def _open_text(
    file, mode="r", buffering=-1, encoding=None, errors=None, newline=None, *rest, **more
):
    """The code page is 1252, and lines end in a carriage return too."""
    if "b" not in mode:
        encoding = "cp1252" if encoding in (None, "locale") else encoding
        newline = "\r\n" if newline is None and "r" not in mode else newline
    return _open(file, mode, buffering, encoding, errors, newline, *rest, **more)


def _held():
    """The files that this process has open or mapped."""
    for number in os.listdir("/proc/self/fd"):  # noqa: PTH208
        with suppress(OSError):
            if os.path.isfile(path := os.readlink(f"/proc/self/fd/{number}")):  # noqa: PTH113, PTH115
                yield path
    yield from _mapped()


def _mapped():
    with _open("/proc/self/maps", encoding="utf-8", errors="surrogateescape") as maps:
        yield from (line[line.index("/") : -1] for line in maps if "/" in line)


def _whole(path, folder):
    start = os.readlink(f"/proc/self/fd/{folder}") if folder >= 0 else ""  # noqa: PTH115
    path = Path(start, os.fsdecode(path))
    return str(path.parent.resolve() / path.name)


def _check_not_held(path):
    # filelock removes its file on Linux while it holds it, and on Windows afterwards.
    if path.endswith("lock") or not os.path.lexists(path):
        return
    if any(f"{each}/".startswith(f"{path}/") for each in _held()):
        raise PermissionError(errno.EACCES, "The file is being used by another process", path)


def _check_name(path):
    if not isinstance(path, int) and _FORBIDDEN.search(
        Path(os.fsdecode(path)).name.removesuffix("..")
    ):
        raise OSError(errno.EINVAL, "The file name is incorrect", path)


def _audit(event, arguments):
    if event == "os.remove":
        _check_not_held(_whole(*arguments))
    elif event == "os.rename":
        source, target, source_folder, target_folder = arguments
        _check_name(target)
        _check_not_held(_whole(source, source_folder))
        _check_not_held(_whole(target, target_folder))
    elif event == "os.mkdir" or (event == "open" and arguments[2] & os.O_CREAT):
        _check_name(arguments[0])
    is_emptied = event == "open" and arguments[2] & os.O_TRUNC and not isinstance(arguments[0], int)
    if is_emptied and os.path.lexists(arguments[0]) and _whole(arguments[0], -1) in _mapped():
        raise OSError(errno.EINVAL, "The file has a mapped section open", arguments[0])


builtins.open = io.open = _open_text
io.text_encoding = lambda encoding, *_: encoding or "cp1252"
os.linesep = "\r\n"
sys.addaudithook(_audit)
