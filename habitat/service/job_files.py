"""Where one job's study, tables, log and results are kept."""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from habitat.errors import InputError
from habitat.sections.common.confinement import Confinement
from habitat.service.settings import Settings

_MAX_NAME_BYTES = 200
_LOG_BYTES = 1_000_000
_ON_WINDOWS = sys.platform == "win32"
_BARRED_ON_WINDOWS = re.compile(
    r'(?i)[<>:"|?*]|[. ]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)'
)
"""Windows takes these for a drive, a stream or a device, or else alters or refuses them."""


@dataclass(frozen=True)
class JobFiles:
    """One job's paths. `name` is always one that `new` made, and never a client's text."""

    settings: Settings
    name: str

    @classmethod
    def new(cls, settings: Settings) -> "JobFiles":
        files = cls(settings, f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(4)}")
        files.confinement.uploads.mkdir(parents=True)
        return files

    @property
    def folder(self) -> Path:
        return self.settings.state / self.name

    @property
    def study(self) -> Path:
        return self.folder / "study.toml"

    @property
    def results(self) -> Path:
        return self.settings.job_results / self.name

    @property
    def confinement(self) -> Confinement:
        private = self.settings.state, self.settings.job_results
        return Confinement(self.settings.data_root, self.folder / "tables", private)

    def store_table(self, given_name: str, content: BinaryIO) -> str:
        """Keep an upload under the last part of the name that it was sent with, and return that."""
        name = re.split(r"[/\\]", given_name)[-1]
        if not (name.strip(". ") and name.isprintable() and len(name.encode()) <= _MAX_NAME_BYTES):
            raise InputError(
                f"A table cannot be named {given_name[:_MAX_NAME_BYTES]!r}. Rename it."
            )
        if _ON_WINDOWS and _BARRED_ON_WINDOWS.search(name):
            raise InputError(
                f'A table cannot be named "{name}", because this server runs on Windows. Rename it.'
            )
        try:
            store(self.confinement.uploads / name, content)
        except FileExistsError:
            raise InputError(
                f'Two tables are named "{name}", or have names that this server cannot tell apart, '
                "as by their capitals alone. Rename one."
            ) from None
        return name

    def describe_lost(self, tables: Iterable[str]) -> str | None:
        """Why the job cannot run, if its study or any of its uploaded `tables` has gone.

        Without this check, a namesake in the data root would silently take a table's place.
        """
        uploads = self.confinement.uploads
        paths = [self.study, *(uploads / name for name in tables)]
        lost = [f'"{path.name}"' for path in paths if not is_file(path)]
        if not lost and not os.path.isdir(uploads):  # noqa: PTH112
            lost = [f'the folder "{uploads.name}"']
        if not lost:
            return None
        return f"Its uploads are no longer on the server: {', '.join(lost)}. Submit the job again."

    def write_log(self, line: str) -> None:
        """A log that cannot be written holds nothing up. The queue keeps how a job ended."""
        path = self.folder / "log.txt"
        with suppress(OSError), path.open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} {line}\n")

    def read_log(self) -> str:
        """The last megabyte of the job's log."""
        try:
            with (self.folder / "log.txt").open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - _LOG_BYTES))
                return file.read().decode(errors="replace")
        except FileNotFoundError:
            return ""
        except OSError as error:
            return f"The log cannot be read ({error.strerror}).\n"


def is_file(path: Path) -> bool:
    """Unlike `Path.is_file`, this does not raise if a folder on the way is forbidden."""
    return os.path.isfile(path)  # noqa: PTH113


def store(path: Path, content: BinaryIO) -> None:
    """Write a new file through to the disk, since an accepted job must outlast a power cut."""
    with path.open("xb") as file:
        shutil.copyfileobj(content, file)
        file.flush()
        os.fsync(file.fileno())
