"""What the operator of a server chooses. No request can change it."""

import ipaddress
import re
from dataclasses import dataclass, field
from pathlib import Path

from habitat.errors import InputError

_MIN_TOKEN_LENGTH = 16
_VALID_TOKEN = f"[!-~]{{{_MIN_TOKEN_LENGTH},}}"
_MEGABYTES = 50, 100_000_000
_MINUTES = 0.01, 525_600
_NEW_TOKEN = 'python -c "import secrets; print(secrets.token_urlsafe())"'


@dataclass(frozen=True)
class Settings:
    """`folder` holds the runs, and `data_root` the files that a submitted study may name.

    Both are absolute, without symbolic links. `allowed_hosts` are further names of the server.
    """

    folder: Path
    data_root: Path
    host: str = "127.0.0.1"
    token: str | None = field(default=None, repr=False)
    allowed_hosts: tuple[str, ...] = ()
    max_upload_mb: int = 200
    max_rows: int = 100_000
    max_queue: int = 20
    scheduler: str = "auto"
    workers: int | None = None
    max_job_memory_mb: int | None = None
    max_job_minutes: float | None = None

    def __post_init__(self) -> None:
        for folder in (self.folder, self.data_root):
            if not folder.is_dir():
                raise InputError(f"{folder} is not a folder. Create it, or check the path.")
        if self.token is None and not all(map(is_loopback, (self.host, *self.allowed_hosts))):
            raise InputError(
                "A server that other machines can reach needs a token. "
                f"Set HABITAT_TOKEN, for example to the output of: {_NEW_TOKEN}"
            )
        if self.token is not None and not re.fullmatch(_VALID_TOKEN, self.token):
            raise InputError(
                f"The token must be {_MIN_TOKEN_LENGTH} or more ASCII characters, without spaces. "
                f"This makes one: {_NEW_TOKEN}"
            )
        _check_cap("--max-job-memory-mb", self.max_job_memory_mb, *_MEGABYTES, "megabytes")
        _check_cap("--max-job-minutes", self.max_job_minutes, *_MINUTES, "minutes")

    def notes_on_caps(self) -> list[str]:
        """Where the limits on a job reach less far than the operator may think."""
        import psutil  # type: ignore[import-untyped, unused-ignore]

        notes, megabytes = [], self.max_job_memory_mb
        if self.max_queue == 0 and (megabytes or self.max_job_minutes):
            notes.append(
                "With --max-queue 0 no job is accepted, so the limits on a job apply only to "
                "any that are already in the queue."
            )
        if megabytes and "://" in self.scheduler:
            notes.append(
                "--max-job-memory-mb covers only a job's processes on this machine. Limit the "
                f"workers of {self.scheduler} with dask worker --memory-limit."
            )
        if megabytes and megabytes > (installed := psutil.virtual_memory().total // 1_000_000):
            notes.append(
                f"--max-job-memory-mb is {megabytes:,}, and this machine has {installed:,} MB. "
                "Its memory would run out before a job reached the limit."
            )
        return notes

    @property
    def state(self) -> Path:
        """The folder of the job database, the uploads and the logs."""
        return self.folder / ".habitat-service"

    @property
    def job_results(self) -> Path:
        return self.folder / "job_results"


def _check_cap(flag: str, value: float | None, least: float, most: float, unit: str) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(
            f"{flag} is {value}, and must be from {least:,} to {most:,} {unit}. "
            "For no limit, leave it out."
        )


def is_loopback(host: str) -> bool:
    """Whether only this machine answers to `host`."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
