"""The files behind a survey's path, looked into cheaply to see whether they are in some form."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from habitat.errors import InputError
from habitat.surveys.standards.records import Records
from habitat.tables import TableFormat
from habitat.tables.archives import ZIP_SIGNATURES, Archive, open_archive
from habitat.tables.containers import PARQUET_SIGNATURE, R_SIGNATURE, stored_tables
from habitat.tables.decoding import decode, read_bytes
from habitat.tables.packing import unpack
from habitat.tables.stored import is_about_the_data, label, named

_HEAD_BYTES = 1 << 16
_PACKED = rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ"


@dataclass(frozen=True)
class File:
    """A file on disk, or the `member` of the zip file at `path`."""

    path: Path
    table_format: TableFormat
    archive: Archive | None = None
    member: str | None = None

    @property
    def shown(self) -> Path:
        """The path whose name messages use."""
        return label(self.path, self.member or "")

    @cached_property
    def content(self) -> bytes:
        """The bytes, unpacked."""
        if self.archive and self.member:
            return unpack(self.archive.read(self.member), self.shown)
        return read_bytes(self.path)

    @cached_property
    def _head(self) -> bytes:
        with suppress(OSError, InputError):
            if not self.member:
                with self.path.open("rb") as file:
                    if not re.match(_PACKED, head := file.read(_HEAD_BYTES)):
                        return head
            return self.content[:_HEAD_BYTES]
        return b""

    @property
    def is_text(self) -> bool:
        """Whether it is no workbook, Parquet file or R data file."""
        head = self._head
        return not (
            head.startswith(ZIP_SIGNATURES)
            or R_SIGNATURE.match(head)
            or PARQUET_SIGNATURE.match(head)
        )

    @cached_property
    def start(self) -> str:
        """The first lines of a text file, well enough to find ASCII words in any encoding."""
        return self._head.replace(b"\0", b"").decode("ascii", "ignore") if self.is_text else ""

    def mentions(self, words: Sequence[str]) -> bool:
        """Whether any of these headers, in lower case, may be in it."""
        if self.is_text:
            return any(word in self.start.lower() for word in words)
        return any(word.encode() in self._searchable for word in words)

    @cached_property
    def _searchable(self) -> bytes:
        with suppress(InputError):
            if not self.content.startswith(ZIP_SIGNATURES):
                # Parquet names its columns at the end.
                is_parquet = self.content.startswith(b"PAR1")
                return self.content[-16 * _HEAD_BYTES * is_parquet :].lower()
            book = Archive(self.content, self.shown)
            shared = [name for name in book.names if name.lower().endswith("sharedstrings.xml")]
            sheets = [name for name in book.names if name.startswith("xl/worksheets/")]
            return b"".join(book.read(name).lower() for name in shared or sheets)
        return b""

    def text(self, notes: list[str]) -> str:
        """All of a text file."""
        return decode(self.content, self.shown, self.table_format.encoding, notes)

    def tables(self, expected: Sequence[str]) -> Iterator[Records]:
        """Each table in it that can be read. The plain reader reports any that cannot."""
        stored = []
        with suppress(InputError):
            stored = stored_tables(self.content, self.shown, None, [])
        if sheet := self.table_format.sheet:
            stored = named(sheet, [(each.name, each) for each in stored])
        for each in stored:
            with suppress(InputError):
                yield Records.of_table(each.read(expected, self.table_format, []))


def files_at(path: Path, table_format: TableFormat) -> list[File]:
    """The file at `path`, or the files in it if it is a zip file: only one, if `sheet` says so."""
    with suppress(InputError):
        if archive := open_archive(path):
            names = [name for name in archive.names if not is_about_the_data(name)]
            if sheet := table_format.sheet:
                if holder := next((each for each in names if sheet.startswith(f"{each}/")), None):
                    inner = replace(table_format, sheet=sheet.removeprefix(f"{holder}/"))
                    return [File(path, inner, archive, holder)]
                names = named(sheet, [(name, name) for name in names])
            return [File(path, replace(table_format, sheet=None), archive, name) for name in names]
    file = File(path, table_format)
    return [] if table_format.sheet and file.is_text else [file]
