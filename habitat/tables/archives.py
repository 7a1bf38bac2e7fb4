"""The files in a zip archive, read in memory and within the limit on unpacked size."""

import copy
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from habitat.errors import InputError, suggestion
from habitat.tables.decoding import read_bytes
from habitat.tables.packing import unpack
from habitat.tables.sheet import check_size, excerpt

ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")

_LITTER = re.compile(
    r"(?is)(.*/)?(__MACOSX/.*|(\._|~\$|\.~lock\.)[^/]*|\.DS_Store|Thumbs\.db|desktop\.ini)"
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_PIECE_BYTES = 1 << 15


class Archive:
    """A zip file. `names` are its files, with "/" after any folder, less what systems add."""

    def __init__(self, content: bytes, path: Path) -> None:
        self.path = path
        with self._reading():
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        check_size(path, size=sum(member.file_size for member in self._zip.infolist()))
        self._members: dict[str, zipfile.ZipInfo] = {}
        for member in self._zip.infolist():
            name = _name_of(member)
            if not name or name.endswith("/") or _LITTER.fullmatch(name):
                continue
            if self._members.setdefault(name, member).CRC != member.CRC:
                raise InputError(
                    f"{path.name} holds two different files called {excerpt(name)}. "
                    "Zip the right one again."
                )
        self.names = list(self._members)

    @property
    def is_workbook(self) -> bool:
        """Whether this is an .xlsx workbook, which is a zip file too."""
        return "xl/workbook.xml" in self._members

    def read(self, name: str) -> bytes:
        """The content of one of `names`."""
        member = self._member(name)
        with self._reading():
            if member.compress_type == zipfile.ZIP_BZIP2:
                return self._read_bzip2(member)
            # zipfile stops at the declared size, but only after unpacking all that is asked for.
            with self._zip.open(member) as file:
                return b"".join(iter(lambda: file.read(_PIECE_BYTES), b""))

    def _read_bzip2(self, member: zipfile.ZipInfo) -> bytes:
        """zipfile would unpack a few kilobytes of bzip2 into gigabytes, whatever is declared."""
        raw = copy.copy(member)
        raw.compress_type, raw.file_size = zipfile.ZIP_STORED, member.compress_size
        del raw.CRC
        content = unpack(self._zip.read(raw), self.path)
        if (len(content), zlib.crc32(content)) != (member.file_size, member.CRC):
            raise zipfile.BadZipFile(member.filename)
        return content

    def _member(self, name: str) -> zipfile.ZipInfo:
        if (member := self._members.get(name)) is None:
            hint = suggestion(name, self.names)
            raise InputError(f"{self.path.name} has no file {excerpt(name)}. {hint}")
        if member.flag_bits & _ENCRYPTED:
            problem = "has a password"
        elif member.compress_type not in _METHODS:
            problem = "is packed by an unusual method"
        else:
            return member
        raise InputError(
            f"{self.path.name}: {excerpt(name)} {problem}. Unpack it, and give the file itself."
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (*_DAMAGE, NotImplementedError) as error:
            raise InputError(
                f"{self.path.name} is a workbook or zip file that is cut off or damaged. "
                "Copy or download it again."
            ) from error


def open_archive(path: str | PathLike[str]) -> Archive | None:
    """The zip file at `path`, or None if that is a workbook or any other kind of file."""
    with suppress(OSError), Path(path).open("rb") as file:
        if not file.read(4).startswith(ZIP_SIGNATURES):
            return None
    return as_archive(read_bytes(Path(path)), Path(path))


def as_archive(content: bytes, path: Path) -> Archive | None:
    """`open_archive`, for a file that has been read."""
    if not content.startswith(ZIP_SIGNATURES):
        return None
    archive = Archive(content, path)
    return None if archive.is_workbook else archive


def _name_of(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        # macOS and Linux write UTF-8 without saying so, which zipfile takes for DOS's code page.
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./")
