"""The list of the files that a command wrote in a folder. Any other file there is the user's."""

import json
from contextlib import suppress
from pathlib import Path

from habitat.storage.files import stays_inside

_FORMAT_VERSION = 1

Manifest = dict[str, list[str]]
"""Each file's fingerprint. The first release left several, newest first, if it was interrupted."""


def read_manifest(path: Path) -> Manifest:
    """Without a readable manifest nothing counts as ours, which errs on the side of keeping."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        files = json.loads(path.read_bytes())["files"]
        return {name: list(map(str, marks)) for name, marks in files.items() if stays_inside(name)}
    return {}


def write_manifest(path: Path, files: Manifest) -> None:
    """Write the manifest as JSON."""
    path.write_text(json.dumps({"format_version": _FORMAT_VERSION, "files": files}), "utf-8")
