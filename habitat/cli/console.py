"""Progress, notes and errors: a bar on a terminal, and plain lines in a log."""

import codecs
import io
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from habitat.errors import LOGGERS, is_users_mistake

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_SECONDS_BETWEEN_LINES = 10
_PLAIN = str.maketrans(
    {
        "“": '"',
        "”": '"',
        "≤": "<=",
        "≥": ">=",
        "±": "+/-",
        "²": "2",
        "³": "3",
        "…": "...",
        "°": "deg",
    }
)
_LONGEST_ON_WINDOWS = 247
"""For a folder, unless long paths are enabled. A file's path may have 12 characters more."""


class Console(logging.Handler):
    """Writes to standard error. Users' text is never read as markup."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._bar: Progress | None = None
        self._stages: dict[str, TaskID] = {}
        self._last_line: dict[str, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        kind = "Note" if record.levelno >= logging.WARNING else "Detected"
        print(f"{kind}: {record.getMessage()}", file=sys.stderr)

    def progress(self, stage: str, done: int, total: int) -> None:
        """Show that `done` of the `total` steps of a `stage` are over."""
        if sys.stderr.isatty() and self._bar is None:
            self._bar = _start_bar()
        waited = time.monotonic() - self._last_line.get(stage, -1e9)
        if self._bar:
            if stage not in self._stages:
                self._stages[stage] = self._bar.add_task(stage, total=total)
            self._bar.update(self._stages[stage], completed=done, visible=done < total)
        elif done == total or waited > _SECONDS_BETWEEN_LINES:
            self._last_line[stage] = time.monotonic()
            print(f"{stage}: {done} of {total}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        super().close()


def _start_bar() -> "Progress":
    from rich import console, progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=console.Console(stderr=True),
        transient=True,
    )
    bar.start()
    return bar


def _in_plain_characters(error: UnicodeError) -> tuple[str, int]:
    """Stands in for what a code page lacks, as when Windows sends the output to a file."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_PLAIN)
    return text.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error("habitat.plain", _in_plain_characters)


def _long_path_advice(error: BaseException | None) -> str:
    """Windows says only that it cannot find a path that is too long for it."""
    while error and sys.platform == "win32":
        if isinstance(error, OSError) and not isinstance(error, PermissionError):
            names = filter(None, [error.filename, error.filename2])
            length = max((len(str(Path(str(name)).absolute())) for name in names), default=0)
            if length > _LONGEST_ON_WINDOWS:
                return (
                    f"\nA path that this needs has {length} characters, which may be too many for "
                    "Windows. Use a folder nearer the top of the drive, or enable long paths."
                )
        error = error.__cause__ or error.__context__
    return ""


@contextmanager
def reporting() -> Iterator[Console]:
    """Show the libraries' notes, and turn a user's mistake into one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="habitat.plain")
    console = Console()
    levels = {logger: logger.level for logger in map(logging.getLogger, LOGGERS)}
    for logger in levels:
        logger.addHandler(console)
        logger.setLevel(logging.INFO)
    try:
        with closing(console):
            yield console
    except ValueError as error:
        if not is_users_mistake(error):
            raise
        print(f"Error: {error}{_long_path_advice(error)}", file=sys.stderr)
        raise typer.Exit(2) from None
    finally:
        for logger, level in levels.items():
            logger.removeHandler(console)
            logger.setLevel(level)
