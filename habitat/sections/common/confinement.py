"""The files that a submitted study may read: its own uploads, and those under a data root."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path, PureWindowsPath

from grids.paths import matching_names
from habitat.storage.files import is_within


@dataclass(frozen=True)
class Confinement:
    """`uploads` is a folder of tables. Nothing in a `private` folder may be read.

    All are absolute paths without symbolic links.
    """

    root: Path
    uploads: Path
    private: tuple[Path, ...]
    _claims: dict[str, Path] = field(default_factory=dict, init=False)

    def locate(self, text: str, is_table: bool) -> tuple[Path, Path]:
        """The folder that a path or pattern starts from, and the rest. Raises ValueError."""
        written = Path(text.replace("\\", "/"))
        if self._is_another_share(text):
            raise _outside(text)
        try:
            if is_table and (uploaded := self._uploaded(written)):
                return self.uploads, uploaded
            if text.startswith("~") or ".." in written.parts:
                raise _outside(text)
            self._check_matches(text, written)
        except (OSError, RuntimeError) as error:
            raise ValueError(f'"{text}" cannot be used as a path.') from error
        return self.root, written

    def _is_another_share(self, text: str) -> bool:
        """Windows signs in to a share as soon as it is asked whether a file there exists."""
        drive, own = PureWindowsPath(text).drive, PureWindowsPath(self.root).drive
        is_share = sys.platform == "win32" and text.replace("\\", "/").startswith(("//", "/??/"))
        return is_share and (not drive or drive.casefold() != own.casefold())

    def _uploaded(self, written: Path) -> Path | None:
        """Browsers send a file's name without its folder, so only the name is compared.

        A pattern means the uploads only if it has no folder, or it could catch any of them.
        """
        names = [each.name for each in self.uploads.iterdir() if each.name == written.name]
        if not names and len(written.parts) == 1:
            names = [each.name for each in _matches(self.uploads, written)]
        for name in names:
            if (other := self._claims.setdefault(name, written)) != written:
                raise ValueError(
                    f'the upload "{name}" could be both "{other}" and "{written}". '
                    "Give different tables different names."
                )
        return Path(written.name) if names else None

    def _check_matches(self, text: str, written: Path) -> None:
        whole = self.root / written
        existing = next((each for each in (whole, *whole.parents) if each.exists()), None)
        if existing is None:
            raise _outside(text)
        # Before anything is listed, so that the answer says nothing of what lies outside.
        self._check(text, existing)
        # The brackets in a folder's name are taken as they are for grids, and not for tables.
        matches = chain(
            _matches(existing, whole.relative_to(existing)), _matches(self.root, written)
        )
        seen: set[Path] = set()
        for match in [whole] if whole == existing else matches:
            # A shapefile is read with its namesakes.
            namesakes = _namesakes(match) if match.suffix.lower() == ".shp" else []
            for path in (match, *namesakes):
                self._check_whole(text, path, seen)
        if not seen:
            raise ValueError(
                f'"{text}" is not under the server\'s data root. A table may be uploaded instead; '
                "grids and polygons may not."
            )

    def _check_whole(self, text: str, path: Path, seen: set[Path]) -> None:
        """A file, or a folder with everything in it."""
        if (real := self._check(text, path)) not in seen:
            seen.add(real)
            for entry in real.iterdir() if real.is_dir() else ():
                # The root itself may be a folder of grid files, and the service's own lie in it.
                if entry not in self.private and (entry.is_symlink() or entry.is_dir()):
                    self._check_whole(text, entry, seen)

    def _check(self, text: str, path: Path) -> Path:
        real = Path(os.path.realpath(path))
        if not real.is_relative_to(self.root):
            raise _outside(text)
        if any(is_within(real, each) for each in self.private):
            raise ValueError(f'"{text}" takes in the files of other jobs. Narrow it.')
        return real


def _matches(folder: Path, pattern: Path) -> Iterator[Path]:
    return (folder / name for name in matching_names(str(pattern), folder))


def _namesakes(path: Path) -> list[Path]:
    return [each for each in path.parent.iterdir() if each.stem.lower() == path.stem.lower()]


def _outside(text: str) -> ValueError:
    return ValueError(f'"{text}" leads outside the server\'s data root. Give a path within it.')
