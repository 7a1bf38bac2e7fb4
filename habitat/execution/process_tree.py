"""A process with all its descendants, to measure and to end, on any system."""

import os
import time
from contextlib import suppress

import psutil  # type: ignore[import-untyped, unused-ignore]

_SECONDS_TO_END = 5


class ProcessTree:
    """A process stays a member once it has been seen, even if its parent dies."""

    def __init__(self, pid: int) -> None:
        self._members: list[psutil.Process] = []
        with suppress(psutil.Error):
            self._members.append(psutil.Process(pid))

    def refresh(self) -> None:
        """Take in the processes that have been started, and drop those that have ended."""
        found: dict[psutil.Process, None] = {}
        for member in filter(_is_alive, self._members):
            if member not in found:
                found[member] = None
                with suppress(psutil.Error):
                    found |= dict.fromkeys(member.children(recursive=True))
        self._members = list(found)

    def resident_bytes(self) -> int:
        """The memory that is held by the members, as they were at the last `refresh`."""
        total = 0
        for member in filter(_is_alive, self._members):
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def kill(self) -> None:
        """End every member but the calling process, and wait until they have gone."""
        deadline = time.monotonic() + _SECONDS_TO_END
        while time.monotonic() < deadline:
            self.refresh()
            others = [each for each in self._members if each.pid != os.getpid() and _is_alive(each)]
            if not others:
                return
            for member in others:
                with suppress(psutil.Error):
                    member.kill()
            time.sleep(0.01)


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False
