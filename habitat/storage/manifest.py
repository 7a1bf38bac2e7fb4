"""The list of the files that a command wrote in a folder. Any other file there is the user's."""

import json
from contextlib import suppress
from pathlib import Path

from habitat.storage.files import stays_inside
from habitat.storage.fingerprints import fingerprint
from habitat.storage.provenance import RECORD

_FORMAT_VERSION = 1

Manifest = dict[str, list[str]]
"""Each file's fingerprint. The first release left several, newest first, if it was interrupted."""


def read_manifest(path: Path) -> Manifest:
    """Without a readable manifest nothing counts as ours, which errs on the side of keeping."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        files = json.loads(path.read_bytes())["files"]
        return {name: list(map(str, marks)) for name, marks in files.items() if stays_inside(name)}
    return {}


def recorded_outputs(folder: Path) -> Manifest:
    """A run's files by its own record, for a copy that was made without the hidden folder."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        marks = json.loads((folder / RECORD).read_bytes())["fingerprints"]
        files = {name: [str(mark)] for name, mark in marks.items() if stays_inside(name)}
        return files | {RECORD: [fingerprint(folder / RECORD)]}
    return {}


def write_manifest(path: Path, files: Manifest) -> None:
    """Write the manifest as JSON."""
    path.write_text(json.dumps({"format_version": _FORMAT_VERSION, "files": files}), "utf-8")
