"""What the operator of a server chooses. No request can change it."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path

from habitat.errors import InputError

_SHORTEST_TOKEN = 16
_NEW_TOKEN = 'python -c "import secrets; print(secrets.token_urlsafe())"'


@dataclass(frozen=True)
class Settings:
    """`folder` holds the runs, and `data_root` the files that a submitted study may name.

    Both are absolute, without symbolic links. `names` are further host names of the server.
    """

    folder: Path
    data_root: Path
    host: str = "127.0.0.1"
    token: str | None = field(default=None, repr=False)
    names: tuple[str, ...] = ()
    upload_mb: int = 200
    rows: int = 100_000
    queue: int = 20
    scheduler: str = "auto"
    workers: int | None = None

    def __post_init__(self) -> None:
        for folder in (self.folder, self.data_root):
            if not folder.is_dir():
                raise InputError(f"{folder} is not a folder. Create it, or check the path.")
        if self.token is None and not all(map(is_loopback, (self.host, *self.names))):
            raise InputError(
                "A server that other machines can reach needs a token. "
                f"Set HABITAT_TOKEN, for example to the output of: {_NEW_TOKEN}"
            )
        if self.token is not None and not _is_strong(self.token):
            raise InputError(
                f"The token must be {_SHORTEST_TOKEN} or more ASCII characters, without spaces. "
                f"This makes one: {_NEW_TOKEN}"
            )

    @property
    def state(self) -> Path:
        """The folder of the job database, the uploads and the logs."""
        return self.folder / ".habitat-service"

    @property
    def job_results(self) -> Path:
        return self.folder / "job_results"


def is_loopback(host: str) -> bool:
    """Whether only this machine answers to `host`."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_strong(token: str) -> bool:
    return len(token) >= _SHORTEST_TOKEN and all("!" <= each <= "~" for each in token)
