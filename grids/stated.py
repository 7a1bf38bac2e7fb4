"""What a user states of the grid files, because the files themselves do not."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stated:
    """The `crs` of projected coordinates, and the `epoch` and `calendar` of the time axis."""

    crs: str | None = None
    epoch: str | None = None
    calendar: str | None = None
