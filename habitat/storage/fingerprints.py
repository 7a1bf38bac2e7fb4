"""Fingerprints of a file's content, which stay the same when it is copied to another machine."""

import codecs
import hashlib
import io
import re
from pathlib import Path
from typing import BinaryIO

from grids.storage.changes import LEFT_BY_BROWSERS

_HASHED_WHOLE = 8_000_000
_SAMPLES, _SAMPLE_BYTES = 16, 16_384
_TEXT_SUFFIXES = (".csv", ".html", ".json", ".txt")
_LEFT_BY_VIEWERS = re.compile(rf"(?i){LEFT_BY_BROWSERS}|.*\.aux\.xml")


def fingerprint(path: Path) -> str:
    """A SHA-256 of a small file, of samples of a large one, or of samples of a folder's files."""
    if path.is_dir():
        members = _members(path)
        spaced = members[:: max(len(members) // _SAMPLES, 1)]
        text = _listing(path, members) + "".join(map(fingerprint, spaced))
        return f"folder-{fingerprint_bytes(text.encode())}"
    with path.open("rb") as file:
        return _fingerprint_stream(file)


def fingerprint_bytes(content: bytes) -> str:
    """The SHA-256 of all of `content`."""
    return f"sha256:{hashlib.sha256(content).hexdigest()}"


def has_fingerprint(path: Path, known: str) -> bool:
    """Whether `path` holds what it did when it had the fingerprint `known`, of whichever kind."""
    if path.is_dir() and known.startswith("listing-"):
        return known == f"listing-{fingerprint_bytes(_listing(path, _members(path)).encode())}"
    if path.is_file() and known.startswith("sha256:"):
        with path.open("rb") as file:
            return known == f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    return known == fingerprint(path)


def has_same_text(path: Path, known: str) -> bool:
    """Whether only the line endings or a byte-order mark differ, as git or an editor leaves it."""
    if path.suffix not in _TEXT_SUFFIXES or not path.is_file():
        return False
    plain = path.read_bytes().removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    forms = plain, plain.replace(b"\n", b"\r\n")
    return any(_fingerprint_stream(io.BytesIO(form)) == known for form in forms)


def _fingerprint_stream(file: BinaryIO) -> str:
    size = file.seek(0, io.SEEK_END)
    if size <= _HASHED_WHOLE:
        file.seek(0)
        return fingerprint_bytes(file.read())
    digest = hashlib.sha256(str(size).encode())
    for index in range(_SAMPLES):
        file.seek(index * (size - _SAMPLE_BYTES) // (_SAMPLES - 1))
        digest.update(file.read(_SAMPLE_BYTES))
    return f"sampled-sha256:{digest.hexdigest()}"


def _members(folder: Path) -> list[Path]:
    files = (each for each in folder.rglob("*") if not _LEFT_BY_VIEWERS.fullmatch(each.name))
    # Paths themselves sort without regard to case on Windows.
    return sorted((each for each in files if each.is_file()), key=lambda each: each.parts)


def _listing(folder: Path, members: list[Path]) -> str:
    return "".join(
        f"{each.relative_to(folder).as_posix()} {each.stat().st_size}\n" for each in members
    )
